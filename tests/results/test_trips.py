import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trm_stochastic as trm

from support import build
from support.files import run_trm


@pytest.mark.slow
def test_a_lone_vehicle_takes_an_erlang_time_with_no_mean_delay(sampler):
    road = build.road(5, 4, entry={"density": [(0, 0.4), (0.25, 0)]})
    scenario = trm.Scenario(duration=60, record_every=60, road=road)
    trips = trm.trips(trm.simulate(scenario, 25_000, 1, method=sampler, trips=True))
    lone = trips[~trips.replica.duplicated(keep=False)]
    assert stats.kstest(lone.travel_time, stats.erlang(5).cdf).pvalue > 1e-4
    assert stats.kstest(lone.travel_time * 1.03, stats.erlang(5).cdf).pvalue < 1e-4
    assert np.allclose(lone.delay, lone.travel_time - 5)


def test_trip_times_obey_littles_law_against_the_counts():
    result = trm.simulate(build.busy_scenario(record_every=0.002, scale=2), 3, 1, trips=True)
    trips = trm.trips(result).fillna({"arrived": 0, "exited": 60})
    spent = ((trips.exited - trips.arrived) * trips["size"]).groupby(trips.replica).sum()
    assert np.allclose(spent, (result.on_road + result.waiting).integrate("time"), rtol=1e-4)


def test_nobody_overtakes_on_a_road():
    road, light = build.road(6, 3, 0.5, entry={"demand": 0.6}), build.light(30, 5, 5)
    trips = trm.trips(trm.simulate(trm.Scenario(duration=200, road=road, light=light), trips=True))
    assert trips.vehicle.tolist() == list(range(len(trips)))
    assert trips.arrived.isna().sum() == 9
    for name in ("arrived", "entered", "exited"):
        assert trips[name].dropna().is_monotonic_increasing


def test_routes_follow_the_turns():
    roads = [
        build.road(2, name="=a", entry={"demand": 0.3}),
        *(build.road(3, name=n) for n in "bc"),
    ]
    fork = trm.Junction(name="fork", turns=build.turns({"=a -> b": 0.75, "=a -> c": 0.25}))
    result = trm.simulate(trm.Scenario(duration=100, roads=roads, junction=fork), 20, 1, trips=True)
    trips = trm.trips(result)
    assert np.array_equal(
        pd.crosstab(trips.replica, trips.route)[["=a -> b", "=a -> c"]], result.turned
    )
    done = trips.dropna()
    assert np.allclose(done.exited - done.arrived - done.delay, 1 + 2 + 3)


def test_the_command_saves_the_table_and_the_result_keeps_it(folder, capsys):
    scenario = trm.Scenario(duration=9, road=build.road(name="=a", entry={"demand": 1}))
    (folder / "a.toml").write_text(trm.dumps(scenario))
    outcome = run_trm(capsys, "run", "a.toml", "--replicas", 3, "--trips", "t.csv", "--out", "r.nc")
    table, saved = pd.read_csv("t.csv"), trm.trips(trm.load_result("r.nc"))
    assert outcome.status == 0
    assert list(table)[:5] == ["replica", "vehicle", "arrived", "entered", "exited"]
    assert np.allclose(table.exited, saved.exited, equal_nan=True)
    assert set(table.route.dropna()) == {"'=a"}
    assert "such as" in run_trm(capsys, "run", "a.toml", "--trips", "a.toml").err


def test_trajectories_run_forward_and_cross_the_light_on_green_only():
    road, light = build.road(8, 3, 0.3, entry={"demand": 0.4}), build.light(50, green=6, red=6)
    scenario = trm.Scenario(duration=90, record_every=0.25, road=road, light=light)
    result = trm.simulate(scenario, seed=1, trips=True)
    paths = trm.plot.trajectories(result).collections[0].get_segments()
    crossings = [
        path[np.argmax(path[:, 1] > 50), 0] for path in paths if path[0, 1] < 50 < path[-1, 1]
    ]
    assert len(crossings) == result.served[0, -1, 0] > 15
    assert all(0 < time % 12 <= 6 for time in crossings)
    assert all((np.diff(path[:, 0]) >= 0).all() for path in paths)
