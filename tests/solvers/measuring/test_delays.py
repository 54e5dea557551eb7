"""Delays and volumes, held against the table of trips and against deterministic queueing."""

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.solvers.measuring import frames

from support import approach, build, streets
from support.approach import MODELS, lit_road, measured
from support.files import run_trm


def lost_so_far(result):
    """The trips of a single run of whole vehicles, with what each has lost by the end."""
    table, end = trm.trips(result), float(result.time[-1])
    cell = result.passage_first_cell.values
    drive = np.append(result.cell_length.values, 50.0)[np.minimum(cell, result.sizes["cell"])]
    is_over = ~np.isnan(result.passage_end.values)
    passed = np.bincount(result.passage_vehicle, is_over * drive / streets.SPEED, len(table))
    return table.assign(lost=table.exited.fillna(end) - table.arrived - passed)


def assert_delays_of(found, trips):
    assert float(found.delay_mean) == pytest.approx(trips.lost.mean())
    assert float(found.delay_total) == pytest.approx(trips.lost.sum())
    assert float(found.unfinished) == pytest.approx(trips.exited.isna().sum())
    low, high = (trips.lost.quantile(0.95, interpolation=each) for each in ("lower", "higher"))
    assert 0.98 * low - 0.2 <= float(found.delay_p95) <= 1.02 * high + 0.2


@pytest.mark.parametrize(("demand", "closed_from"), [(600, None), (1300, None), (500, 700)])
def test_the_mean_and_the_percentile_cover_all_that_arrive(demand, closed_from):
    closure = trm.Restriction(road="main", at=400, factor=0, start=closed_from or 0)
    keys = {"restriction": closure} if closed_from else {}
    scenario = lit_road(demand, 35, 25, warm_up=300, vehicles={}, **keys)
    result = trm.simulate(scenario, seed=1, trips=True, measures=True)
    trips = lost_so_far(result)
    for place in ("light", "main", "whole network"):
        found = result.sel(place=place).squeeze()
        assert_delays_of(found, trips.query("arrived >= 300"))
        assert float(found.volume) == pytest.approx(sum(trips.arrived >= 300) / 1200)
        assert float(found.throughput) == pytest.approx(sum(trips.exited >= 300) / 1200)
        assert float(found.delay_finished) == pytest.approx(trips.query("exited > 300").lost.mean())


def test_a_turn_has_the_delay_of_its_own_vehicles():
    # The exits are so short and fast that all delay is on the approach.
    roads = [streets.street("in", 300, lanes=2), *(streets.street(n, 50, lanes=2) for n in "ab")]
    turns = [streets.turn("in -> a", 0.5), streets.turn("in -> b", 0.5, pocket=50)]
    phases = [trm.Phase(turns="in -> a", green=45), trm.Phase(turns="in -> b", green=15)]
    flows = [
        trm.Flow(from_="in", to=name, demand=demand, vehicle_class=name)
        for name, demand in (("a", 0.2), ("b", 0.08))
    ]
    classes = [{"name": name, "headway_factor": 1} for name in "ab"]
    scenario = streets.scenario(
        roads, turns, phases, 1800, vehicles={"classes": classes}, flows=flows
    )
    result = trm.simulate(scenario, seed=1, trips=True, measures=True)
    trips, found = lost_so_far(result), result.squeeze("replica")
    for name in "ab":
        own, turn = trips[trips.vehicle_class == name], found.sel(place=f"in -> {name}")
        assert float(turn.volume) == pytest.approx(len(own) / 1800)
        assert float(turn.unfinished) == sum(~own.route.astype(str).str.contains("->"))
        total = turn.delay_total + found.delay_total.sel(place=name)
        assert float(total) == pytest.approx(own.lost.sum())
    assert found.delay_mean.sel(place="in -> b") > 2 * found.delay_mean.sel(place="in -> a")
    for place in ("J", "J: in", "in"):
        turns_total = found.delay_total.sel(place=["in -> a", "in -> b"]).sum()
        assert float(found.delay_total.sel(place=place)) == pytest.approx(float(turns_total))


