"""Where the model will do what it says, but hardly what an engineer expects."""

import math
from collections.abc import Iterator

from trm_stochastic.common.errors import shown
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.geometry import initial_density
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.scenario import Scenario

_NOTABLE_EXCESS = 0.15
_NOTABLE_CHANCE = 0.01
_GODUNOV = 'give the road flux = "godunov", or a triangular diagram'


def light_warnings(scenario: Scenario) -> list[str]:
    """Under mass action a full cell sends up to four times the capacity into an empty one."""
    warnings = []
    for label, road, green, cycle in _greens(scenario):
        if _is_mass_action(road) and 0 < green < cycle:
            capacity, storage = _capacity(road), road.jam_density * road.lanes * road.dx
            crossings = green * float(Diagrams.of([road]).free_speed[0]) / road.dx
            # The vehicles that a green passes beyond its capacity, as fitted to the mean field.
            excess = 0.25 * storage * math.log1p(2.3 * crossings)
            if excess > _NOTABLE_EXCESS * capacity * green:
                warnings.append(
                    f"{label}: under the flux {road.flux_used} of road {shown(road.name)}, a queue "
                    f"leaves far faster than the capacity of {3600 * capacity:,.0f} veh/h, so the "
                    f"light passes more than that capacity times its share of green; {_GODUNOV}"
                )
    return warnings


def factor_warnings(scenario: Scenario) -> list[str]:
    roads = {road.name: road for road in scenario.roads}
    factors = []
    for each in scenario.restrictions:
        road = roads.get(each.road)
        if road is not None:
            boundaries = 1 if each.toward else len(each.boundaries_on(road))
            factors.append(
                (f"a restriction with factor {each.factor:g}", road, each.factor, boundaries)
            )
    factors += [
        (f"an incident with factor {each.factor:g}", roads[each.road], each.factor, 1)
        for each in scenario.controllers
        if each.kind == "incidents"
    ]
    warnings = []
    for what, road, factor, boundaries in factors:
        # One boundary passes 4 f / (1 + f)^2 of the capacity, and a long row of them nearly f.
        excess = (4 / (1 + factor) ** 2 - 1) / math.sqrt(max(boundaries, 1))
        if _is_mass_action(road) and factor > 0 and excess > _NOTABLE_EXCESS:
            warnings.append(
                f"road.{road.name}: under the flux {road.flux_used}, {what} passes far more than "
                f"{3600 * factor * _capacity(road):,.0f} veh/h, which is the capacity times that "
                f"factor, since the queue behind it pushes harder; {_GODUNOV}"
            )
    return warnings


def copy_warnings(scenario: Scenario) -> list[str]:
    """At a copy boundary the count of the cell wanders freely, and stays at 0 or K once there."""
    warnings = []
    for road in scenario.roads:
        if "copy" not in (road.entry, road.exit):
            continue
        diagram, first_density = Diagrams.of([road]), initial_density(road)
        crossings = scenario.duration * max(diagram.free_speed[0], diagram.wave_speed[0]) / road.dx
        for end, boundary, density, spare, fate in (
            ("entry", road.entry, first_density[0], first_density[0], "empty, nothing enters"),
            (
                "exit",
                road.exit,
                first_density[-1],
                diagram.jam[0] - first_density[-1],
                "full, nothing leaves",
            ),
        ):
            chance = math.exp(-spare * road.dx * scenario.scale / crossings)
            is_near = end == "entry" or density > diagram.critical[0]
            if boundary == "copy" and is_near and chance > _NOTABLE_CHANCE:
                warnings.append(
                    f'road.{road.name}: its {end} is "copy", so once chance leaves the cell there '
                    f"{fate} ever again; hold the density with "
                    f'{end} = {{ density = "{1000 * density / road.lanes:.4g} veh/km" }}, '
                    "or raise the scale"
                )
    return warnings


def _greens(scenario: Scenario) -> Iterator[tuple[str, Road, float, float]]:
    """The label, the road, the longest green and the cycle of each stop line."""
    roads = {road.name: road for road in scenario.roads}
    for light in scenario.lights:
        yield f"light.{light.name}", roads[light.road], light.green, light.green + light.red
    if not any(map(_is_mass_action, scenario.roads)):
        return
    junctions = {junction.name: junction for junction in scenario.junctions}
    for signal in scenario.signals:
        greens: dict[str, float] = {}
        for turn, phases in signal.phases_of(junctions[signal.junction]).items():
            green = sum(signal.phases[number].green for number in phases)
            greens[turn.from_] = max(green, greens.get(turn.from_, 0))
        for name, green in greens.items():
            if name in roads:
                yield f"signal.{signal.name}", roads[name], green, signal.cycle


def _is_mass_action(road: Road) -> bool:
    return road.flux_used in ("mass-action", "product")


def _capacity(road: Road) -> float:
    return float(Diagrams.of([road]).capacity[0])
