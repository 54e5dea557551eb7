"""The demand where the source gives none or gives no period, and a check of any demand."""

from collections import defaultdict

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets import flows
from trm_stochastic.convert.streets.graph import Exits, Link, Shares, Traffic
from trm_stochastic.convert.streets.loads import Capacities

HOUR = 3600.0
# Shares of the capacity, for the default demand.
_AT_AN_ENTRY, _WITHOUT_AN_ENTRY, _BUSIEST = 0.25, 0.05, 0.7
# A table is for a day if, as an hour's, most of its traffic would meet twice the capacity.
_DAILY_SATURATION = 2.0
_ALL_BUT_EMPTY = 0.01


def is_for_a_day(trips: Traffic, capacities: Capacities) -> bool:
    counts, loads = flows.steady_flows(trips), capacities.loads(trips)
    driven = {link: count * link.length for link, count in counts.items()}
    stuck = sum(far for link, far in driven.items() if loads[link] > _DAILY_SATURATION * HOUR)
    return 2 * stuck > sum(driven.values())


def default_traffic(
    exits: Exits, capacities: Capacities, per_lane: float | None, notes: Notes
) -> Traffic:
    """Traffic for a network that comes without any: `per_lane`, or else a moderate load."""
    shares = flows.usual_shares(exits)
    flows.open_traps(shares, notes)
    feeders, shut = flows.feeders(shares), _shut_off(exits, shares)
    text = "no default traffic on links that closed turns cut off"
    notes.add_each("assumed", text, (link.name for link in exits if link in shut))
    entries = [link for link in exits if not feeders[link] and link not in shut]
    fed = flows.reachable(entries, {a: [b for b in to if to[b]] for a, to in shares.items()})
    unfed = [link for link in exits if link not in fed and link not in shut]
    if per_lane is None:
        entering = {link: _AT_AN_ENTRY * link.total_capacity for link in entries}
    else:
        entering = {link: per_lane * link.lanes for link in entries}
    entering |= {link: _WITHOUT_AN_ENTRY * link.total_capacity for link in unfed}

    traffic = Traffic(shares, entering)
    if per_lane is None:
        factor = capacities.factor_for(traffic, _BUSIEST)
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
    return traffic.times(factor)


def _shut_off(exits: Exits, shares: Shares) -> set[Link]:
    """Dead ends, links that leave a junction at which no open turn leads to them, and so on."""
    passing = defaultdict(list)
    for link, following in exits.items():
        if link.is_dead_end or any(not after.is_reverse_of(link) for after in following):
            passing[link.end].append(link)
    feeders = flows.feeders(shares)
    queue = [link for link in exits if link.is_dead_end]
    for link in exits:
        if not feeders[link] and any(not link.is_reverse_of(each) for each in passing[link.start]):
            queue.append(link)
    shut = set(queue)
    for link in queue:
        for after, share in shares[link].items():
            if share and after not in shut and shut.issuperset(feeders[after]):
                shut.add(after)
                queue.append(after)
    return shut


def note_overloads(traffic: Traffic, capacities: Capacities, notes: Notes) -> float:
    """Returns the highest flow over capacity."""
    loads = sorted(capacities.loads(traffic).items(), key=lambda item: -item[1])
    notes.add_each(
        "problem",
        "demand is above the capacity, so queues will grow",
        (f"{link.name} ({100 * load:.0f} %)" for link, load in loads if load > 1),
    )
    return loads[0][1]


def note_loads(traffic: Traffic, capacities: Capacities, notes: Notes) -> None:
    """Report a network that gets too much traffic, or next to none."""
    if note_overloads(traffic, capacities, notes) < _ALL_BUT_EMPTY:
        notes.add(
            "problem",
            f"the network is all but empty: {HOUR * sum(traffic.entering.values()):,.3g} veh/h "
            f"enter, and no road carries {100 * _ALL_BUT_EMPTY:g} % of its capacity",
        )
