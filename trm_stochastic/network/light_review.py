"""Where the noise of the plain chain takes a light near or over its capacity."""

import numpy as np

from trm_stochastic.common.errors import shown
from trm_stochastic.network.capacity import realised_share
from trm_stochastic.network.network import Network, StopLine
from trm_stochastic.network.peak_loads import peak_loads, peak_outside
from trm_stochastic.scenario.road import SLACK

_NEAR = 0.85
# Noise matters once it takes this part of the capacity that the demand leaves spare.
_NOTABLE_PART = 0.15
# A queue starts in good order. It has lost half of what a long road does after a green in which a
# free vehicle would cross this many cells, as fitted to saturated lights.
_CELLS_TO_LOSE_HALF = 9.0


def loaded_light_warnings(network: Network) -> list[str]:
    lines = [line for line in network.stop_lines if line.road.flux_used != "mass-action"]
    if not lines:
        return []
    loads, scale, warnings = peak_loads(network, peak_outside(network)), network.scenario.scale, []
    for line in lines:
        road, (green, cycle) = network.road_index[line.road.name], _green_and_cycle(network, line)
        capacity = network.diagrams.capacity[road] * green / cycle
        if not 0 < loads[road] <= capacity * SLACK:
            continue
        cells = green * network.diagrams.free_speed[road] / line.road.dx
        load, part = loads[road] / capacity, cells / (cells + _CELLS_TO_LOSE_HALF)
        losses = (part * (1 - realised_share(line.road, scale * 4**n)) for n in range(7))
        loss = next(losses)
        if not _matters(load, loss):
            continue
        better = next((n for n, each in enumerate(losses, 1) if not _matters(load, each)), None)
        cure = "a larger scale" if better is None else f"scale = {scale * 4**better:g}"
        where = f"light.{line.name}" if line.signal is None else f"signal.{line.signal}"
        warnings.append(
            f"{where}: at scale {scale:g}, noise costs about {100 * loss:.2g} % of the capacity of "
            f"road {shown(line.road.name)} there, which takes its load from {100 * load:.0f} % to "
            f"{100 * load / (1 - loss):.0f} % and makes delays too long; add a [vehicles] table, "
            f"or use {cure}"
        )
    return warnings


def _matters(load: float, loss: float) -> bool:
    realised = load / (1 - loss)
    return realised >= _NEAR and realised - load > _NOTABLE_PART * max(1 - load, 0)


def _green_and_cycle(network: Network, line: StopLine) -> tuple[float, float]:
    """As planned. Of an approach, that of the turns that are green for longest."""
    plans = [network.controls[control].plan for control in line.controls]
    cycle = plans[0].end if plans[0].repeats else network.scenario.duration
    return float(np.max([plan.integral(cycle) for plan in plans])), cycle
