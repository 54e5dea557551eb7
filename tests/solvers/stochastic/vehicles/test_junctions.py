"""Whole vehicles at junctions, each case in the random runs and in the mean field."""

import math

import numpy as np
import pytest

import trm_stochastic as trm

from support.statistics import assert_mean
from support.streets import JAM, hourly, scenario, street, turn, turning_flows

pytestmark = pytest.mark.slow
both = pytest.mark.parametrize("method", ["exact", "mean-field", "discrete"])


def flows(of, method="exact", replicas=60):
    return turning_flows(trm.simulate(of, replicas, seed=1, method=method))


def fork(demand, left=None, lanes=1, north=None, through=None, **keys):
    roads = [street("west", 400, demand, lanes=lanes), street("east", lanes=lanes)]
    roads.append(street("north", **(north or {})))
    turns = [
        turn("west -> east", 0.75, **(through or {})),
        turn("west -> north", 0.25, **(left or {})),
    ]
    return scenario(roads, turns, **keys)


OWN_PHASES = {
    "phases": [
        trm.Phase(turns="west -> east", green=35),
        trm.Phase(turns="west -> north", green=15),
    ],
    "signal": {"clearance": 4},
}


@pytest.mark.parametrize(("left", "lanes"), [({"pocket": 40}, 1), (None, 2), (None, 1)])
def test_the_realised_split_is_the_stated_one_though_a_turn_has_its_own_phase(left, lanes):
    turned = trm.simulate(fork(500, left, lanes, **OWN_PHASES), 500, seed=1).turned
    assert_mean(turned.sel(turn="west -> north") / turned.sum("turn"), 0.25)


def test_a_closed_exit_stops_all_who_share_its_lane():
    closed = fork(600, north={"exit": "closed"})
    result = trm.simulate(closed, 4000, seed=1)
    assert (result.turned.sel(turn="west -> north") == 28).all()
    # Before the 29th vehicle for the closed road come three times as many others.
    assert_mean(result.exited.isel(time=-1), 29 * 3)
    assert trm.mean_field(closed).exited[-1] == pytest.approx(28 * 3, rel=1e-3)


@pytest.mark.parametrize(("length", "holds"), [(50, 7), (30, 4), (120, 17)])
def test_a_pocket_holds_its_vehicles_and_then_blocks_the_lane(length, holds):
    closed = trm.Restriction(road="west", toward="north", factor=0)
    blocked = fork(600, {"pocket": length}, restriction=closed, duration=1800)
    assert_mean(trm.simulate(blocked, 8000, seed=1).exited.isel(time=-1), (holds + 1) * 3)
    assert trm.mean_field(blocked).exited[-1] == pytest.approx(length * JAM * 3, rel=1e-3)


@pytest.mark.parametrize("lanes", [({"lanes": 1}, {"lanes": 1}), ({"lanes": [2]}, {"lanes": [1]})])
def test_lanes_that_share_no_turn_are_separate_queues(lanes):
    closed = trm.Restriction(road="west", toward="north", factor=0)
    parted = fork(600, lanes[0], 2, through=lanes[1], restriction=closed)
    # The left lane holds 56, and those who wait outside block the entry only later.
    early = trm.simulate(parted, 300, seed=1).turned_mean.sel(time=[180, 900], turn="west -> east")
    assert early.diff("time").item() == pytest.approx(450 * 0.2, rel=0.03)
    assert trm.mean_field(parted).exited[-1] == pytest.approx(56 * 3, rel=1e-3)


@both
def test_a_turn_passes_no_more_than_its_lanes_and_its_capacity_allow(method):
    passed = flows(fork(4000, {"capacity": "500 veh/h"}, lanes=3), method)
    assert passed["west -> north"] == pytest.approx(500, rel=0.02)
    assert passed["west -> east"] == pytest.approx(1500, rel=0.04)


@both
def test_one_lane_passes_the_harmonic_mean_of_its_turns(method):
    passed = flows(fork(1800, {"capacity": "600 veh/h"}), method)
    assert sum(passed.values()) == pytest.approx(1 / (0.75 / 1800 + 0.25 / 600), rel=0.02)


