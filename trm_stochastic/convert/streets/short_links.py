"""Merge or lengthen the links that are too short to carry their traffic."""

from collections import Counter

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Link, Signal, Traffic
from trm_stochastic.convert.streets.resolution import Resolution


def mend_short_links(
    traffic: Traffic, signals: dict[str, Signal], resolution: Resolution, notes: Notes
) -> None:
    """Change `traffic` and `signals` in place."""
    shares, absorbed_by = traffic.shares, {}
    ways_in = Counter(after for onward in shares.values() for after in onward)
    longest_part = {link: link.length for link in shares}
    for link in list(shares):
        while link in shares and len(shares[link]) == 1 and link.end not in signals:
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

    for signal in signals.values():
        for turns, _ in signal.stages:
            turns[:] = [(_survivor(before, absorbed_by), after) for before, after in turns]
    for link in shares:
        if len(link.ids) > 1:
            text = "short links were merged with a like neighbour, under the name of the longest"
            notes.add("changed", text, " + ".join(link.ids))
        lacking = resolution.shortest(link) - link.length
        if lacking > 0:
            text = "links too short to carry their traffic were lengthened (--min-length)"
            item = f"{link.name} ({link.length:.1f} to {link.length + lacking:.1f} m)"
            notes.add("changed", text, item, lacking * link.lanes)
            link.length += lacking


def _are_alike(one: Link, other: Link) -> bool:
    return (one.lanes, one.speed, one.capacity) == (other.lanes, other.speed, other.capacity)


def _survivor(link: Link, absorbed_by: dict[Link, Link]) -> Link:
    while link in absorbed_by:
        link = absorbed_by[link]
    return link
