"""Validate a scenario and size it up, without running it."""

from dataclasses import dataclass

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.network.cost import likely_moves
from trm_stochastic.run.budget import result_values
from trm_stochastic.run.preflight import checked_job, preflight
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.solvers.job import Keep
from trm_stochastic.solvers.methods import checked_method

# The middle of what the benchmark measures for `exact`, for an order of magnitude.
_SECONDS_PER_MOVE = 25e-9


@dataclass(frozen=True)
class Checkup:
    roads: int
    cells: int
    lane_km: float
    reactions: int
    moves_per_replica: float
    seconds_per_replica: float
    result_megabytes: float
    warnings: list[str]
    junctions: int = 0
    time_step: float | None = None


def check(
    scenario: Scenario,
    replicas: int = 1,
    *,
    method: str = "exact",
    keep_counts: bool = False,
    time_step: float | str | None = None,
) -> Checkup:
    """Raise the InputError that this run would raise, or else describe it and its likely cost."""
    replicas = checked_whole("replicas", replicas, 1)
    job, network = checked_job(
        scenario, checked_method(method), 0, Keep(counts=keep_counts), time_step=time_step
    )
    warnings = preflight(job, network, replicas)
    moves = likely_moves(network)
    return Checkup(
        roads=len(scenario.roads),
        cells=network.road_cells,
        lane_km=sum(road.length * road.lanes for road in scenario.roads) / 1000,
        reactions=len(network.reactions.law),
        moves_per_replica=moves,
        seconds_per_replica=moves * _SECONDS_PER_MOVE,
        result_megabytes=8e-6 * result_values(job, network, replicas),
        warnings=warnings,
        junctions=len(scenario.junctions),
        time_step=job.time_step,
    )