def test_the_plain_chain_has_the_delays_of_its_trips(plain_sampler):
    # The demand ends early, so that every trip is whole.
    scenario = build.busy_scenario(300, warm_up=12, scale=2)
    scenario = scenario.replace(
        roads=scenario.roads[0].replace(entry={"demand": [(0, 0.6), (150, 0)]}),
        on_ramps=scenario.on_ramps[0].replace(demand=[(0, 0.2), (150, 0)]),
    )
    result = trm.simulate(scenario, 3, 1, method=plain_sampler, trips=True, measures=True)
    found = result.sel(place="whole network")
    delays = trm.trips(result).query("arrived >= 12").groupby("replica").delay
    assert not found.unfinished.any()
    assert np.allclose(found.delay_mean, delays.mean())
    assert np.allclose(found.delay_total, delays.sum() / 2)
    assert np.allclose(found.delay_p95, delays.quantile(0.95, interpolation="higher"), atol=1)


@pytest.mark.slow
@pytest.mark.parametrize(("demand", "green", "red"), [(720, 30, 30), (400, 25, 55)])
def test_the_mean_field_has_the_measures_of_deterministic_queueing(demand, green, red):
    cycle = green + red
    found = measured(lit_road(demand, green, red, 200, 2.5, duration=12 * cycle, warm_up=2 * cycle))
    for name, truth in approach.deterministic(demand, green, red).items():
        # The unfinished have more to lose, and a short stop may fall between two frames.
        assert found[name] == pytest.approx(truth, rel=0.04 if "_mean" in name else 0.02), name
    truth = approach.deterministic(demand, green, red)["delay_mean"]
    assert found.delay_finished == pytest.approx(truth, rel=0.01)
    assert (found.cycle_failure, found.spillback) == (0, 0)


@pytest.mark.parametrize("model", MODELS)
def test_behind_a_closed_exit_every_model_counts_those_who_are_stuck(model):
    # Nobody passes, so the delays are spread evenly up to the length of the run.
    scenario = lit_road(
        900, 30, 30, duration=3000, restriction={"road": "main", "at": 400, "factor": 0}
    )
    found = measured(scenario, model)
    assert found.delay_mean == pytest.approx(1500, rel=0.05)
    assert found.delay_p95 == pytest.approx(2850, rel=0.03)
    assert found.unfinished == pytest.approx(750, rel=0.06)
    assert (found.throughput, found.spillback) == (0, 1)
    assert found.cycle_failure > 0.9
    assert found.stops_mean == pytest.approx(1, abs=0.03)
    assert "volume_to_capacity" not in found


@pytest.mark.slow
def test_frames_that_lie_a_cycle_apart_do_not_fall_in_with_it(monkeypatch):
    scenario = lit_road(600, 30, 30, duration=60 * 2048, vehicles={})
    fine = trm.simulate(scenario, seed=1, measures=True).sel(place="light").squeeze()
    monkeypatch.setattr(frames, "_MOST", 2048)
    coarse = trm.simulate(scenario, seed=1, measures=True).sel(place="light").squeeze()
    assert (coarse.delay_mean, coarse.delay_p95) == (fine.delay_mean, fine.delay_p95)
    assert float(coarse.queued_mean) == pytest.approx(float(fine.queued_mean), rel=0.15)


@pytest.mark.slow
def test_a_broken_cycle_does_not_favour_an_offset():
    runs = [
        measured(lit_road(550, 40, 40, offset=offset, warm_up=160, duration=770))
        for offset in range(0, 80, 16)
    ]
    for name, spread in {"delay_mean": 0.04, "throughput": 1e-3, "queue_mean": 0.01}.items():
        values = [each[name] for each in runs]
        assert np.ptp(values) < spread * np.mean(values), name


def test_on_a_ring_the_total_delay_is_that_of_its_laps():
    ring = approach.road(length=1000, ring=True, initial_density=0.088)
    found = measured(trm.Scenario(duration=20_000, warm_up=1000, road=ring), place="whole network")
    speed = approach.WAVE * (streets.JAM - 0.088) / 0.088
    assert found.delay_total == pytest.approx(88 * 19_000 * (1 - speed / streets.SPEED), rel=0.02)
    assert "delay_mean" not in found


