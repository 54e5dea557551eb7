"""Whatever the network, its measures are possible, and a plain node changes none of them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trm_stochastic as trm
from trm_stochastic.results.measures import MEASURES

from support import approach, strategies
from support.vehicle_strategies import any_scenario_with_vehicles, towns

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning"),
]
CELL = 40


def most_slowing(scenario):
    """Of a full stop from 50 km/h, with the default rates of braking and speeding up."""
    turns = [turn for junction in scenario.junctions for turn in junction.turns or ()]
    return 50 / 3.6 * (1 / 4 + 1 / 6) if any(turn.takes_time for turn in turns) else 0


def assert_possible(result, slowing=0):
    # A vehicle that has just crossed a line is also charged for speeding up after it.
    duration = float(result.time[-1]) + slowing
    for name in ("delay_mean", "delay_p95", "delay_finished"):
        assert not (result[name] > duration).any(), name
    for name in set(MEASURES) - {"delay_mean", "delay_total", "delay_finished"}:
        assert not (result[name] < 0).any(), name
    assert not np.isinf(result[list(MEASURES)].to_array()).any()
    assert not (result.cycle_failure > 1).any()
    assert not (result.queue_p95 > 3 * result.cell_length.sum()).any()
    # With no warm-up, whoever is left in the network is unfinished.
    end = result.isel(time=-1)
    assert np.allclose(result.unfinished[..., -1], end.on_road + end.waiting, rtol=0.01, atol=0.2)
    roads = result.isel(place=(result.place_kind == "road").values)
    assert (roads.unfinished.sum("place") <= result.unfinished[..., -1] + 1e-6).all()


@settings(max_examples=80)
@given(
    scenario=strategies.scenarios() | strategies.networks(),
    method=st.sampled_from(["exact", "leap", "mean-field"]),
)
def test_no_delay_of_the_plain_chain_exceeds_the_run(scenario, method):
    assert_possible(trm.simulate(scenario, 2, 1, method=method, measures=True))


@settings(max_examples=80)
@given(scenario=towns() | any_scenario_with_vehicles())
def test_no_delay_of_whole_vehicles_exceeds_the_run_and_measures_change_no_path(scenario):
    result = trm.simulate(scenario, 2, 1, measures=True)
    assert_possible(result, most_slowing(scenario))
    assert result.density_mean.equals(trm.simulate(scenario, 2, 1).density_mean)


@settings(max_examples=12)
@given(scenario=towns())
def test_no_delay_in_the_mean_field_of_a_town_exceeds_the_run(scenario):
    assert_possible(
        trm.mean_field(scenario.replace(duration=20), measures=True), most_slowing(scenario)
    )


@st.composite
def whole_and_cut(draw):
    """A road with a light, before a signal or a fork; and the same with that road cut in two."""
    cells = draw(st.integers(2, 7))
    cut, at = draw(st.integers(1, cells - 1)), draw(st.integers(0, cells))
    shape = draw(st.sampled_from([approach.TRIANGLE, {"free_speed": 14, "jam_density": 0.15}]))
    keys = {"cell_length": CELL, "initial_density": draw(st.sampled_from([0, 0.02, 0.11])), **shape}
    entry = {"demand": draw(st.floats(0.05, 0.6))}
    timing = {name: draw(st.integers(8, 40)) for name in ("green", "red", "offset")}
    phases = [trm.Phase(turns=turns, green=draw(st.integers(8, 30))) for turns in ("near", [])]
    rest = {
        "duration": 160,
        "warm_up": draw(st.sampled_from([0, 50])),
        "vehicles": draw(st.sampled_from([None, {}])),
        "signals": [trm.Signal(junction="J", phases=phases, clearance=3)] * draw(st.booleans()),
    }
    exits = [trm.Road(name=name, length=2 * CELL, **keys) for name in "ab"]
    fork = trm.Junction(name="J", turns=[{"from": "near", "to": n, "share": 0.5} for n in "ab"])

    def light(road, cell):
        return trm.Light(name="light", road=road, at=cell * CELL, **timing)

    near = trm.Road(name="near", length=cells * CELL, entry=entry, **keys)
    whole = trm.Scenario(roads=[near, *exits], junctions=fork, light=light("near", at), **rest)
    parts = [
        near.replace(name="far", length=cut * CELL),
        trm.Road(name="near", length=(cells - cut) * CELL, **keys),
    ]
    is_far = at < cut or (at == cut and draw(st.booleans()))
    return whole, trm.Scenario(
        roads=[*parts, *exits],
        junctions=[trm.Junction(name="node", turns="far -> near"), fork],
        light=light("far", at) if is_far else light("near", at - cut),
        **rest,
    )


@settings(max_examples=25)
@given(pair=whole_and_cut())
def test_cutting_a_road_at_a_plain_node_changes_no_measure_of_the_mean_field(pair):
    whole, cut = (trm.mean_field(each, measures=True) for each in pair)
    places = [name for name in whole.place.values if name != "near"]
    assert np.allclose(whole.queue, cut.queue, atol=0.01)
    for name in MEASURES:
        one, other = (each[name].sel(place=places) for each in (whole, cut))
        tolerance = {"delay_total": 1, "delay_p95": 0.3, "queue_p95": 0.5}.get(name, 0.02)
        assert np.allclose(one, other, rtol=3e-3, atol=tolerance, equal_nan=True), name
