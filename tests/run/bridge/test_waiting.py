"""Processes that wait on the road, and that change it."""

import traceback

import numpy as np
import pytest
import simpy
from scipy import linalg, stats

import trm_stochastic as trm

from support import build
from support.statistics import SIGMAS, assert_mean, errors_off

# Each of 6 places fills at the rate 0.5 and empties at the rate 1.
CELL = trm.Scenario(duration=3, record_every=3, road=build.road(1, 6, entry={"density": 0.3}))


def noted(scenario, process, replicas):
    """What the process returns in each replica, or NaN if it never does."""
    found = []

    def note(sim):
        found.append(np.nan)
        found[-1] = yield from process(sim)

    trm.simulate(scenario, replicas, 1, controllers=note, workers=1)
    return np.array(found)


def chance_of_three(spans):
    """That CELL has held 3 units, after these durations with these factors on its entry."""
    law = np.eye(4)[0]
    for span, factor in spans:
        rates = np.diag(factor * 0.5 * np.array([6, 5, 4]), 1) + np.diag([1, 2, 0], -1)
        law = law @ linalg.expm((rates - np.diag(rates.sum(axis=1))) * span)
    return law[-1]


@pytest.mark.slow
def test_a_trigger_is_exact_in_law_also_when_another_process_changes_a_rate_first():
    def slow_the_entry(sim):
        yield sim.env.timeout(0.8)
        sim.stretch("main", 0, 0).set_factor(0.6)

    def wait(sim):
        sim.env.process(slow_the_entry(sim))
        yield sim.stretch("main").rises_above(2)
        assert sim.on_road == 3
        return sim.now

    met = noted(CELL, wait, 30_000)[:, None] <= [0.8, 1.5, 3]
    chances = [chance_of_three([(0.8, 1), (span, 0.6)]) for span in (0, 0.7, 2.2)]
    assert errors_off(met, chances) < SIGMAS
    assert_mean(met.sum(axis=1), sum(chances))


def behind_a_red_light(**keys):
    road = build.road(8, 4, entry={"demand": 0.7})
    light = build.light(70, green=1, red=500, offset=400)
    return trm.Scenario(duration=120, road=road, light=light, **keys)


@pytest.mark.parametrize(("distance", "metres"), [(30, 30), ("0.021 km", 21), (70, 70)])
def test_a_wait_for_a_queue_ends_at_the_move_that_first_makes_it_so_long(sampler, distance, metres):
    """The same seed gives the same path, so a fine record of it tells the time."""
    step = 0.002
    for seed in range(3):
        sim = trm.Simulation(behind_a_red_light(), seed=seed, method=sampler)
        light = sim.light("light")
        woken = sim.env.run(until=light.queue_reaches(distance))
        assert light.queue >= metres

        path = trm.simulate(behind_a_red_light(record_every=step), seed=seed, method=sampler)
        first_seen = path.time.values[path.queue.values.ravel() >= metres][0]
        assert first_seen - step < woken <= first_seen


def test_a_wait_for_a_queue_at_a_signal_reads_its_own_approach():
    roads = [build.road(4, 5, 1.0, name="full"), build.road(4, name="empty"), build.road()]
    junction = trm.Junction(name="X", turns=build.turns({"full -> main": 1, "empty -> main": 1}))
    phases = [trm.Phase(turns=name, green=10) for name in ("empty", "full")]
    signal = trm.Signal(junction="X", phases=phases)
    scenario = trm.Scenario(duration=5, roads=roads, junction=junction, signal=signal)
    sim = trm.Simulation(scenario, seed=1)
    at_once = sim.signal("X").approach("full").queue_reaches("40 m")
    never = sim.signal("X").approach("empty").queue_reaches("10 m")
    sim.run()
    assert at_once.value == 0
    assert not never.triggered


def test_a_process_wakes_at_the_instants_of_the_trips_and_leaves_the_path_alone(sampler):
    scenario = build.busy_scenario(200).replace(detectors=[build.detector(80)], off_ramps=[])
    env, woken = simpy.Environment(initial_time=1000.1), []
    sim = trm.Simulation(scenario, env=env, seed=1, method=sampler)

    def count():
        while True:
            woken.append((yield sim.detector("count").next_vehicle()))
            assert (sim.now, sim.passed("count")) == (pytest.approx(woken[-1]), len(woken))

    def flutter(stretch):
        while True:
            yield stretch.rises_above(stretch.vehicles) | stretch.falls_below(stretch.vehicles)

    env.process(count())
    env.process(flutter(sim.stretch("main", 20, 50)))
    result, alone = sim.run(), trm.simulate(scenario, seed=1, method=sampler, trips=True)
    assert np.allclose(woken, np.sort(trm.trips(alone).exited.dropna()), rtol=0, atol=1e-9)
    assert result.density_path.equals(alone.density_path)


def test_events_compose_and_a_wait_can_be_interrupted():
    sim = trm.Simulation(build.busy_scenario(), seed=1)
    env, count, log = sim.env, sim.detector("count"), []

    def wait():
        never = sim.stretch("main").rises_above(1000)
        log.append(never in (yield never | env.timeout(4)))
        yield count.count_reaches(10) & env.timeout(1)
        log.append(count.passed)
        try:
            yield never
        except simpy.Interrupt:
            log.append(sim.now)

    process = env.process(wait())
    env.run(until=55)
    process.interrupt()
    env.run()
    assert log == [False, 10, 55]


