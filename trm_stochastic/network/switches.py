"""When the plans switch each control, worked out for a whole run at once.

This gives just what `run.bridge.schedule` does step by step, in the same order, and far sooner.
"""

import math
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.runs import begins_run, counted_off, following, previous
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.aspects import AMBER, GREEN, RED


class Switches(NamedTuple):
    """The values that controls take. Those of each control are in order, from its first value."""

    control: Ints
    time: Floats
    value: Floats

    def take(self, rows: Ints) -> "Switches":
        return Switches(self.control[rows], self.time[rows], self.value[rows])

    def then(self, later: "Switches") -> "Switches":
        return Switches._make(map(np.concatenate, zip(self, later, strict=True)))


def planned_switches(network: Network) -> Switches:
    """The first values of all controls, and then the rest in order of time.

    The controls of the network are followed by one for each demand, which brings a vehicle.
    """
    steps = _plan_steps(network).then(_arrivals(network))
    steps = steps.take(steps.time.argsort(kind="stable"))
    _round_as_a_clock_does(steps.time)
    count = len(network.controls)
    values = np.array([control.plan.values[0] for control in network.controls], float)
    first = Switches(np.arange(count), np.zeros(count), values)
    switches = _without_repeats(first.then(steps), count)
    if not network.lamps:
        return switches
    gates, cause = _following_lamps(network, switches)
    switches = switches.then(gates)
    # What falls on one instant happens in the order of the steps that brought it about.
    cause = np.concatenate([np.arange(len(switches.time) - len(cause)), cause.clip(count - 1)])
    return _without_repeats(switches.take(np.lexsort((cause, switches.time))), count)


def _plan_steps(network: Network) -> Switches:
    """All but the first of each plan, control by control."""
    duration = network.scenario.duration
    plans = {n: each.plan for n, each in enumerate(network.controls) if len(each.plan.starts) > 1}
    starts = np.array([start for plan in plans.values() for start in plan.starts], float)
    values = np.array([value for plan in plans.values() for value in plan.values], float)
    sizes = np.array([len(plan.starts) for plan in plans.values()], np.int64)
    periods = np.array([plan.end if plan.repeats else 0 for plan in plans.values()], float)
    cycles = [math.ceil(duration / period) + 1 if period else 1 for period in periods.tolist()]
    plan, step = counted_off(sizes * np.array(cycles, np.int64))
    cycle, place = np.divmod(step, sizes[plan])
    place += (sizes.cumsum() - sizes)[plan]
    times = cycle * periods[plan] + starts[place]
    steps = Switches(np.array(list(plans), np.int64)[plan], times, values[place])
    return steps.take(np.flatnonzero((step > 0) & (times < duration)))


def _arrivals(network: Network) -> Switches:
    demands = network.demands
    times = np.array([time for demand in demands for time in demand.times], float)
    sizes = np.array([len(demand.times) for demand in demands], np.int64)
    controls = len(network.controls) + np.arange(len(demands))
    return Switches(controls.repeat(sizes), times, np.ones(len(times)))


def _round_as_a_clock_does(times: Floats) -> None:
    """SimPy adds up its waits, which can miss the last digit if one more than doubles the time."""
    for step in np.flatnonzero(times[1:] > 2 * times[:-1]).tolist():
        now, due = times[step], times[step + 1]
        reached = now + (due - now)
        if reached != due:
            times[times == due] = reached


def _without_repeats(switches: Switches, controls: int) -> Switches:
    order = switches.control.argsort(kind="stable")
    is_new = switches.control >= controls
    is_new[order] |= begins_run(switches.control[order], switches.value[order])
    return switches.take(np.flatnonzero(is_new))


def _following_lamps(network: Network, switches: Switches) -> tuple[Switches, Ints]:
    """How the gates open and close, and the row of the aspect that each does so for."""
    vehicles = network.scenario.vehicles
    assert vehicles is not None
    gate_of = np.full(len(network.controls) + len(network.demands), -1)
    age_of = np.zeros(len(gate_of))
    for lamp in network.lamps:
        gate_of[lamp.control], age_of[lamp.control] = lamp.gate, lamp.age
    rows = np.flatnonzero(gate_of[switches.control] >= 0)
    rows = rows[switches.control[rows].argsort(kind="stable")]
    lamp_of, since, aspect = switches.take(rows)
    is_first = begins_run(lamp_of)
    age = np.where(is_first, age_of[lamp_of], 0)

    was_moving = np.where(is_first, age < vehicles.amber_used, previous(aspect) == GREEN)
    is_stopping = (aspect == AMBER) & was_moving
    closing = since + np.where(is_stopping, vehicles.amber_used - age, 0)
    is_cut_short = is_stopping & ~following(is_first) & (following(since) < closing)
    closes = np.flatnonzero((aspect == RED) | is_stopping & ~is_cut_short)

    # Vehicles that have not yet stopped for the amber simply go on.
    is_starting = (aspect == GREEN) & ~previous(is_cut_short)
    opening = since + np.where(is_starting, vehicles.start_up - age, 0).clip(0)
    opens = np.flatnonzero(is_starting | is_first & is_stopping)
    next_close = np.append(closes, -1)[closes.searchsorted(opens)]
    is_followed = (next_close >= 0) & (lamp_of[next_close] == lamp_of[opens])
    opens = opens[~(is_followed & (closing[next_close] < opening[opens]))]

    acting = np.concatenate([opens, closes])
    times = np.concatenate([opening[opens], closing[closes]])
    values = np.repeat([1.0, 0.0], [len(opens), len(closes)])
    gates = Switches(gate_of[lamp_of[acting]], times, values)
    is_in_time = np.flatnonzero(times < network.scenario.duration)
    order = is_in_time[rows[acting[is_in_time]].argsort(kind="stable")]
    return gates.take(order), rows[acting[order]]
