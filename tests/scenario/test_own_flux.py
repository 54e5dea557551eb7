"""A function as the flux and a table as the diagram."""

import math

import numpy as np
import pytest

import trm_stochastic as trm

from support import build


def road(**law):
    ends = {"entry": {"demand": 1.5}, "exit": {"density": 0.3}}
    return trm.Road(name="main", length=40, cells=4, lanes=2, jam_density=0.5, **ends, **law)


def run(method, **law):
    scenario = trm.Scenario(duration=20, road=road(**law), light=build.light(20, 4, 3))
    step = 0.25 if method == "discrete" else None
    return trm.simulate(scenario, 3, seed=1, method=method, time_step=step)


@pytest.mark.parametrize("method", ["direct", "mean-field", "discrete"])
@pytest.mark.parametrize(
    ("own", "named"),
    [
        ({"flux": lambda rho, nu: 20 * rho * nu}, {}),
        ({"flux": lambda rho, nu: min(10 * rho, 1, 2.5 * nu)}, {"capacity": 1}),
        ({"diagram": [(0, 0), ("100 veh/km", "3600 veh/h"), (0.5, 0)]}, {"capacity": 1}),
    ],
    ids=["g of arrays", "g of numbers", "table"],
)
def test_a_named_law_written_out_gives_the_same_run(method, own, named):
    expected = run(method, free_speed=10, diagram="triangular" if named else None, **named)
    assert np.allclose(run(method, **own).density_mean, expected.density_mean, atol=1e-5)


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda rho, nu: math.sqrt(rho) * nu, "A1 .* infinitely steep at rho = 0"),
        (lambda rho, nu: rho * (nu > 0.21), r"A1 .* jumps .* at nu = 0\.21"),
        (lambda rho, nu: rho * (0.6 - rho) * nu, r"A2 .* falls as rho rises, at rho = 0\.3"),
        (lambda rho, nu: rho * nu * (0.5 - nu), "A2 .* falls as nu rises"),
        (lambda rho, nu: 10 * rho, "A3 .* nu = 0 veh/m"),
        (lambda rho, nu: (rho + 0.1) * nu, "A3 .* at rho = 0,"),
        (lambda rho, nu: rho * nu / (rho + nu), "gives no number: ZeroDivisionError"),
        (lambda rho: rho, "gives no number: TypeError"),
        (lambda rho, nu: math.nan, "not a finite number"),
        (lambda rho, nu: 0, "0 everywhere"),
    ],
)
def test_a_function_is_refused_by_the_assumption_that_it_breaks(g, message):
    with pytest.raises(trm.InputError, match=f'Road "main": flux: .*{message}'):
        road(flux=g)


@pytest.mark.parametrize(
    ("points", "flux", "message"),
    [
        ([(0, 0), (0.2, 1), (0.2, 0.5), (0.5, 0)], None, "A1"),
        ([(0, 0), (0.1, 1), (0.2, 0.5), (0.3, 0.8), (0.5, 0)], "godunov", "A2 .* 300 veh/km"),
        ([(0, 0), (0.1, 0.2), (0.2, 1), (0.5, 0)], "product", "A2 .* a speed that never rises"),
        ([(0, 0.1), (0.2, 1), (0.5, 0)], None, "A3 .* first point"),
        ([(0, 0), (0.2, 1), (0.4, 0)], None, "A3 .* 500 veh/km"),
        ([(0, 0), (0.5, 0)], None, "at least three points"),
        ([(0, 0), (0.2, 1), (0.5, 0)], "mass-action", "needs the greenshields diagram"),
    ],
)
def test_a_table_is_refused_by_the_assumption_that_it_breaks(points, flux, message):
    with pytest.raises(trm.InputError, match=message):
        road(diagram=points, flux=flux)


def test_a_saved_run_asks_for_its_function_again():
    def g(rho, nu):
        return 20 * rho * nu

    result = run("exact", flux=g)
    with pytest.raises(trm.InputError, match="was the Python function"):
        trm.loads(result.scenario)
    assert trm.simulate(trm.loads(result.scenario, {"road.main.flux": g}), 3, 1).equals(result)


def test_a_table_survives_being_written_out():
    scenario = trm.Scenario(duration=1, road=road(diagram=[(0, 0), (0.1, 1), (0.5, 0)]))
    assert trm.loads(trm.dumps(scenario)) == scenario


def test_a_function_that_reads_a_changed_variable_is_surveyed_again():
    steps = []

    def g(rho, nu):
        return rate * rho * nu

    for rate in (20, 40):
        scenario = trm.Scenario(duration=9, road=road(flux=g))
        steps.append(rate * trm.check(scenario, method="discrete").time_step)
    assert steps == pytest.approx([10, 10])


def test_too_many_pairs_of_counts_are_refused():
    scenario = trm.Scenario(duration=1, scale=1000, road=road(flux=lambda rho, nu: rho * nu))
    with pytest.raises(trm.InputError, match="pairs of counts under your own flux is past the"):
        trm.check(scenario)
