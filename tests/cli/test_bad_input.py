import shlex
from pathlib import Path

import pytest

from trm_stochastic.run.ensemble import dispatch
from trm_stochastic.solvers.limits import mean_field

from support.files import CROSSING, edited, run_trm

EARLIER = (Path(__file__).parents[1] / "format-1" / "mean-field.nc").read_bytes()


@pytest.fixture
def refused(folder, capsys, monkeypatch):
    """Runs a command that must fail before any work, and returns its one message."""

    def no_work(*_):
        pytest.fail("work began")

    monkeypatch.setattr(dispatch, "_Dispatch", no_work)
    monkeypatch.setattr(mean_field, "Drift", no_work)

    def run(command, text=CROSSING):
        (folder / "a.toml").write_text(text, encoding="utf-8")
        (folder / "r.nc").write_bytes(EARLIER)
        outcome = run_trm(capsys, *shlex.split(command))
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
        assert {path.name for path in folder.iterdir()} == {"a.toml", "r.nc"}
        assert (folder / "r.nc").read_bytes() == EARLIER
        return outcome.err

    return run


@pytest.mark.parametrize(
    "command", ["check a.toml", "run a.toml --out r.nc", "compare a.toml --out d"]
)
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lanes", "lane", 'road.main.lane: unknown key; did you mean "lanes"?'),
        ("[[light]]", "[[lihgt]]", 'lihgt: unknown key; did you mean "light"?'),
        ('"1 km"', '"1 km/h"', 'road.main.length: "km/h" is not a unit of length'),
        ('"1 km"', "1000", 'road.main.length: 1000 has no unit; write "1000 m"'),
        ('"1 km"', "1 km", "line 11: not valid TOML"),
        ('"1 km"', "nan", "road.main.length: nan is not a finite number"),
        ('"1 km"', '"-1 km"', 'road.main.length: "-1 km" is negative'),
        ('length = "1 km"', "", "road.main.length: this key is required"),
        ('"600 m"', '"1.2 km"', 'light.crossing.at: 1200 m is off road "main"'),
        ('"20 veh/km"', '"200 veh/km"', "road.main.initial_density: 200 veh/km is above the jam"),
        ('"50 km/h"', '"50"', "defaults.free_speed (in road.main): 50 has no unit"),
        ('road = "main"', 'road = "mian"', 'light.crossing.road: no road is named "mian"'),
        ("lanes = 2", "lanes = 1.5", "road.main.lanes: must be a whole number"),
        ("lanes = 2", "ring = true", "road.main.entry: a ring has no ends"),
        ("lanes = 2", 'diagram = "triangular"', "road.main.capacity: a triangular diagram needs"),
        ('"40 m"', '"1 m"', "road.main: a cell of 1 m has room for 0.3 units"),
        ('"40 m"', '"0.0001 m"', "road: 10,000,000 cells is past the limit of 2,000,000"),
        ('"5 s"', '"1e-6 s"', "record_every: 120,000,000 records is past the limit"),
        ('"900 veh/h"', '"1e12 veh/s"', "likely moves is past the limit"),
        ('"40 s"\nred = "30 s"', '"1e-6 s"\nred = "1e-6 s"', "switches is past the limit"),
        ("duration", "format = 2\nduration", "format: this release reads format 1, not 2"),
        (
            '"900 veh/h"',
            '{ file = "no.csv", time = "t", value = "v", unit = "veh/h" }',
            "road.main.entry.demand: no.csv: no such file",
        ),
    ],
)
def test_a_bad_scenario(refused, command, old, new, message):
    said = refused(command, edited(old, new))
    assert said.startswith("error: a.toml: ")
    assert message in said


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run b.toml", "b.toml: no such file"),
        ("run trafic-light", 'did you mean "traffic-light"?'),
        ("examples rign", 'did you mean "ring"?'),
        ("run a.toml --out r.nc/r.nc", "is a file, not a folder"),
        ("compare a.toml --out r.nc", "is a file, not a folder"),
        ("run a.toml --out .", "not an ordinary file"),
        ("run a.toml --out a.toml", 'give it a name such as "a.nc"'),
        ("run a.toml --replicas 0", "replicas: must be a whole number from 1 up"),
        ("compare a.toml --out d --replicas 1", "replicas: must be a whole number from 2 up"),
        ("run a.toml --replicas 100000000", "replicas is past the limit"),
        ("run a.toml --replicas 2000000 --keep-counts", "values in the result is past the limit"),
        ("run a.toml --seed -1", "seed: must be a whole number from 0 up"),
        ("run a.toml --workers 0", "workers: must be a whole number from 1 up"),
        ("run a.toml --scale nan", "scale: nan is not a finite number"),
        ("run a.toml --scale 1e9", "places in a cell is past the limit"),
        ("run a.toml --method exat", 'did you mean "exact"?'),
        ("compare a.toml --out d --method mean-field", 'choose from "exact", "direct"'),
        ("run a.toml --set road.mian.lanes=3", 'did you mean "main"?'),
        ("run a.toml --set lanes", "path.to.key=VALUE"),
    ],
)
def test_a_bad_command(refused, command, message):
    assert message in refused(command)


def test_a_folder_that_cannot_be_written(refused, monkeypatch):
    # Permission bits would not stop a test that runs as root.
    def denied(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", denied)
    assert "d/report.html: cannot be written: Permission denied" in refused(
        "compare a.toml --out d"
    )
