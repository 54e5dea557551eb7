import re

import pytest

import trm_stochastic as trm

from support.files import run_trm
from support.turning_counts import NAMES, PEAK, of_volumes, plain_rows, written


def test_the_command_writes_what_the_function_makes(folder, capsys):
    flags = "--lanes NB=L,TR --pocket NBL=45m --green NS=25s --drive-on right --warm-up 5min"
    outcome = run_trm(
        capsys, "intersection", written(plain_rows()), "--out", "a.toml", *flags.split()
    )
    junction = trm.import_counts(
        "counts.csv",
        lanes={"NB": "L,TR"},
        pocket={"NBL": 45},
        green={"NS": 25},
        drive_on="right",
        warm_up=300,
    )
    assert outcome.out.startswith(junction.summary())
    assert f"{sum(PEAK.values()):,} vehicles in the peak hour from 16:30 to 17:30" in outcome.out
    assert trm.dumps(trm.load("a.toml")) == trm.dumps(junction.scenario)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out counts.csv --force", "counts.csv: that is the name of a table"),
        ("--out mine.toml", "mine.toml: the file exists and is not an unedited import"),
        ("--cycle 90", '--cycle: 90 has no unit; write "90 s"'),
        ("--drive-on middle", "--drive-on: "),
        ("--where site", '--where "site": write it as NAME=VALUE'),
    ],
)
def test_a_refusal_names_the_flag_and_loses_nothing(flags, message, folder, capsys):
    (folder / "mine.toml").write_text("mine")
    before = (folder / written(plain_rows())).read_text()
    outcome = run_trm(capsys, "intersection", "counts.csv", *flags.split())
    assert outcome.status == 2
    assert outcome.err.startswith(f"error: {message}")
    assert [(folder / name).read_text() for name in ("mine.toml", "counts.csv")] == ["mine", before]


def test_counts_under_any_name_are_never_replaced():
    with pytest.raises(trm.InputError, match="read as an input"):
        trm.import_counts(written(plain_rows(), "counts.toml"), out="counts.toml", force=True)


def test_a_site_with_any_name_stays_text():
    site = 'Elm "&" \\ 道'
    rows = [[site if n else "Site", *row] for n, row in enumerate(plain_rows())]
    trm.import_counts(written(rows, delimiter=";"), where={"Site": site}, out="a.toml")
    assert site in trm.load("a.toml").title


@pytest.mark.slow
def test_a_run_prints_a_row_for_each_turn_with_its_measures(capsys):
    scenario = trm.import_counts(written(plain_rows()), out="a.toml").scenario
    out = run_trm(capsys, "run", "a.toml", "--seed", 1).out
    rows = dict(re.findall(r"^  (\w{3}) +(.*)", out.partition("In detail")[0], re.M))
    assert list(rows) == NAMES
    measures = trm.measures(trm.simulate(scenario, seed=1, measures=True)).query("label == 'EBL'")
    own = measures.droplevel("place")
    assert rows["EBL"].split() == [
        f"{3600 * own.loc['volume', 'mean']:.0f}",
        f"{own.loc['volume_to_capacity', 'mean']:.2f}",
        f"{own.loc['delay_mean', 'mean']:.1f}",
        own.loc["delay_mean", "level_of_service"],
        f"{own.loc['back_of_queue_p95', 'mean']:.0f}",
    ]
    assert "all NB" in out
    assert "--replicas 100" in out
    assert "Over capacity" not in out


@pytest.mark.slow
def test_a_run_says_where_its_figures_are_too_low(capsys):
    of_volumes(
        {"NBT": 100, "EBT": 1500}, lanes={"EB": "T"}, green={"NS": 30, "EW": 30}, out="a.toml"
    )
    out = run_trm(capsys, "run", "a.toml", "--replicas", 3, "--set", "road.west in.length=300m").out
    assert "Over capacity: EBT." in out
    assert "Queues reach the start of the road for EBT," in out
