"""The part of each queue's vehicles that take each way. Routed traffic enters as shares too."""

import numpy as np
from scipy import sparse

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.assignment import Mix
from trm_stochastic.network.expected_flows import (
    assignment_of,
    class_mix,
    mean_flows,
    mean_mix,
)
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import Network


class WayShares:
    """`classes` holds each headway factor, with the part of each way's vehicles that have it."""

    def __init__(self, network: Network) -> None:
        self._lanes = lanes = network.vehicle_lanes
        self._assignment, self._mean_mix = assignment_of(network), mean_mix(network)
        self._outlet = np.array([way.outlet for way in lanes.ways])
        self._road = network.cells.road[
            lanes.queues.cell[[way.target if way.source < 0 else way.source for way in lanes.ways]]
        ]
        self._ramp_share = np.array([way.ramp_share for way in lanes.ways])
        self._tie_goals_to_ways(network)
        self.classes = [(factor, part[self._road]) for factor, part in class_mix(network)]

        # A demand counts with its present value, and any other source with its mean.
        self._steady_flows = mean_flows(network)
        number_of = {source.reaction: n for n, source in enumerate(lanes.sources)}
        self._arrivals = [demand.arrival for demand in network.demands if not demand.times]
        self._demands = [number_of[reaction] for reaction in self._arrivals]
        self._seen, self._shares = np.full(1, np.nan), np.zeros(0)
        # For a queue that holds vehicles which no longer come, and for one that none ever reach.
        own_road = lanes.goals.road
        evenly = self._mean_mix._replace(shares=1 / np.bincount(own_road)[own_road])
        self._usual = self._of_ways(evenly, np.ones(len(lanes.ways)))
        self._usual = self._of_ways(self._mean_mix, self._usual)
        self.is_in_use = self._usual > 0

    def under(self, outside: Floats) -> Floats:
        """For each way, while the reactions see these demands and stated shares."""
        goals, flows = self._lanes.goals, self._steady_flows.copy()
        flows[self._demands] = outside[self._arrivals]
        stated = np.where(goals.share_varies, outside[goals.reaction], goals.share)
        if not np.array_equal(self._seen, np.append(flows, stated)):
            self._seen = np.append(flows, stated)
            mix = self._assignment.mix(flows, stated, self._mean_mix)
            self._shares = self._of_ways(mix, self._usual)
        return self._shares

    def parts_bound_for(self, turn: int) -> Floats:
        """The part of each queue's vehicles that will take it, as a mean over the run."""
        goals = self._lanes.goals
        own, every = (
            self._in_queue @ (goals.share * (goals.reaction == turn)),
            self._in_queue @ goals.share,
        )
        return np.asarray(own / np.maximum(every, 1e-300))

    def first_vehicles(self, network: Network) -> Floats:
        """In each queue: by the shares, and what a lane has no room for in the other lanes."""
        queues = self._lanes.queues
        in_cell = (network.cells.initial_density * network.cells.length)[queues.cell]
        vehicles = np.minimum(in_cell * (self._in_queue @ self._lanes.goals.share), queues.storage)
        room = queues.storage - vehicles
        left_over = in_cell - np.bincount(queues.cell, vehicles)[queues.cell]
        all_room = np.maximum(np.bincount(queues.cell, room)[queues.cell], 1e-300)
        return np.asarray(vehicles + left_over * room / all_room)

    def _tie_goals_to_ways(self, network: Network) -> None:
        """Which goals drive in each queue, which take each way, and which go on beyond it."""
        lanes, goals = self._lanes, self._lanes.goals
        of_road = [each.tolist() for each in lanes.goals_of_road.split()]
        in_queue = [
            {goal for goal in of_road[network.cells.road[cell]] if goals.rides(goal, cell) == group}
            for cell, group in zip(lanes.queues.cell.tolist(), lanes.queues.group, strict=True)
        ]
        taking, beyond = [], []
        for way, road in zip(lanes.ways, self._road, strict=True):
            is_on_road = way.source >= 0 and lanes.queues.cell[way.source] < network.road_cells
            own = in_queue[way.source] if is_on_road else set(of_road[road])
            ahead = set(of_road[road])
            if way.goal != NONE:
                own = {way.goal}
            if way.picks_lane and way.onto == NONE:
                own = own & in_queue[way.target]
            elif way.picks_lane:
                ahead = in_queue[way.target]
            taking.append(own)
            beyond.append(ahead)
        self._in_queue, self._taking, self._beyond = (
            _incidence(rows, len(goals.road)) for rows in (in_queue, taking, beyond)
        )

    def _of_ways(self, mix: Mix, otherwise: Floats) -> Floats:
        is_ramp = self._ramp_share >= 0
        leaving = np.where(is_ramp, self._ramp_share * mix.unrouted[self._road], 0)
        onward = (self._taking @ mix.shares) * (self._beyond @ mix.shares) * ~is_ramp
        total = np.bincount(self._outlet, onward)[self._outlet]
        staying = (1 - np.bincount(self._outlet, leaving)[self._outlet]).clip(0)
        return np.where(
            total > 0, leaving + staying * onward / np.maximum(total, 1e-300), otherwise
        )


def _incidence(rows: list[set[int]], columns: int) -> sparse.csr_array:
    members = [member for row in rows for member in row]
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(len(members)), members, starts), shape=(len(rows), columns))
