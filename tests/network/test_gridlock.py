import numpy as np
import pytest

import trm_stochastic as trm

from support import build
from support.reference import Diagram, Model, Move, flow
from support.statistics import assert_mean


def cycle(way_out=None, **keys):
    """A feeder into a loop of two cells with two places each, and perhaps a road out of it."""
    roads = [build.road(1, 2, name="in", entry={"density": 0.1})]
    roads += [build.road(1, 2, name=name) for name in "ab"]
    onward = {"a -> b": 1}
    if way_out:
        roads.append(build.road(1, 2, name="out", exit=way_out))
        onward = {"a -> b": 0.9, "a -> out": 0.1}
    junctions = [
        trm.Junction(name="A", turns=build.turns({"in -> a": 1, "b -> a": 1})),
        trm.Junction(name="B", turns=build.turns(onward)),
    ]
    usual = {"duration": 200, "record_every": 2}
    return trm.Scenario(roads=roads, junctions=junctions, **usual | keys)


def test_a_loop_with_no_way_out_says_when_and_where_it_locks(method):
    with pytest.warns(trm.ScenarioWarning, match=r"gridlock on the loop of a, b .*by [\d.]+ s"):
        result = trm.simulate(cycle(), seed=1, method=method)
    assert list(result.loop) == ["a, b"]
    is_full = (result.density_mean[:, 1:].mean("cell") >= 0.999 * 0.2).values
    assert 0 < result.gridlock_time.item() == result.time[is_full][0] < 200


def test_the_chance_of_gridlock_is_that_of_the_master_equation(sampler):
    with pytest.warns(trm.ScenarioWarning, match=r"in [\d,]+ of 40,000 replicas"):
        result = trm.simulate(cycle(duration=16), 40_000, seed=1, method=sampler)
    d = Diagram(10, 0.2)
    moves = [Move(None, 0, lambda r, t: flow("mass-action", d, 0.1, r[0]))]
    moves += [
        Move(i, j, lambda r, t, i=i, j=j: flow("mass-action", d, r[i], r[j]))
        for i, j in ((0, 1), (1, 2), (2, 1))
    ]
    # A move that changes nothing counts the time for which the loop is full.
    moves.append(Move(None, None, lambda r, t: float(r[1] + r[2] > 0.39)))
    times = np.array([0, 12, 12.001, 16, 16.001])
    full_for = Model([10] * 3, moves, []).master([2] * 3, [0] * 3, times)[2][:, -1]
    chances = np.diff(full_for)[1::2] / 0.001
    assert_mean(result.gridlock_time.values <= [12, 16], chances)


def test_a_loop_with_a_way_out_never_locks(method):
    assert "gridlock_time" not in trm.simulate(cycle("free"), seed=1, method=method)


def test_a_loop_that_is_not_yet_full_has_no_time():
    assert trm.mean_field(cycle(duration=4)).gridlock_time.isnull().all()


@pytest.mark.parametrize(
    "scenario",
    [
        cycle("closed"),
        cycle({"density": 0.2}),
        cycle("free", restriction=trm.Restriction(road="a", toward="out", start=10, factor=0)),
    ],
    ids=["closed exit", "jammed exit", "closed turn"],
)
def test_a_way_out_that_is_shut_for_good_is_none(scenario):
    with pytest.warns(trm.ScenarioWarning, match="gridlock on the loop of a, b"):
        trm.simulate(scenario, seed=1)


@pytest.mark.parametrize(
    "stop",
    [
        {"restriction": trm.Restriction(road="a", toward="out", end=190, factor=0)},
        {"light": build.light(10, green=1, red=500, road="out")},
    ],
    ids=["closure", "light"],
)
def test_a_way_out_that_opens_again_prevents_gridlock(stop):
    result = trm.mean_field(cycle("free", **stop))
    assert np.allclose(result.density_mean.sel(time=188)[:3], 0.2)
    assert "gridlock_time" not in result
