import numpy as np
import pytest

import trm_stochastic as trm

from support import build, small_network
from support.files import run_trm
from support.statistics import assert_mean, assert_mean_over_time

JUNCTION = small_network.scenario_for(*small_network.CASES[0])


def reds(result, light):
    own = result.red_light.values == light
    return np.column_stack([result.red_start.values[own], result.red_end.values[own]])


def crossing(side=0.1, **controller):
    """Two one-way streets."""
    roads = [
        build.road(4, name=name, entry={"demand": q}) for name, q in (("a", 0.35), ("b", side))
    ]
    roads += [build.road(2, name=name) for name in "cd"]
    phases = [trm.Phase(turns=name, green=15, name=name) for name in "ab"]
    return trm.Scenario(
        duration=900,
        roads=roads,
        junction=trm.Junction(name="X", turns=build.turns({"a -> c": None, "b -> d": None})),
        signal=trm.Signal(junction="X", phases=phases, clearance=2),
        controllers=[{"signal": "X", **controller}] if controller else [],
    )


@pytest.mark.parametrize(
    ("scenario", "target"),
    [(build.busy_scenario(), {"light": "light"}), (JUNCTION, {"signal": "X"})],
)
def test_fixed_time_as_a_process_switches_as_the_built_in_plan(scenario, target):
    steered = scenario.replace(controllers=[trm.Controller(kind="fixed-time", **target)])
    assert np.allclose(
        *(trm.mean_field(each).density_mean for each in (scenario, steered)), atol=1e-7
    )
    assert np.allclose(*(trm.mean_field(each).red_end for each in (scenario, steered)))


@pytest.mark.slow
def test_a_users_fixed_plan_has_the_law_of_the_master_equation():
    def plan(sim):
        signal = sim.signal("X")
        for phase, wait in [("2", 0.5), *[("1", 3), ("2", 2)] * 2]:
            signal.show(phase)
            yield sim.env.timeout(wait)
            signal.clear(before="21"[phase == "2"])
            yield sim.env.timeout(0.5)

    shifted = JUNCTION.replace(signals=[JUNCTION.signals[0].replace(offset=4)])
    runs = trm.simulate(shifted, 6000, 1, controllers=plan)
    assert_mean_over_time(runs.exited, trm.simulate(JUNCTION, method="master").exited.values)


def test_a_log_is_replayed_from_a_table_and_saved_with_the_result(folder):
    (folder / "g.csv").write_text("Green Start;Red Start\n23:59:50;00:00:02\n00:00:20;00:00:31,5\n")
    log = {"file": "g.csv", "start": "23:59:45"}
    scenario = build.busy_scenario(controllers=[{"kind": "replay", "light": "light", "log": log}])
    result = trm.simulate(scenario, 2, 1)
    assert reds(result, "light").tolist() == [[0, 5], [17, 35], [46.5, 60]]
    assert trm.simulate(trm.loads(result.scenario), 2, 1).equals(result)
    with pytest.raises(trm.InputError, match=r"ends at 46\.5 s but the run lasts 600 s"):
        scenario.replace(duration=600)
    counts = {"file": "c.csv", "time": "t", "value": "n", "unit": "veh/min"}
    (folder / "c.csv").write_text("t,n\n23:59,5\n00:00,6\n")
    unanchored = {
        "road.main.entry.demand": counts,
        "controller.0.log": {"file": "g.csv"},
        "duration": 50,
    }
    assert (
        "give the log a start" in trm.check(trm.loads(trm.dumps(scenario), unanchored)).warnings[0]
    )
    (folder / "g.csv").write_text("green_start,red_start\n7:00:00,7:00:30\n7:00:20,7:00:50\n")
    with pytest.raises(trm.InputError, match=r"g\.csv, line 3.*overlaps the one before"):
        trm.Controller(kind="replay", light="light", log={"file": "g.csv"})


def test_a_log_can_name_the_phases_of_a_signal():
    scenario = crossing(kind="replay", log=[(0, 10, "b"), (13, 40, "a")], after="red")
    assert reds(trm.mean_field(scenario), "X: a").tolist() == [[0, 13], [40, 900]]


def test_an_actuated_green_keeps_its_bounds_and_ends_one_gap_after_the_last_vehicle():
    actuated = trm.Controller(kind="actuated", light="light", min_green=6, max_green=20, gap=2.5)
    road, light = build.road(4, entry={"demand": 0.5}), build.light(40, green=1, red=8)
    result = trm.simulate(
        trm.Scenario(duration=3000, road=road, light=light, controller=actuated), seed=1, trips=True
    )
    red, passed = reds(result, "light")[:-1], trm.trips(result).exited.dropna().values
    greens = red[:, 0] - np.append(0, red[:-1, 1])
    assert np.allclose(np.diff(red), 8)
    assert (greens.min(), greens.max()) == pytest.approx((6, 20))
    gapped = red[(greens > 6.001) & (greens < 19.999), 0]
    quiet = (gapped - passed[np.searchsorted(passed, gapped) - 1]) / 2.5
    assert len(gapped) > 30
    assert np.mean(np.isclose(quiet, 1)) > 0.8
    assert quiet.min() > 1 - 1e-9


