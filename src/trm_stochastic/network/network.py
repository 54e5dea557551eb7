"""The reaction network: flat arrays of cells and reactions, what steers them and what is read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from trm_stochastic.arrays import Floats, Groups, Ints
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.rate_law import RateLaws
from trm_stochastic.scenario.junction import Movement
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.scenario import Scenario

# In place of a cell: the world beyond the roads.
OUTSIDE = -1


class Cells(NamedTuple):
    """Road cells, road by road and upstream first, then the unbounded waiting cells.

    A compartment counts as a road of one cell, after the scenario's own roads.
    """

    road: Ints
    length: Floats
    initial_density: Floats


class Reactions(NamedTuple):
    """Each moves a unit from `source` to `target`, at a rate read from `sender` and `receiver`.

    The two pairs differ only at a copy boundary. A side that is OUTSIDE reads a held density.
    Reaction i is the way out of road cell i along its road, or by the road's first turn.
    """

    source: Ints
    target: Ints
    sender: Ints
    receiver: Ints
    law: Ints
    share: Floats
    weight: Floats  # a ramp's overlap with the cell, or 0 at a closed exit


class Control(NamedTuple):
    """A value that SimPy changes: a factor C(t) on some reactions, or what they see outside."""

    role: Literal["factor", "outside"]
    reactions: Ints
    plan: Profile


class Gauges(NamedTuple):
    """What is recorded for each replica. A row of readings holds the three kinds in this order."""

    counters: Groups  # reactions whose moves are summed: arrived, exited, detectors, stop lines
    stocks: Groups  # cells whose units are summed: waiting, on the road, detectors, loops
    approaches: Groups  # the cells before each stop line, nearest first
    turns: Ints  # the reaction of each. They are too many to keep for each replica and time.

    @property
    def columns(self) -> int:
        return self.counters.size + self.stocks.size + self.approaches.size


class Ramp(NamedTuple):
    gate: int  # its control
    waiting_cell: int | None


class StopLine(NamedTuple):
    """A light, or one approach of a signal. It is red while all of its controls are 0."""

    name: str
    road: Road
    boundary: int
    controls: tuple[int, ...]
    signal: str | None = None


class Turn(NamedTuple):
    junction: str
    movement: Movement
    reaction: int
    control: int | None  # of the signal that can stop it


class Loop(NamedTuple):
    """A cycle that no vehicle can leave for good. It is locked once `cells` are all full."""

    roads: list[str]
    cells: Ints


@dataclass(frozen=True)
class Network:
    scenario: Scenario
    roads: list[Road]
    diagrams: Diagrams  # one to a road
    first_cell: Ints  # of each road, and then the number of road cells
    cells: Cells
    reactions: Reactions
    laws: RateLaws
    controls: list[Control]
    stop_lines: list[StopLine]  # the scenario's lights come first
    signals: dict[str, dict[frozenset[int], int]]  # a control for each set of phases with a turn
    turns: list[Turn]
    loops: list[Loop]
    ramps: dict[str, Ramp]
    gauges: Gauges

    @property
    def road_cells(self) -> int:
        return int(self.first_cell[-1])

    @cached_property
    def road_index(self) -> dict[str, int]:
        return {road.name: index for index, road in enumerate(self.roads)}

    @cached_property
    def units_per_density(self) -> Floats:
        """The count in each cell that makes a density of 1 veh/m."""
        return self.scenario.scale * self.cells.length

    @cached_property
    def unrounded_places(self) -> Floats:
        """Of a cell of each road."""
        return self.diagrams.jam * self.units_per_density[self.first_cell[:-1]]

    @cached_property
    def places(self) -> Ints:
        """K for the road of each cell."""
        rounded = np.round(np.round(np.minimum(self.unrounded_places, 2.0**62), 9))
        return rounded.astype(np.int64)[self.cells.road]

    @cached_property
    def queue_density(self) -> Floats:
        """The density above which a cell adds to a queue."""
        # The margin keeps traffic that flows exactly at capacity from counting by rounding error.
        congested, jam = self.diagrams.congested, self.diagrams.jam
        return (congested + 0.01 * (jam - congested))[self.cells.road]
