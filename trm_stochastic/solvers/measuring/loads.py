"""The ratio of volume to capacity, with the greens and the gaps that a run really had."""

from collections import defaultdict
from typing import Any

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups
from trm_stochastic.network.expected_flows import class_mix
from trm_stochastic.network.give_way import MOST_TO_CLEAR
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import OUTSIDE
from trm_stochastic.solvers.measuring.book import Book
from trm_stochastic.solvers.measuring.layout import BookLayout


class Loads:
    """A crossing is as loaded as the fullest of the things that it shares with others.

    Those are its own lanes, its lane group, and at a free merge the road ahead. The load of each is
    the sum over its crossings of the volume over what they could pass if they had it alone.
    """

    def __init__(self, layout: BookLayout, is_fluid: bool) -> None:
        self._layout, network = layout, layout.network
        self._headway = np.sum([factor * part for factor, part in class_mix(network)], axis=0)
        self._capacity: Floats = network.diagrams.capacity / self._headway
        self._clearing = 0.0 if is_fluid else MOST_TO_CLEAR / network.scenario.scale
        by_thing = self._shared_capacities()
        shared = list(by_thing.values())
        self._user = Groups.of([list(each) for each in shared])
        self._user_capacity = np.array([flow for each in shared for flow in each.values()])
        roles, user = layout.book.roles, self._user.members
        is_stopped_minor = (roles["minor"][user] != NONE) & roles["is_gate"][user]
        is_mixed = np.array([kind == "lanes" for kind, _ in by_thing], bool)
        is_mixed &= np.bincount(self._user.labels, ~is_stopped_minor, len(shared)) > 0
        self._blockers = np.flatnonzero(
            is_stopped_minor & is_mixed[self._user.labels] & (not is_fluid)
        )
        self._crossings = Groups.of([place.crossings for place in layout.places])
        self._set_up_roads()

    def of(self, book: Book, flow_of_weight: float) -> Floats:
        """For each place. It is NaN where traffic is bound for a way that never opens."""
        roles, span = book.roles, book.state[0]["end"] - book.state[0]["start"]
        usable = (1 - roles["closed"] / np.maximum(roles["frames"], 1e-300)).round(9)
        user = self._user.members
        # A few who wait for a gap go as their green ends.
        capacity = self._user_capacity * usable[user]
        capacity += self._clearing * roles["permitted_ends"][user] / span
        terms = _ratio(roles["volume"][user] * flow_of_weight, capacity)
        of_shared = np.bincount(self._user.labels, terms, self._user.size)
        if self._blockers.size:
            of_shared = np.maximum(of_shared, self._with_blocking(book, terms, flow_of_weight))
        of_reaction, loads = np.zeros(len(roles)), np.zeros(len(book.places))
        np.maximum.at(of_reaction, user, of_shared[self._user.labels])
        np.maximum.at(loads, self._crossings.labels, of_reaction[self._crossings.members])
        np.maximum.at(loads, self._road_of_crossing, of_reaction[self._road_crossings])

        legs, narrowest = book.legs, np.ones(len(book.legs))
        np.minimum.at(narrowest, self._leg_of_boundary, usable[self._boundaries])
        volume = legs["entered"].copy()
        np.add.at(volume, self._fed_legs, (legs["entered"] - legs["left"])[self._waiting_legs])
        of_legs = _ratio(volume * flow_of_weight, self._leg_capacity * narrowest)
        np.maximum.at(loads, legs["road_place"][self._road_legs], of_legs[self._road_legs])
        loads[-1] = np.nan
        return np.where(np.isinf(loads), np.nan, loads)

    def _with_blocking(self, book: Book, terms: Floats, flow_of_weight: float) -> Floats:
        """The loads where a permitted turn shares lanes, by the green that it was seen to waste.

        It waits out the whole oncoming queue, which costs more than its mean share of gaps says.
        """
        roles, groups = book.roles[self._user.members[self._blockers]], self._user.labels
        terms, green = terms.copy(), roles["green"] / np.maximum(roles["frames"], 1e-300)
        capacity = self._user_capacity[self._blockers] * green
        terms[self._blockers] = _ratio(roles["volume"] * flow_of_weight, capacity)
        # Those who never reached the line would have wasted their part too.
        unserved = np.maximum(roles["volume"] / np.maximum(roles["passed"], 1), 1)
        wasted = np.zeros(self._user.size)
        np.maximum.at(
            wasted, groups[self._blockers], unserved * _ratio(roles["blocking"], roles["green"])
        )
        return np.asarray(np.bincount(groups, terms, self._user.size) + wasted)

    def _shared_capacities(self) -> dict[Any, dict[int, float]]:
        """For each thing that crossings share, what each of them could pass through it."""
        layout, network = self._layout, self._layout.network
        roles, road = layout.book.roles, network.cells.road
        shared: defaultdict[Any, dict[int, float]] = defaultdict(dict)
        crossings = np.flatnonzero(roles["last_slot"] > roles["first_slot"])
        sources, targets = network.reactions.source, network.reactions.target
        turns = set(network.turn_reactions.tolist())
        for reaction in crossings.tolist():
            source, target = int(sources[reaction]), int(targets[reaction])
            ends = [self._capacity[road[cell]] for cell in (source, target) if cell != OUTSIDE]
            # The lanes of a turn are reckoned below, since a pocket may have more than its road.
            has_own_lanes = network.lanes is not None and reaction in turns
            shared["own", reaction][reaction] = ends[-1] if has_own_lanes else min(ends)
            if not has_own_lanes:
                shared["lanes", source][reaction] = ends[0]
            if (
                reaction in turns
                and not roles["is_gate"][reaction]
                and roles["minor"][reaction] == NONE
            ):
                shared["ahead", target][reaction] = ends[-1]
        for way in network.lanes.ways if network.lanes else ():
            if way.reaction in turns:
                per_clock = way.capacity / self._headway[road[sources[way.reaction]]]
                clocks = network.vehicle_lanes.outlets[way.outlet].clocks
                own = shared["own", way.reaction]
                own[way.reaction] = min(own[way.reaction], per_clock * way.most_heads_of_reaction)
                shared["lanes", way.source][way.reaction] = per_clock * clocks
        return shared

    def _set_up_roads(self) -> None:
        """A road is as loaded as the fullest of its legs and of the crossings on it."""
        layout, network = self._layout, self._layout.network
        lanes, legs, roles = layout.book.lanes, layout.book.legs, layout.book.roles[:-1]
        source, is_crossing = network.reactions.source, roles["last_slot"] > roles["first_slot"]
        road_place = legs["road_place"][lanes["leg"][source]]
        self._road_crossings = np.flatnonzero(
            is_crossing & (source != OUTSIDE) & (road_place != NONE)
        )
        self._road_of_crossing = road_place[self._road_crossings]
        self._boundaries = np.flatnonzero(~is_crossing[: network.road_cells])
        self._leg_of_boundary = lanes["leg"][self._boundaries]
        waiting = lanes[network.road_cells : network.cell_count]
        self._waiting_legs, self._fed_legs = waiting["leg"], lanes["leg"][waiting["feeds"]]
        cell = lanes["cell"][legs["head"]]
        self._road_legs = np.flatnonzero((cell < network.road_cells) & (legs["road_place"] != NONE))
        width = 1.0 if network.lanes is None else network.lanes.queues.width[legs["head"]]
        self._leg_capacity = self._capacity[network.cells.road[cell]] * width


def _ratio(volume: Floats, capacity: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(volume > 0, volume / capacity, 0.0)