@pytest.mark.parametrize("kind", ["actuated", "max-pressure"])
def test_feedback_rests_in_green_without_cross_traffic_and_beats_an_even_split(kind):
    assert not len(reds(trm.simulate(crossing(0, kind=kind), seed=1), "X: a"))
    study = trm.sweep({"even": crossing(), kind: crossing(kind=kind)}, replicas=10, seed=1)
    assert study.figures(1, "whole network", "delay_mean")["difference_high"] < 0
    result = trm.simulate(crossing(kind=kind), seed=1)
    times = np.arange(0.05, 900, 0.1)[:, None]
    is_red = [
        ((each[:, 0] < times) & (times < each[:, 1])).any(axis=1)
        for each in (reds(result, f"X: {n}") for n in "ab")
    ]
    assert (is_red[0] | is_red[1]).all()


def metered(**keys):
    alinea = trm.Controller(
        kind="alinea", ramp="in", detector="count", target=0.1, interval=20, gain=0.01, max_rate=1
    )
    ramp = trm.OnRamp(name="in", road="main", at=20, demand=0.9)
    parts = {"on_ramp": ramp, "detector": build.detector(40), "controller": alinea}
    return trm.Scenario(duration=900, road=build.road(5, entry={"demand": 0.5}), **parts, **keys)


def test_alinea_holds_the_density_at_its_target_in_both_models():
    assert trm.mean_field(metered()).detector_density[-1] == pytest.approx(0.1, rel=1e-3)
    late = trm.simulate(metered(scale=20), 40, 1).detector_density.sel(time=slice(300, None))
    assert_mean(late.mean("time"), 0.1)


def test_incidents_block_the_road_for_their_share_of_the_time():
    trouble = trm.Controller(
        kind="incidents", road="main", from_=0, to=0, every=3, lasts=1, factor=0
    )
    road = build.road(1, 1000, entry={"density": 1}, free_speed=10)
    scenario = trm.Scenario(duration=200, record_every=100, road=road, controller=trouble)
    arrived = trm.simulate(scenario, 600, 1).arrived.diff("time")[:, -1]
    # The entry passes 10 veh/s while it is open, less the 0.8 % of places that are taken.
    assert_mean(arrived / 100, 10 * 0.75 * 0.992)


@pytest.mark.slow
def test_compare_says_what_the_mean_field_ran(folder):
    assert not trm.compare(crossing(kind="max-pressure").replace(duration=60), 3, 1).stand_ins
    comparison = trm.compare(crossing(kind="actuated").replace(duration=60), 3, 1, trips=True)
    assert 'a fixed plan stood in for the actuated controller of signal "X"' in comparison.summary()
    assert "Noise costs" not in comparison.summary()
    assert "trajectories.png" in comparison.save("report").read_text(encoding="utf-8")

    def own(sim):
        yield sim.detector("count").next_vehicle()

    assert (
        "Your own controllers are left out"
        in trm.compare(build.busy_scenario(), 3, controllers=own).summary()
    )
    with pytest.raises(trm.InputError, match="waits for single vehicles, which mean-field cannot"):
        trm.mean_field(crossing(kind="actuated"))


def test_the_command_runs_a_controller_from_a_file(folder, capsys):
    (folder / "a.toml").write_text(trm.dumps(build.busy_scenario()))
    (folder / "own.py").write_text("def stop(sim):\n    sim.light('light').turn_red()\n")
    assert (
        run_trm(capsys, "run", "a.toml", "--controller", "own.py:stop", "--out", "r.nc").status == 0
    )
    result = trm.load_result("r.nc")
    assert (result.controllers, result.served.max()) == ("stop", 0)
    assert (
        'did you mean "stop"' in run_trm(capsys, "run", "a.toml", "--controller", "own.py:stp").err
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"kind": "actuatd", "light": "light"}, 'did you mean "actuated"'),
        ({"kind": "actuated"}, "give light or signal"),
        (
            {"kind": "actuated", "light": "light", "rate": 1},
            'rate: kind "actuated" has no such key',
        ),
        (
            {"kind": "actuated", "light": "light", "min_green": 99},
            "must not be less than min_green",
        ),
        ({"kind": "fixed-rate", "ramp": "out", "rate": 1}, 'no on-ramp is named "out"'),
        ({"kind": "alinea", "ramp": "in", "target": 0.1}, "detector: kind .* needs this key"),
        ({"kind": "fixed-time", "light": "light", "greens": [1, 2]}, "one green for each phase"),
    ],
)
def test_a_bad_controller_is_refused(keys, cause):
    with pytest.raises(trm.InputError, match=cause):
        build.busy_scenario(controllers=[keys])
