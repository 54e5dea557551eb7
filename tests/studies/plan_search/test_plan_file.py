import pytest

import trm_stochastic as trm
from trm_stochastic.studies.plan_search.group import Setting, group_of
from trm_stochastic.studies.plan_search.plan_file import edited, original_of

from support.crossing import crossing
from support.files import run_trm

STREETS = """\
# Über die Brücke
duration = "15 min"
road = [
    { name = "west", length = "200 m", entry = { demand = "700 veh/h" } },
    { name = "south", length = "200 m", entry = { demand = "300 veh/h" } },
    { name = "east", length = "50 m" }, { name = "north", length = "50 m" },
]
[vehicles]

[[junction]]   # the only one
name = "J"
turns = ["west -> east", "south -> north"]
"""
SIGNAL = """
[[signal]]
junction = "J"
clearance = '5 s'
phases = [{ turns = "west", green = "1 min" }, { turns = "south", green = "20sec" }]  # as found
"""
QUICK = ("--budget", "0.2 s", "--workers", "1", "--replicas", "20", "--seed", "1")


def rewritten(folder, text, setting, overrides=None, into="."):
    (folder / "given.toml").write_text(text, encoding="utf-8")
    scenario = trm.load("given.toml", overrides)
    group = group_of(scenario, [], None)
    like = group.applied((setting,), scenario).replace()
    return edited(original_of(scenario, overrides or {}), group, (setting,), like, folder / into)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (SIGNAL, SIGNAL.replace("1 min", "0.5 min").replace("20sec", "13sec")),
        (SIGNAL.replace("1 min", "0:01:00"), SIGNAL.replace("1 min", "30 s").replace("20s", "13s")),
        (
            SIGNAL.replace("1 min", "0.01 h").replace("[[signal]]", "[signals]"),
            SIGNAL.replace("1 min", "30 s")
            .replace("20s", "13s")
            .replace("[[signal]]", "[signals]"),
        ),
        (
            SIGNAL + 'plans = [{ start = 0, greens = ["40 s", "0.25 min"] }]\n',
            SIGNAL + 'plans = [{ start = 0, greens = ["30 s", "13 s"] }]\n',
        ),
    ],
)
def test_only_the_greens_change_and_they_keep_a_unit_that_is_exact(folder, before, after):
    assert rewritten(folder, STREETS + before, Setting((30.0, 13.0), 0.0)) == STREETS + after


def test_signals_stay_beside_their_junctions(folder):
    scenario = trm.load("arterial")
    group = group_of(scenario, ["B"], None)
    plan, original = (Setting((46.0, 24.0), 33.0),), original_of(scenario, {})
    text = edited(original, group, plan, group.applied(plan, scenario).replace(), folder)
    assert text == original.text.replace('"29 s"', '"33 s"')


def test_bare_numbers_stay_bare_and_a_missing_offset_is_added(folder):
    phases = '[[signal.phases]]\nturns = "west"\ngreen = 40 # long\n'
    phases += '[[signal.phases]]\nturns = "south"\ngreen = 9.5\n'
    text = f'units = "SI"\n{STREETS}[[signal]]\njunction = "J"\n{phases}'
    new = rewritten(folder, text, Setting((30.0, 13.0), 7.0))
    assert "green = 30 # long\n" in new
    assert "green = 13.0\n" in new
    assert trm.loads(new).signals[0].offset == 7


def test_overrides_are_written_too(folder):
    changes = {"warm_up": "2 min", "road.west.lanes": 2, "duration": "1 h", "defaults.lanes": 3}
    new = rewritten(folder, STREETS + SIGNAL, Setting((30.0, 13.0), 0.0), changes)
    scenario = trm.loads(new)
    assert (scenario.warm_up, scenario.duration) == (120, 3600)
    assert [road.lanes for road in scenario.roads] == [2, 3, 3, 3]
    assert "# the only one" in new


def test_tables_are_still_found_from_another_folder(folder):
    (folder / "counts.csv").write_text("time,cars\n07:00,100\n07:15,200\n07:30,150\n")
    table = '{ file = "counts.csv", time = "time", value = "cars", unit = "veh/15min" }'
    text = STREETS.replace('"700 veh/h"', table) + SIGNAL
    new = rewritten(folder, text, Setting((30.0, 13.0), 0.0), into="plans/am")
    (folder / "plans/am").mkdir(parents=True)
    (folder / "plans/am/new.toml").write_text(new, encoding="utf-8")
    assert trm.load("plans/am/new.toml").roads == trm.load("given.toml").roads


@pytest.mark.slow
def test_the_command_writes_the_plan_and_replaces_only_its_own_unedited_file(folder, capsys):
    given, new = folder / "given.toml", folder / "new.toml"
    given.write_text(STREETS + SIGNAL, encoding="utf-16", newline="\r\n")
    for _ in range(2):
        outcome = run_trm(capsys, "optimise", "given.toml", "--out", "new.toml", *QUICK)
        assert outcome.out.endswith("Wrote new.toml and new.png\n")
    assert STREETS in new.read_text(encoding="utf-8")
    assert trm.load(new).signals[0].cycle < trm.load(given).signals[0].cycle

    run_trm(capsys, "optimise", "new.toml", "--out", "newer.toml", *QUICK)
    assert (folder / "newer.toml").read_text(encoding="utf-8").count("Checksum") == 1
    new.write_text(new.read_text(encoding="utf-8") + "# mine\n", encoding="utf-8")
    for name, cause in (("new.toml", "not an unedited"), ("given.toml", "read as an input")):
        assert cause in run_trm(capsys, "optimise", "given.toml", "--out", name, *QUICK).err


@pytest.mark.slow
def test_a_scenario_from_python_is_written_whole(folder):
    found = trm.optimise(crossing(), 1, budget=0.2, workers=1, replicas=20, out="new.toml")
    assert trm.load("new.toml") == found.scenario != crossing()

    changed = trm.load("intersection").replace(duration=1234)
    with pytest.warns(trm.ScenarioWarning, match="new.toml: it is in SI units and has no comments"):
        found = trm.optimise(changed, 1, budget=0.2, workers=1, replicas=2, out="new.toml")
    assert trm.load("new.toml") == found.scenario
