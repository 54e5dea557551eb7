"""A turn with a length or a speed costs the time that a driver would need, and no capacity."""

import numpy as np
import pytest

import trm_stochastic as trm

from support.statistics import assert_mean
from support.streets import CAPACITY, SPEED, hourly, scenario, street, turn

DRIVER = {"acceleration": 1.5, "deceleration": 2.5}
TURNS = [
    {"length": 30},
    {"length": 20, "speed": 6},
    {"speed": 4},
    {"length": 25, "line_speed": 0},
    {"length": 4, "speed": 9, "line_speed": 2},
]


def driven_time(length=0, speed=SPEED, line_speed=np.inf):
    """What the turn adds, by the highest speeds that a driver can keep from step to step."""
    step, side = 0.002, 60_000
    limit = np.full(2 * side + 1 + round(length / step), SPEED)
    limit[side:-side] = speed
    limit[side] = min(speed, line_speed)
    gain = 2 * step * np.arange(len(limit))
    rising, falling = DRIVER["acceleration"] * gain, DRIVER["deceleration"] * gain
    squared = np.minimum.accumulate(limit**2 - rising) + rising
    squared = np.minimum.accumulate((squared + falling)[::-1])[::-1] - falling
    speeds = np.sqrt(squared.clip(0))
    return np.sum(2 * step / (speeds[1:] + speeds[:-1])) - 2 * side * step / SPEED


def two_roads(keys, demand, after=100, **more):
    roads = [street("a", 100, demand), street("b", after)]
    return scenario(roads, [turn("a -> b", **keys)], vehicles=DRIVER, **more)


@pytest.mark.slow
@pytest.mark.parametrize("keys", TURNS)
def test_a_lone_vehicle_takes_as_long_as_a_driver(keys):
    roads = [street("a", 10, entry={"times": np.arange(300) * 60}), street("b", 10)]
    lone = scenario(roads, [turn("a -> b", **keys)], vehicles=DRIVER, duration=18_000)
    trips = trm.trips(trm.simulate(lone, 30, seed=1, trips=True))
    assert_mean(trips.exited - trips.entered - 20 / SPEED, driven_time(**keys))


@pytest.mark.parametrize("keys", TURNS[1::2])
def test_the_mean_field_holds_the_vehicles_that_are_on_the_turn(keys):
    field = trm.mean_field(two_roads(keys, 900, duration=300))
    held = float(field.on_road.isel(time=-1).squeeze())
    assert held == pytest.approx(0.25 * (200 / SPEED + driven_time(**keys)), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("after", [5, 100])
@pytest.mark.parametrize("keys", TURNS[1::2])
def test_the_time_on_a_turn_costs_no_capacity(keys, after):
    result = trm.simulate(two_roads(keys, 2500, after), 20, seed=1)
    assert hourly(result.exited).mean() == pytest.approx(3600 * CAPACITY, rel=0.015)


@pytest.mark.slow
def test_each_vehicle_takes_the_time_of_its_own_turn():
    times = np.arange(200) * 120.0
    roads = [street("a", 10, entry={"times": times}), street("b", 10, entry={"times": times + 60})]
    turns = [turn("a -> c", **TURNS[0]), turn("b -> c", **TURNS[3])]
    merge = scenario([*roads, street("c", 10)], turns, vehicles=DRIVER, duration=24_000)
    trips = trm.trips(trm.simulate(merge, 40, seed=1, trips=True))
    for route, keys in (("a -> c", TURNS[0]), ("b -> c", TURNS[3])):
        own = trips[trips.route == route]
        assert_mean(own.exited - own.entered - 20 / SPEED, driven_time(**keys))


@pytest.mark.parametrize("text", ["2.5 m/s2", "2.5 m/s²", "2.5 m/s^2", "2.5 m/s/s"])
def test_an_acceleration_is_read_as_people_type_it(text):
    assert trm.Vehicles(acceleration=text).acceleration == 2.5


def test_a_turn_that_takes_time_needs_whole_vehicles_and_the_godunov_flux():
    roads = [street("a", 100, 100), street("b", 100, flux="product")]
    with pytest.raises(trm.InputError, match='takes time, so road "b" needs flux'):
        scenario(roads, [turn("a -> b", length=10)])
    with pytest.raises(trm.InputError, match="length: this needs whole vehicles"):
        two_roads({"length": 10}, 100).replace(vehicles=None)


@pytest.mark.slow
@pytest.mark.parametrize("cell", [40, 200])
def test_a_vehicle_drives_up_to_a_red_line_and_leaves_a_headway_after_the_start_up(cell):
    # Each has stood for long at the line, also for the time of the turn before.
    roads = [street("a", 10, entry={"times": 20 + np.arange(300) * 90}), street("c", 10)]
    roads.append(street("b", cell, cells=1))
    junctions = [
        trm.Junction(name="before", turns=turn("a -> b", length=20, speed=4)),
        trm.Junction(name="lit", turns=turn("b -> c", length=0)),
    ]
    phases = [trm.Phase(turns="b", green=15), trm.Phase(turns=[], green=75)]
    signal = trm.Signal(junction="lit", phases=phases, clearance=0)
    lit = trm.Scenario(
        duration=27_050, vehicles={}, roads=roads, junctions=junctions, signal=signal
    )
    trips = trm.trips(trm.simulate(lit, 20, seed=1, trips=True))
    assert_mean(trips.exited % 90 - 10 / SPEED, 2 + 1 / CAPACITY)


@pytest.mark.slow
def test_many_small_units_follow_the_mean_field_through_a_red_light():
    phases = [trm.Phase(turns="a", green=30), trm.Phase(turns=[], green=30)]
    lit = two_roads(TURNS[1], 700, phases=phases, duration=120, record_every=5)
    field = trm.mean_field(lit).on_road.squeeze()
    gaps = [
        abs(trm.simulate(lit, 8000 // scale, 1, scale=scale).on_road.mean("replica") - field).max()
        for scale in (4, 400)
    ]
    assert gaps[1] < 0.15 < gaps[0]
