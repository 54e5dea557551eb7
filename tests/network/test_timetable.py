"""The timetable must be just what SimPy plays, or a process that only looks would change a run."""

import numpy as np
import pytest
from hypothesis import given, settings

import trm_stochastic as trm
from trm_stochastic.network.build import build_network
from trm_stochastic.network.timetable import timetable_of
from trm_stochastic.run.plans import play_plans
from trm_stochastic.scenario import examples

from support import build, strategies, vehicle_strategies


def assert_same_as_played(scenario):
    network = build_network(scenario.replace(controllers=[]))
    conditions, timetable = play_plans(network), timetable_of(network)
    for name, column in conditions.take_changes()._asdict().items():
        np.testing.assert_array_equal(getattr(timetable.changes, name), column, name, strict=True)
    control, time, value = timetable.switches
    for number, history in enumerate(conditions.history):
        assert list(zip(time[control == number], value[control == number], strict=True)) == history


@pytest.mark.parametrize("name", examples.names())
def test_the_examples(name):
    assert_same_as_played(trm.load(name))


@pytest.mark.slow
@settings(max_examples=40)
@given(strategies.scenarios() | strategies.networks() | vehicle_strategies.towns())
def test_random_networks(scenario):
    assert_same_as_played(scenario)


@pytest.mark.parametrize(("start_up", "amber_used"), [(0, 0), (2, 2), (1, 3), (4, 0.5), (2.3, 9)])
def test_lamps_whose_aspects_are_as_short_as_their_lags(start_up, amber_used):
    plans = [
        (green, red, amber) for green in (1, 2, 5) for red in (1, 2, 4) for amber in (0, 1, red)
    ]
    lights = [
        trm.Light(name=f"{n} {offset}", road="a", at=100, green=g, red=r, amber=a, offset=offset)
        for n, (g, r, a) in enumerate(plans)
        for offset in (0, 0.7, -0.9, -g, -g - 0.5, -g - 1)
    ]
    road = trm.Road(name="a", length=200, entry={"times": [0, 2, 2, 7.7]})
    lags = {"start_up": start_up, "amber_used": amber_used}
    assert_same_as_played(trm.Scenario(duration=21, road=road, lights=lights, vehicles=lags))


def test_a_time_that_the_clock_misses_by_its_last_digit():
    assert 0.2 + (0.9 - 0.2) != 0.9
    light = build.light(20, green=0.2, red=0.7)
    assert_same_as_played(trm.Scenario(duration=3, road=build.road(), light=light))