def test_the_summary_gives_levels_and_says_how_many_are_unfinished(folder, capsys):
    (folder / "a.toml").write_text(trm.dumps(lit_road(1400, 30, 30, warm_up=120, vehicles={})))
    out = run_trm(capsys, "run", "a.toml", "--replicas", 20, "--out", "r.nc").out
    found = trm.measures(trm.load_result("r.nc")).loc["light"]
    assert found.loc["cycle_failure", "mean"] > 0.95
    assert found.loc["spillback", ["mean", "low"]].tolist() == [1, pytest.approx(0.025 ** (1 / 20))]
    assert found.loc["delay_mean", "level_of_service"] == "F"
    for words in ("100 (83 to 100)", "warm-up of 120 s", "unfinished", "95 % confidence interval"):
        assert words in out
    assert "standard error" not in out


def test_a_vehicle_that_a_process_adds_and_holds_has_its_own_delay():
    sim = trm.Simulation(
        streets.scenario(streets.street("main", 400, 600, lanes=2), duration=400),
        seed=1,
        trips=True,
        measures=True,
    )
    sim.env.run(until=50)
    bus = sim.insert_vehicle(["main"])
    sim.env.run(until=60)
    bus.hold()
    result = sim.run()
    trips = lost_so_far(result)
    assert trips.lost.max() > 330
    assert float(result.unfinished[0, -1]) == trips.exited.isna().sum()
    assert float(result.delay_total[0, -1]) == pytest.approx(trips.lost.sum(), abs=30)


def test_a_large_scale_has_the_delays_of_its_trips_without_a_log_of_moves():
    scenario = lit_road(None, 30, 30, duration=600, scale=100)
    scenario = scenario.replace(
        roads=scenario.roads[0].replace(entry={"demand": [(0, 0.2), (450, 0)]})
    )
    result = trm.simulate(scenario, seed=1, trips=True, measures=True)
    delays = trm.trips(result).delay
    assert float(result.delay_mean[0, 0]) == pytest.approx(delays.mean(), rel=0.005)
    assert float(result.delay_p95[0, 0]) == pytest.approx(delays.quantile(0.95), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"replicas": 400, "seed": 1}, {"method": "mean-field"}])
def test_braking_and_speeding_up_are_the_delay_of_the_turn_and_its_length_is_none(options):
    # From 10 m/s to 4 and back, at 3 and 2 m/s2, costs 36 / 60 s and 36 / 40 s.
    turns = [{"from": "in", "to": "out", "share": 1, "speed": 4, "length": 20}]
    turns.append({"from": "in", "to": "side", "share": 0})
    roads = [{"name": name, "length": 108, "free_speed": 10} for name in ("in", "out", "side")]
    roads[0]["entry"] = {"demand": [(0, 0.005), (3000, 0)]}
    junction = {"name": "J", "turns": turns}
    scenario = trm.Scenario(duration=3100, vehicles={}, roads=roads, junction=junction)
    delays = trm.measures(trm.simulate(scenario, measures=True, **options))
    due = {"in -> out": 1.5, "J": 1.5, "in": 1.5, "out": 0, "whole network": 1.5}
    for place, delay in due.items():
        found = delays.loc[place, "delay_mean"]
        errors = 0.1 if "method" in options else 4.5 * (found["high"] - found["mean"]) / 1.96
        assert found["mean"] == pytest.approx(delay, abs=errors), place


@pytest.mark.slow
def test_a_permitted_turn_that_blocks_its_lane_counts_in_the_ratio_of_volume_to_capacity():
    def shared_lane(demand):
        roads = [{"name": name, "length": 200} for name in ("in", "oncoming", "left", "on", "back")]
        roads[0]["entry"], roads[1]["entry"] = {"demand": demand / 3600}, {"demand": 0.1}
        turns = [{"from": "in", "to": to, "share": s} for to, s in (("left", 0.12), ("on", 0.88))]
        go = trm.Phase(turns=["in", "oncoming"], permitted="in -> left", green=30)
        scenario = trm.Scenario(
            duration=3600,
            warm_up=360,
            vehicles={},
            roads=roads,
            junction={"name": "J", "turns": [*turns, "oncoming -> back"]},
            signal=trm.Signal(
                junction="J", clearance=5, phases=[go, trm.Phase(turns=[], green=50)]
            ),
        )
        return trm.simulate(scenario, 20, seed=1, measures=True).sel(place="J: in").mean("replica")

    # The capacity is what passes under an endless queue.
    capacity = 3600 * float(shared_lane(1000).throughput)
    for load in (0.95, 1.3):
        assert float(shared_lane(load * capacity).volume_to_capacity) == pytest.approx(
            load, rel=0.12
        )
