"""Small SUMO files, and SUMO's own programs where they are installed."""

import shutil
import subprocess
from pathlib import Path

import pytest
import sumolib

import trm_stochastic as trm

POINTS = {"J": (0, 0), "w": (-200, 0), "e": (200, 0), "s": (0, -200), "n": (0, 200)}


def edge(name, start, end, *lanes, length=200):
    """Each lane is given by its further attributes."""
    shape = " ".join(f"{x},{y}" for x, y in (POINTS[start], POINTS[end]))
    rows = (
        f'<lane id="{name}_{n}" index="{n}" speed="13.89" length="{length}" shape="{shape}" {own}/>'
        for n, own in enumerate(lanes or [""])
    )
    return f'<edge id="{name}" from="{start}" to="{end}">{"".join(rows)}</edge>\n'


def junction(name, lanes="", responses=()):
    x, y = POINTS[name]
    requests = "".join(
        f'<request index="{n}" response="{bits}" foes="{bits}"/>'
        for n, bits in enumerate(responses)
    )
    head = f'id="{name}" type="priority" x="{x}" y="{y}" incLanes="{lanes}" intLanes=""'
    return f"<junction {head}>{requests}</junction>\n"


def connection(start, end, state="M", lane=0, to_lane=0, more=""):
    lanes = f'fromLane="{lane}" toLane="{to_lane}"'
    return f'<connection from="{start}" to="{end}" {lanes} dir="s" state="{state}" {more}/>\n'


def network(*parts):
    return f'<net version="1.20">\n{"".join(parts)}</net>'


def program(*phases, head='type="static" programID="0"', more=""):
    """A phase is its seconds, its state and any further attributes."""
    rows = (f'<phase duration="{d}" state="{state}" {" ".join(own)}/>' for d, state, *own in phases)
    return f'<tlLogic id="light" {head}>{"".join(rows)}{more}</tlLogic>\n'


CROSSING_TURNS = ["west -> east", "south -> north", "south -> east"]


def crossing(signal="", minor="m"):
    """Two one-way streets. Both turns from the south give way to the one from the west."""
    states = "Ooo" if signal else "M" + 2 * minor
    turns = [
        connection(*turn.split(" -> "), state, more=f'tl="light" linkIndex="{n}"' * bool(signal))
        for n, (turn, state) in enumerate(zip(CROSSING_TURNS, states, strict=True))
    ]
    return network(
        edge("west", "w", "J"),
        edge("south", "s", "J"),
        edge("east", "J", "e"),
        edge("north", "J", "n"),
        signal,
        junction("J", "west_0 south_0", ["000", "001", "001"]),
        *map(junction, "ws"),
        junction("e", "east_0"),
        junction("n", "north_0"),
        *turns,
    )


def fork(upper="", lower=""):
    """From `in` to `out`, over `upper` or over `lower`, which is 50 m longer."""
    return network(
        edge("in", "w", "J", "", ""),
        edge("upper", "J", "e", upper),
        edge("lower", "J", "e", lower, length=250),
        edge("out", "e", "n", "", ""),
        junction("w"),
        junction("J", "in_0 in_1"),
        junction("e", "upper_0 lower_0"),
        junction("n", "out_0 out_1"),
        connection("in", "lower"),
        connection("in", "upper", lane=1),
        connection("upper", "out", to_lane=1),
        connection("lower", "out"),
    )


TRIP = '<trip id="t" depart="5" from="west" to="east"/>'


def write(net=None, routes=TRIP, additional="", settings='<end value="600"/>'):
    """Write a scenario into the working directory, and return its configuration."""
    Path("a.net.xml").write_text(net or crossing(), encoding="utf-8")
    Path("a.rou.xml").write_text(f"<routes>\n{routes}\n</routes>", encoding="utf-8")
    Path("a.add.xml").write_text(f"<additional>\n{additional}\n</additional>", encoding="utf-8")
    files = '<net-file value="a.net.xml"/><route-files value="a.rou.xml"/>'
    files += '<additional-files value="a.add.xml"/>'
    Path("a.sumocfg").write_text(f"<configuration><input>{files}</input>{settings}</configuration>")
    return "a.sumocfg"


def imported(*arguments, **keywords):
    return trm.import_sumo(write(*arguments, **keywords))


def turns_of(scenario):
    return {f"{t.from_} -> {t.to}": t for each in scenario.junctions for t in each.turns}


def times_by_route(scenario):
    return {" ".join(f.route): list(f.times.seconds) for f in scenario.flows if f.times}


def run_program(name, arguments):
    """Run one of SUMO's programs, or skip the test."""
    found = shutil.which(sumolib.checkBinary(name))
    if found is None:
        pytest.skip(f"{name} is absent; pip install eclipse-sumo, or set SUMO_HOME")
    command = [found, "--xml-validation", "never", *arguments.split()]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.returncode == 0, ended.stderr
