import numpy as np
import pytest
import simpy
from scipy.stats import binom

import trm_stochastic as trm

from support import build, small_road
from support.statistics import assert_mean


def test_left_alone_it_is_the_first_replica(sampler):
    scenario = build.busy_scenario()
    alone = trm.Simulation(scenario, seed=4, method=sampler, keep_counts=True).run()
    ensemble = trm.simulate(scenario, 3, seed=4, method=sampler, keep_counts=True)
    assert alone["count"].equals(ensemble["count"].isel(replica=[0]))


def test_a_process_reads_what_is_recorded():
    env = simpy.Environment()
    sim = trm.Simulation(build.busy_scenario(record_every=1, scale=2), env=env, seed=1)
    seen = []

    def watch():
        light = sim.light("light")
        for _ in range(61):
            totals = sim.arrived, sim.waiting, sim.on_road, sim.exited
            seen.append([*totals, sim.passed("count"), light.served, light.queue, *sim.density()])
            yield env.timeout(1)

    env.process(watch())
    env.run()
    result = sim.result().squeeze()
    names = ["arrived", "waiting", "on_road", "exited", "passed", "served", "queue", "density_path"]
    assert np.allclose(seen, np.column_stack([result[name] for name in names]))
    assert result.queue.max() > 0


def test_a_plan_played_by_a_process_gives_the_path_of_the_built_in_one(sampler):
    built_in = build.busy_scenario().replace(lights=[build.light(50, green=7, red=5)])
    sim = trm.Simulation(
        built_in.replace(lights=[build.light(50, green=1, red=0)]), seed=2, method=sampler
    )

    def plan(light):
        while True:
            light.turn_green()
            yield sim.env.timeout(7)
            light.turn_red()
            yield sim.env.timeout(5)

    sim.env.process(plan(sim.light("light")))
    assert sim.run().equals(trm.simulate(built_in, seed=2, method=sampler))


def test_switching_on_what_was_read_is_exact_in_law(sampler):
    """A light held red from t = 0.7 if 100 or more of 200 vehicles are left by then."""
    light = build.light(10, green=1, red=0)
    scenario = trm.Scenario(duration=1.5, record_every=2, road=build.road(1, 200, 1.0), light=light)

    def decide(sim):
        yield sim.env.timeout(0.7)
        if sim.on_road >= 100:
            sim.light("light").turn_red()

    left = np.arange(201)
    expected = binom.pmf(left, 200, np.exp(-0.7)) @ (left * np.where(left >= 100, 1, np.exp(-0.8)))
    result = trm.simulate(scenario, 4500, 1, method=sampler, controllers=decide, workers=1)
    assert_mean(result.exited[:, -1], 200 - expected)


def test_a_switched_light_leaves_its_plan_until_it_is_resumed():
    sim = trm.Simulation(build.busy_scenario(), seed=1)
    light = sim.light("light")
    sim.env.run(until=3)
    light.turn_red()
    served = light.served
    sim.env.run(until=27)
    assert (light.is_green, light.served) == (False, served)
    light.resume_plan()
    assert light.is_green
    result = sim.run()
    assert list(zip(result.red_start, result.red_end, strict=True))[:3] == [
        (0, 2),
        (3, 27),
        (33, 38),
    ]


def test_closed_ramps_pass_nobody_and_their_demand_waits():
    sim = trm.Simulation(build.busy_scenario(duration=300), seed=1)
    on, off = sim.ramp("in"), sim.ramp("out")
    on.close()
    off.close()
    sim.env.run(until=150)
    assert (on.served, off.served, on.is_open, off.waiting) == (0, 0, False, 0)
    assert on.waiting > 10
    on.open()
    off.open()
    assert build.imbalance(sim.run()) == 0
    assert min(on.served, off.served) > 5


def test_it_joins_an_environment_whose_clock_is_running():
    scenario = small_road.with_held_densities("triangular", "godunov")[0]
    late = trm.Simulation(scenario, simpy.Environment(initial_time=1024), seed=1)
    assert late.run().equals(trm.simulate(scenario, seed=1))
    assert (late.now, late.env.now) == (12, 1036)


def test_a_result_taken_midway_holds_what_is_recorded_so_far():
    sim = trm.Simulation(build.busy_scenario(record_every=10), seed=1)
    sim.env.run(until=25)
    assert list(sim.result().time) == [0, 10, 20]


def test_reading_past_the_end_or_an_unknown_name_is_an_error():
    sim = trm.Simulation(build.busy_scenario(), seed=1)
    with pytest.raises(trm.InputError, match='no light is named "lite"; did you mean "light"'):
        sim.light("lite")
    sim.env.run(until=61)
    with pytest.raises(trm.InputError, match="lasts only 60 s"):
        sim.counts()
    assert sim.result().time[-1] == 60
