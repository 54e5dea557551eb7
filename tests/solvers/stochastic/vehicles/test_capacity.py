"""Whole vehicles keep the capacity, the headways and the travel times that a scenario states."""

import numpy as np
import pytest

import trm_stochastic as trm

from support import streets
from support.statistics import assert_mean
from support.streets import CAPACITY, JAM, SPEED, hourly, scenario, street, turn

pytestmark = pytest.mark.slow

LONG_GREEN = [trm.Phase(turns="a", green=10**5), trm.Phase(turns=[], green=1)]


def assert_within(samples, truth, share):
    """The whole interval of the mean lies within this share of the truth."""
    samples = np.asarray(samples, float)
    margin = 3 * samples.std(ddof=1) / np.sqrt(len(samples))
    assert abs(samples.mean() - truth) + margin < share * truth


@pytest.mark.parametrize("cell", [30, 50, 200])
@pytest.mark.parametrize("lanes", [1, 2, 4])
@pytest.mark.parametrize("exits", ["b", "bc"])
def test_a_queue_discharges_at_the_stated_headway_and_variation(cell, lanes, exits):
    keys = {"lanes": lanes, "cell_length": cell, "capacity": 1 / 2.2}
    roads = [street("a", 1800, initial_density=JAM, **keys)]
    roads += [street(name, 600, **keys) for name in exits]
    turns = [turn(f"a -> {name}", 1 / len(exits)) for name in exits]
    result = trm.simulate(scenario(roads, turns, LONG_GREEN, 120, record_every=20), 1500, seed=1)
    served = np.diff(result.served.sel(time=[20, 120]).values[..., 0]).ravel()
    assert_within(served, lanes * 100 / 2.2, 0.015)
    # The count of a renewal process has the variance cv^2 n, and 1/6 more for each clock.
    clocks = lanes if len(exits) > 1 else 1
    assert np.sqrt((served.var() - clocks / 6) / served.mean()) == pytest.approx(0.32, rel=0.1)


def test_single_headways_at_a_light_have_the_stated_mean_and_variation():
    road = street("a", 1000, initial_density=[{"from": 0, "to": 600, "density": JAM}])
    light = trm.Light(name="stop", road="a", at=600, green=500, red=10)
    vehicles = {"headway_cv": 0.25}
    headways = []
    for seed in range(60):
        sim = trm.Simulation(scenario(road, light=light, vehicles=vehicles), seed=seed)
        line = sim.light("stop")
        headways += [*np.diff([sim.env.run(until=line.next_vehicle()) for _ in range(50)])]
    assert_mean(headways, 1 / CAPACITY)
    assert np.std(headways) * CAPACITY == pytest.approx(0.25, rel=0.06)


@pytest.mark.parametrize(
    "keys",
    [
        {"cell_length": 30},
        {},
        {"cell_length": 120},
        {"free_speed": "30 km/h"},
        {"free_speed": "110 km/h", "lanes": 3, "capacity": "2100 veh/h"},
        {"wave_speed": "20 km/h"},
        {"diagram": "greenshields", "flux": "godunov"},
    ],
    ids=str,
)
def test_a_long_road_carries_its_capacity(keys):
    ring = trm.diagram(scenario(street("a", 3000, **keys)), replicas=2, seed=1)
    assert ring.capacity == pytest.approx(ring.stated_capacity, rel=0.03)
    overloaded = scenario(street("a", 3000, 1.3 * 3600 * ring.stated_capacity, **keys))
    flows = hourly(trm.simulate(overloaded, 60, seed=1).exited) / 3600
    assert_within(flows, ring.stated_capacity, 0.03)


def test_without_matching_a_ring_loses_a_tenth_of_its_capacity():
    unmatched = scenario(street("a"), vehicles={"match_capacity": False})
    ring = trm.diagram(unmatched, replicas=2, seed=1)
    assert 0.8 < ring.capacity / ring.stated_capacity < 0.92


def over_a_link(length, entry, lanes=1, duration=3600, signals="", **keys):
    roads = [
        street("a", entry=entry, lanes=lanes, **keys),
        street("link", length, lanes=lanes, **keys),
        street("b", lanes=lanes, **keys),
    ]
    return trm.Scenario(
        duration=duration,
        vehicles={"classes": {"name": "lorry", "headway_factor": 3}},
        roads=roads,
        junctions=[{"name": "a", "turns": "a -> link"}, {"name": "link", "turns": "link -> b"}],
        signals=[
            {"junction": name, "phases": [LONG_GREEN[0].replace(turns=name), LONG_GREEN[1]]}
            for name in signals.split()
        ],
    )


