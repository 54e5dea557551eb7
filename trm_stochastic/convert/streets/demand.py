"""The demand where the source gives none or gives no period, and a check of any demand."""

from collections.abc import Mapping

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets import flows
from trm_stochastic.convert.streets.graph import Exits, Traffic, Turn

HOUR = 3600.0
# Shares of the capacity, for the default demand.
_AT_AN_ENTRY, _WITHOUT_AN_ENTRY, _BUSIEST = 0.25, 0.05, 0.7
# A table is for a day if, as an hour's, most of its traffic would meet twice the capacity.
_DAILY_SATURATION = 2.0

# The share of the cycle in which each signalled turn is green.
Green = Mapping[Turn, float]


def spread_over_period(traffic: Traffic, green: Green, period: float | None, notes: Notes) -> None:
    """Turn the trips that enter into flows. Without a period, they are for an hour or a day."""
    reason = ""
    if period is None:
        counts, loads = flows.steady_flows(traffic), flows.saturations(traffic, green)
        driven = {link: count * link.length for link, count in counts.items()}
        stuck = sum(far for link, far in driven.items() if loads[link] > _DAILY_SATURATION * HOUR)
        period = HOUR
        if 2 * stuck > sum(driven.values()):
            period, reason = 24 * HOUR, ", being far too many for one"
    notes.add(
        "assumed",
        f"shares and demand come from {sum(traffic.entering.values()):,.0f} trips on their "
        f"quickest paths, spread over {period / HOUR:g} h{reason} (--demand-period)",
    )
    traffic.entering = {link: trips / period for link, trips in traffic.entering.items()}


def default_traffic(exits: Exits, green: Green, per_lane: float | None, notes: Notes) -> Traffic:
    """Traffic for a network that comes without any: `per_lane`, or else a moderate load."""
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


def note_overloads(traffic: Traffic, green: Green, notes: Notes) -> None:
    overloaded = sorted(flows.saturations(traffic, green).items(), key=lambda item: -item[1])
    notes.add_each(
        "problem",
        "demand is above the capacity, so queues will grow",
        (f"{link.name} ({100 * load:.0f} %)" for link, load in overloaded if load > 1),
    )
