"""Whatever the network, whole vehicles are conserved, fit their cells and obey their signals."""

import numpy as np
import pytest
from hypothesis import given, settings

import trm_stochastic as trm
from trm_stochastic.results.coordinates import rows_of

from support import build
from support.vehicle_strategies import any_scenario_with_vehicles, towns

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning"),
]
scenarios = towns() | any_scenario_with_vehicles()


@settings(max_examples=150)
@given(scenario=scenarios)
def test_vehicles_are_conserved_fit_their_cells_and_never_pass_a_red_light(scenario):
    result = trm.simulate(scenario, 4, seed=1, keep_counts=True)
    counts = result["count"]
    assert ((counts >= 0) & (counts <= result.places)).all()
    assert np.allclose(counts.sum("cell") / scenario.scale, result.on_road)
    assert build.imbalance(result) < 1e-9
    assert (result.waiting >= 0).all()
    for label, start, end in rows_of(result, "stop_turn", "stop_start", "stop_end"):
        in_red = result.turned_mean.sel(turn=label, time=slice(start + 1e-9, end))
        assert len(np.unique(in_red)) <= 1
    for name, start, end in rows_of(result, "red_light", "red_start", "red_end"):
        if name in [light.name for light in scenario.lights]:
            in_red = result.served.sel(light=name, time=slice(start + 1e-9, end)).sum("replica")
            assert len(np.unique(in_red)) <= 1


@settings(max_examples=100)
@given(scenario=towns())
def test_no_vehicle_leaves_its_route(scenario):
    result = trm.simulate(scenario, 2, seed=1, trips=True)
    trips = trm.trips(result).dropna(subset="entered")
    for flow in scenario.flows:
        for trip in trips[trips.vehicle_class == flow.vehicle_class].itertuples():
            driven = tuple(trip.route.split(" -> "))
            assert driven == flow.route[: len(driven) if np.isnan(trip.exited) else None]
    exited = trm.trips(result).groupby("replica").exited.count()
    assert np.allclose(exited / scenario.scale, result.exited.isel(time=-1))


@settings(max_examples=40)
@given(scenario=scenarios)
def test_neither_looking_nor_saving_changes_the_path(scenario):
    simulation = trm.Simulation(trm.loads(trm.dumps(scenario)), seed=3, trips=True)
    for time in np.linspace(0.01, scenario.duration, 23):
        simulation.env.run(until=time)
        simulation.counts()
    assert simulation.result().equals(trm.simulate(scenario, seed=3, trips=True))


@settings(max_examples=30)
@given(scenario=scenarios)
@pytest.mark.parametrize("method", ["mean-field", "discrete"])
def test_their_mean_field_conserves_them_within_its_bounds(method, scenario):
    result = trm.simulate(scenario.replace(duration=20), method=method)
    # Densities are cut off at their bounds, so any that passed one would upset the balance.
    assert build.imbalance(result) < 1e-4
