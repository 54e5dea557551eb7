"""The memory and the work that a job will take, held against the size limits."""

from trm_stochastic.common import size_limits
from trm_stochastic.network import pace
from trm_stochastic.network.cost import likely_arrivals, likely_moves
from trm_stochastic.network.network import Network
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.methods import DIRECT, LINEAR_NOISE, Ability


def require_affordable(job: Job, network: Network, replicas: int) -> None:
    size_limits.require_within(size_limits.REPLICAS, replicas, "replicas", "ask for fewer")
    kept = " or do not keep the counts" * job.keep.counts
    kept += " or do not keep the covariance" * job.keep.covariance
    size_limits.require_within(
        size_limits.RESULT_VALUES,
        result_values(job, network, replicas),
        "values in the result",
        "record less often, or use fewer cells or replicas" + "," * bool(kept) + kept,
    )
    remedy = "lower the duration, the scale or the replicas"
    if job.method.can(Ability.SINGLE_MOVES):
        work, what = replicas * likely_moves(network), "likely moves"
        if job.method == DIRECT:
            work, what = work * len(network.reactions.law), "rate evaluations by direct"
        size_limits.require_within(size_limits.MOVES, work, what, remedy)
    if job.keep.trips:
        units = replicas * likely_arrivals(network)
        size_limits.require_within(size_limits.TRIPS, units, "likely trips", remedy)
    remedy = "use fewer or longer cells, or a shorter run"
    if job.leap_tolerance is not None:
        draws = replicas * leap_draws(network, job.leap_tolerance)
        size_limits.require_within(size_limits.MOVES, draws, "draws by leap", remedy)
    if job.method == LINEAR_NOISE:
        cells, what = len(network.cells.road), "updates of the covariance"
        size_limits.require_within(size_limits.NOISE_CELLS, cells, "cells for linear-noise", remedy)
        size_limits.require_within(size_limits.NOISE_UPDATES, noise_updates(network), what, remedy)


def leap_draws(network: Network, tolerance: float) -> float:
    """In one replica, at most."""
    leaps = network.scenario.duration / (tolerance * float(pace.longest_steps(network).min()))
    return 2 * leaps * len(network.reactions.law)


def noise_updates(network: Network) -> float:
    """With the fixed cost of a step counted as 500 more cells' worth of entries."""
    return pace.noise_steps(network) * (len(network.cells.road) ** 2 + 500**2)


def result_values(job: Job, network: Network, replicas: int) -> float:
    records, cells = job.scenario.duration / job.scenario.record_interval + 1, network.road_cells
    per_replica = network.gauges.width + cells * job.keep.counts
    shared = 3 * cells + (turns := len(network.turns)) + cells**2 * job.keep.covariance
    return records * (shared + replicas * per_replica) + replicas * turns
