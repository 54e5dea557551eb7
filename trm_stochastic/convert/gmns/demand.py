"""Choose where shares and demand come from: volumes, else trips, else a default."""

from collections.abc import Mapping

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.gmns import flows
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.graph import Exits, Traffic, Turn
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.gmns.trips import traffic_from_trips
from trm_stochastic.convert.gmns.volumes import traffic_from_volumes
from trm_stochastic.convert.notes import Notes

HOUR = 3600.0
# Shares of the capacity, for the default demand.
_AT_AN_ENTRY, _WITHOUT_AN_ENTRY, _BUSIEST = 0.25, 0.05, 0.7
# A table is for a day if, as an hour's, most of its traffic would meet twice the capacity.
_DAILY_SATURATION = 2.0

Green = Mapping[Turn, float]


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
    elif options.demand in (None, "od") and (rows := folder.optional("demand")) is not None:
        traffic = traffic_from_trips(folder, rows, streets, exits, notes)
        _spread_over_period(traffic, green, options.demand_period, notes)
    elif options.demand in ("volumes", "od"):
        lacking = (
            "movement has a volume" if options.demand == "volumes" else "demand table is usable"
        )
        raise InputError(f"{folder.path}: --demand {options.demand}, but no {lacking}")

    if traffic is not None and not traffic.entering:
        notes.add("problem", "the volumes or trips bring no traffic in, so the default is used")
    if traffic is None or not traffic.entering:
        traffic = _default_traffic(exits, green, options.entry_demand, notes)
    elif options.entry_demand is not None:
        raise InputError(
            f"{folder.path}: the tables give the demand; add --demand default to use --entry-demand"
        )
    overloaded = sorted(flows.saturations(traffic, green).items(), key=lambda item: -item[1])
    notes.add_each(
        "problem",
        "demand is above the capacity, so queues will grow",
        (f"{link.name} ({100 * load:.0f} %)" for link, load in overloaded if load > 1),
    )
    return traffic


def _spread_over_period(traffic: Traffic, green: Green, period: float | None, notes: Notes) -> None:
    reason = ""
    if period is None:
        counts, loads = flows.steady_flows(traffic), flows.saturations(traffic, green)
        driven = {link: count * link.length for link, count in counts.items()}
        stuck = sum(far for link, far in driven.items() if loads[link] > _DAILY_SATURATION * HOUR)
        period = 24 * HOUR if 2 * stuck > sum(driven.values()) else HOUR
        reason = ", being far too many for one" * (period > HOUR)
    notes.add(
        "assumed",
        f"shares and demand come from {sum(traffic.entering.values()):,.0f} trips on their "
        f"quickest paths, spread over {period / HOUR:g} h{reason} (--demand-period)",
    )
    traffic.entering = {link: trips / period for link, trips in traffic.entering.items()}


def _default_traffic(exits: Exits, green: Green, per_lane: float | None, notes: Notes) -> Traffic:
    shares = flows.usual_shares(exits)
    flows.open_traps(shares, notes)
    feeders = flows.feeders(shares)
    entries = [link for link in exits if not feeders[link]]
    fed = flows.reachable(entries, {a: [b for b in to if to[b]] for a, to in shares.items()})
    unfed = [link for link in exits if link not in fed]
    if per_lane is None:
        entering = {link: _AT_AN_ENTRY * link.total_capacity for link in entries}
    else:
        entering = {link: per_lane * link.lanes for link in entries}
    entering |= {link: _WITHOUT_AN_ENTRY * link.total_capacity for link in unfed}

    if per_lane is None:
        busiest = max(flows.saturations(Traffic(shares, entering), green).values())
        factor = min(1.0, _BUSIEST / busiest)
        amount = f"{100 * factor * _AT_AN_ENTRY:.2g} % of its capacity"
    else:
        factor, amount = 1.0, f"{per_lane * HOUR:g} veh/h a lane"
    notes.add(
        "assumed",
        f"the demand is a default, not data: each entry gets {amount} (--entry-demand); shares "
        f"follow the capacity ahead, with straight on counted {flows.STRAIGHT_WEIGHT} times",
    )
    text = (
        f"{100 * factor * _WITHOUT_AN_ENTRY:.2g} % of the capacity enters links that no entry feeds"
    )
    notes.add_each("assumed", text, (link.name for link in unfed))
    return Traffic(shares, {link: factor * flow for link, flow in entering.items()})
