"""The controllers that a scenario can name. Each is a SimPy process on the public bridge alone."""

from collections.abc import Callable

from trm_stochastic.run.controllers import actuated, incidents, max_pressure, metering, timed
from trm_stochastic.run.controllers.head import Process

# By the kinds of `scenario.controller.KINDS`. Each takes the bridge and a controller of its kind.
PROCESSES: dict[str, Callable[..., Process]] = {
    "fixed-time": timed.fixed_time,
    "replay": timed.replay,
    "actuated": actuated.actuated,
    "max-pressure": max_pressure.max_pressure,
    "fixed-rate": metering.fixed_rate,
    "alinea": metering.alinea,
    "incidents": incidents.incidents,
}
