"""Check that junctions and signals fit the roads and one another."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, MutableMapping

from trm_stochastic.common.errors import BadKey, InputError, below, named, shown, suggest
from trm_stochastic.scenario.devices import Light, Restriction
from trm_stochastic.scenario.junction import Junction
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.signal import Signal


def check_junctions(junctions: Iterable[Junction], roads: MutableMapping[str, Road]) -> None:
    junction_at: dict[tuple[str, str], str] = {}  # by road and end
    for index, junction in enumerate(junctions):
        with below("junction", index):
            for path, name, end in junction.ends():
                with below(*path):
                    owner = junction_at.setdefault((name, end), junction.name)
                    _check_end(named("road", name, roads), end, junction.name, owner)
            _check_fluxes(junction, roads)


def check_signals(
    signals: Iterable[Signal], junctions: Mapping[str, Junction], lights: Iterable[Light]
) -> None:
    stop_lines = {light.name for light in lights}
    signalled = set()
    for index, signal in enumerate(signals):
        with below("signal", index):
            with below("junction"):
                junction = named("junction", signal.junction, junctions)
            if junction.name in signalled:
                raise BadKey(f"junction {shown(junction.name)} has another signal", "junction")
            signalled.add(junction.name)
            signal.check_at(junction)
            for line in {signal.stop_line(turn.from_) for turn in signal.phases_of(junction)}:
                if line in stop_lines:
                    raise BadKey(f"its stop line {shown(line)} has the name of a light", "name")
                stop_lines.add(line)


def check_restricted_turns(
    restrictions: Iterable[Restriction], junctions: Iterable[Junction]
) -> None:
    turns = {(turn.from_, turn.to) for junction in junctions for turn in junction.movements}
    for index, each in enumerate(restrictions):
        if each.toward is not None and (each.road, each.toward) not in turns:
            exits = sorted(to for from_, to in turns if from_ == each.road)
            cause = f"no turn leads from {shown(each.road)} to {shown(each.toward)}"
            raise BadKey(f"{cause}; {suggest(each.toward, exits)}", "restriction", index, "toward")


def _check_end(road: Road, end: str, junction: str, first_junction: str) -> None:
    if road.ring:
        raise InputError(f"road {shown(road.name)} is a ring, which has no end to join")
    twice = f"the {'start' if end == 'entry' else 'end'} of road {shown(road.name)} is used twice"
    if end in road.model_fields_set:
        raise InputError(f"{twice}: here and by the road's own {end}; leave out that key")
    if first_junction != junction:
        raise InputError(f"{twice}: here and by junction {shown(first_junction)}")


def _check_fluxes(junction: Junction, roads: MutableMapping[str, Road]) -> None:
    """A turn has the flux of the road that it leaves, which must suit the diagram ahead."""
    cell = junction.compartment
    if cell is not None:
        if junction.name in roads:
            raise BadKey("a compartment is a cell, so no road may share its name", "name")
        with below("compartment"):
            roads = ChainMap({junction.name: cell.as_road(junction.name, roads)}, roads)
    for turn in junction.movements:
        flux, table = roads[turn.from_].flux_used, roads[turn.to].table
        if isinstance(flux, str) and table is not None:
            try:
                table.require_suits(flux)
            except InputError as error:
                raise BadKey(f"on turn {shown(turn.label)}, {error}") from None
