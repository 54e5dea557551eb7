"""Figures of a convergence study, a realised diagram and a sweep."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, StrMethodFormatter

from trm_stochastic.common.errors import InputError, named
from trm_stochastic.plot import style
from trm_stochastic.results.measure_words import MEASURE_WORDS
from trm_stochastic.results.studies.convergence import ConvergenceData
from trm_stochastic.results.studies.diagram import DiagramData
from trm_stochastic.results.studies.sweep import SweepData
from trm_stochastic.scenario.units import typed_number

_MOST_LINES = 10


def convergence(study: ConvergenceData, *, ax: Axes | None = None) -> Axes:
    """Draw one run's error and the bias against the scale, beside the slopes -1/2 and -1."""
    ax, table, scales = style.given_or_new(ax), 100 * study.table, study.scales
    for name, label, colour, order, theory in (
        ("path", "one run", style.CHAIN, study.path_order, 0.5),
        ("bias", "bias", style.THEORY, study.bias_order, 1.0),
    ):
        value, low, high = (table[name + end].to_numpy() for end in ("", "_low", "_high"))
        seen = low > 0
        look: dict[str, Any] = {"color": colour, "ls": "none"}
        fit = f"order {order}" if order else "order unresolved"
        bars = (value - low)[seen], (high - value)[seen]
        ax.errorbar(scales[seen], value[seen], bars, marker="o", label=f"{label}, {fit}", **look)
        if (high[~seen] > 0).any():
            ax.plot(
                scales[~seen],
                high[~seen],
                marker="v",
                mfc="none",
                label=f"{label} is below this",
                **look,
            )
        if order:
            ax.plot(order.scales, 100 * order.error_at(np.array(order.scales)), color=colour, lw=1)
        if seen.any():
            guide = 0.8 * value[seen][0] * (scales / scales[seen][0]) ** -theory
            ax.plot(
                scales,
                guide,
                color="0.45",
                ls="--" if theory == 1 else "-.",
                lw=0.8,
                label=f"slope −{theory:g}",
            )
    ax.plot(scales, table["floor"], color="0.7", ls=":", label="Monte Carlo floor, taken out")
    ax.axhline(100 * study.tolerance, color=style.GREEN, lw=0.8, label="tolerance")
    ax.set(xscale="log", yscale="log", xlabel="scale (units per vehicle)")
    ax.set_ylabel("gap to the ODE (% of the jam density)")
    ax.set_xticks(scales, [f"{scale:g}" for scale in scales])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    return _finished(ax, f"Verdict: {study.verdict}")


def diagram(realised: DiagramData, *, ax: Axes | None = None) -> Axes:
    """Draw the mean flow of each ring and what a detector sees, beside the stated diagram."""
    ax, road = style.given_or_new(ax), realised.road
    points = 1000 * realised.scatter_density.ravel(), 3600 * realised.scatter_flow.ravel()
    label = f"a detector over {realised.window:.3g} s"
    ax.scatter(*points, s=5, color=style.CHAIN, alpha=0.25, lw=0, label=label)
    stated = np.linspace(0, road.jam_density * road.lanes, 1001)
    ax.plot(
        1000 * stated,
        3600 * realised.stated_flow(stated),
        "--",
        color=style.MEAN_FIELD,
        lw=1,
        label=f"stated: {3600 * realised.stated_capacity:,.0f} veh/h",
    )
    label = f"realised: {3600 * realised.capacity:,.0f} veh/h"
    ax.plot(1000 * realised.density, 3600 * realised.flow, ".-", color=style.THEORY, label=label)
    ax.set(
        xlim=(0, 1000 * stated[-1]), xlabel=style.DENSITY_LABEL, ylabel="flow (veh/h, all lanes)"
    )
    ax.set_ylim(bottom=0)
    title = f"Road {style.quoted(road.name)}, cells of {road.dx:.4g} m, scale {realised.scale:g}"
    return _finished(ax, title)


def sweep(
    study: SweepData,
    measure: str | None = None,
    place: str | None = None,
    *,
    difference: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a measure with its 95 % intervals, or its paired difference from the first alternative.

    The key with the most values runs along the axis, with a line for each choice of the others.
    """
    measure, place = measure or study.measure, place or study.place
    label, unit, factor = named("measure", measure, MEASURE_WORDS)
    named("place", place, study.values[0])
    ax, keys = style.given_or_new(ax), study.alternatives[0].keys
    along = max(keys, key=lambda key: len({str(each.keys[key]) for each in study.alternatives}))
    others = [key for key in keys if key != along]
    ticks = list(dict.fromkeys(str(each.keys[along]) for each in study.alternatives))
    positions = _numbers([study.alternatives[0].keys[along], *ticks[1:]])
    lines: defaultdict[str, list[tuple[float, ...]]] = defaultdict(list)
    names = (
        ("difference", "difference_low", "difference_high")
        if difference
        else ("mean", "low", "high")
    )
    for number, each in enumerate(study.alternatives):
        if (figures := study.figures(number, place, measure)) is not None:
            values = [
                0.0 if difference and not number else factor * figures[name] for name in names
            ]
            tick = ticks.index(str(each.keys[along]))
            line = ", ".join(f"{key.rpartition('.')[2]} = {each.keys[key]}" for key in others)
            lines[line].append((positions[tick] if positions else tick, *values))
    for line, rows in lines.items():
        x, value, low, high = np.array(sorted(rows)).T
        look: dict[str, Any] = {
            "marker": "o",
            "ms": 4,
            "capsize": 2,
            "ls": "-" if positions else "none",
        }
        ax.errorbar(
            x,
            value,
            (value - low, high - value),
            label=line if len(lines) <= _MOST_LINES else "",
            **look,
        )
    if difference:
        ax.axhline(0, color="0.5", lw=0.8)
    shown = slice(None, None, -(-len(ticks) // 12))
    slant: dict[str, Any] = (
        {"rotation": 25, "ha": "right"} if len("".join(ticks[shown])) > 45 else {}
    )
    ax.set_xticks(
        (positions or range(len(ticks)))[shown],
        map(style.shortened, ticks[shown]),
        parse_math=False,
        **slant,
    )
    ax.margins(x=0.05 if positions else 0.5 / len(ticks))
    ax.set_xlabel(along, parse_math=False)
    ax.set_ylabel(f"{label}{' less the first' * difference} ({unit})")
    return _finished(
        ax, f"{'Paired differences' if difference else 'Means'} at {style.quoted(place)}"
    )


def _numbers(values: list[Any]) -> list[float] | None:
    """If they are all numbers, with one unit or none."""
    parts = [str(value).partition(" ") for value in values]
    with suppress(InputError):
        if len({unit for _, _, unit in parts}) == 1:
            return [typed_number(number) for number, _, _ in parts]
    return None


def _finished(ax: Axes, title: str) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(fontsize="small").get_texts():
            text.set_parse_math(False)
    style.set_title(ax, title)
    return ax
