"""Merge or lengthen the links that are too short to carry their traffic."""

from collections import Counter

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Link, Signal, Traffic, Turn
from trm_stochastic.convert.streets.resolution import Resolution
from trm_stochastic.convert.streets.turn_rules import Rules, TurnRule


def mend_short_links(
    traffic: Traffic,
    signals: dict[str, Signal],
    rules: Rules | None,
    resolution: Resolution,
    notes: Notes,
) -> None:
    """Change `traffic`, `signals` and `rules` in place."""
    absorbed_by = _merge(traffic, signals, rules, resolution)
    if absorbed_by:
        _rename(traffic, signals, rules, absorbed_by)
    for link in traffic.shares:
        if len(link.ids) > 1:
            text = "short links were merged with a like neighbour, under the name of the longest"
            notes.add("changed", text, " + ".join(link.ids))
        lacking = resolution.shortest(link) - link.length
        if lacking > 0:
            text = "links too short to carry their traffic were lengthened (--min-length)"
            item = f"{link.name} ({link.length:.1f} to {link.length + lacking:.1f} m)"
            notes.add("changed", text, item, lacking * link.lanes)
            link.length += lacking


def _merge(
    traffic: Traffic, signals: dict[str, Signal], rules: Rules | None, resolution: Resolution
) -> dict[Link, Link]:
    """For each link that is gone, the one before it, which took it in."""
    ruled = {turn[0].end for turn, rule in (rules or {}).items() if rule != TurnRule()}
    kept_nodes = ruled | signals.keys()
    shares, absorbed_by = traffic.shares, {}
    ways_in = Counter(after for onward in shares.values() for after in onward)
    longest_part = {link: link.length for link in shares}
    for link in list(shares):
        while link in shares and len(shares[link]) == 1 and link.end not in kept_nodes:
            ((after, share),) = shares[link].items()
            is_one_road = share > 1 - 1e-9 and ways_in[after] == 1 and after not in traffic.entering
            is_short = min(link.length, after.length) < resolution.shortest(link)
            if (
                not (is_one_road and is_short and _are_alike(link, after))
                or after.end == link.start
            ):
                break
            if longest_part[after] > longest_part[link]:
                link.name, link.street = after.name, after.street
                longest_part[link] = longest_part[after]
            link.end, link.length = after.end, link.length + after.length
            link.ids, link.line = link.ids + after.ids, link.line + after.line
            shares[link], absorbed_by[after] = shares.pop(after), link
    return absorbed_by


def _rename(
    traffic: Traffic, signals: dict[str, Signal], rules: Rules | None, absorbed_by: dict[Link, Link]
) -> None:
    def renamed(turn: Turn) -> Turn:
        return _survivor(turn[0], absorbed_by), turn[1]

    for signal in signals.values():
        for stage in signal.stages:
            stage.turns = {renamed(turn): right for turn, right in stage.turns.items()}
    if rules is not None:
        for turn, rule in list(rules.items()):
            rule.gives_way_to = list(map(renamed, rule.gives_way_to))
            rules[renamed(turn)] = rules.pop(turn)
    traffic.routes = {
        tuple(link for link in route if link not in absorbed_by): flow
        for route, flow in traffic.routes.items()
    }


def _are_alike(one: Link, other: Link) -> bool:
    return (one.lanes, one.speed, one.capacity) == (other.lanes, other.speed, other.capacity)


def _survivor(link: Link, absorbed_by: dict[Link, Link]) -> Link:
    while link in absorbed_by:
        link = absorbed_by[link]
    return link
