"""Write the network as a scenario file that a person can read and edit."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator

from trm_stochastic.convert.streets.geometry import simplified
from trm_stochastic.convert.streets.graph import (
    JAM_DENSITY,
    Link,
    Node,
    Route,
    Shares,
    Signal,
    Traffic,
    Turn,
)
from trm_stochastic.convert.streets.resolution import DURATION, Resolution
from trm_stochastic.convert.streets.signal_text import references, signal_lines
from trm_stochastic.convert.streets.turn_rules import Rules, TurnRule
from trm_stochastic.convert.toml_text import amount, quoted

_SHAPE_TOLERANCE = 2.0
_MPH = 0.44704


def scenario_text(
    title: str,
    nodes: dict[str, Node],
    traffic: Traffic,
    signals: dict[str, Signal],
    rules: Rules | None,
    resolution: Resolution,
) -> str:
    """With `rules`, the scenario is one of whole vehicles."""

    def signal_at(node: str, turns: Shares) -> Iterator[str]:
        if node in signals:
            yield from signal_lines(node, signals[node], turns, _yielding(turns, rules))

    lines = [
        f"title = {quoted(title)}",
        f'duration = "{DURATION / 3600:g} h"',
        'record_every = "1 min"',
        f"scale = {resolution.scale:g}",
        *([] if rules is None else ["\n[vehicles]"]),
        *network_lines(nodes, traffic, rules, resolution, signal_at, bool(traffic.routes)),
    ]
    for route, flow in traffic.routes.items():
        lines += _flow(route, flow)
    return "\n".join(lines) + "\n"


def network_lines(
    nodes: dict[str, Node],
    traffic: Traffic,
    rules: Rules | None,
    resolution: Resolution,
    signal_at: Callable[[str, Shares], Iterable[str]],
    is_routed: bool,
    jam_density: float = JAM_DENSITY,
) -> list[str]:
    """The roads, junctions and signals. Unless all vehicles have routes, also their traffic."""
    # A link that sends nothing on has a free exit in place of turns, but a route ends anywhere.
    shares = {
        link: onward
        for link, onward in traffic.shares.items()
        if any(onward.values()) or (onward and is_routed)
    }
    joined = {after for onward in shares.values() for after in onward}
    at_node: defaultdict[str, Shares] = defaultdict(dict)
    for link, onward in shares.items():
        at_node[link.end][link] = onward
    keys = {link: _road_keys(link) for link in traffic.shares}
    defaults = {
        key: Counter(own[key] for own in keys.values()).most_common(1)[0][0]
        for key in ("lanes", "free_speed", "capacity")
    }

    lines = [
        "\n[defaults]",
        'diagram = "triangular"',
        f'jam_density = "{1000 * jam_density:g} veh/km"',
        *([f'cell_length = "{resolution.cell_length:g} m"'] if resolution.cell_length else []),
        *(f"{key} = {value}" for key, value in defaults.items()),
    ]
    for link, own in keys.items():
        lines += ["\n[[road]]", f"name = {quoted(link.name)}{_remark(link)}"]
        lines += [f"{key} = {value}" for key, value in own.items() if value != defaults.get(key)]
        if link.cells and not resolution.cell_length:
            lines.append(f"cells = {link.cells}")
        elif resolution.own_cell_length(link):
            lines.append(f'cell_length = "{resolution.own_cell_length(link):g} m"')
        lines += _shape(link, is_between_junctions=link in shares and link in joined)
        if not is_routed:
            lines += _ends(link, traffic, link in joined, has_vehicles=rules is not None)
    for name, turns in at_node.items():
        lines += _junction(name, nodes[name].point, turns, rules, not is_routed)
        lines += signal_at(name, turns)
    return lines


def _road_keys(link: Link) -> dict[str, str]:
    mph = link.speed / _MPH
    is_in_mph = abs(mph - round(mph)) < 1e-6
    return {
        "length": amount(link.length, "m"),
        "lanes": str(link.lanes),
        "free_speed": amount(mph, "mph") if is_in_mph else amount(3.6 * link.speed, "km/h"),
        "capacity": amount(3600 * link.capacity, "veh/h"),
    }


def _remark(link: Link) -> str:
    merged = f"links {' + '.join(link.ids)}" if len(link.ids) > 1 else ""
    words = "; ".join(filter(None, [link.street, merged]))
    return f"  # {words}" if words else ""


def _shape(link: Link, is_between_junctions: bool) -> Iterator[str]:
    line = simplified(link.line, _SHAPE_TOLERANCE) if link.line else []
    points = [f"[{amount(p.real, 'm', 0)}, {amount(p.imag, 'm', 0)}]" for p in line]
    if len(set(points)) > 1 and not (is_between_junctions and len(points) == 2):
        yield f"shape = [{', '.join(points)}]"


def _ends(link: Link, traffic: Traffic, is_joined: bool, has_vehicles: bool) -> Iterator[str]:
    """Where a junction has taken an end of the road, a ramp does the job of that end."""
    flow, road = traffic.entering.get(link, 0.0), f"road = {quoted(link.name)}"
    if link in traffic.entering and not is_joined:
        yield f"entry = {{ demand = {amount(3600 * flow, 'veh/h', 3)} }}"
    elif link in traffic.entering:
        # For whole vehicles, a ramp has one lane.
        ramps = min(int(flow / link.capacity) + 1, link.lanes) if has_vehicles else 1
        for number in range(1, ramps + 1):
            name = f"onto {link.name}" + (f", lane {number}" if ramps > 1 else "")
            yield from ("\n[[on_ramp]]", f"name = {quoted(name)}", road, 'at = "0 m"')
            yield f"demand = {amount(3600 * flow / ramps, 'veh/h', 3)}"
    leaving = 1 - sum(traffic.shares[link].values())
    if 1e-9 < leaving < 1:
        name, at = f"name = {quoted(f'off {link.name}')}", f"at = {amount(link.length, 'm')}"
        yield from ("\n[[off_ramp]]", name, road, at, f"share = {leaving:.4g}")


def _junction(
    name: str, point: complex | None, shares: Shares, rules: Rules | None, states_shares: bool
) -> Iterator[str]:
    yield from ("\n[[junction]]", f"name = {quoted(name)}")
    if point is not None:
        yield from (f"x = {amount(point.real, 'm', 0)}", f"y = {amount(point.imag, 'm', 0)}")
    yield "turns = ["
    for link, onward in shares.items():
        for after, share in onward.items():
            keys = [f"from = {quoted(link.name)}", f"to = {quoted(after.name)}"]
            if len(onward) > 1 and states_shares:
                keys.append(f"share = {round(share / sum(onward.values()), 11):.4g}")
            if rules is not None:
                keys += _rule_keys(rules[link, after], shares)
            yield f"    {{ {', '.join(keys)} }},"
    yield "]"


def _rule_keys(rule: TurnRule, shares: Shares) -> Iterator[str]:
    if rule.pocket is not None:
        yield f"pocket = {amount(rule.pocket, 'm')}"
    if rule.lanes is not None:
        yield f"lanes = {list(rule.lanes) if isinstance(rule.lanes, tuple) else rule.lanes}"
    if rule.capacity is not None:
        yield f"capacity = {amount(3600 * rule.capacity, 'veh/h')}"
    if rule.length is not None:
        yield f"length = {amount(rule.length, 'm')}"
    for key, speed in (("speed", rule.speed), ("line_speed", rule.line_speed)):
        if speed is not None:
            yield f"{key} = {amount(3.6 * speed, 'km/h', 1)}"
    majors = _majors(rule, shares)
    if majors and rule.gaps is not None:
        yield f"gives_way_to = {references(majors, shares)}"
        yield f"critical_gap = {amount(rule.gaps.critical, 's')}"
        yield f"follow_up = {amount(rule.gaps.follow_up, 's')}"


def _majors(rule: TurnRule, shares: Shares) -> list[Turn]:
    return [major for major in rule.gives_way_to if major[0] in shares]


def _yielding(shares: Shares, rules: Rules | None) -> set[Turn] | None:
    if rules is None:
        return None
    turns = ((link, after) for link, onward in shares.items() for after in onward)
    return {turn for turn in turns if _majors(rules[turn], shares)}


def _flow(route: Route, flow: float) -> Iterator[str]:
    yield "\n[[flow]]"
    yield f"route = [{', '.join(quoted(link.name) for link in route)}]"
    yield f'demand = "{3600 * flow:.6g} veh/h"'
