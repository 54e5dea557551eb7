"""Check that junctions and signals fit the roads and one another."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from trm_stochastic.common.errors import BadKey, InputError, below, shown, suggest
from trm_stochastic.scenario.junction import Junction
from trm_stochastic.scenario.road import Road

if TYPE_CHECKING:
    from trm_stochastic.scenario.scenario import Scenario


def check_joins(scenario: "Scenario") -> None:
    roads = {road.name: road for road in scenario.roads}
    used: dict[tuple[str, str], str] = {}
    for index, junction in enumerate(scenario.junctions):
        with below("junction", index):
            _check_ends(junction, roads, used)
            _check_fluxes(junction, roads)
    _check_signals(scenario)
    ways = {(way.from_, way.to) for each in scenario.junctions for way in each.movements}
    for index, closure in enumerate(scenario.restrictions):
        if closure.toward is not None and (closure.road, closure.toward) not in ways:
            exits = sorted(to for from_, to in ways if from_ == closure.road)
            cause = f"no turn leads from {shown(closure.road)} to {shown(closure.toward)}"
            raise BadKey(
                f"{cause}; {suggest(closure.toward, exits)}", "restriction", index, "toward"
            )


def _check_ends(
    junction: Junction, roads: Mapping[str, Road], used: dict[tuple[str, str], str]
) -> None:
    for path, name, end in junction.ends():
        if name not in roads:
            raise BadKey(f"no road is named {shown(name)}; {suggest(name, roads)}", *path)
        if roads[name].ring:
            raise BadKey(f"road {shown(name)} is a ring, which has no end to join", *path)
        twice = f"the {'start' if end == 'entry' else 'end'} of road {shown(name)} is used twice"
        if end in roads[name].model_fields_set:
            raise BadKey(f"{twice}: here and by the road's own {end}; leave out that key", *path)
        if (other := used.setdefault((name, end), junction.name)) != junction.name:
            raise BadKey(f"{twice}: here and by junction {shown(other)}", *path)


def _check_fluxes(junction: Junction, roads: Mapping[str, Road]) -> None:
    """A turn has the flux of the road that it leaves, which must suit the diagram ahead."""
    own = {}
    if (cell := junction.compartment) is not None:
        if junction.name in roads:
            raise BadKey("a compartment is a cell, so no road may share its name", "name")
        with below("compartment"):
            if cell.like is not None and cell.like not in roads:
                cause = f"no road is named {shown(cell.like)}; {suggest(cell.like, roads)}"
                raise BadKey(cause, "like")
            own[junction.name] = cell.as_road(junction.name, roads)
    for way in junction.movements:
        before, after = (own.get(name) or roads[name] for name in (way.from_, way.to))
        if isinstance(flux := before.flux_used, str) and (table := after.table) is not None:
            try:
                table.require_suits(flux)
            except InputError as error:
                raise BadKey(f"on turn {shown(way.label)}, {error}") from None


def _check_signals(scenario: "Scenario") -> None:
    junctions = {junction.name: junction for junction in scenario.junctions}
    lines, signalled = {light.name for light in scenario.lights}, set()
    for index, signal in enumerate(scenario.signals):
        with below("signal", index):
            if (name := signal.junction) not in junctions:
                cause = f"no junction is named {shown(name)}; {suggest(name, junctions)}"
                raise BadKey(cause, "junction")
            if name in signalled:
                raise BadKey(f"junction {shown(name)} has another signal", "junction")
            signalled.add(name)
            signal.check_at(junctions[name])
            for road in {way.from_ for way in signal.phases_of(junctions[name])}:
                if (line := signal.stop_line(road)) in lines:
                    raise BadKey(f"its stop line {shown(line)} has the name of a light", "name")
                lines.add(line)
