"""Scenarios whose demand comes from a table, in which row k counts 10 (k + 1) vehicles."""

from pathlib import Path

import tomli_w

import trm_stochastic as trm

ROAD = {"name": "main", "length": "400 m"}


def rows(stamps, header="time,cars"):
    """Stamps may be one text with bars between them."""
    stamps = stamps.split("|") if isinstance(stamps, str) else stamps
    return "\n".join([header, *(f"{stamp},{10 * row}" for row, stamp in enumerate(stamps, 1))])


def scenario_text(table, duration, start_time=None, **others):
    keys = {"duration": duration, "vehicles": {}, "road": [ROAD | {"entry": {"demand": table}}]}
    if start_time is not None:
        keys["start_time"] = start_time
    return tomli_w.dumps(keys | others)


def load(content, duration="1 h", start_time=None, others=None, **keys):
    """It writes counts.csv in the working directory."""
    Path("counts.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    table = {"file": "counts.csv", "time": "time", "value": "cars", "unit": "veh/h"} | keys
    return trm.loads(scenario_text(table, duration, start_time, **(others or {})))


def hourly_rates(scenario):
    """The demand of each step in the run, in veh/h."""
    steps = scenario.roads[0].entry.demand.steps(scenario.duration)
    return [round(3600 * value, 6) for _, value in steps]
