import numpy as np
import pytest

import trm_stochastic as trm

from support import build
from support.reference import Diagram, Table

CELLS = (50, 200, 800)
SHOCK, RAREFACTION = (10, 80), (80, 10)
# The norm of the semi-discrete error in the paper's Appendix B, from a separate quadrature.
ERRORS = {
    (SHOCK, "mass-action"): (0.599, 0.182, 0.0479),
    (SHOCK, "godunov"): (0.346, 0.0794, 0.0202),
    (SHOCK, "capacity"): (0.370, 0.0926, 0.0237),
    (SHOCK, "lax-friedrichs"): (0.791, 0.229, 0.0594),
    (RAREFACTION, "mass-action"): (1.128, 0.445, 0.161),
    (RAREFACTION, "godunov"): (0.617, 0.268, 0.107),
    (RAREFACTION, "capacity"): (0.617, 0.268, 0.107),
    (RAREFACTION, "lax-friedrichs"): (0.991, 0.409, 0.152),
}


def error_in_appendix_b(sides, scheme, cells):
    flux = None if scheme == "lax-friedrichs" else scheme
    road = build.jump(*sides, length=20, cells=cells, free_speed=100, jam_density=100, flux=flux)
    scenario = trm.Scenario(duration=2 / 60, road=road)
    result = trm.mean_field(scenario) if flux else trm.analysis.lax_friedrichs(scenario)
    return trm.analysis.error_norms(result, trm.analysis.riemann(road, *sides)).l1


@pytest.mark.slow
@pytest.mark.parametrize(("sides", "scheme"), ERRORS)
def test_the_errors_of_appendix_b(sides, scheme):
    errors = [error_in_appendix_b(sides, scheme, cells) for cells in CELLS]
    assert errors == pytest.approx(ERRORS[sides, scheme], rel=0.02)


DIAGRAMS = {
    "greenshields": Diagram(10, 0.5),
    "triangular": Diagram(10, 0.5, 1.5),
    "trapezoidal": Diagram(10, 0.5, 1, 5),
    "not concave": Table((0, 0.1, 0.2, 0.3, 0.5), (0, 0.4, 1.5, 0.5, 0)),
}


@pytest.mark.parametrize("name", DIAGRAMS)
@pytest.mark.parametrize(
    "sides", [(0.05, 0.42), (0.42, 0.05), (0.5, 0), (0, 0.5), (0.12, 0.02), (0.3, 0.3)]
)
def test_the_solution_is_that_of_oshers_formula(name, sides):
    d, (left, right) = DIAGRAMS[name], sides
    road = trm.Road(name="main", length=100, cells=1, **d.keys(lanes=2))
    states, x = np.linspace(left, right, 1001), np.arange(0.37, 100)
    flows = np.array([d.f(state) for state in states])
    # Along x / t = s, the state is the one with the least f - s rho, or for a fall the most.
    potential = np.sign(right - left) * (flows - np.outer((x - 40) / 3, states))
    solution = trm.analysis.riemann(road, left / 2, right / 2, at="40 m")
    assert np.allclose(solution.density(x, 3), states[potential.argmin(axis=1)], atol=6e-4)
    assert list(solution.density([39, 41], 0)) == [left, right]


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("sides", [(0.05, 0.3), (0.4, 0.05)])
def test_the_norms_are_those_of_a_plain_quadrature(sides, held):
    road = build.jump(*sides, length=100, cells=10, free_speed=10, jam_density=0.5)
    result = trm.simulate(trm.Scenario(duration=4, record_every=0.5, road=road), method="discrete")
    exact, x = trm.analysis.riemann(road, *sides), np.arange(0.005, 100, 0.01)

    def error(record, time):
        cells = np.repeat(result.density_mean.values[record], 1000)
        return 0.01 * np.abs(cells - exact.density(x, time)).sum()

    norms = trm.analysis.error_norms(result, exact, held=held)
    series = [error(record, record / 2) for record in range(9)]
    between = [error(int(2 * time), time) for time in np.arange(0.005, 4, 0.01)]
    assert np.allclose(norms.series, series, atol=2e-3)
    assert norms.l1 == pytest.approx(
        4 * np.mean(between) if held else np.trapezoid(series) / 2, 5e-3
    )
    assert norms.linf == pytest.approx(max(series + between * held), 0.01)


def test_a_wrong_request_is_explained():
    with pytest.raises(trm.InputError, match=r"right: .* above the jam density"):
        trm.analysis.riemann(build.road(), 0.1, 0.6)
    with pytest.raises(trm.InputError, match="at: 50 m is off road"):
        trm.analysis.riemann(build.road(), 0.1, 0.2, at=50)
    with pytest.raises(TypeError, match="expected a Road"):
        trm.analysis.riemann(build.busy_scenario(), 0.1, 0.2)
    with pytest.raises(trm.InputError, match="no flux for a junction, a ramp or a demand"):
        trm.analysis.lax_friedrichs(build.busy_scenario())
    plain = trm.Scenario(duration=5, road=build.road())
    with pytest.raises(trm.InputError, match="diffusion: below 5 m/s"):
        trm.analysis.lax_friedrichs(plain, diffusion=4)
    with pytest.raises(trm.InputError, match="breaks the CFL condition"):
        trm.analysis.lax_friedrichs(plain, time_step=1.1)
