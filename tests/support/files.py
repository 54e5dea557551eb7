"""Files for the tests to read, and the command line to read them with."""

from dataclasses import dataclass

import pytest

from trm_stochastic.cli import main
from trm_stochastic.solvers.jit import COMPILING

CROSSING = """\
duration = "2 min"
record_every = "5 s"

[defaults]
free_speed = "50 km/h"
jam_density = "150 veh/km"
cell_length = "40 m"

[[road]]
name = "main"
length = "1 km"
lanes = 2
initial_density = "20 veh/km"
entry = { demand = "900 veh/h" }

[[light]]
name = "crossing"
road = "main"
at = "600 m"
green = "40 s"
red = "30 s"

[[detector]]
name = "stop line"
road = "main"
at = "600 m"
"""


FORK = """\
duration = "2 min"
record_every = "5 s"

[defaults]
free_speed = "50 km/h"
jam_density = "150 veh/km"
cell_length = "40 m"
length = "200 m"

[[road]]
name = "west"
entry = { demand = "900 veh/h" }

[[road]]
name = "north"
entry = { demand = "300 veh/h" }

[[road]]
name = "east"

[[road]]
name = "south"

[[junction]]
name = "A"
turns = [
    { from = "west", to = "east", share = 0.8 },
    { from = "west", to = "south", share = 0.2, name = "right" },
    { from = "north", to = "south" },
]

[[signal]]
junction = "A"
clearance = "5 s"
phases = [
    { name = "main", turns = ["west"], green = "30 s" },
    { name = "side", turns = ["north -> south", "right"], green = "20 s" },
]
"""


def edited(old, new, text=CROSSING):
    assert old in text
    return text.replace(old, new, 1)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def run_trm(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    out, err = capsys.readouterr()
    return Outcome(stop.value.code, out, err.replace(COMPILING + "\n", ""))
