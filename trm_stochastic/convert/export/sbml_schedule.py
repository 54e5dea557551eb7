"""Lights, demands and meters as SBML parameters, and their fixed changes as events."""

import math
from collections import defaultdict

from trm_stochastic.common import size_limits
from trm_stochastic.convert.export.sbml_document import Document
from trm_stochastic.convert.export.sbml_rates import quantity
from trm_stochastic.network.conditions import Conditions
from trm_stochastic.network.network import Network
from trm_stochastic.network.rate_law import Kind
from trm_stochastic.run.plans import play_plans

MOST_CHANGES = 200_000

_UNITS = {"factor": "dimensionless", "density": "per_metre"}
_UNITS |= {"demand": "per_second", "meter": "per_second"}
_IDLE = {"factor": 1.0, "density": 0.0, "demand": 0.0, "meter": math.inf}
# A meter that is off stands at a flow that no road can reach, since solvers dislike infinity.
_UNMETERED = 1e12

Steps = dict[float, float]


def add_schedule(document: Document, network: Network) -> dict[tuple[str, int], str]:
    """Returns the parameter for each role and reaction that is ever anything but idle."""
    parameters = {}
    events: defaultdict[float, dict[str, str]] = defaultdict(dict)
    for (role, reaction), steps in _settings(network).items():
        if set(steps.values()) == {_IDLE[role]}:
            continue
        steps = {time: min(value, _UNMETERED) for time, value in steps.items()}
        key, name, value = f"{role}_{reaction}", f"{role} of move {reaction}", steps.pop(0.0)
        is_constant = set(steps.values()) <= {value}
        parameters[role, reaction] = document.parameter(key, name, value, _UNITS[role], is_constant)
        for time, following in steps.items():
            if following != value:
                events[time][key], value = quantity(following, _UNITS[role]), following
    for number, time in enumerate(sorted(events)):
        document.event(f"switch_{number}", time, events[time])
    return parameters


def _settings(network: Network) -> dict[tuple[str, int], Steps]:
    changes = play_plans(network).take_changes()
    size_limits.require_within(
        MOST_CHANGES, len(changes.time), "switches in SBML", "shorten the duration"
    )
    is_arrival = network.laws.kind[network.reactions.law] == Kind.ARRIVAL
    settings: defaultdict[tuple[str, int], Steps] = defaultdict(dict)
    for rows in (Conditions(network).at_present(), changes):
        for time, reaction, *values in zip(*(column.tolist() for column in rows[:5]), strict=True):
            roles = "factor", "demand" if is_arrival[reaction] else "density", "meter"
            for role, value in zip(roles, values, strict=True):
                # Times that the file cannot tell apart must be one event, or their order is lost.
                settings[role, reaction][float(f"{time:.13g}")] = value
    return settings
