"""The public function that imports a GMNS folder."""

import datetime
from os import PathLike
from pathlib import Path

from trm_stochastic.common.errors import prefixed
from trm_stochastic.common.inputs import guarding_inputs
from trm_stochastic.convert.gmns.conversion import converted
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.options import checked_options
from trm_stochastic.convert.streets.imported import SEAL, Imported, Origin
from trm_stochastic.scenario.scenario_file import loads

_ORIGIN = Origin("GMNS", "the link table")


@guarding_inputs
def import_gmns(
    folder: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    vehicles: bool = False,
    drive_on: str | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    decimal: str | None = None,
    demand: str | None = None,
    demand_period: float | str | None = None,
    entry_demand: float | str | None = None,
    at: str | datetime.time | datetime.datetime | None = None,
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
        vehicles: Make a scenario of whole vehicles. It keeps the lanes and pockets of the turns,
            permitted turns, stop and yield signs, and the routes of the trips.
        drive_on: The side on which whole vehicles drive, "right" or "left", which decides who
            gives way. The default is "right".
        length_unit: The unit of the links' lengths: "m", "km", "ft" or "mi". The default is the one
            that agrees with the coordinates.
        speed_unit: The unit of the links' speeds: "km/h", "mph" or "m/s". The default is the one
            that the tables state, or else the one that goes with the unit of length.
        decimal: The decimal mark, "." or ",", for numbers that could be read both ways.
        demand: Where the traffic comes from: "volumes" for the counted movements, "od" for the
            table of trips, or "default" for a share of the capacity at each entry. The first that
            the tables allow is taken unless you choose.
        demand_period: The time that the volumes or trips cover. The default is the period of the
            trips in `settings.csv`, or else an hour, or a day for trips that are far too many for
            an hour.
        entry_demand: The flow into each lane of an entry under the default demand.
        at: The time whose signal plans, time-of-day tables and trips are imported, such as "07:30"
            or "Saturday 11:00". Without a day, it is a working day. The default is the start of
            the trips' period, or else of the first plan.
        plan: The id of a timing plan. Signals that lack it run their plans for the same time.
        scale: The units that make one vehicle. The default is 1 for whole vehicles, and otherwise
            32, or less for a large network.
        cell_length: The length of a cell. The default is 50 m, or up to 400 m for a large network.
            Whole vehicles get cells that suit the speed of each road.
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
    toml, listed_lane_km = converted(Folder(Path(folder), chosen.decimal, notes), chosen, notes)
    with prefixed(f"{folder}: the scenario would not be valid"):
        scenario = loads(toml)
    imported = Imported(scenario, list(notes), listed_lane_km, toml, _ORIGIN)
    if out is not None:
        imported.save(out, force=force)
    return imported
