import pytest

import trm_stochastic as trm
from trm_stochastic.common import size_limits
from trm_stochastic.scenario.overrides import parse_override

from support.files import CROSSING, edited


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_any_unicode_encoding_and_line_ending_is_read(folder, encoding):
    text = edited("stop line", "Straße")
    (folder / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert trm.load("a.toml") == trm.loads(text)


def test_a_code_page_is_assumed_aloud(folder):
    (folder / "a.toml").write_bytes(edited("stop line", "Straße").encode("cp1252"))
    scenario = trm.load("a.toml")
    assert scenario.detectors[0].name == "Straße"
    with pytest.warns(trm.ScenarioWarning, match="Windows-1252"):
        trm.mean_field(scenario)


def test_bare_numbers_are_allowed_when_the_file_says_si():
    assert trm.loads('units = "SI"\n' + edited('"1 km"', "1000")) == trm.loads(CROSSING)


def test_a_table_is_found_beside_the_scenario_and_is_written_into_the_result(folder):
    (folder / "site").mkdir()
    (folder / "site/c.csv").write_text("time,n\n07:00,6\n07:01,12\n")
    table = '{ file = "c.csv", time = "time", value = "n", unit = "veh/min" }'
    (folder / "site/a.toml").write_text(edited('"900 veh/h"', table))
    result = trm.simulate(trm.load("site/a.toml"), 2)
    (folder / "site/c.csv").unlink()
    assert trm.simulate(trm.loads(result.scenario), 2, seed=result.seed).equals(result)


def test_overrides_reach_items_by_name_or_number():
    settings = ["road.main.lanes=3", "light[0].red=1 min", "road.main.cells=5", "scale=2"]
    scenario = trm.loads(CROSSING, dict(map(parse_override, settings)))
    road = scenario.roads[0]
    assert (road.lanes, road.cell_count, scenario.lights[0].red, scenario.scale) == (3, 5, 60, 2)


def test_a_file_past_the_size_limit_is_refused(folder, monkeypatch):
    monkeypatch.setattr(size_limits, "FILE_BYTES", 100)
    (folder / "a.toml").write_text(CROSSING)
    with pytest.raises(trm.InputError, match="larger than the limit"):
        trm.load("a.toml")


def with_clock(top="", steps=("0 s", "1 min"), start="30 s", end="90 s"):
    demand = ", ".join(
        f'{{ start = "{at}", value = "{n + 1} veh/min" }}' for n, at in enumerate(steps)
    )
    closure = f'[[restriction]]\nroad = "main"\nat = "200 m"\nfactor = 0\nstart = "{start}"\n'
    text = edited('"900 veh/h"', f"[{demand}]").replace('"2 min"', '"3 h"')
    return trm.loads(f'{top}\n{text}{closure}end = "{end}"\n')


@pytest.mark.parametrize(
    "keys",
    [
        {"top": 'start_time = "07:00"', "start": "07:30", "end": "9:00 AM"},
        {
            "top": "start_time = 23:45:00",
            "steps": ["23:45", "23:46"],
            "start": "00:15",
            "end": "01:45",
        },
        {"steps": ["07:00", "07:01"], "start": "07:30", "end": "09:00"},
        {"start": "0:30:00", "end": "2:00:00"},
    ],
)
def test_clock_times_count_from_the_start_of_the_run(keys):
    scenario = with_clock(**keys)
    assert scenario == with_clock(start="30 min", end="2 h")
    assert scenario.file_warnings == []


def test_a_later_start_time_skips_steps_and_rows(folder):
    demand = with_clock('start_time = "08:30"', ["07:00", "08:00", "09:00"]).roads[0].entry.demand
    assert (demand.starts, demand.values) == ((0, 1800), (2 / 60, 3 / 60))
    (folder / "c.csv").write_text("time,n\n07:00,6\n07:02,12\n")
    table = '{ file = "c.csv", time = "time", value = "n", unit = "veh/min" }'
    scenario = trm.loads('start_time = "07:02"\n' + edited('"900 veh/h"', table))
    assert scenario.roads[0].entry.demand.values == pytest.approx([0.2])


def test_a_clock_time_is_not_guessed():
    with pytest.raises(trm.InputError, match=r'restriction\[0\].start: "01:30" .* start_time ='):
        with_clock(start="01:30")
    assert "after the run" in with_clock(steps=["00:00", "05:00"]).file_warnings[0]
