"""What one run gave, as plain text."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from trm_stochastic.common.wording import aligned, counted, percent, plus_minus, rounded, time_span
from trm_stochastic.results.measure_words import measure_note, measure_rows, watch_rows

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS = 30


def describe_run(result: "xr.Dataset") -> str:
    """The method and the size of a run, with its seed if it has one."""
    span = f"{time_span(float(result.time[-1]))} on {counted(result.sizes['cell'], 'cell')}"
    attributes = result.attrs
    if "replica" not in result.dims:
        step = f", steps of {attributes['time_step']:.4g} s" if "time_step" in attributes else ""
        states = f", {counted(attributes['states'], 'state')}" if "states" in attributes else ""
        is_random = "density_std" in result
        scale = f", scale {attributes['scale']:g}" * is_random
        return f"{span}, method {attributes['method']}{scale}{step}{states}"
    return (
        f"{counted(result.sizes['replica'], 'replica')} of {span}, method {attributes['method']}, "
        f"scale {attributes['scale']:g}, seed {attributes['seed']}, "
        f"{counted(attributes['events'], 'move')}"
    )


def summarise(result: "xr.Dataset") -> str:
    start, end = result.isel(time=0), result.isel(time=-1)
    totals = [
        ("Vehicles", ""),
        ("  on the road at the start", mean_in_words(start.on_road)),
        ("  arrived", mean_in_words(end.arrived)),
        ("  exited", mean_in_words(end.exited)),
        ("  on the road at the end", mean_in_words(end.on_road)),
        ("  still waiting to enter", mean_in_words(end.waiting)),
    ]
    hours = float(end.time) / 3600
    lights = [
        (
            f"  {served.light.item()}",
            mean_in_words(served),
            mean_in_words(served / hours),
            mean_in_words(queue),
        )
        for served, queue in zip(
            end.served.T[:_MOST_ROWS], result.queue.max("time").T[:_MOST_ROWS], strict=True
        )
    ]
    detectors = [
        (f"  {passed.detector.item()}", mean_in_words(passed), mean_in_words(passed / hours))
        for passed in end.passed.T[:_MOST_ROWS]
    ]
    blocks = [describe_run(result), aligned(totals)]
    for kind, header, rows in (
        ("light", ("Light", "vehicles", "veh/h", "longest queue, m"), lights),
        ("detector", ("Detector", "vehicles", "veh/h"), detectors),
        ("turn", ("Turn", "vehicles", "veh/h", "share", "realised"), _turns(result, hours)),
    ):
        if rows:
            more = result.sizes[kind] - len(rows)
            blocks.append(aligned([header, *rows]) + (f"\n  and {more:,} more" if more else ""))
    if result.sizes.get("replica", 1) > 1:
        blocks.append("Each figure is the mean over the replicas ± its standard error.")
    return "\n\n".join(blocks + list(_further_blocks(result)))


def _further_blocks(result: "xr.Dataset") -> Iterator[str]:
    if "density_correction" in result:
        spread, shift = (
            percent(math.sqrt(float(((result[name] / result.jam_density) ** 2).mean())))
            for name in ("density_std", "density_correction")
        )
        yield (
            f"Runs scatter by {spread} of the jam density, and noise shifts their mean by {shift}\n"
            "(root mean squares). The figures above include that shift."
        )
    if "lost_probability" in result and (lost := float(result.lost_probability[-1])):
        yield f"Cutting off the waiting cells loses a probability of {lost:.2g}."
    if rows := measure_rows(result, _MOST_ROWS):
        yield f"{aligned(_indented(rows))}\n\n{measure_note(result)}"
    if rows := watch_rows(result):
        yield aligned(_indented(rows))


def _indented(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    return [rows[0], *((f"  {name}", *cells) for name, *cells in rows[1:])]


def summarise_stationary(result: "xr.Dataset") -> str:
    attributes, rows = result.attrs, [("", "veh/h")]
    roads = result.road.values.tolist()
    ends = {road: cell for cell, road in enumerate(roads)}
    rows += [
        (f"end of road {road}", rounded(3600 * result.flow.values[cell], 6))
        for road, cell in ends.items()
    ]
    for kind in ("light", "detector", "turn"):
        for flow in result[f"{kind}_flow"] if kind in result.dims else ():
            rows.append((f"{kind} {flow[kind].item()}", rounded(3600 * flow.item(), 6)))
    cycle = f", as a mean over {time_span(attributes['period'])}" if attributes["period"] else ""
    return (
        f"The stationary law on {counted(attributes['states'], 'state')}{cycle}\n\n{aligned(rows)}"
    )


def _turns(result: "xr.Dataset", hours: float) -> list[tuple[str, ...]]:
    return (
        [
            (f"  {flow.turn.item()}", mean_in_words(flow), mean_in_words(flow / hours), *shares)
            for flow, shares in zip(result.turned.T[:_MOST_ROWS], turn_shares(result), strict=False)
        ]
        if "turn" in result.dims
        else []
    )


def turn_shares(result: "xr.Dataset") -> Iterator[tuple[str, str]]:
    """The stated and the realised share of each turn. Both are blank where there is no choice."""
    roads = result.turn_from.values.tolist()
    choices, totals = Counter(roads), defaultdict[str, float](float)
    for road, share in zip(roads, result.turn_share.values, strict=True):
        totals[road] += share
    for road, share, split in zip(
        roads, result.turn_share.values, result["split"].values, strict=True
    ):
        stated = percent(share, 3) if choices[road] > 1 and math.isclose(totals[road], 1) else ""
        yield stated, percent(split, 3) if choices[road] > 1 and not math.isnan(split) else ""


def mean_in_words(values: "xr.DataArray") -> str:
    if values.size == 1:
        return rounded(values.item(), 4)
    error = np.std(values.values, ddof=1) / math.sqrt(values.size)
    return plus_minus(float(values.mean()), float(error))
