"""The fully discrete scheme against the recurrences of the paper, written out again."""

import numpy as np
import pytest

import trm_stochastic as trm

from support import build, small_network, small_road
from support.build import DX
from support.files import run_trm
from support.reference import flow

START = np.array([0.2, 2.9, 3, 1.4, 0, 0, 0.7, 2.2]) / DX
STEPS = 25
cases = pytest.mark.parametrize(("shape", "flux"), small_road.CASES)


def ring_run(shape, flux):
    """The densities after each of the longest steps, that step, g and the jam density."""
    d = small_road.diagram_for(shape)
    start = build.stretches(START * DX)
    ring = build.road(len(START), ring=True, flux=flux, initial_density=start, **d.keys())
    step = trm.check(trm.Scenario(duration=9, road=ring), method="discrete").time_step
    scenario = trm.Scenario(duration=STEPS * step, record_every=step, road=ring)
    g = np.vectorize(lambda rho, nu: flow(flux, d, rho, d.jam - nu), otypes=[float])
    return trm.simulate(scenario, method="discrete").density_mean.values, step, g, d.jam


@cases
def test_it_is_the_cell_transmission_model_with_the_papers_input_capacities(shape, flux):
    densities, step, g, jam = ring_run(shape, flux)
    vehicles, room = START * DX, jam * DX
    assert len(densities) == STEPS + 1
    for density in densities:
        assert np.allclose(density * DX, vehicles, atol=1e-12, rtol=0)
        behind = np.roll(vehicles, 1)
        capacity = step * g(behind / DX, (room - vehicles) / DX)
        entering = np.min([behind, capacity, room - vehicles], axis=0)
        vehicles = vehicles + entering - np.roll(entering, -1)


@cases
def test_it_is_the_papers_reconstruct_evolve_average_algorithm(shape, flux):
    densities, step, g, jam = ring_run(shape, flux)

    def ratio(top, bottom):
        return np.divide(top, bottom, out=np.zeros(len(top)), where=np.abs(bottom) > 1e-13)

    rho = START
    for density in densities:
        assert np.allclose(density, rho, atol=1e-11, rtol=0)
        nu = jam - rho
        rho_behind, nu_ahead = np.roll(rho, 1), np.roll(nu, -1)
        alpha_left = ratio(g(rho_behind, nu) - g(rho, nu), rho_behind - rho)
        alpha_right = ratio(g(rho, nu) - g(rho, nu_ahead), nu_ahead - nu)
        left_half = rho - step / (DX / 2) * alpha_left * (rho - rho_behind)
        right_half = nu - step / (DX / 2) * alpha_right * (nu_ahead - nu)
        rho = (left_half + jam - right_half) / 2


@cases
def test_the_step_is_dx_over_the_sum_of_the_lipschitz_constants(shape, flux):
    _, step, g, jam = ring_run(shape, flux)
    fine, coarse = np.linspace(0, jam, 2001), np.array([[0.5 * jam], [jam]])
    slopes = (np.diff(flows).max() / fine[1] for flows in (g(fine, coarse), g(coarse, fine)))
    assert step == pytest.approx(DX / sum(slopes), rel=2e-3)


def test_a_merge_shortens_the_step_so_that_no_cell_overflows():
    roads = [build.road(1, 5, 1.0, name=name) for name in "abcd"]
    merge = trm.Junction(name="X", turns=build.turns({f"{road} -> out": 1 for road in "abcd"}))
    out = build.road(1, 5, name="out", exit="closed")
    scenario = trm.Scenario(duration=2, roads=[*roads, out], junction=merge)
    result = trm.simulate(scenario, method="discrete")
    assert result.time_step == pytest.approx(1 / 4)
    assert np.allclose(result.on_road, 20)


@pytest.mark.parametrize("case", small_network.CASES[::3], ids="-".join)
def test_it_nears_the_ode_in_proportion_to_the_step(case):
    scenario = small_network.scenario_for(*case)
    limit = trm.mean_field(scenario).density_mean
    coarse, fine = (
        abs(trm.simulate(scenario, method="discrete", time_step=step).density_mean - limit).max()
        for step in (0.04, 0.01)
    )
    assert coarse / fine == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize(
    ("method", "step", "message"),
    [
        ("discrete", 0.501, "0.501 s breaks the CFL condition on road main; use at most 0.5 s"),
        ("discrete", 0, "time_step: must be greater than 0"),
        ("discrete", "1 m", 'time_step: "m" is not a unit of time'),
        ("discrete", 1e-7, "time steps is past the limit"),
        ("exact", 0.1, 'it belongs to the method "discrete"'),
    ],
)
def test_a_bad_step_is_refused(method, step, message):
    with pytest.raises(trm.InputError, match=message):
        trm.simulate(trm.Scenario(duration=9, road=build.road()), method=method, time_step=step)


def test_too_many_cell_updates_are_refused():
    with pytest.raises(trm.InputError, match="cell updates is past the limit"):
        trm.check(trm.Scenario(duration=1e6, road=build.road(60_000)), method="discrete")


def test_the_step_that_a_refusal_names_is_accepted(folder, capsys):
    command = ["run", "intersection", "--method", "discrete", "--out", "r.nc", "--time-step"]
    refusal = run_trm(capsys, *command, "5 s")
    assert refusal.status == 2
    step = refusal.err.split("at most ")[1].split(",")[0]
    assert run_trm(capsys, *command, step).status == 0
    assert f"{trm.load_result('r.nc').time_step:g} s" == step
