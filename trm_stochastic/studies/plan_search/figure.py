"""The time-space diagrams of the plans, side by side."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from trm_stochastic.plot.signal_plan import BANDS_NOTE, green_bands, usual_span
from trm_stochastic.plot.style import set_title
from trm_stochastic.scenario.progression import Corridors
from trm_stochastic.scenario.scenario import Scenario


def plans_figure(plans: Mapping[str, Scenario], routes: Sequence[list[str]]) -> Figure:
    """A row for each plan and a column for each route, all over the same time."""
    corridors = [Corridors(scenario) for scenario in plans.values()]
    until = max(usual_span(own.stops(route)) for own in corridors for route in routes)
    size = 2 + 5.5 * len(routes), 0.5 + 3.3 * len(plans)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(plans), len(routes), squeeze=False)
    for row, (name, scenario) in zip(grid, plans.items(), strict=True):
        for ax, route in zip(row, routes, strict=True):
            green_bands(scenario, route, until=until, ax=ax)
            set_title(ax, f"{name.capitalize()}: {ax.get_title(loc='left')}")
    figure.supxlabel(BANDS_NOTE, fontsize="small", color="0.3")
    return figure
