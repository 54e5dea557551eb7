"""Lay a network out as the empty book of its measures."""

import math
from collections import defaultdict
from itertools import chain
from statistics import mode

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats, Groups, Ints, Records
from trm_stochastic.network.cycles import broken_parts, planned_cycles
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.network.places import places_of
from trm_stochastic.network.queues import cell_of_rows, lane_table, links_of
from trm_stochastic.solvers.measuring import book as rows
from trm_stochastic.solvers.measuring.book import Book
from trm_stochastic.solvers.measuring.prospects import Prospects

_FEWEST_OCTAVES = 14
# A bin is 1.6 % wide at most, or in a large network 12 %. A percentile is interpolated within it.
_BINS_IN_OCTAVE, _FEWER_BINS, _MANY_PLACES = 64, 8, 2000


class BookLayout:
    """`borders` holds the numbers of the links that lead from one leg to another."""

    def __init__(self, network: Network, is_fluid: bool) -> None:
        self.network, self.places, self.links = network, places_of(network), links_of(network)
        self._cells, self._cell = lane_table(network, is_fluid), cell_of_rows(network)
        self._road, self._broken = network.cells.road[self._cell], broken_parts(network)
        self._is_on_road = self._cell < network.road_cells
        self._lanes_in = Groups.by_label(self._cell, network.cell_count)
        self.first_road = len(self.places) - 1 - len(network.scenario.roads)
        roles, slots = self._roles()
        is_inner = self._inner_links(roles)
        self.borders: Ints = np.flatnonzero(~is_inner)
        lanes = self._lanes(is_inner, roles)
        legs, prospects = self._legs(lanes, roles)
        lists = self._list_places(lanes)
        places = np.zeros(len(self.places), rows.PLACE)
        places["cycle"], places["broken"] = NONE, self._broken_of_places(roles)
        marked = np.zeros((len(legs), 2), rows.MARKED)
        marked["next"] = NONE
        state = self._state(is_fluid)
        octaves = max(_FEWEST_OCTAVES, math.ceil(math.log2(1 + network.scenario.duration / 8)))
        self.histogram_shape = len(places), 3, octaves * int(state["bins_in_octave"][0])
        is_head = self._is_on_road & ~np.isin(np.arange(len(lanes)), self._cells["behind"])
        give_ways = network.lanes.give_ways if network.lanes else ()
        self.book = Book(
            cells=self._cells,
            heads=np.flatnonzero(is_head),
            gates=np.flatnonzero(roles["is_gate"]),
            minors=Groups.of([[each.reaction for each in give_ways]]).members,
            lists=lists,
            prospects=prospects,
            lanes=lanes,
            legs=legs,
            marked=marked,
            roles=roles,
            slots=slots,
            places=places,
            spreads=np.zeros((len(places), 3), rows.SPREAD),
            state=state,
            greens=np.zeros(0, rows.GREEN),
            units=np.zeros(0, rows.UNIT),
            visits=np.zeros((0, 3), rows.VISIT),
            histograms=np.zeros((0, 0, 0)),
        )

    def _state(self, is_fluid: bool) -> Records:
        network, state = self.network, np.zeros(1, rows.STATE)
        state["start"], state["end"] = network.scenario.warm_up, network.scenario.duration
        state["scale"], state["free_row"] = 1 if is_fluid else network.scenario.scale, NONE
        state["bins_in_octave"] = (
            _FEWER_BINS if len(self.places) > _MANY_PLACES else _BINS_IN_OCTAVE
        )
        state["names_units"] = network.lanes is not None and not is_fluid
        state["first_waiting"], state["last_waiting"] = network.road_cells, network.cell_count
        return state

    def _roles(self) -> tuple[Records, Records]:
        """And the slots that they point to."""
        network = self.network
        source, target = network.reactions.source, network.reactions.target
        every = np.zeros(len(source) + 1, rows.ROLE)
        every["minor"], every["opened_at"], every["closed_at"] = NONE, -np.inf, np.inf
        roles = every[:-1]
        roles["broken"] = self._broken[np.where(source == OUTSIDE, target, source)]
        roles["road_place"] = self.first_road + network.cells.road[source]
        for number, minor in enumerate(network.lanes.give_ways if network.lanes else ()):
            roles["minor"][minor.reaction] = number
        for way in network.lanes.ways if network.lanes else ():
            if roles["minor"][way.reaction] != NONE:
                roles["lane"][way.reaction] = way.source
                roles["lane_count"][way.reaction] = network.vehicle_lanes.outlets[way.outlet].clocks
        for reaction, time in network.lanes.turn_times.items() if network.lanes else ():
            roles["own_time"][reaction], roles["lost_time"][reaction] = time.total, time.lost

        is_inside = (source != OUTSIDE) & (source < network.road_cells) & (target != OUTSIDE)
        roles["ends_road"] = is_inside & np.isin(target, network.first_cell)
        behind = np.append(network.stretches.behind, np.full(network.cell_count, NONE))
        roles["ends_stretch"] = is_inside & (behind[target] != source)
        roles["ends_stretch"][list(network.line_crossings)] = True
        for ramp in network.ramps.values():
            if ramp.feeder is not None:
                roles["ends_stretch"][ramp.feeder.reactions] = True
        never_stopped = [turn.reaction for turn in network.turns if turn.control is None]
        for line, approach, cycle in zip(
            network.stop_lines, network.approaches, planned_cycles(network), strict=True
        ):
            gates = approach.crossing
            if line.signal is not None:
                gates = gates[
                    np.isin(gates, network.turn_reactions) & ~np.isin(gates, never_stopped)
                ]
            roles["is_gate"][gates], roles["cycle"][gates] = True, cycle

        is_free = roles["ends_stretch"] & ~roles["is_gate"] & (roles["minor"] == NONE)
        roles["free_into"] = np.where(is_free, target, NONE)

        crossings = Groups.of([place.crossings for place in self.places])
        by_reaction = Groups.by_label(crossings.members, len(every))
        every["first_slot"], every["last_slot"] = by_reaction.start[:-1], by_reaction.start[1:]
        slots = np.full(len(by_reaction.members), NONE, rows.SLOT)
        slots["place"] = crossings.labels[by_reaction.members]
        return every, slots

    def _inner_links(self, roles: Records) -> Bools:
        reaction, source, target = self.links
        ways_out = np.bincount(source[source != OUTSIDE], minlength=len(self._cell))
        ways_in = np.bincount(target[target != OUTSIDE], minlength=len(self._cell))
        is_inner = (source != OUTSIDE) & (target != OUTSIDE) & self._is_on_road[source]
        is_inner &= (ways_out[source] == 1) & (ways_in[target] == 1)
        return np.asarray(is_inner & ~(roles["ends_road"] | roles["ends_stretch"])[reaction])

    def _lanes(self, is_inner: Bools, roles: Records) -> Records:
        network, (reaction, source, target) = self.network, self.links
        lanes = np.zeros(len(self._cell), rows.LANE)
        lanes["cell"], lanes["ahead"], lanes["back"] = self._cell, np.arange(len(lanes)), NONE
        lanes["ahead"][source[is_inner]] = target[is_inner]
        lanes["back"][target[is_inner]] = source[is_inner]
        lanes["counted_at"] = lanes["covered_at"] = lanes["lined_at"] = -np.inf
        lanes["held_at"] = lanes["pressed_at"] = -np.inf
        # Doubling the pointers finds the head of every leg in a few steps.
        head = lanes["ahead"]
        while (head != head[head]).any():
            head = head[head]
        lanes["leg"] = np.unique(head, return_inverse=True)[1]
        length = network.cells.length[self._cell]
        cells_to_go = self._cell[head] - self._cell + 1
        lanes["to_go"] = cells_to_go * length / network.diagrams.free_speed[self._road]
        along = self._cell - network.first_cell[self._road]
        lanes["depth"], lanes["starts_road"] = (along + 1) * length, along == 0

        is_light = np.isin(reaction, list(network.line_crossings)) & (target != OUTSIDE)
        is_light &= (
            ~roles["ends_road"][reaction] | network.stretches.is_plain_end[self._road[source]]
        )
        feeds = (source != OUTSIDE) & (is_light | ~self._is_on_road[source])
        lanes["feeds"] = NONE
        lanes["feeds"][source[feeds]] = self._cell[target[feeds]]
        is_line = roles["ends_stretch"] & (roles["last_slot"] > roles["first_slot"])
        lanes["ends_at_line"][source[is_line[reaction] & (source != OUTSIDE)]] = True
        return lanes

    def _legs(self, lanes: Records, roles: Records) -> tuple[Records, Records]:
        """And the prospects that they point to."""
        heads = np.flatnonzero(lanes["ahead"] == np.arange(len(lanes)))
        legs, road = np.zeros(len(heads), rows.LEG), self._road[heads]
        legs["head"], legs["broken"] = heads, self._broken[self._cell[heads]]
        legs["front"] = legs["back"] = NONE
        is_compartment = road >= len(self.network.scenario.roads)
        legs["road_place"] = np.where(is_compartment, NONE, self.first_road + road)
        prospects = list(map(Prospects(self.network, roles).of_lane, heads.tolist()))
        ends = np.cumsum([0, *map(len, prospects)])
        legs["first_prospect"], legs["last_prospect"] = ends[:-1], ends[1:]
        return legs, np.array(list(chain(*prospects)), rows.PROSPECT)

    def _list_places(self, lanes: Records) -> Ints:
        """Let each lane point to its readers and its holders, in the lists that are returned."""
        lanes_before = defaultdict(list)
        for reaction, source, _ in zip(
            *(each[self.borders].tolist() for each in self.links), strict=True
        ):
            if source != OUTSIDE:
                lanes_before[reaction].append(source)
        readers, holders = [], []
        for place in self.places[: self.first_road]:
            heads = {lane for each in place.crossings for lane in lanes_before[each]}
            readers.append([lane for lane in heads if self._is_on_road[lane]])
            holders.append(self._lanes_back_from(readers[-1], np.array(place.crossings, np.int64)))
        holders += Groups.by_label(self._road, len(self.network.scenario.roads)).split()
        holders.append(np.arange(len(lanes)))
        lists, used = [], 0
        for name, of_place in (("reader", Groups.of(readers)), ("holder", Groups.of(holders))):
            by_lane = Groups.by_label(of_place.members, len(lanes))
            lanes[f"first_{name}"] = used + by_lane.start[:-1]
            lanes[f"last_{name}"] = used + by_lane.start[1:]
            lists.append(of_place.labels[by_lane.members])
            used += len(lists[-1])
        return np.concatenate(lists)

    def _lanes_back_from(self, heads: list[int], crossings: Ints) -> Ints:
        found, behind = set(), self._cells["behind"]
        for lane in heads:
            while lane != NONE and lane not in found:
                found.add(lane)
                lane = behind[lane]
        on_road = np.array(sorted(found), np.int64)
        waiting = self.network.waiting_behind(np.unique(self._cell[on_road]), crossings)
        return np.append(on_road, waiting)

    def _broken_of_places(self, roles: Records) -> Floats:
        """The whole network has that of most stop lines."""
        network = self.network
        parts = [
            roles["broken"][place.crossings[0]] if place.crossings else 0.0
            for place in self.places[: self.first_road]
        ]
        of_network = mode(parts[: len(network.stop_lines)] or [0.0])
        of_roads = self._broken[network.first_cell[: len(network.scenario.roads)]]
        return np.array([*parts, *of_roads, of_network])
