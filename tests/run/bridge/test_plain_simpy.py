"""What a user of SimPy expects of an environment holds with a road in it."""

import math

import pytest
import simpy

import trm_stochastic as trm

from support import build

BUSY = build.busy_scenario(200)


def counting(env, method="exact", seed=2):
    """A simulation with a process that waits on the road, and the times at which that wakes."""
    sim, woken = trm.Simulation(BUSY, env, seed, method=method), []

    def count():
        while True:
            woken.append((yield sim.detector("count").next_vehicle()))
            assert sim.now == pytest.approx(woken[-1])

    env.process(count())
    return sim, woken


def step_until(env, limit):
    while env.peek() < limit:
        promised = env.peek()
        env.step()
        assert env.now <= promised


@pytest.mark.parametrize("start", [0, 1e6 + 0.1])
def test_a_loop_of_peek_and_step_does_what_run_does(sampler, start):
    sim, woken = counting(simpy.Environment(start), sampler)
    truth, expected = counting(simpy.Environment(start), sampler)
    for limit, switch in ((23.5, "close"), (41, "open"), (77, "close")):
        step_until(sim.env, start + limit)
        truth.env.run(until=start + limit)
        assert sim.now < limit
        assert woken == expected
        sim.env.run(until=start + limit)
        for each in (sim, truth):
            getattr(each.ramp("in"), switch)()
    step_until(sim.env, math.inf)
    assert sim.now == pytest.approx(200)
    assert sim.result().identical(truth.run())
    assert len(woken) > 20


def test_a_wait_that_is_never_met_does_not_carry_the_clock_away():
    scenario = trm.Scenario(duration=500, road=build.road(3, entry={"demand": 0.5}))
    env = simpy.Environment()
    roads = [trm.Simulation(scenario, env, seed) for seed in (1, 2)]
    for sim in roads:
        sim.stretch("main").rises_above(1000)
        limit = env.now + 17
        step_until(env, limit)
        assert limit - 10 < env.now < limit


def test_a_switch_between_peek_and_step_takes_effect_at_once():
    road = build.road(1, entry={"demand": 0})
    sim = trm.Simulation(trm.Scenario(duration=500, road=road), seed=1)
    filled = sim.stretch("main").rises_above(0)
    step_until(sim.env, 30)
    assert (sim.now, sim.env.peek()) == (0, 500)
    sim.entry("main").set_demand(2)
    step_until(sim.env, 30)
    assert 0 < filled.value < 10


class Breakdown(Exception):
    def __init__(self, lane, *, minutes):
        super().__init__(f"lane {lane} for {minutes} min")
        self.minutes = minutes


def breaking(env):
    yield env.timeout(4)
    raise Breakdown(2, minutes=15)


@pytest.mark.parametrize("method", ["exact", "mean-field"])
@pytest.mark.parametrize("wait", [lambda env, it: it, lambda env, it: it | env.timeout(9)])
def test_a_returned_process_may_fail_if_another_catches_that(method, wait):
    caught = []

    def rescue(env, process):
        try:
            yield wait(env, process)
        except Breakdown as error:
            caught.append((env.now, error.minutes))

    def controller(sim):
        process = sim.env.process(breaking(sim.env))
        for _ in range(2):
            sim.env.process(rescue(sim.env, process))
        return process

    result = trm.simulate(BUSY, 1, 1, method=method, controllers=controller)
    assert caught == [(4, 15)] * 2
    assert result.equals(trm.Simulation(BUSY, seed=1, method=method).run())


def test_an_exception_comes_as_itself_through_any_depth_of_processes():
    def parent(env):
        yield env.process(breaking(env))

    env = simpy.Environment()
    env.process(parent(env))
    with pytest.raises(Breakdown, match=r"^lane 2 for 15 min$"):
        trm.Simulation(BUSY, env, 1).run()

    def starts_its_own(sim):
        sim.env.process(parent(sim.env))

    with pytest.raises(Breakdown) as caught:
        trm.simulate(BUSY, 3, 8, controllers=starts_its_own)
    assert caught.value.__notes__ == ["in replica 0 with seed 8, at 4 s"]
    assert caught.traceback[-1].name == "breaking"
