"""The reaction network: flat arrays of cells and reactions, what steers them and what is read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.network.couplings import Coupling
from trm_stochastic.network.crossings import Crossings
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.gauges import Gauges
from trm_stochastic.network.lanes import Lanes
from trm_stochastic.network.rate_law import RateLaws
from trm_stochastic.network.stretches import Stretches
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

    The two pairs differ only at a copy boundary. A side that is OUTSIDE reads a held density. A
    `Coupling` adds further cells, and `Network.reads` lists them all.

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
    """What SimPy changes: a factor C(t) on some reactions, what they see outside, or a meter.

    With whole vehicles, what a turn sees outside is its share. A "priority" of 1 frees a turn from
    giving way. A "lamp" has no reactions, and acts through its `Lamp`.
    """

    role: Literal["factor", "outside", "meter", "priority", "lamp"]
    reactions: Ints
    plan: Profile


class Lamp(NamedTuple):
    """What whole vehicles see of a light. They follow it late, at both ends of its green."""

    control: int  # holds the aspect
    gate: int  # the factor that follows it
    age: float  # for how long its first aspect has been shown at time 0


class Feeder(NamedTuple):
    """An entry, an on-ramp or a flow that has a demand or a density."""

    name: str  # such as "entry main"
    reactions: Ints  # onto the road
    supply: int  # the control that holds its demand or density
    waiting_cell: int | None = None  # this and the rest belong to a demand
    arrival: int = -1  # the reaction
    dispersion: float | None = None
    times: tuple[float, ...] = ()  # this and the rest belong to whole vehicles
    vehicle_class: str | None = None
    route: tuple[str, ...] = ()


class Ramp(NamedTuple):
    gate: int  # the control that opens and closes it
    feeder: Feeder | None  # an off-ramp has none


class StopLine(NamedTuple):
    """A light, or one approach of a signal. It is red while all of its controls are 0."""

    name: str
    road: Road
    boundary: int
    controls: tuple[int, ...]
    signal: str | None = None


class Approach(NamedTuple):
    """The stretch from a stop line back to the light before, a true junction or an entry."""

    crossing: Ints  # the reactions across the line
    on_road: Ints  # its cells, nearest first
    cells: Ints  # with those in which vehicles wait to enter it


class Turn(NamedTuple):
    junction: str
    movement: Movement
    reaction: int
    control: int | None  # of the signal that can stop it


class Loop(NamedTuple):
    """A cycle that can lock for good. Without whole vehicles, it does once `cells` are all full."""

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
    stretches: Stretches
    signals: dict[str, dict[frozenset[int], int]]  # a control for each set of phases with a turn
    turns: list[Turn]
    loops: list[Loop]
    ramps: dict[str, Ramp]
    entries: dict[str, Feeder]  # by road
    restrictions: list[int]  # the control of each
    gauges: Gauges
    crossings: Crossings
    origins: dict[str, Feeder]  # by road: where a process can put a whole vehicle in
    flows: list[Feeder]
    lamps: list[Lamp]
    priorities: dict[str, dict[frozenset[int], int]]  # like `signals`, by the phases that give it
    lanes: Lanes | None = None
    couplings: tuple[Coupling, ...] = ()

    @property
    def vehicle_lanes(self) -> Lanes:
        """The lanes of a network that is known to have whole vehicles."""
        assert self.lanes is not None
        return self.lanes

    @property
    def has_junction_model(self) -> bool:
        """Whether its mean field needs more than the rates of its reactions."""
        return self.lanes is not None and not self.lanes.is_plain

    @property
    def cell_count(self) -> int:
        """The road cells and the waiting cells together."""
        return len(self.cells.road)

    @property
    def road_cells(self) -> int:
        return int(self.first_cell[-1])

    @property
    def most_further_cells(self) -> int:
        """How many cells any rate reads beyond its sender and its receiver."""
        return max((len(coupling.cells) for coupling in self.couplings), default=0)

    @cached_property
    def reads(self) -> Ints:
        """The cells that each rate depends on, with a column for each reaction.

        Row 0 holds the senders and row 1 the receivers. Any further rows hold the cells of the
        couplings, and OUTSIDE for a reaction that reads fewer.
        """
        reads = np.full((2 + self.most_further_cells, len(self.reactions.law)), OUTSIDE)
        reads[:2] = self.reactions.sender, self.reactions.receiver
        for coupling in self.couplings:
            reads[2 : 2 + len(coupling.cells), coupling.reactions] = coupling.cells
        return reads

    def cells_of(self, road: int) -> slice:
        return slice(self.first_cell[road], self.first_cell[road + 1])

    @cached_property
    def road_index(self) -> dict[str, int]:
        return {road.name: index for index, road in enumerate(self.roads)}

    @cached_property
    def detectors(self) -> dict[str, Ints]:
        """The reactions that each detector counts."""
        names = [detector.name for detector in self.scenario.detectors]
        return dict(zip(names, self.gauges.counters["passed"], strict=True))

    @property
    def exits(self) -> Ints:
        return self.gauges.counters["exited"][0]

    @cached_property
    def turn_reactions(self) -> Ints:
        return np.array([turn.reaction for turn in self.turns], np.int64)

    @property
    def turn_roads(self) -> tuple[Ints, Ints]:
        """The road that each turn leaves, and the road that it enters."""
        turns, road = self.turn_reactions, self.cells.road
        return road[self.reactions.source[turns]], road[self.reactions.target[turns]]

    @property
    def true_turn_reactions(self) -> Ints:
        """Those of the turns that are not at a plain node."""
        return self.turn_reactions[~self.stretches.is_plain_end[self.turn_roads[0]]]

    @property
    def turn_shares(self) -> Floats:
        """The share of each turn, scaled down where those of a road add up to more than 1."""
        before, stated = self.turn_roads[0], self.reactions.share[self.turn_reactions]
        return stated / np.maximum(np.bincount(before, stated), 1)[before]

    @cached_property
    def phases_of_gate(self) -> dict[int, frozenset[int]]:
        """The phases in which each control of a signal is green."""
        return {gate: own for gates in self.signals.values() for own, gate in gates.items()}

    @cached_property
    def turn_index(self) -> dict[str, int]:
        return {turn.movement.label: index for index, turn in enumerate(self.turns)}

    @cached_property
    def approaches(self) -> list[Approach]:
        """The approach of each stop line."""
        approaches = []
        for crossing, cells in zip(
            self.gauges.counters["served"], self.gauges.approaches, strict=True
        ):
            waiting = self.waiting_behind(cells, crossing)
            approaches.append(Approach(crossing, cells, np.append(cells, waiting)))
        return approaches

    def waiting_behind(self, cells: Ints, crossing: Ints) -> Ints:
        """The waiting cells of the entries into these cells, or straight onto this crossing."""
        entering, past_line = self._entering, self.line_crossings
        ways = [entering[cell] for cell in cells.tolist() if cell in entering]
        ways = [way for way in ways if way not in past_line] + crossing.tolist()
        sources = self.reactions.source[np.array(ways, np.int64)]
        return sources[sources >= self.road_cells]

    @cached_property
    def line_crossings(self) -> frozenset[int]:
        """The reactions across any stop line."""
        return frozenset(Groups.of(self.gauges.counters["served"]).members.tolist())

    @cached_property
    def _entering(self) -> dict[int, int]:
        """The reaction from an entry's waiting cell, by the cell that it leads into."""
        return {
            int(self.first_cell[self.road_index[road]]): int(entry.reactions[0])
            for road, entry in (self.entries | self.origins).items()
            if entry.waiting_cell is not None
        }

    @cached_property
    def feeders(self) -> list[Feeder]:
        on_ramps = [ramp.feeder for ramp in self.ramps.values() if ramp.feeder]
        return [*self.entries.values(), *on_ramps, *self.flows]

    @cached_property
    def demands(self) -> list[Feeder]:
        return [each for each in self.feeders if each.waiting_cell is not None]

    def bunches(self, demand: Feeder) -> tuple[int, float]:
        """Units arrive in bunches of this size, or with this probability of one more.

        The mix gives the stated ratio of variance to mean, which is E[size^2] / E[size] in units.
        """
        if demand.dispersion is None:
            return 1, 0.0
        ratio = max(1.0, round(demand.dispersion * self.scenario.scale, 9))
        size, excess = divmod(ratio, 1)
        return int(size), excess * size / (size + 1 - excess)

    @cached_property
    def units_per_density(self) -> Floats:
        """The count in each cell that makes a density of 1 veh/m."""
        return self.scenario.scale * self.cells.length

    @cached_property
    def unrounded_places(self) -> Floats:
        """The room in one cell of each road, in units."""
        return self.diagrams.jam * self.units_per_density[self.first_cell[:-1]]

    @cached_property
    def places(self) -> Ints:
        """For each cell, its whole number K of places."""
        if self.lanes is not None:
            return np.bincount(self.lanes.queues.cell, self.lanes.places).astype(np.int64)
        rounded = np.round(np.round(np.minimum(self.unrounded_places, 2.0**62), 9))
        return rounded.astype(np.int64)[self.cells.road]

    @cached_property
    def jam(self) -> Floats:
        """The jam density of each cell, with any pockets beside it."""
        if self.lanes is None:
            return self.diagrams.jam[self.cells.road]
        return np.bincount(self.lanes.queues.cell, self.lanes.queues.storage) / self.cells.length