def test_stepping_by_hand_never_shows_the_future():
    sim, truth = (trm.Simulation(build.busy_scenario(), seed=1) for _ in range(2))
    sim.detector("count").count_reaches(15)
    while sim.env.peek() < 50:
        sim.env.step()
        if sim.now > truth.now:
            truth.env.run(until=sim.now + 1e-9)
        assert np.array_equal(sim.counts(), truth.counts())


def test_two_roads_in_one_environment_hand_vehicles_over_at_once():
    env = simpy.Environment()
    ends = {"duration": 100, "detectors": [build.detector(30)]}
    first, second = (
        trm.Simulation(
            trm.Scenario(road=build.road(3, entry={"demand": demand}), **ends),
            env,
            seed,
            trips=True,
        )
        for seed, demand in enumerate([0.4, 0])
    )
    left = []

    def hand_over():
        while True:
            yield first.detector("count").next_vehicle()
            second.entry("main").add_vehicle().leaves().callbacks.append(
                lambda _: left.append(env.now)
            )

    env.process(hand_over())
    env.run()
    one, two = trm.trips(first.result()), trm.trips(second.result())
    assert len(two) > 25
    assert np.allclose(one.exited.dropna(), two.arrived, rtol=0, atol=1e-9)
    assert np.allclose(left, two.exited.dropna(), rtol=0, atol=1e-9)


def test_a_vehicle_is_as_many_units_as_the_scale():
    road = build.road(2, entry={"demand": 0})
    sim = trm.Simulation(
        trm.Scenario(duration=90, scale=4, road=road, detector=build.detector(20)), seed=1
    )
    vehicle = sim.entry("main").add_vehicle()
    assert (sim.arrived, sim.waiting) == (1, 1)
    sim.env.run(until=sim.detector("count").next_vehicle())
    assert (sim.exited, sim.on_road) == (1, 0)
    with pytest.raises(trm.InputError, match="give it trips=True"):
        vehicle.leaves()


@pytest.mark.slow
def test_a_changed_demand_brings_poisson_arrivals_and_the_plan_resumes():
    def surge(sim):
        yield sim.env.timeout(2)
        sim.entry("main").set_demand("7200 veh/h")
        yield sim.env.timeout(3)
        sim.entry("main").resume_demand()

    road = build.road(2, entry={"demand": [(0, 0.5), (4, 1)]})
    scenario = trm.Scenario(duration=8, record_every=8, road=road)
    assert_mean(trm.simulate(scenario, 5000, 1, controllers=surge).arrived[:, -1], 1 + 6 + 3)
    assert trm.mean_field(scenario, controllers=surge).arrived[-1] == pytest.approx(10)


@pytest.mark.slow
def test_a_meter_passes_its_rate_while_vehicles_wait(any_method):
    meter = trm.Controller(kind="fixed-rate", ramp="in", rate="720 veh/h")
    ramp = trm.OnRamp(name="in", road="main", at=0, density=0.25)
    scenario = trm.Scenario(
        duration=40, scale=4, road=build.road(1), on_ramp=ramp, controller=meter
    )
    arrived = trm.simulate(scenario, 3000, 1, method=any_method).arrived.values[..., -1]
    if arrived.ndim:
        assert_mean(arrived, 8)
        assert stats.variation(arrived) == pytest.approx(32**-0.5, rel=0.06)
    else:
        assert arrived == pytest.approx(8, rel=1e-4)


def test_a_named_restriction_and_a_stretch_multiply():
    closure = trm.Restriction(name="works", road="main", at=10, factor=0)
    scenario = trm.Scenario(duration=3, road=build.road(1, 5, 1.0), restriction=closure)
    sim = trm.Simulation(scenario, method="mean-field")
    sim.restriction("works").set_factor(0.5)
    sim.stretch("main").set_factor(0.4)
    sim.env.run(until=2)
    sim.restriction("works").resume_plan()
    assert sim.run().on_road[-1] == pytest.approx(5 * np.exp(-0.4))


@pytest.mark.parametrize("workers", [1, 2])
def test_an_exception_reaches_the_user_with_its_traceback(workers):
    class Picky(Exception):
        def __init__(self, *, reason):
            super().__init__(reason)

    def faulty_controller(sim):
        yield sim.detector("count").next_vehicle()
        raise Picky(reason="no good")

    with pytest.raises(Picky, match="no good") as caught:
        trm.simulate(build.busy_scenario(), 4, 7, controllers=[faulty_controller], workers=workers)
    text = "".join(traceback.format_exception(caught.value))
    assert "in faulty_controller" in text
    assert "in replica 0 with seed 7" in text


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda sim: sim.stretch("main").set_factor(2), "between 0 and 1"),
        (lambda sim: sim.stretch("main", 0, "1 km"), "1000 m is off road"),
        (lambda sim: sim.stretch("main").rises_above(float("nan")), "not a finite number"),
        (lambda sim: sim.light("light").queue_reaches(60), "ends after 50 m"),
        (lambda sim: sim.light("light").queue_reaches(-1), "distance: -1 is negative"),
        (lambda sim: sim.ramp("out").set_meter(1), "cannot be metered"),
        (lambda sim: sim.ramp("out").add_vehicle(), "has no demand"),
        (lambda sim: sim.ramp("in").set_demand(-1), "demand: -1 is negative"),
        (lambda sim: sim.detector("cuont"), 'did you mean "count"'),
    ],
)
def test_misuse_is_explained(misuse, cause):
    with pytest.raises(trm.InputError, match=cause):
        misuse(trm.Simulation(build.busy_scenario()))
