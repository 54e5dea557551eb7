"""Lay out the default observation of each agent."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Ints
from trm_stochastic.gym.zones import free_moves, zone_of_cells
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import OUTSIDE, Network, Turn
from trm_stochastic.run.bridge.turns import cells_at_line, cells_in_reach, critical_count
from trm_stochastic.scenario.devices import Light
from trm_stochastic.scenario.signal import Signal
from trm_stochastic.solvers.sensing.kernel import EXIT, SHARE, STREAM, Sensors


class _Stream(NamedTuple):
    name: str
    crossing: Ints  # its reactions over the stop line
    shares: dict[int, float]  # of the traffic in each cell, but for vehicles that know their turn
    at_line: Sequence[int]  # cells, upstream first


class SensorPlan:
    """The readings of all agents lie end to end. Each begins with room for its signal's state."""

    def __init__(
        self, network: Network, plans: Sequence[Signal | Light], phases: Sequence[list[str]]
    ) -> None:
        self.names: list[list[str]] = []  # of each agent's readings
        self.spans: list[slice] = []
        streams, places, crossings, end = [], [], [], 0
        for plan, own_phases in zip(plans, phases, strict=True):
            names = [*(f"phase {name}" for name in own_phases), "green time", "may end"]
            own = _at_light(network, plan) if isinstance(plan, Light) else _at_signal(network, plan)
            for stream in own:
                places.append(end + len(names))
                names += [f"{stream.name}: {what}" for what in ("vehicles", "at line", "room")]
            streams += own
            crossings.append(np.array([n for stream in own for n in stream.crossing], np.int64))
            self.names.append(names)
            self.spans.append(slice(end, end + len(names)))
            end += len(names)

        rows = np.zeros(len(streams), STREAM)
        rows["place"] = places
        rows["line_cell"] = [min(stream.at_line, default=0) for stream in streams]
        zones = zone_of_cells(network, crossings)
        self._template = Sensors(
            _shares(streams),
            _exits(network, streams),
            _stream_of_goals(network, streams),
            zones,
            free_moves(network, zones),
            1 / network.scenario.scale,
            rows,
            np.zeros(end, np.float32),
            *np.zeros((3, len(plans) + 1)),
        )

    def new_sensors(self) -> Sensors:
        own = ("streams", "readings", "present", "spent", "delay")
        return self._template._replace(**{key: getattr(self._template, key).copy() for key in own})


def _at_light(network: Network, light: Light) -> list[_Stream]:
    approach = network.approaches[network.scenario.lights.index(light)]
    reach = cells_in_reach(network, light.road)
    at_line = approach.on_road[:reach][::-1].tolist()
    shares = dict.fromkeys(approach.cells.tolist(), 1.0)
    return [_Stream(light.road, approach.crossing, shares, at_line)]


def _at_signal(network: Network, signal: Signal) -> list[_Stream]:
    gates = set(network.signals[signal.name].values())
    together: defaultdict[tuple[str, int | None], list[Turn]] = defaultdict(list)
    for turn in network.turns:
        if turn.control in gates:
            together[turn.movement.from_, turn.control].append(turn)
    approaches = {
        line.road.name: approach
        for line, approach in zip(network.stop_lines, network.approaches, strict=True)
        if line.signal == signal.name
    }
    streams = []
    for (road, _), turns in together.items():
        own_road = range(network.road_cells)[network.cells_of(network.road_index[road])]
        cells = set(approaches[road].cells.tolist())
        cells = cells.union(own_road) if network.lanes is None else cells.difference(own_road)
        name = f"{road} -> {', '.join(turn.movement.to for turn in turns)}"
        shares = dict.fromkeys(sorted(cells), sum(turn.movement.share for turn in turns))
        crossing = np.array([turn.reaction for turn in turns])
        streams.append(_Stream(name, crossing, shares, cells_at_line(network, road)))
    return streams


def _shares(streams: list[_Stream]) -> np.ndarray:
    rows = [
        (number, cell, share, share if cell in stream.at_line else 0.0)
        for number, stream in enumerate(streams)
        for cell, share in stream.shares.items()
    ]
    return np.array(rows, SHARE)


def _exits(network: Network, streams: list[_Stream]) -> np.ndarray:
    rows = []
    for number, stream in enumerate(streams):
        for cell in network.reactions.target[stream.crossing].tolist():
            if cell != OUTSIDE:
                full = float(network.places[cell])
                rows.append((number, cell, critical_count(network, cell, full), full))
    return np.array(rows, EXIT)


def _stream_of_goals(network: Network, streams: list[_Stream]) -> Ints:
    if network.lanes is None:
        return np.zeros(0, np.int64)
    of_reaction = np.full(len(network.reactions.law), NONE)
    for number, stream in enumerate(streams):
        # The shares of a light hold all of its traffic.
        if not any(cell in stream.shares for cell in stream.at_line):
            of_reaction[stream.crossing] = number
    return of_reaction[network.lanes.goals.reaction]