def merge(main, ramp, **keys):
    roads = [
        street("main", 400, main, lanes=2),
        street("ramp", 400, ramp),
        street("on", 600, lanes=2),
    ]
    return scenario(roads, [turn("main -> on"), turn("ramp -> on", **keys)])


@both
def test_a_merge_is_shared_by_lanes(method):
    assert list(flows(merge(3300, 1600), method).values()) == pytest.approx([2400, 1200], rel=0.02)


@both
def test_who_joins_a_wide_stream_gives_way_to_one_lane_of_it(method):
    passed = flows(merge(1600, 1500, gives_way_to="main"), method)
    assert passed["main -> on"] == pytest.approx(1600, rel=0.02)
    assert passed["ramp -> on"] == pytest.approx(3600 / 2.2 * math.exp(-3 * 800 / 3600), rel=0.03)


@both
def test_an_on_ramp_merges_as_one_lane(method):
    ramp = trm.OnRamp(name="in", road="a", at=600, demand=0.45)
    counts = [trm.Detector(name=at, road="a", at=at) for at in (300, 1200)]
    jammed = scenario(street("a", 1500, 5200, lanes=3), on_ramp=ramp, detectors=counts)
    passed = hourly(trm.simulate(jammed, 20, seed=1, method=method).passed).reshape(-1, 2)
    assert passed.mean(axis=0) == pytest.approx([4050, 5400], rel=0.02)


@both
def test_a_jam_blocks_an_off_ramp(method):
    ramp = trm.OffRamp(name="out", road="a", at=200, share=0.2)
    works = trm.Restriction(road="a", at=500, factor=0.25)
    jammed = scenario(street("a", 600, 3000, lanes=2), off_ramp=ramp, restriction=works)
    exited = hourly(trm.simulate(jammed, 40, seed=1, method=method).exited)
    assert exited.mean() == pytest.approx(900 / 0.8, rel=0.02)


def crossing(major, minor=1800, length=400, phases=(), majors=1, **keys):
    names = [f"major {n}" for n in range(majors)]
    roads = [street("minor", demand=minor), street("minor out")]
    turns = [turn("minor -> minor out", gives_way_to=names, **keys)]
    for name in names:
        roads += [street(name, length, major / majors), street(f"{name} out")]
        turns.append(turn(f"{name} -> {name} out"))
    return scenario(roads, turns, phases, signal={"clearance": 5})


@pytest.mark.parametrize("major", [0, 300, 900, 1200])
@pytest.mark.parametrize(("gap", "follow_up"), [(6, 3), (4.5, 2.5)])
@pytest.mark.parametrize("keys", [{}, {"length": 2000}, {"majors": 2}], ids=str)
def test_a_minor_stream_has_sieglochs_capacity(major, gap, follow_up, keys):
    priority = crossing(major, critical_gap=gap, follow_up=follow_up, **keys)
    siegloch = 3600 / follow_up * math.exp(-major / 3600 * (gap - follow_up / 2))
    assert flows(priority)["minor -> minor out"] == pytest.approx(siegloch, rel=0.06)
    assert flows(priority, "mean-field")["minor -> minor out"] == pytest.approx(siegloch, rel=1e-4)


def test_in_the_mean_field_a_third_rank_gives_way_to_what_the_second_passes():
    roads = [
        street(name, demand=demand) for name, demand in zip("abc", (600, 1800, 1800), strict=True)
    ]
    roads += [street(name) for name in "ABC"]
    turns = [turn("a -> A"), turn("b -> B", gives_way_to="a"), turn("c -> C", gives_way_to="b")]
    second = 3600 / 2.2 * math.exp(-3 * 600 / 3600)
    expected = [600, second, 3600 / 2.2 * math.exp(-3 * second / 3600)]
    passed = flows(scenario(roads, turns), "mean-field")
    assert list(passed.values()) == pytest.approx(expected, rel=1e-4)


def test_against_a_queue_that_never_ends_a_permitted_turn_clears_two_a_cycle():
    phases = [
        trm.Phase(turns="major 0", permitted="minor", green=25),
        trm.Phase(turns=[], green=25),
    ]
    permitted = crossing(1500, 400, phases=phases, critical_gap=5, follow_up=2.5)
    assert 2 <= flows(permitted)["minor -> minor out"] / 60 < 2.2


