"""The Lax-Friedrichs scheme. It is not a reaction system, so it has no chain."""

from dataclasses import replace

import numpy as np
import xarray as xr

from trm_stochastic.analysis.arguments import Quantity, amount
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, warn
from trm_stochastic.network.build import build_network
from trm_stochastic.network.network import Network
from trm_stochastic.results.dataset import to_dataset
from trm_stochastic.run.plans import play_plans
from trm_stochastic.run.preflight import preflight
from trm_stochastic.scenario import units
from trm_stochastic.scenario.road import SLACK
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.limits.discrete import checked_step
from trm_stochastic.solvers.limits.drift import Drift
from trm_stochastic.solvers.limits.mean_field import solve_mean_field
from trm_stochastic.solvers.methods import MEAN_FIELD


class _Centred(Drift):
    def __init__(self, network: Network, diffusion: float) -> None:
        super().__init__(network)
        self._diffusion = diffusion

    def _flux(self, upstream: Floats, downstream: Floats) -> Floats:
        f = self._laws.upstream.flow
        return (f(upstream) + f(downstream)) / 2 + self._diffusion * (upstream - downstream)


def lax_friedrichs(
    scenario: Scenario, *, diffusion: Quantity | None = None, time_step: Quantity | None = None
) -> xr.Dataset:
    """Solve with the flux (f(u) + f(w)) / 2 + d (u - w), as an ODE or in fixed steps.

    The speed d is `diffusion`. It defaults to half the fastest wave, which is the paper's modified
    scheme. The classical scheme has d = dx / (2 time_step).
    """
    network = build_network(scenario)
    if (
        scenario.junctions
        or scenario.on_ramps
        or scenario.off_ramps
        or len(network.cells.road) > network.road_cells
    ):
        with scenario.named_in_errors():
            raise InputError("Lax-Friedrichs has no flux for a junction, a ramp or a demand")
    least = float(np.max([network.diagrams.steepest_rise, network.diagrams.wave_speed])) / 2
    speed = least if diffusion is None else amount("diffusion", diffusion, units.SPEED)
    if speed * SLACK < least:
        raise InputError(f"diffusion: below {least:g} m/s the density can leave its bounds")
    step = None
    if time_step is not None:
        step = checked_step(network, time_step, network.cells.length / (2 * speed))
    warn(preflight(Job(scenario, MEAN_FIELD), network))
    conditions = play_plans(network)
    samples = solve_mean_field(network, conditions.take_changes(), step, _Centred(network, speed))
    attributes = {**samples.attributes, "diffusion": speed}
    samples = replace(samples, method="lax-friedrichs", attributes=attributes)
    return to_dataset(network, samples, conditions)
