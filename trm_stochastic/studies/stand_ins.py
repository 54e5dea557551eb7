"""The mean field of a random job, in which fixed plans stand in for what it cannot run."""

from dataclasses import replace

import xarray as xr

from trm_stochastic.common.errors import NeedsChain
from trm_stochastic.network.build import build_network
from trm_stochastic.network.network import Network
from trm_stochastic.run.solve import solve
from trm_stochastic.solvers.job import Job, Keep
from trm_stochastic.solvers.methods import MEAN_FIELD

_MOST_STAND_INS = 3


def mean_field_beside(job: Job, network: Network) -> tuple[xr.Dataset, list[str]]:
    """Solve the mean field with the controllers that it can run, and say which it cannot."""
    every = job.scenario.controllers
    kept = [each for each in every if each.needs in ("nothing", "samples")]
    stand_ins = [
        f"The mean field has no chance, so it ran without {each.label}."
        if each.needs == "chance"
        else f"The mean field has no single vehicles, so a fixed plan stood in for {each.label}."
        for each in every
        if each not in kept
    ]
    more = len(stand_ins) - _MOST_STAND_INS
    if more > 0:
        stand_ins[_MOST_STAND_INS:] = [f"It did likewise for {more:,} more."]
    if stand_ins:
        network = build_network(job.scenario.replace(controllers=kept))
    job = Job(network.scenario, MEAN_FIELD, keep=Keep(measures=True), controllers=job.controllers)
    try:
        limit, _ = solve(job, network)
    except NeedsChain as error:
        cause = str(error).partition(";")[0]
        stand_ins.append(f"Your own controllers are left out of the mean field: {cause}.")
        limit, _ = solve(replace(job, controllers=()), network)
    return limit, stand_ins
