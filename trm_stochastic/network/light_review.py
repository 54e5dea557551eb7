"""Where the noise of the plain chain takes a light near or over its capacity."""

from trm_stochastic.common.errors import shown
from trm_stochastic.network.capacity import realised_share
from trm_stochastic.network.network import Network, StopLine
from trm_stochastic.network.peak_loads import peak_loads, peak_outside
from trm_stochastic.scenario.road import SLACK

_HEAVY_LOAD = 0.85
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
        road = network.road_index[line.road.name]
        green, cycle = _green_and_cycle(network, line)
        capacity = network.diagrams.capacity[road] * green / cycle
        if not 0 < loads[road] <= capacity * SLACK:
            continue
        cells = green * network.diagrams.free_speed[road] / line.road.dx
        load, part = loads[road] / capacity, cells / (cells + _CELLS_TO_LOSE_HALF)
        loss = _loss(line, part, scale)
        if not _matters(load, loss):
            continue
        larger = (scale * 4**n for n in range(1, 7))
        enough = next((each for each in larger if not _matters(load, _loss(line, part, each))), 0)
        cure = f"scale = {enough:g}" if enough else "a larger scale"
        where = f"light.{line.name}" if line.signal is None else f"signal.{line.signal}"
        warnings.append(
            f"{where}: at scale {scale:g}, noise costs about {100 * loss:.2g} % of the capacity of "
            f"road {shown(line.road.name)} there, which takes its load from {100 * load:.0f} % to "
            f"{100 * load / (1 - loss):.0f} % and makes delays too long; add a [vehicles] table, "
            f"or use {cure}"
        )
    return warnings


def _loss(line: StopLine, part: float, scale: float) -> float:
    """The share of its capacity that a line loses, which is this `part` of a long road's loss."""
    return part * (1 - realised_share(line.road, scale))


def _matters(load: float, loss: float) -> bool:
    realised = load / (1 - loss)
    return realised >= _HEAVY_LOAD and realised - load > _NOTABLE_PART * max(1 - load, 0)


def _green_and_cycle(network: Network, line: StopLine) -> tuple[float, float]:
    """As planned. Of an approach, that of the turns that are green for longest."""
    plans = [network.controls[control].plan for control in line.controls]
    cycle = plans[0].end if plans[0].repeats else network.scenario.duration
    return max(plan.integral(cycle) for plan in plans), cycle
