"""Published networks. They are not shipped, so these tests skip without them."""

import pytest

import trm_stochastic as trm
from trm_stochastic.convert.gmns.importer import import_gmns

from support import build
from support.real_data import real_data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lane_km", "signals", "finding"),
    [
        ("arlington", 2.249, 2, "1+3 = 36 s beside 2+4 = 84 s"),
        ("freeway_interchange", 10.972, 0, "declare mi, but lengths are in ft"),
        ("bullhead", 42.984, 8, "min_green of 5 s above its max_green of 1 s"),
        ("berlin", 189.597, 0, "whose capacity lies outside"),
        ("lima", 3771.315, 0, "2,476 trips within one zone"),
    ],
)
def test_a_network_imports_and_runs_for_an_hour(name, lane_km, signals, finding):
    imported = import_gmns(real_data(f"gmns/{name}"))
    changes = sum(note.lane_km for note in imported.notes)
    assert imported.lane_km - changes == pytest.approx(lane_km, abs=2e-3)
    assert len(imported.scenario.signals) == signals
    assert finding in imported.summary()

    result = trm.simulate(imported.scenario, seed=1)
    assert result.time[-1] == 3600
    assert build.imbalance(result) == 0
    assert result.exited[0, -1] > 0.4 * result.arrived[0, -1] > 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("at", "cycle", "offset"), [("07:00", 120, 104), ("17:00", 120, 97), ("Sat 12:00", 110, 89)]
)
def test_arlington_runs_the_plan_of_the_time_with_its_pockets(at, cycle, offset):
    scenario = import_gmns(real_data("gmns/arlington"), vehicles=True, at=at).scenario
    assert (scenario.signals[0].cycle, scenario.signals[1].offset) == pytest.approx((cycle, offset))
    assert sum(turn.pocket is not None for turn in scenario.junctions[0].turns) == 7
    result = trm.simulate(scenario, seed=1)
    assert result.exited[0, -1] > 0.9 * result.arrived[0, -1] > 100


@pytest.mark.slow
def test_whole_vehicles_meet_the_counts_of_bullhead_where_those_fit_its_roads():
    scenario = import_gmns(real_data("gmns/bullhead"), vehicles=True).scenario
    turned = trm.simulate(scenario, seed=1).turned_mean.isel(time=-1)
    counts = {"31_87 -> 87_98": 718, "98_84 -> 84_82": 745, "89_87 -> 87_31": 77}
    for turn, count in counts.items():
        assert turned.sel(turn=turn) == pytest.approx(count, abs=4.5 * count**0.5)
