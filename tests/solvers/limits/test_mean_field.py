import numpy as np
import pytest
from scipy.integrate import BDF

import trm_stochastic as trm
from trm_stochastic.network.build import build_network
from trm_stochastic.solvers.limits.drift import Drift
from trm_stochastic.solvers.limits.integrate import steps

from support import build, small_road
from support.reference import Diagram, Model, Move, flow


@pytest.mark.parametrize(("shape", "flux"), small_road.CASES)
@pytest.mark.parametrize(
    "setting", [small_road.with_held_densities, small_road.with_a_waiting_cell]
)
def test_it_solves_the_ode_to_a_hundred_thousandth_of_the_jam_density(setting, shape, flux):
    scenario, model, counted = setting(shape, flux)
    result = trm.mean_field(scenario)
    initial = np.array([*small_road.INITIAL, 0][: len(model.lengths)]) / 10
    density, through = model.ode(initial, result.time.values)
    assert np.abs(result.density_mean - density[:, :3]).max() < 1e-5 * 0.3
    assert np.allclose(result.waiting, 10 * density[:, 3:].sum(axis=1), atol=3e-5)
    for name, moves in counted.items():
        assert np.allclose(result[name].squeeze(), through[:, moves].sum(axis=1), atol=3e-5)


@pytest.mark.slow
@pytest.mark.parametrize("flux", ["product", "godunov"])
def test_it_stays_accurate_through_shocks_and_many_cycles(flux):
    d, cells = Diagram(10, 0.2, 0.6), 30
    road = build.road(cells, flux=flux, entry={"density": 0.04}, **d.keys())
    scenario = trm.Scenario(
        duration=200, record_every=10, road=road, light=build.light(200, 12, 13)
    )

    def across(i):
        return lambda r, t: (i != 19 or t % 25 < 12) * flow(flux, d, r[i], r[i + 1])

    moves = [
        Move(None, 0, lambda r, t: flow(flux, d, 0.04, r[0])),
        *(Move(i, i + 1, across(i)) for i in range(cells - 1)),
        Move(cells - 1, None, lambda r, t: flow(flux, d, r[-1], 0)),
    ]
    switches = sorted([*range(12, 200, 25), *range(25, 200, 25)])
    result = trm.mean_field(scenario)
    density, _ = Model([10] * cells, moves, switches).ode(np.zeros(cells), result.time.values)
    assert np.abs(result.density_mean - density).max() < 1e-5 * d.jam


def test_it_does_not_depend_on_the_scale():
    usual = trm.mean_field(build.busy_scenario())
    for scale in (0.001, 1.37):
        other = trm.mean_field(build.busy_scenario(scale=scale))
        assert (other.density_mean.values == usual.density_mean.values).all()


@pytest.mark.slow
def test_one_path_nears_it_as_the_root_of_the_scale():
    limit = trm.mean_field(build.busy_scenario()).density_mean.values

    def distance(scale):
        result = trm.simulate(build.busy_scenario(), 20, seed=1, scale=scale, keep_counts=True)
        return np.sqrt(np.mean((result["count"].values / (10 * scale) - limit) ** 2))

    assert distance(100) / distance(2500) == pytest.approx(5, rel=0.2)


def test_it_has_the_coordinates_of_an_ensemble_without_the_replicas():
    limit, ensemble = trm.mean_field(build.busy_scenario()), trm.simulate(build.busy_scenario(), 2)
    assert limit.coords.equals(ensemble.drop_vars("replica").coords)
    assert "replica" not in limit.dims


def test_the_jacobian_is_sparse_and_is_the_slope_of_the_drift():
    drift = Drift(build_network(build.busy_scenario()))
    state = np.random.default_rng(1).uniform(0.05, 0.2, len(drift.initial))
    nudges = 1e-6 * np.eye(len(state))
    slopes = np.array([drift(0, state + h) - drift(0, state - h) for h in nudges]).T / 2e-6
    jacobian = drift.jacobian(0, state)
    assert np.allclose(jacobian.toarray(), slopes, atol=1e-6)
    assert jacobian.nnz < 4 * len(state)


def test_a_stiff_road_is_solved_implicitly_in_few_steps():
    scenario = trm.Scenario(duration=1e6, road=build.road(50, entry={"density": 0.1}))
    drift = Drift(build_network(scenario))
    solvers = list(steps(drift, drift.initial, 0, 1e6))
    assert isinstance(solvers[-1], BDF)
    assert len(solvers) < 3000
    assert np.allclose(solvers[-1].y[:20], 0.1, atol=1e-6)
