import numpy as np
import pytest

import trm_stochastic as trm

from support import build

COUNTS = np.array([4.9, 4.9, 0.1, 0.1, 0.1, 1.9])
RING = build.road(6, ring=True, lanes=2, initial_density=build.stretches(COUNTS))


@pytest.fixture(scope="module")
def limit():
    return trm.mean_field(trm.Scenario(duration=40, record_every=0.01, road=RING))


def test_the_ring_settles_at_its_equilibrium_and_no_cell_empties_or_fills(limit):
    assert trm.analysis.ring_equilibrium(RING) == pytest.approx((0.4, 10 * 0.4 * (1 - 0.4)))
    assert np.allclose(limit.density_mean[-1], 0.4, atol=1e-6)
    assert (limit.density_mean.min("cell").diff("time") > -1e-6).all()
    assert (limit.density_mean.max("cell").diff("time") < 1e-6).all()


def test_the_lyapunov_function_and_its_bound_are_the_papers(limit):
    rho = 2 * COUNTS / 10
    value, bound = trm.analysis.lyapunov(limit, RING), trm.analysis.lyapunov_decay(limit, RING)
    assert value[0] == pytest.approx(np.sum(rho * (np.log(rho / 0.4) - 1) + 0.4))
    assert bound[0] == pytest.approx(10 / 1 / 10 * np.sum((rho - np.roll(rho, 1)) ** 2) / 2)
    early = {"time": slice(0.01, 8)}
    assert (-value.differentiate("time").sel(early) > bound.sel(early)).all()
    assert value[-1] < 1e-9


def test_a_path_with_empty_cells_has_a_finite_value():
    ring = build.road(4, ring=True, initial_density=build.stretches([4, 0, 0, 0]))
    result = trm.simulate(trm.Scenario(duration=20, road=ring), 50, seed=1)
    path, mean = (trm.analysis.lyapunov(result, ring, path=each) for each in (True, False))
    assert path[0] == pytest.approx(0.4 * np.log(4))
    assert path[100:].mean() > 5 * mean[100:].mean()


def test_a_wrong_request_is_explained(limit):
    with pytest.raises(trm.InputError, match='road "main" is not a ring'):
        trm.analysis.ring_equilibrium(build.road())
    with pytest.raises(trm.InputError, match="mass action only"):
        trm.analysis.lyapunov_decay(limit, RING.replace(flux="godunov"))
    with pytest.raises(trm.InputError, match="mean-field has none"):
        trm.analysis.lyapunov(limit, RING, path=True)
