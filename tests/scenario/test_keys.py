"""What `help`, an editor and a type checker know about the keys of a scenario."""

import ast
import inspect
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import pytest

import trm_stochastic as trm
from trm_stochastic.scenario.controller import KINDS
from trm_stochastic.scenario.green_log import LogFile
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile_file import ProfileFile
from trm_stochastic.scenario.road import Boundary, Stretch

CLASSES = [getattr(trm, name) for name in trm.__all__ if name[0].isupper()]
PUBLIC = [each for each in CLASSES if issubclass(each, Part)]


@pytest.mark.parametrize(
    "part", [*PUBLIC, *KINDS.values(), Boundary, Stretch, ProfileFile, LogFile]
)
def test_help_describes_every_key(part):
    text = " ".join(pydoc.plain(pydoc.render_doc(part)).replace("|", " ").split())
    for name, field in part.accepted_fields().items():
        assert field.description.endswith(".")
        assert f"{name}: {field.description}" in text


def test_a_description_belongs_to_the_field_above_it():
    assert trm.Road.model_fields["lanes"].description.startswith("The number of lanes.")
    assert trm.OnRamp.model_fields["from_"].description.startswith("Where it begins")


def test_the_signature_has_the_keys_and_their_defaults():
    trm.Light(name="a", road="b", at=0, green=1, red=1)  # the first use makes pydantic set its own
    signature = str(inspect.signature(trm.Light))
    assert signature == "(*, name, road, at, green, red, offset=0.0, amber=None)"


@pytest.mark.parametrize("part", PUBLIC)
def test_type_checkers_are_told_the_real_keys(part):
    functions = (n for n in ast.walk(ast.parse(inspect.getsource(part))) if hasattr(n, "name"))
    declared = next(node for node in functions if node.name == "__init__").args
    is_required = {
        argument.arg: default is None
        for argument, default in zip(declared.kwonlyargs, declared.kw_defaults, strict=True)
    }
    parameters = inspect.signature(part).parameters
    expected = {name: each.default is each.empty for name, each in parameters.items()}
    if part is trm.Scenario:
        singulars = [field.alias for field in part.model_fields.values() if field.alias]
        expected |= dict.fromkeys([*singulars, "roads", "defaults"], False)
    assert is_required == expected


GOOD = """
from datetime import timedelta

import numpy as np

import trm_stochastic as trm

steps = [(0, "600 veh/h"), ("5 min", "1200 veh/h")]
road = trm.Road(
    name="main", length="400 m", cells=np.int64(10), free_speed=13.9, jam_density="150 veh/km",
    entry={"demand": steps}, initial_density=[{"from": 0, "to": "80 m", "density": 0.02}],
)
side = trm.Road(
    name=2, length=400, cell_length=40, jam_density=0.15, free_speed=None,
    flux=lambda rho, nu: 90 * rho * nu, shape=[[0, 0], ["400 m", "50 m"]],
)
turns = [trm.Turn(from_="main", to=2), trm.Turn(**{"from": "main", "to": "2"})]
light = trm.Light(name="stop", road="main", at="200 m", green=timedelta(seconds=40), red=30)
works = trm.Restriction(road="main", factor="50 %", to=120, **{"from": 40})
ramp = trm.OnRamp(name="in", road="main", from_=160, to="240 m", demand=steps)
trm.Junction(name="A", turns=["a -> b", {"from": "c", "to": "b"}, turns[0]])
trm.Junction(name="B", compartment={"from": ["a"], "to": ["b"]})
trm.Signal(junction="A", phases=[trm.Phase(turns="a", green=9), {"turns": [], "green": "9 s"}])
meter = trm.Controller(kind="fixed-rate", ramp="in", rate="600 veh/h")
one = trm.Scenario(duration="10 min", road=road, light=light, on_ramp=ramp, controller=meter)
two = trm.Scenario(duration=600, roads=[road, side], detectors=[{"name": 1, "road": 2, "at": 0}])
metres: float = road.length + two.replace(restrictions=[works]).roads[0].dx
rate: float = meter.rate
"""
BAD = {
    'trm.Road(name="a", lenght=4, length=4, jam_density=1)': 'argument "lenght"',
    'trm.Road(name="a", jam_density=1)': 'Missing named argument "length"',
    'trm.Light(name="a", road=road, at=0, green=1, red=1)': 'Argument "road"',
    'trm.Controller(kind="actuated", light="a", min_gren=3)': 'argument "min_gren"',
    "trm.Scenario(roads=[road])": 'Missing named argument "duration"',
    "trm.Scenario(duration=1, roads=[light])": 'incompatible type "Light"',
    "road.length.upper()": '"float" has no attribute',
}


def test_the_file_that_mypy_must_accept_runs():
    names = {}
    exec(GOOD, names)
    assert names["metres"] == 440


@pytest.mark.slow
def test_mypy_finds_the_mistakes_in_a_users_file_and_nothing_else(tmp_path, monkeypatch):
    (tmp_path / "user.py").write_text(GOOD + "\n".join(BAD) + "\n")
    monkeypatch.setenv("MYPYPATH", str(Path(trm.__file__).parents[1]))
    # As for an installed package, mypy reads the types of the package but does not judge it.
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "user.py"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = dict(re.findall(r"user\.py:(\d+): error: (.*)", report))
    expected = dict(enumerate(BAD.values(), start=GOOD.count("\n") + 1))
    assert set(map(int, errors)) == set(expected), report
    for line, words in expected.items():
        assert words in errors[str(line)]
