"""Turn a closed book into the value of each measure at each place."""

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import OUTSIDE
from trm_stochastic.results.measures import MEASURES
from trm_stochastic.solvers.measuring.back_of_queue import BackOfQueue
from trm_stochastic.solvers.measuring.book import DELAYS, METRES, VEHICLES, Book
from trm_stochastic.solvers.measuring.layout import BookLayout
from trm_stochastic.solvers.measuring.loads import Loads

# A cycle fails if it leaves this many vehicles over.
_LEFT_OVER = 0.5


class Totalling:
    def __init__(self, layout: BookLayout, is_fluid: bool) -> None:
        network, book, self._loads = layout.network, layout.book, Loads(layout, is_fluid)
        source, target = network.reactions.source, network.reactions.target
        ends_road = book.roles["ends_road"][:-1] | (target == OUTSIDE)
        road = np.where(ends_road, network.cells.road[source], NONE)
        ways_out = [np.array(place.crossings) for place in layout.places[: layout.first_road]]
        ways_out += Groups.by_label(road, len(network.scenario.roads)).split()
        self._ways_out = Groups.of([*ways_out, network.exits])
        self._roads = slice(layout.first_road, -1)
        roads = np.array([network.road_index[line.road.name] for line in network.stop_lines], int)
        self._lines = np.flatnonzero(roads < len(network.scenario.roads))  # and not compartments
        self._road_of_line = layout.first_road + roads[self._lines]
        self._back_of_queue = BackOfQueue(layout)
        has_road = [len(approach.on_road) > 0 for approach in network.approaches]
        self._lacks_road = [*np.flatnonzero(np.logical_not(has_road)), len(layout.places) - 1]

    def values(self, book: Book) -> Floats:
        """By place and measure, in SI units. NaN stands where a measure has no value."""
        state, places, percentiles = book.state[0], book.places, book.spreads["percentile"]
        vehicles = state["size"] / state["scale"]  # in a unit
        flow = vehicles / (state["end"] - state["start"])
        arrived, frames = _or_nan(places["arrived"]), _or_nan(places["frames"])
        passed = book.roles["passed"][self._ways_out.members]
        failures, cycles = self._cycles(book, vehicles)
        found = {
            "throughput": flow * np.bincount(self._ways_out.labels, passed, len(places)),
            "delay_total": vehicles * places["delay"],
            "delay_mean": places["delay"] / arrived,
            "delay_p95": np.where(np.isnan(arrived), np.nan, percentiles[:, DELAYS]),
            "queue_mean": places["metres"] / frames,
            "queue_p95": percentiles[:, METRES].copy(),
            "cycle_failure": failures,
            "spillback": places["has_spilled"].astype(float),
            "volume": flow * places["arrived"],
            "unfinished": vehicles * places["unfinished"],
            "delay_finished": places["finished_delay"] / _or_nan(places["finished"]),
            "stops_mean": places["stops"] / arrived,
            "queued_mean": places["vehicles"] / frames,
            "queued_p95": percentiles[:, VEHICLES],
            "volume_to_capacity": self._loads.of(book, flow),
            "cycles": cycles,
            "back_of_queue_p95": self._back_of_queue.of(book),
        }
        reach = found["back_of_queue_p95"]
        np.fmax.at(reach, self._road_of_line, reach[self._lines])
        if not places["arrived"][-1]:  # on a ring nobody arrives, but each lap is a visit to a road
            found["delay_total"][-1] = found["delay_total"][self._roads].sum()
        for name in ("queue_mean", "queue_p95", "back_of_queue_p95", "spillback"):
            found[name][self._lacks_road] = np.nan
        return np.column_stack([found[name] for name in MEASURES])

    def _cycles(self, book: Book, vehicles: float) -> tuple[Floats, Floats]:
        """The share that failed and their number. A road has those of its worst stop line."""
        greens = book.greens[: book.state[0]["greens_used"]]
        # Only the row that holds a cycle is ever marked as ended.
        is_judged = greens["has_ended"] & (greens["start"] >= book.state[0]["start"])
        has_failed = is_judged & (greens["left_over"] * vehicles >= _LEFT_OVER)
        is_judged &= has_failed | ~greens["is_missed"]  # a green that nobody needed was not due
        failed, judged = (
            np.bincount(greens["place"], each, len(book.places)) for each in (has_failed, is_judged)
        )
        cycles = _or_nan(judged)
        shares = failed / cycles
        for values in (shares, cycles):
            np.fmax.at(values, self._road_of_line, values[self._lines])
        return shares, cycles


def _or_nan(weights: Floats | Ints) -> Floats:
    return np.where(weights > 0, weights, np.nan)
