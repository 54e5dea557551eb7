"""The steps of an import, in order."""

from os import PathLike
from pathlib import Path

from trm_stochastic.common.errors import prefixed
from trm_stochastic.convert.gmns.demand import settle_traffic
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import read_streets
from trm_stochastic.convert.gmns.movements import allowed_turns, read_movements
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.gmns.signals import read_signals
from trm_stochastic.convert.gmns.uses import Uses
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.convert.options import checked_options
from trm_stochastic.convert.streets.imported import SEAL, Imported, Origin
from trm_stochastic.convert.streets.resolution import choose_resolution
from trm_stochastic.convert.streets.scenario_text import scenario_text
from trm_stochastic.convert.streets.short_links import mend_short_links
from trm_stochastic.scenario.scenario_file import loads

_ORIGIN = Origin("GMNS", "the link table")


def import_gmns(
    folder: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    decimal: str | None = None,
    demand: str | None = None,
    demand_period: float | str | None = None,
    entry_demand: float | str | None = None,
    plan: str | int | None = None,
    scale: float | None = None,
    cell_length: float | str | None = None,
    min_length: float | str | None = None,
) -> Imported:
    """Make a scenario of one hour from a street network in GMNS.

    GMNS is the General Modeling Network Specification: a folder of tables of nodes, links,
    movements, trips and signal plans. Roads are named by `link_id` and junctions by `node_id`.
    What the tables leave open is assumed, and each assumption is listed in the result. A quantity
    is text with a unit, such as "50 m", or a number in SI units.

    Args:
        folder: The folder that holds `node.csv`, `link.csv` and any other tables.
        out: A TOML file for the scenario. Without it, nothing is written.
        force: Replace `out` even if it is not an unedited import.
        length_unit: The unit of the links' lengths: "m", "km", "ft" or "mi". The default is the one
            that agrees with the coordinates.
        speed_unit: The unit of the links' speeds: "km/h", "mph" or "m/s". The default is the one
            that the tables state, or else the one that goes with the unit of length.
        decimal: The decimal mark, "." or ",", for numbers that could be read both ways.
        demand: Where the traffic comes from: "volumes" for the counted movements, "od" for the
            table of trips, or "default" for a share of the capacity at each entry. The first that
            the tables allow is taken unless you choose.
        demand_period: The time that the volumes or trips cover. The default is an hour, or a day
            for trips that are far too many for an hour.
        entry_demand: The flow into each lane of an entry under the default demand.
        plan: The id of the timing plan, for the signals that have it. Any other signal runs its
            first plan with a cycle length.
        scale: The units that make one vehicle. The default is 32, or less for a large network.
        cell_length: The length of a cell. The default is 50 m, or up to 400 m for a large network.
        min_length: Shorter links are merged with a neighbour or lengthened. The default is what
            each link needs to carry its capacity, between 7.5 and 30 m.

    Returns:
        The `scenario`, with the `notes` on how it was made, a `summary()` and `save(path)`.

    Raises:
        InputError: A table or an option cannot be used, or `out` may not be replaced.

    Examples:
        >>> from pathlib import Path
        >>> Path("town").mkdir()
        >>> _ = Path("town/node.csv").write_text("node_id,x_coord,y_coord\\n1,0,0\\n2,400,0")
        >>> _ = Path("town/link.csv").write_text("link_id,from_node_id,to_node_id\\nhigh,1,2")
        >>> town = trm.import_gmns("town", out="town.toml")
        >>> [(road.name, road.length) for road in town.scenario.roads]
        [('high', 400.0)]
    """
    if out is not None:
        SEAL.require_replaceable(Path(out), force)
    chosen = checked_options(Options, locals())
    notes = Notes()
    tables = Folder(Path(folder), chosen.decimal, notes)
    uses = Uses(tables, notes)
    streets = read_streets(tables, uses, chosen, notes)
    movements = read_movements(tables, streets, uses, notes)
    exits = allowed_turns(streets, movements, notes)
    signals = read_signals(tables, streets, exits, movements, chosen.plan, notes)
    green = {turn: s for signal in signals.values() for turn, s in signal.green_shares().items()}
    traffic = settle_traffic(tables, streets, exits, movements, green, chosen, notes)
    resolution = choose_resolution(
        traffic, chosen.cell_length, chosen.scale, chosen.min_length, notes
    )
    mend_short_links(traffic, signals, resolution, notes)
    notes.add_each("dropped", "tables that are not used", tables.unread())

    title = one_line(tables.path.resolve().name) or "GMNS network"
    toml = scenario_text(title, streets.nodes, traffic, signals, resolution)
    with prefixed(f"{folder}: the scenario would not be valid"):
        scenario = loads(toml)
    imported = Imported(scenario, list(notes), streets.listed_lane_km, toml, _ORIGIN)
    if out is not None:
        imported.save(out, force=force)
    return imported
