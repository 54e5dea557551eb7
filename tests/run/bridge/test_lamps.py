"""What whole vehicles see of a light, under its plan and under a process."""

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.results.coordinates import rows_of

from support.streets import scenario, street, turn

PHASES = [trm.Phase(turns="a", green=20), trm.Phase(turns="b", green=10, clearance=1)]


def merge(duration=80, **signal):
    """Both approaches are full, so that their flows show when the vehicles move."""
    full = {"initial_density": 0.14, "entry": {"density": 0.14}}
    roads = [street("a", **full), street("b", **full), street("c", lanes=2)]
    turns = [turn("a -> c"), turn("b -> c")]
    return scenario(roads, turns, PHASES, duration, {"clearance": 5, **signal}, record_every=0.5)


def reds(result, light):
    rows = rows_of(result, "red_light", "red_start", "red_end")
    return [(start, end) for name, start, end in rows if name == light]


def moving(result, light):
    """The times at which the flow over the line starts and stops."""
    flows = np.diff(result.served.sel(light=light).values) > 1e-3
    return result.time.values[np.flatnonzero(np.diff(flows, prepend=False))].tolist()


def test_red_follows_the_amber_and_vehicles_move_within_green_and_amber():
    result = trm.mean_field(merge())
    assert reds(result, "J: a") == [(23, 36), (59, 72)]
    assert moving(result, "J: a") == [2, 22, 38, 58, 74]
    assert reds(result, "J: b") == [(0, 25), (36, 61), (72, 80)]
    assert moving(result, "J: b") == [27, 36, 63, 72]


@pytest.mark.parametrize(
    ("offset", "first"), [(-1, [1, 21]), (-5, [0, 17]), (-21, [0, 1]), (-22.5, [15.5, 35.5])]
)
def test_a_run_may_begin_anywhere_in_the_cycle(offset, first):
    assert moving(trm.mean_field(merge(offset=offset)), "J: a")[:2] == first


def test_the_fixed_time_controller_repeats_the_plan():
    played = merge().replace(controllers=trm.Controller(kind="fixed-time", signal="J"))
    assert trm.simulate(played, 2, seed=1).equals(trm.simulate(merge(), 2, seed=1))


def test_a_process_gets_the_amber_and_the_lost_time_too():
    def switch(sim):
        signal = sim.signal("J")
        signal.show("1")
        for wait, act in ((10, signal.clear), (1, lambda: signal.show("1")), (19, signal.clear)):
            yield sim.env.timeout(wait)
            act()
        assert not signal.is_green("1")
        yield sim.env.timeout(10)
        signal.show("1")
        yield sim.env.timeout(1)
        signal.clear()

    result = trm.mean_field(merge(), controllers=switch)
    assert moving(result, "J: a") == [2, 32, 42, 43]
    assert reds(result, "J: a") == [(33, 40), (44, 80)]


def test_a_plan_takes_over_after_the_running_cycle_and_finds_its_offset():
    plan = trm.SignalPlan(start=40, greens=[30, 14], offset=5)
    for vehicles in ({}, None):
        result = trm.mean_field(merge(210, plans=[plan]).replace(vehicles=vehicles))
        starts = [end for _, end in reds(result, "J: a")]
        assert starts == [36, 72, 155, 205]


def test_a_phase_keeps_its_own_least_and_most_green_under_actuation():
    phases = [PHASES[0].replace(min_green=5, max_green=7), PHASES[1].replace(max_green=30)]
    busy = merge(100).replace(controllers=trm.Controller(kind="actuated", signal="J"))
    busy = busy.replace(signals=busy.signals[0].replace(phases=phases))
    assert reds(trm.simulate(busy, seed=1), "J: a")[:2] == [(10, 43), (53, 86)]
