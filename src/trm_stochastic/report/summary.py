"""What one run gave, as plain text."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from trm_stochastic.report.wording import counted, plus_minus, rounded, time_span

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS = 30


def describe_run(result: "xr.Dataset") -> str:
    """The method and the size of a run, with its seed if it has one."""
    span = f"{time_span(float(result.time[-1]))} on {counted(result.sizes['cell'], 'cell')}"
    attributes = result.attrs
    if "replica" not in result.dims:
        return f"{span}, method {attributes['method']}"
    return (
        f"{counted(result.sizes['replica'], 'replica')} of {span}, method {attributes['method']}, "
        f"scale {attributes['scale']:g}, seed {attributes['seed']}, "
        f"{counted(attributes['events'], 'move')}"
    )


def summarise(result: "xr.Dataset") -> str:
    start, end = result.isel(time=0), result.isel(time=-1)
    totals = [
        ("Vehicles", ""),
        ("  on the road at the start", _mean(start.on_road)),
        ("  arrived", _mean(end.arrived)),
        ("  exited", _mean(end.exited)),
        ("  on the road at the end", _mean(end.on_road)),
        ("  still waiting to enter", _mean(end.waiting)),
    ]
    hours = float(end.time) / 3600
    lights = [
        (f"  {served.light.item()}", _mean(served), _mean(served / hours), _mean(queue))
        for served, queue in zip(
            end.served.T[:_MOST_ROWS], result.queue.max("time").T[:_MOST_ROWS], strict=True
        )
    ]
    detectors = [
        (f"  {passed.detector.item()}", _mean(passed), _mean(passed / hours))
        for passed in end.passed.T[:_MOST_ROWS]
    ]
    blocks = [describe_run(result), _table(totals)]
    for kind, header, rows in (
        ("light", ("Light", "vehicles", "veh/h", "longest queue, m"), lights),
        ("detector", ("Detector", "vehicles", "veh/h"), detectors),
    ):
        if rows:
            more = result.sizes[kind] - len(rows)
            blocks.append(_table([header, *rows]) + (f"\n  and {more:,} more" if more else ""))
    if result.sizes.get("replica", 1) > 1:
        blocks.append("Each figure is the mean over the replicas ± its standard error.")
    return "\n\n".join(blocks)


def _mean(values: "xr.DataArray") -> str:
    if values.size == 1:
        return rounded(values.item(), 4)
    error = np.std(values.values, ddof=1) / math.sqrt(values.size)
    return plus_minus(float(values.mean()), float(error))


def _table(rows: Sequence[Sequence[str]]) -> str:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("   ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)
