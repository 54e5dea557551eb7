"""What each turn's signal and each light shows over the run, and when each restriction holds."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.common.runs import begins_run
from trm_stochastic.network.network import Network
from trm_stochastic.network.switches import Switches
from trm_stochastic.scenario import aspects
from trm_stochastic.studies.player.street_plan import stated

# The page knows them by these numbers.
RED, AMBER, GREEN, PERMITTED = range(4)


class Lamp(NamedTuple):
    times: Floats  # from 0, at which it changes
    shows: Ints

    def last_green_start(self, time: float) -> float:
        """When the red that came last before this time ended."""
        step = int(self.times.searchsorted(time)) - 1
        while step > 0 and self.shows[step - 1] != RED:
            step -= 1
        return float(self.times[max(step, 0)])


class Lamps(NamedTuple):
    of_turn: dict[int, Lamp]  # by the result's numbers; turns that switch together share one
    of_light: dict[int, Lamp]  # without the approaches of signals
    of_restriction: dict[int, Lamp]  # red while it holds


def switched_lamps(network: Network, switches: Switches) -> Lamps:
    steps = Groups.by_label(switches.control, len(network.controls)).split()

    def values(control: int, times: Floats) -> Floats:
        own = switches.take(steps[control])
        return own.value[own.time.searchsorted(times, side="right") - 1]

    def lamp(control: int, priority: int | None = None, gives_way: bool = False) -> Lamp:
        rows = steps[control] if priority is None else np.append(steps[control], steps[priority])
        times = np.unique(switches.time[rows])
        aspect = values(control, times)
        shows = np.where(aspect == aspects.RED, RED, PERMITTED if gives_way else GREEN)
        if priority is not None:
            shows[(shows == PERMITTED) & (values(priority, times) > 0)] = GREEN
        shows[aspect == aspects.AMBER] = AMBER
        changes = begins_run(shows)
        return Lamp(times[changes], shows[changes])

    def restriction(control: int) -> Lamp:
        own = switches.take(steps[control])
        return Lamp(own.time, np.where(own.value < 1, RED, GREEN))

    scenario = network.scenario
    junctions = {junction.name: junction for junction in scenario.junctions}
    permitted = {
        way.label
        for signal in scenario.signals
        for way, rights in signal.rights_at(junctions[signal.junction]).items()
        if not all(rights.values())
    }
    priority_of = {
        int(reaction): number
        for number, control in enumerate(network.controls)
        if control.role == "priority"
        for reaction in control.reactions
    }
    keys = {
        number: (turn.control, priority_of.get(turn.reaction), turn.movement.label in permitted)
        for number, turn in enumerate(network.turns)
        if turn.control is not None
    }
    shared = {key: lamp(*key) for key in set(keys.values())}
    lights = network.stop_lines[: len(scenario.lights)]
    return Lamps(
        {number: shared[key] for number, key in keys.items()},
        {number: lamp(line.controls[0]) for number, line in enumerate(lights)},
        dict(enumerate(map(restriction, network.restrictions))),
    )


def recorded_lamps(result: xr.Dataset) -> Lamps:
    """From the red phases in a result, which tell neither an amber nor a permitted green."""
    of_turn, of_light = {}, {}
    if "stop_turn" in result.coords:
        for number, name in enumerate(result.turn.values):
            if name in result.stop_turn.values:
                of_turn[number] = _between_reds(result, "stop", result.stop_turn.values == name)
    if "red_light" in result.coords:
        for number, name in enumerate(result.light.values[: len(stated(result, "light"))]):
            of_light[number] = _between_reds(result, "red", result.red_light.values == name)
    return Lamps(of_turn, of_light, {})


def _between_reds(result: xr.Dataset, prefix: str, rows: np.ndarray) -> Lamp:
    starts, ends = (result[f"{prefix}_{end}"].values[rows] for end in ("start", "end"))
    times = np.append(0, np.column_stack([starts, ends]))
    shows = np.append(GREEN, np.tile([RED, GREEN], len(starts)))
    # A red that the end of the run cuts off is followed by no green.
    is_in_run = (times < result.time.values[-1]) | (times == 0)
    return Lamp(times[is_in_run], shows[is_in_run])
