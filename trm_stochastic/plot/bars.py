"""Throughput in both models, side by side."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from trm_stochastic.common.errors import InputError
from trm_stochastic.plot import style
from trm_stochastic.results.throughput import throughputs


def throughput(result: xr.Dataset, limit: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw bars of the flow through each light and detector and out of the exits, in both models.

    Args:
        result: An ensemble of two replicas or more.
        limit: The mean field of the same scenario.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Examples:
        >>> ax = trm.plot.throughput(trm.simulate("ring", 4, seed=1), trm.mean_field("ring"))
        >>> ax.get_xlabel()
        'throughput over the whole run (veh/h)'
    """
    if result.sizes.get("replica", 1) < 2 or "replica" in limit.dims:
        raise InputError("give an ensemble of two or more replicas, and then its mean field")
    flows = throughputs(result, limit)
    if not flows:
        raise InputError("this result has no light, detector or exit in use")
    ax = style.given_or_new(ax)
    rows, hours = np.arange(len(flows)), float(result.time[-1]) / 3600
    chain, low, high, ode = (
        np.array([(f.stochastic, *f.interval, f.mean_field) for f in flows]).T / hours
    )
    label, margins = "mean of runs, with its 95 % interval", (chain - low, high - chain)
    bars = [
        ax.barh(rows - 0.2, chain, 0.38, xerr=margins, color=style.CHAIN, label=label),
        ax.barh(rows + 0.2, ode, 0.38, color="0.6", label="mean field"),
    ]
    for each in bars:
        ax.bar_label(each, fmt="{:,.0f}", padding=4, fontsize="small")
    names = [f.name if f.kind == "exits" else f"{f.kind} {style.quoted(f.name)}" for f in flows]
    ax.set_yticks(rows, names, parse_math=False)
    ax.set_ylim(len(flows) - 0.4, -0.6)
    ax.set_xlim(0, 1.1 * max(np.max(high), np.max(ode), 1.0))
    ax.set_xlabel("throughput over the whole run (veh/h)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small")
    return ax
