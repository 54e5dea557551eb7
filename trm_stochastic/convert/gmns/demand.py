"""Choose where shares and demand come from: volumes, else trips, else a default."""

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.gmns.trips import traffic_from_trips
from trm_stochastic.convert.gmns.volumes import traffic_from_volumes
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.demand import (
    HOUR,
    Green,
    default_traffic,
    note_overloads,
    spread_over_period,
)
from trm_stochastic.convert.streets.graph import Exits, Traffic


def settle_traffic(
    folder: Folder,
    streets: Streets,
    exits: Exits,
    movements: list[Movement],
    green: Green,
    options: Options,
    notes: Notes,
) -> Traffic:
    traffic = None
    if options.demand in (None, "volumes") and any(m.volume and m.turn for m in movements):
        period = options.demand_period or HOUR
        traffic = traffic_from_volumes(exits, movements, period, notes)
        text = f"shares and demand come from the movement volumes, counted in {period / HOUR:g} h"
        notes.add("assumed", f"{text} (--demand-period)")
    elif options.demand in (None, "od"):
        rows = folder.optional("demand")
        if rows is not None:
            traffic = traffic_from_trips(folder, rows, streets, exits, notes)
            spread_over_period(traffic, green, options.demand_period, notes)
    if traffic is None and options.demand in ("volumes", "od"):
        lacking = (
            "movement has a volume" if options.demand == "volumes" else "demand table is usable"
        )
        raise InputError(f"{folder.path}: --demand {options.demand}, but no {lacking}")

    if traffic is not None and not traffic.entering:
        notes.add("problem", "the volumes or trips bring no traffic in, so the default is used")
    if traffic is None or not traffic.entering:
        traffic = default_traffic(exits, green, options.entry_demand, notes)
    elif options.entry_demand is not None:
        raise InputError(
            f"{folder.path}: the tables give the demand; add --demand default to use --entry-demand"
        )
    note_overloads(traffic, green, notes)
    return traffic
