"""Shares and demand from counted movements."""

from collections import defaultdict

from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets import flows
from trm_stochastic.convert.streets.graph import Exits, Link, Shares, Traffic, Turn, label

# Half a vehicle an hour: a smaller difference between two counts is rounding.
_NEGLIGIBLE = 0.5 / 3600


def zero_counts(movements: list[Movement]) -> set[Turn]:
    """The turns whose every row has the volume 0."""
    others = {movement.turn for movement in movements if movement.volume != 0}
    return {m.turn for m in movements if m.turn and m.turn not in others}


def close_zero_counts(movements: list[Movement], notes: Notes) -> None:
    """Where nothing else is counted, so that other traffic keeps off those turns too."""
    if any(movement.volume and movement.turn for movement in movements):
        return
    if movements and all(movement.volume == 0 for movement in movements):
        notes.add("problem", "every movement has the volume 0, which is taken to mean no count")
        return
    zeros = zero_counts(movements)
    for movement in movements:
        if movement.turn in zeros:
            notes.add("dropped", "movements that are counted as 0", label(movement.turn))
            movement.turn, movement.is_closed = None, True


def counted_turns(exits: Exits, movements: list[Movement], period: float) -> Shares:
    """The flow of each turn, for the approaches that have any or are counted as 0 throughout."""
    counts: Shares = defaultdict(lambda: defaultdict(float))
    for movement in movements:
        if movement.turn and movement.volume and movement.turn[1] in exits[movement.turn[0]]:
            counts[movement.turn[0]][movement.turn[1]] += movement.volume / period
    zeros = zero_counts(movements)
    for link, following in exits.items():
        if following and all((link, after) in zeros for after in following):
            counts[link] = {}
    return dict(counts)


def traffic_from_volumes(
    exits: Exits, movements: list[Movement], period: float, notes: Notes
) -> Traffic:
    """Every count is met: where two disagree, traffic enters or leaves between them."""
    counts = counted_turns(exits, movements, period)
    known = {movement.turn for movement in movements if movement.volume is not None}
    blank = (label((a, b)) for a in counts for b in exits[a] if (a, b) not in known)
    notes.add_each("assumed", "no traffic on turns without a volume beside counted ones", blank)
    zeros = zero_counts(movements)
    taken = {a: [b for b in following if (a, b) not in zeros] for a, following in exits.items()}
    usual = flows.usual_shares(taken)
    shares = {link: dict.fromkeys(exits[link], 0.0) | usual[link] for link in exits}
    shares |= {link: {} for link in counts}
    uncounted = (link.name for link in exits if link not in counts and len(taken[link]) > 1)
    notes.add_each("assumed", "default shares on approaches without volumes", uncounted)
    flows.open_traps(shares, notes)

    sent: defaultdict[Link, float] = defaultdict(float)
    for onward in counts.values():
        for after, flow in onward.items():
            sent[after] += flow
    arriving = flows.steady_flows(Traffic(shares, sent))
    lacking = {}
    for link, onward in counts.items():
        counted = sum(onward.values())
        surplus = arriving[link] - counted
        if surplus > _NEGLIGIBLE:
            text = "traffic leaves at the end of links that receive more than their counts"
            notes.add("assumed", text, f"{link.name} ({3600 * surplus:.0f} veh/h)")
            counted += surplus
        elif surplus < -_NEGLIGIBLE:
            lacking[link] = -surplus
        shares[link] = {after: onward.get(after, 0.0) / (counted or 1) for after in exits[link]}
    return Traffic(shares, _entering(lacking, shares, counts, notes))


def _entering(
    lacking: dict[Link, float], shares: Shares, counts: Shares, notes: Notes
) -> dict[Link, float]:
    """What an approach lacks enters as far upstream as there is only one way to come."""
    feeders, entering = flows.feeders(shares), {}
    for link, flow in lacking.items():
        while len(feeders[link]) == 1:
            before = feeders[link][0]
            if before in counts or shares[before][link] < 1:
                break
            link = before
        entering[link] = flow
        if feeders[link]:
            text = "traffic enters at the start of links that receive less than their counts"
            notes.add("assumed", text, f"{link.name} ({3600 * flow:.0f} veh/h)")
    idle = (link.name for link in shares if not feeders[link] and link not in entering)
    notes.add_each("assumed", "no demand on entries without volumes", idle)
    return entering
