"""Validate a scenario and size it up, without running it."""

from dataclasses import dataclass

from trm_stochastic.admission import (
    METHODS,
    admit,
    checked_method,
    checked_time_step,
    checked_whole,
    result_values,
)
from trm_stochastic.network.build import build_network
from trm_stochastic.network.cost import likely_moves
from trm_stochastic.scenario.scenario import Scenario

# The middle of what experiments/benchmark.py measures for `exact`, for an order of magnitude.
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
    network = build_network(scenario)
    replicas = checked_whole("replicas", replicas, 1)
    method = checked_method(method, METHODS)
    step = checked_time_step(network, method, time_step)
    warnings = admit(network, method, replicas, keep_counts)
    moves = likely_moves(network)
    return Checkup(
        roads=len(scenario.roads),
        cells=network.road_cells,
        lane_km=sum(road.length * road.lanes for road in scenario.roads) / 1000,
        reactions=len(network.reactions.law),
        moves_per_replica=moves,
        seconds_per_replica=moves * _SECONDS_PER_MOVE,
        result_megabytes=8e-6 * result_values(network, replicas, keep_counts),
        warnings=warnings,
        junctions=len(scenario.junctions),
        time_step=step,
    )
