"""Draw how a queue leaves, the travel time, and the counts of each green beside their band."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.wording import time_unit
from trm_stochastic.convert.event_log.fit import Fit
from trm_stochastic.convert.event_log.judging import SPANS
from trm_stochastic.convert.event_log.travel import LAGS
from trm_stochastic.plot import style

_MOST_POINTS = 5_000


def whole_figure(fit: Fit, greens: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.subplot_mosaic([["queue", "travel"], ["greens", "greens"]])
    _draw_queue(fit, axes["queue"])
    _draw_travel(fit, axes["travel"])
    draw_greens(greens, 20, axes["greens"])
    return figure


def draw_greens(greens: pd.DataFrame, seconds: int, ax: Axes | None) -> Axes:
    if seconds not in SPANS:
        raise InputError(f"seconds: choose from 10, 20 and 30, not {shown(seconds)}")
    ax = style.given_or_new(ax)
    own = greens[greens.seconds == seconds]
    unit, size = time_unit(own.start.max())
    time, width = own.start / size, float(np.clip(300 / len(own), 0.5, 6))
    ax.vlines(time, own.low, own.high, style.CHAIN, alpha=0.3, lw=width, label="90 % band")
    ax.plot(time, own["mean"], "_", c=style.CHAIN, ms=width + 2, mew=1.5, label="mean of the runs")
    for is_shown, colour, label in (
        (own.fitted, style.MEAN_FIELD, "logged, fitted"),
        (~own.fitted, style.THEORY, "logged, not fitted"),
    ):
        if is_shown.any():
            ax.plot(time[is_shown], own.logged[is_shown], ".", c=colour, ms=width + 2, label=label)
    ax.set(xlabel=f"time since the first row ({unit})", ylabel="vehicles, all lanes")
    ax.set_ylim(0, 1.2 * max(own.high.max(), own.logged.max(), 1))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    style.set_title(ax, f"The stop bar in the first {seconds} s of each green")
    ax.legend(frameon=False, ncols=4, loc="upper left", fontsize="small")
    return ax


def _draw_queue(fit: Fit, ax: Axes) -> None:
    discharge, queued = fit.discharge, fit.discharge.queued
    step = 1 + len(queued.place) // _MOST_POINTS
    # Cycles are spread sideways, so that their points do not hide each other.
    place = queued.place + 0.5 * (queued.cycle * 0.618 % 1 - 0.5)
    ax.plot(place[::step], queued.headway[::step], ".", ms=3, c="0.6", mew=0, label="logged")
    number = np.bincount(queued.place)
    places = np.flatnonzero(number >= 5)
    means = np.bincount(queued.place, queued.headway)[places] / number[places]
    ax.plot(places, means, "o-", ms=4, c=style.MEAN_FIELD, label="mean")
    ends = [discharge.first_saturated - 0.5, queued.place.max() + 0.5]
    ax.plot(ends, [discharge.headway.value] * 2, c=style.CHAIN, label="saturation headway")
    ax.set(xlabel="place in the queue of a lane", ylabel="time since the green or the last (s)")
    ax.set_ylim(0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.set_title(ax, "Headways at the stop bar")
    ax.legend(frameon=False, fontsize="small")


def _draw_travel(fit: Fit, ax: Axes) -> None:
    time = fit.travel_time.value
    ax.plot(LAGS, 3600 * fit.travel.rates, c=style.MEAN_FIELD, label="logged")
    ax.axvline(time, c=style.CHAIN, label="travel time")
    ax.set(xlabel="time since an advance count (s)", ylabel="flow at the stop bar (veh/h a lane)")
    ax.set(xlim=(0, max(3 * time, 12)), ylim=(0, None))
    style.set_title(ax, "Free vehicles between the detectors")
    ax.legend(frameon=False, fontsize="small")
