"""The time-space diagrams of the plans, side by side."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from trm_stochastic.plot.signal_plan import BANDS_NOTE, green_bands
from trm_stochastic.scenario.progression import Corridors
from trm_stochastic.scenario.scenario import Scenario

_CYCLES_DRAWN = 3


def plans_figure(plans: Mapping[str, Scenario], routes: Sequence[list[str]]) -> Figure:
    """A row for each plan and a column for each route, all over the same time."""
    spans = []
    for scenario in plans.values():
        for stops in map(Corridors(scenario).stops, routes):
            longest = max(stop.cycle for stop in stops)
            spans.append(_CYCLES_DRAWN * longest + stops[-1].time - stops[0].time)
    size = 2 + 5.5 * len(routes), 0.5 + 3.3 * len(plans)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(plans), len(routes), squeeze=False)
    for row, (name, scenario) in zip(grid, plans.items(), strict=True):
        for ax, route in zip(row, routes, strict=True):
            green_bands(scenario, route, until=max(spans), ax=ax)
            title = f"{name.capitalize()}: {ax.get_title(loc='left')}"
            ax.set_title(title, parse_math=False, loc="left", fontsize="medium")
    figure.supxlabel(BANDS_NOTE, fontsize="small", color="0.3")
    return figure
