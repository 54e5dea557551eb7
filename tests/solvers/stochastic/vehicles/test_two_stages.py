"""With a variation of 1 / sqrt(2), a gamma clock is two exponential stages."""

import numpy as np
import pytest

import trm_stochastic as trm

from support import build, streets
from support.reference import Diagram, flow
from support.staged import two_stage_law
from support.statistics import SIGMAS, assert_mean, assert_mean_over_time, errors_off

pytestmark = pytest.mark.slow

TWO_STAGES = {"headway_cv": 0.5**0.5, "match_capacity": False, "start_up": 0.5, "amber_used": 0.25}
TIMES = np.arange(0.0, 13, 2)
REPLICAS = 150_000


def moved(state, source, target):
    return tuple(count - (cell == source) + (cell == target) for cell, count in enumerate(state))


@pytest.mark.parametrize(("flux", "capacity"), [("mass-action", None), ("godunov", 1.2)])
def test_a_road_with_a_light(flux, capacity):
    d = Diagram(10, 0.3, capacity)

    def moves(state, time):
        density = [0.1, *np.divide(state, 10), 0.15]
        is_open = 0.5 < time % 5 < 3.25
        for clock in range(4):
            rate = flow(flux, d, density[clock], density[clock + 1]) * (clock != 2 or is_open)
            yield clock, rate, clock, [(moved(state, clock - 1, clock), 1)]

    switches = [cycle + edge for cycle in (0, 5, 10) for edge in (0.5, 3.25)]
    states, chances, fired = two_stage_law((2, 0, 1), 4, moves, 4, TIMES, switches)
    ends = {"entry": {"density": 0.1}, "exit": {"density": 0.15}}
    road = build.road(3, flux=flux, initial_density=build.stretches([2, 0, 1]), **ends, **d.keys())
    light = build.light(20, green=3, red=2)
    scenario = streets.scenario(road, duration=12, vehicles=TWO_STAGES, record_every=2, light=light)
    result = trm.simulate(scenario, REPLICAS, seed=1, keep_counts=True)
    assert_mean_over_time(result["count"], chances @ states)
    assert_mean_over_time(result["count"] ** 2, chances @ states**2)
    assert_mean_over_time(result.served.squeeze(), fired[:, 2])

    one_stage = scenario.replace(vehicles=TWO_STAGES | {"headway_cv": 1})
    assert errors_off(trm.simulate(one_stage, 20_000, 1).served.squeeze(), fired[:, 2]) > SIGMAS


def test_a_first_in_first_out_diverge_with_a_signal():
    """The state is the counts of a (two cells), b and c, and the turn of the next to leave a."""
    d, to_b = Diagram(10, 0.2, 0.8), 0.7

    def moves(state, time):
        *counts, goal = state
        density = np.divide(counts, 10)

        def plain(clock, source, target, behind, ahead):
            after = (*moved(counts, source, target), goal)
            return clock, flow("godunov", d, behind, ahead), clock, [(after, 1)]

        yield plain(0, None, 0, 0.06, density[0])
        yield plain(1, 0, 1, density[0], density[1])
        yield plain(2, 2, None, density[2], 0.15)
        yield plain(3, 3, None, density[3], 0)
        # Both greens begin at 0. That of b lasts 4 s, and that of c lasts 2 s and has no amber.
        is_open = 0.5 < time % 6 < (4.25 if goal == 2 else 2)
        after = moved(counts, 1, goal)
        outcomes = [((*after, 2), to_b), ((*after, 3), 1 - to_b)]
        yield 4, is_open * flow("godunov", d, density[1], density[goal]), 2 + goal, outcomes

    switches = [cycle + edge for cycle in (0, 6) for edge in (0.5, 2, 4.25)]
    mean, fired = 0, 0
    for goal, chance in ((2, to_b), (3, 1 - to_b)):
        states, chances, counted = two_stage_law((1, 2, 1, 0, goal), 5, moves, 6, TIMES, switches)
        mean, fired = mean + chance * chances @ states[:, :4], fired + chance * counted

    def road(name, counts, **keys):
        first = build.stretches(counts)
        return build.road(len(counts), name=name, initial_density=first, **keys, **d.keys())

    roads = [
        road("a", [1, 2], entry={"density": 0.06}),
        road("b", [1], exit={"density": 0.15}),
        road("c", [0]),
    ]
    phases = [trm.Phase(turns="a", green=2, clearance=0), trm.Phase(turns="a -> b", green=2)]
    phases.append(trm.Phase(turns=[], green=1, clearance=0))
    turns = build.turns({"a -> b": to_b, "a -> c": 1 - to_b})
    scenario = streets.scenario(
        roads, turns, phases, 12, {"clearance": 1}, TWO_STAGES, record_every=2
    )
    result = trm.simulate(scenario, 2 * REPLICAS, seed=1, keep_counts=True)
    assert_mean_over_time(result["count"], mean)
    assert_mean(result.turned, fired[-1, 4:])
    assert_mean_over_time(result.exited, fired[:, 2:4].sum(axis=1))


@pytest.mark.parametrize("variation", [0.1, 0.32, 1, 1.6])
def test_a_clock_draws_gamma_numbers(variation):
    from scipy import stats

    road = streets.street("a", 50, entry={"times": np.arange(100) * 1000.0})
    scenario = streets.scenario(road, duration=10**5, vehicles={"headway_cv": variation})
    trips = trm.trips(trm.simulate(scenario, 1500, seed=1, trips=True))
    draws = trips.travel_time.values / 3.6
    assert_mean(draws, 1)
    assert stats.kstest(draws, stats.gamma(variation**-2, scale=variation**2).cdf).pvalue > 1e-5


@pytest.mark.parametrize("cells", [3, 31, 32, 150, 900, 1023, 1024, 33_000])
def test_no_clock_fires_late_however_many_there_are(cells):
    # With regular clocks, vehicles that never share a cell take exactly the free time.
    times = np.cumsum(np.random.default_rng(1).uniform(8, 8 + cells / 5, 30))
    road = streets.street("a", 50 * cells, entry={"times": times})
    duration = times[-1] + 3.6 * cells + 10
    scenario = streets.scenario(
        road, duration=duration, record_every=duration, vehicles={"headway_cv": 0}
    )
    trips = trm.trips(trm.simulate(scenario, seed=1, trips=True))
    assert np.allclose(trips.exited, times + 3.6 * (cells + 1), rtol=1e-9)
