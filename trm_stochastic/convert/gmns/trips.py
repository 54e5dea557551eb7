"""Shares, demand and routes from tables of trips between zones."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import prefixed
from trm_stochastic.common.wording import counted
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.gmns.zones import Access, access_nodes
from trm_stochastic.convert.notes import Kind, Notes
from trm_stochastic.convert.streets.graph import Exits, Traffic, Turn
from trm_stochastic.convert.streets.paths import Paths

MOST_SEARCHED = 2_000_000_000
# Zones with several nodes share about so many routes, and each pair of zones has at least one.
_ROUTES_SHARED = 4_000
# It is a problem if more than this share of the trips finds no route.
_TOLERABLE_LOSS = 0.02

Trips = dict[str, dict[str, float]]


def traffic_from_trips(
    folder: Folder,
    tables: Sequence[tuple[Rows, float]],
    streets: Streets,
    exits: Exits,
    penalties: Mapping[Turn, float],
    keeps_routes: bool,
    notes: Notes,
) -> Traffic:
    """Each table comes with a factor. The traffic is in trips, for whatever period they cover."""
    first = tables[0][0].table
    are_nodes = "node" in first.headings["origin"].lower()
    known = {node.zone for node in streets.nodes.values()} - {""}
    trips = _read_trips(tables, streets.nodes if are_nodes or not known else known, notes)
    zones = list(dict.fromkeys([*trips, *(zone for each in trips.values() for zone in each)]))
    access = Access({zone: [zone] for zone in zones}, {})
    if not are_nodes:
        access = access_nodes(folder, streets, exits, zones, notes)

    pairs = sum(map(len, trips.values()))
    most_routes = max(1, _ROUTES_SHARED // max(pairs, 1)) if keeps_routes else None
    with prefixed(first.path):
        work = len(exits) * sum(len(access.nodes[zone]) for zone in trips)
        remedy = "cut out a smaller area, or say --demand default"
        size_limits.require_within(MOST_SEARCHED, work, "origins times links", remedy)
        ends = [node for by_zone in access for nodes in by_zone.values() for node in nodes]
        paths = Paths(exits, ends, penalties, most_routes)
        lost = _load(paths, trips, access.nodes)
        if access.detours:
            lost = _load_by_detours(paths, lost, access, notes)
    _note_lost(lost, _total(trips), access.nodes | access.detours, notes)
    return paths.traffic()


def _load(paths: Paths, trips: Trips, nodes: Mapping[str, list[str]]) -> Trips:
    """Returns the trips that find no route."""
    lost: Trips = defaultdict(dict)
    for origin, onward in trips.items():
        wanted = [(nodes[to], count) for to, count in onward.items()]
        for to, is_loaded in zip(onward, paths.load(nodes[origin], wanted), strict=True):
            if not is_loaded:
                lost[origin][to] = onward[to]
    return lost


def _load_by_detours(paths: Paths, trips: Trips, access: Access, notes: Notes) -> Trips:
    lost = _load(paths, trips, access.nodes | access.detours)
    moved = _total(trips) - _total(lost)
    if moved > 0:
        text = f"the nearest connected node serves {_trips(moved)} of zones that are cut off"
        notes.add_each("assumed", text, (f"{z} (node {n[0]})" for z, n in access.detours.items()))
    return lost


def _trips(number: float) -> str:
    return counted(round(number), "trip")


def _total(trips: Trips) -> float:
    return sum(sum(onward.values()) for onward in trips.values())


def _note_lost(lost: Trips, total: float, nodes: Mapping[str, list[str]], notes: Notes) -> None:
    on_the_spot, unjoined = {}, {}
    for origin, onward in lost.items():
        for to, count in onward.items():
            if len(nodes[origin]) == 1 and nodes[origin] == nodes[to]:
                on_the_spot[f"{origin} to {to}"] = count
            else:
                unjoined[f"{origin} to {to}"] = count
    text = f"{_trips(sum(on_the_spot.values()))} between zones that have the same node"
    notes.add_each("dropped", text, on_the_spot)
    count = sum(unjoined.values())
    text = f"{_trips(count)} between zones that no motor route joins"
    notes.add_each("dropped", text, unjoined)
    if count > _TOLERABLE_LOSS * total:
        notes.add(
            "problem", f"{100 * count / total:.0f} % of the trips between zones find no route"
        )


def _read_trips(
    tables: Sequence[tuple[Rows, float]], zones: Collection[str], notes: Notes
) -> Trips:
    trips: Trips = defaultdict(lambda: defaultdict(float))
    within: dict[str, float] = defaultdict(float)
    for rows, factor in tables:
        for line, origin, destination, count in zip(
            rows.table.lines,
            rows.references("origin", zones),
            rows.references("destination", zones),
            rows.amounts("volume"),
            strict=True,
        ):
            if count is None or not origin or not destination:
                # The diagonal of a matrix is often left blank, and would be dropped anyway.
                kind: Kind = "dropped" if count == 0 or origin == destination != "" else "problem"
                text = f"rows of {rows.table.path.name} with a blank give no trips"
                notes.add(kind, text, f"row {line}")
            elif count * factor and origin == destination:
                within[origin] += count * factor
            elif count * factor:
                trips[origin][destination] += count * factor
    notes.add_each("dropped", f"{_trips(sum(within.values()))} within one zone", within)
    return trips
