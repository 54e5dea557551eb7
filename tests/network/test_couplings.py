"""A rate that reads further cells, against a master equation and an ODE that are written here."""

from dataclasses import replace

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.convert.export import sbml
from trm_stochastic.network.couplings import Coupling
from trm_stochastic.run import preflight
from trm_stochastic.solvers.limits.drift import Drift

from support import build
from support.reference import Diagram, Model, Move, flow
from support.statistics import assert_mean

CELLS, PLACES, JAM = 5, 3, 0.3
INITIAL = [3, 1, 2, 0, 2]
TIMES = np.array([0.0, 3, 6, 9])
SCENARIO = trm.Scenario(
    duration=9,
    record_every=3,
    road=build.road(
        CELLS, PLACES, entry={"density": 0.2}, initial_density=build.stretches(INITIAL)
    ),
)


def hump(density):
    """Not monotone: the flow is worst when that cell is half full."""
    return 1 - 3 * density / JAM * (1 - density / JAM)


def tilt(one, other):
    return 0.3 + 0.6 * one / JAM * (1 - other / JAM) + 0.1 * other / JAM


# Reactions 1 and 2 look two cells ahead, and reaction 3 looks back at two cells.
COUPLINGS = (
    Coupling(np.array([1, 2]), np.array([[3, 4]]), hump),
    Coupling(np.array([3]), np.array([[0], [2]]), tilt),
)


def reference():
    def plain(upstream, downstream):
        return flow("mass-action", Diagram(10, JAM), upstream, downstream)

    moves = [
        Move(None, 0, lambda r, t: plain(0.2, r[0])),
        Move(0, 1, lambda r, t: plain(r[0], r[1])),
        Move(1, 2, lambda r, t: plain(r[1], r[2]) * hump(r[3])),
        Move(2, 3, lambda r, t: plain(r[2], r[3]) * hump(r[4])),
        Move(3, 4, lambda r, t: plain(r[3], r[4]) * tilt(r[0], r[2])),
        Move(4, None, lambda r, t: plain(r[4], 0)),
    ]
    return Model([build.DX] * CELLS, moves, [])


@pytest.fixture(autouse=True)
def coupled(monkeypatch):
    """No key of a scenario makes a coupling, so they are added to the network that is built."""
    plain = preflight.build_network

    def with_couplings(scenario):
        return replace(plain(scenario), couplings=COUPLINGS)

    for module in (preflight, sbml):
        monkeypatch.setattr(module, "build_network", with_couplings)
    return with_couplings


@pytest.fixture(scope="module")
def law():
    return reference().master([PLACES] * CELLS, INITIAL, TIMES)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "direct"])
def test_the_samplers_follow_the_master_equation(method, law):
    mean, _, fired = law
    result = trm.simulate(SCENARIO, 200_000, seed=1, method=method, keep_counts=True)
    assert_mean(result["count"][:, 1:], mean[1:])
    assert_mean(result.exited[:, 1:], fired[1:, -1])


@pytest.mark.slow
def test_so_does_a_row_of_junctions_whose_cells_hold_the_tickets(law):
    roads = [build.road(1, PLACES, n / PLACES, name=f"r{i}") for i, n in enumerate(INITIAL)]
    roads[0] = roads[0].replace(entry={"density": 0.2})
    joins = [build.join(f"r{i}", f"r{i + 1}") for i in range(CELLS - 1)]
    result = trm.simulate(SCENARIO.replace(roads=roads, junctions=joins), 50_000, seed=1)
    assert_mean(result.exited[:, 1:], law[2][1:, -1])


def test_the_method_master_gives_the_same_law(law):
    result = trm.simulate(SCENARIO, method="master")
    assert np.allclose(result.density_mean * build.DX, law[0], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [({"method": "mean-field"}, 1e-7), ({"method": "discrete", "time_step": 0.002}, 1e-4)],
)
def test_the_mean_field_follows_the_ode(options, tolerance):
    density, _ = reference().ode(np.array(INITIAL) / build.DX, TIMES)
    assert np.allclose(trm.simulate(SCENARIO, **options).density_mean, density, atol=tolerance)


def test_the_jacobian_has_the_slopes_by_the_further_cells(coupled):
    drift = Drift(coupled(SCENARIO))
    state = drift.initial.copy()
    state[:CELLS] = [0.21, 0.08, 0.17, 0.05, 0.12]
    steps = 1e-6 * np.eye(len(state))
    slopes = [(drift(0, state + step) - drift(0, state - step)) / 2e-6 for step in steps]
    assert np.allclose(drift.jacobian(0, state).toarray(), np.transpose(slopes), atol=1e-6)


@pytest.mark.parametrize("method", ["leap", "linear-noise"])
def test_a_method_that_reads_two_cells_only_names_one_that_reads_more(method):
    with pytest.raises(trm.InputError, match=r"reads more than two cells.*use the method exact"):
        trm.simulate(SCENARIO, method=method)


def test_sbml_is_refused_and_not_written_without_the_further_cells(folder):
    with pytest.raises(trm.InputError, match="reads more than two cells"):
        trm.export_sbml(SCENARIO, "road.xml")
    assert not list(folder.iterdir())


def test_a_table_of_factors_past_the_limit_is_refused():
    with pytest.raises(trm.InputError, match="sets of counts that coupled rates read"):
        trm.simulate(SCENARIO, scale=5000)