@both
def test_a_turn_gives_way_only_while_it_is_permitted(method):
    """As in a turn on red: it has its own green, and may go in the other one too."""
    phases = [
        trm.Phase(turns="minor", green=25),
        trm.Phase(turns="major 0", permitted="minor", green=25),
    ]
    passed = flows(crossing(0, phases=phases).replace(duration=1200), method)["minor -> minor out"]
    # It has the right of way for its green, and otherwise keeps its follow-up headway.
    assert passed == pytest.approx(60 * (25 / 2 + 35 / 2.2), rel=0.02)
    assert (
        flows(crossing(700, phases=phases).replace(duration=1200), method)["minor -> minor out"]
        < 0.8 * passed
    )


def test_a_permitted_turn_by_default_gives_way_to_the_protected_turns_of_its_phase():
    phases = [trm.Phase(turns="major 0", permitted="minor", green=25), trm.Phase(turns=[], green=9)]
    named = crossing(500, phases=phases)
    bare = [each.replace(gives_way_to=None) for each in named.junctions[0].turns]
    unnamed = named.replace(junctions=named.junctions[0].replace(turns=bare))
    assert trm.simulate(unnamed, 2, seed=1).equals(trm.simulate(named, 2, seed=1))


@both
def test_shares_change_with_the_time_of_day(method):
    steps = {"west -> east": [(0, 0.9), (1800, 0.4)], "west -> north": [(0, 0.1), (1800, 0.6)]}
    changing = fork(900)
    turns = [turn(label, share) for label, share in steps.items()]
    changing = changing.replace(junctions=changing.junctions[0].replace(turns=turns))
    result = trm.simulate(changing, 300, seed=1, method=method)
    north = result.turned_mean.sel(turn="west -> north", time=[180, 1620, 1980, 3420]).values
    assert np.diff(north)[[0, 2]] == pytest.approx([36, 216], rel=0.04)
    assert result.turn_share.values == pytest.approx([0.65, 0.35])


@both
def test_routed_vehicles_pay_no_heed_to_the_shares(method):
    routed = fork(
        400,
        flows=[trm.Flow(route="west -> north", demand=0.1), trm.Flow(route="west", demand=0.05)],
    )
    routed = routed.replace(off_ramp=trm.OffRamp(name="out", road="west", at=100, share=0.5))
    passed = flows(routed, method, replicas=300)
    assert list(passed.values()) == pytest.approx([150, 50 + 360], rel=0.02)


def test_a_roundabout_that_locks_is_reported_and_loses_no_vehicle():
    """Those who enter do not give way, and each wants to go more than half way round."""
    arcs = [f"arc {n}" for n in range(3)]
    roads = [street(f"{kind} {n}", 50) for kind in ("arc", "out") for n in range(3)]
    junctions = [
        trm.Junction(name=n, turns=[f"{arcs[n - 1]} -> {arcs[n]}", f"{arcs[n - 1]} -> out {n}"])
        for n in range(3)
    ]
    ways = [trm.Flow(from_=arcs[n], to=f"out {n - 1 if n else 2}", demand=0.45) for n in range(3)]
    heavy = scenario(roads, duration=1200, junctions=junctions, flows=ways)
    with pytest.warns(trm.ScenarioWarning, match="gridlock on the loop of arc 0, arc 1, arc 2"):
        result = trm.simulate(heavy, 30, seed=1)
    assert result.gridlock_time.notnull().any()
    for replica in range(30):
        run = result.isel(replica=replica)
        moves_on = run.exited[-1] > run.exited[-4]
        assert run.gridlock_time.isnull().item() or not moves_on
        assert (
            run.exited.sel(time=slice(float(run.gridlock_time.fillna(1200)[0]) + 60, None))
            == run.exited[-1]
        ).all()
        assert run.gridlock_time.notnull().item() or run.exited[-1] > run.exited[-20]
    assert (result.arrived == result.waiting + result.on_road + result.exited).all()
    light = heavy.replace(flows=[way.replace(demand=0.05) for way in ways])
    assert trm.simulate(light, 30, seed=1).gridlock_time.isnull().all()