@pytest.mark.parametrize("length", [1, 5, 25, 70])
@pytest.mark.parametrize("cell", [None, 20])
@pytest.mark.parametrize("vehicle_class", ["car", "lorry"])
def test_a_lone_vehicle_takes_the_free_travel_time(length, cell, vehicle_class):
    entry = {"times": np.arange(20) * 100.0, "vehicle_class": vehicle_class}
    alone = over_a_link(length, entry, duration=2100, signals="a link", cell_length=cell)
    result = trm.simulate(alone, 150, seed=1, trips=True)
    assert_mean(trm.trips(result).travel_time, (400 + length) / SPEED)


def test_a_lone_vehicle_crosses_a_5_m_link_itself_in_its_free_time():
    road = street("a", 5, entry={"times": np.arange(100) * 60.0})
    trips = trm.trips(trm.simulate(scenario(road, duration=6000), 100, seed=1, trips=True))
    assert_mean(trips.travel_time, 5 / SPEED)


@pytest.mark.parametrize("length", [1, 5, 25, 70])
@pytest.mark.parametrize("lanes", [1, 2])
@pytest.mark.parametrize("signals", ["", "a", "link", "a link"])
def test_a_short_link_does_not_throttle(length, lanes, signals):
    overloaded = over_a_link(length, {"demand": 0.7 * lanes}, lanes, signals=signals)
    assert_within(hourly(trm.simulate(overloaded, 40, seed=1).exited), 1800 * lanes, 0.03)


def point_queue_delay(load, vehicles=4_000_000):
    """Poisson arrivals, served for gamma headways of 2.2 s by a clock that runs only in green."""
    random = np.random.default_rng(1)
    arrivals = np.cumsum(random.exponential(2.2 * 90 / 40 / load, vehicles))
    headways = random.gamma(0.32**-2, 2.2 * 0.32**2, vehicles)
    in_green = arrivals // 90 * 40 + np.minimum(arrivals % 90, 40)
    work = np.cumsum(headways)
    done = work + np.maximum.accumulate(in_green - (work - headways))
    return np.mean(done // 40 * 90 + done % 40 - headways - arrivals)


@pytest.mark.parametrize(("load", "share"), [(0.3, 0.1), (0.6, 0.1), (0.85, 0.1), (0.95, 0.2)])
def test_the_delay_at_a_light_is_that_of_a_point_queue(load, share):
    road = street("a", 1000, load * 3600 / 2.2 * 40 / 90, capacity=1 / 2.2)
    light = trm.Light(name="stop", road="a", at=800, green=40, red=50)
    day = scenario(road, duration=36_000, warm_up=1800, light=light)
    delays = trm.simulate(day, 40, seed=1, measures=True).delay_mean
    truth = point_queue_delay(load)
    for place in ("stop", "whole network"):
        assert_within(delays.sel(place=place), truth, share)


@pytest.mark.parametrize(
    ("vehicles", "amber", "effective"),
    [({}, None, 20), ({}, 0, 18), ({"start_up": 4}, 1, 17), ({"amber_used": 9}, 5, 23)],
)
def test_a_green_begins_late_and_runs_into_its_amber(vehicles, amber, effective):
    light = trm.Light(name="stop", road="a", at=300, green=20, red=25, amber=amber)
    overloaded = scenario(street("a", 500, 1800), light=light, vehicles=vehicles)
    flows = hourly(trm.simulate(overloaded, 100, seed=1).served)
    assert_within(flows, 1800 * effective / 45, 0.01)


def test_a_restriction_leaves_its_part_of_the_stated_capacity():
    works = trm.Restriction(road="a", at=300, factor=0.5)
    result = trm.simulate(scenario(street("a", 500, 1500), restriction=works), 100, seed=1)
    assert_mean(hourly(result.exited), 900)


def test_lorries_take_their_own_headway():
    lorries = {"classes": [trm.VehicleClass(name="lorry", headway_factor=2.5, share=0.2)]}
    roads = [street("a", 600, 1800), street("b")]
    mixed = scenario(roads, [turn("a -> b")], LONG_GREEN, vehicles=lorries)
    result = trm.simulate(mixed, 120, seed=1, trips=True)
    assert_within(hourly(result.exited), 1800 / 1.3, 0.03)
    assert_mean(trm.trips(result).vehicle_class == "lorry", 0.2)
    assert streets.hourly(trm.mean_field(mixed).exited) == pytest.approx(1800 / 1.3, rel=1e-3)
