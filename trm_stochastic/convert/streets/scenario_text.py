"""Write the network as a scenario file that a person can read and edit."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from trm_stochastic.convert.streets.geometry import simplified
from trm_stochastic.convert.streets.graph import (
    JAM_DENSITY,
    Link,
    Node,
    Shares,
    Signal,
    Traffic,
    Turn,
    label,
)
from trm_stochastic.convert.streets.resolution import DURATION, Resolution
from trm_stochastic.convert.toml_text import quoted

_SHAPE_TOLERANCE = 2.0
_MPH = 0.44704


def scenario_text(
    title: str,
    nodes: dict[str, Node],
    traffic: Traffic,
    signals: dict[str, Signal],
    resolution: Resolution,
) -> str:
    # A link that sends nothing on has a free exit in place of turns.
    shares = {link: onward for link, onward in traffic.shares.items() if any(onward.values())}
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
        f"title = {quoted(title)}",
        f'duration = "{DURATION / 3600:g} h"',
        'record_every = "1 min"',
        f"scale = {resolution.scale:g}",
        "\n[defaults]",
        'diagram = "triangular"',
        f'jam_density = "{1000 * JAM_DENSITY:g} veh/km"',
        f'cell_length = "{resolution.cell_length:g} m"',
        *(f"{key} = {value}" for key, value in defaults.items()),
    ]
    for link, own in keys.items():
        lines += ["\n[[road]]", f"name = {quoted(link.name)}{_remark(link)}"]
        lines += [f"{key} = {value}" for key, value in own.items() if value != defaults.get(key)]
        lines += _shape(link, is_between_junctions=link in shares and link in joined)
        lines += _ends(link, traffic, is_joined=link in joined)
    for name, turns in at_node.items():
        lines += _junction(name, nodes[name].point, turns)
        if name in signals:
            lines += _signal(name, signals[name], turns)
    return "\n".join(lines) + "\n"


def _amount(number: float, unit: str, decimals: int = 2) -> str:
    return f'"{round(number, decimals) + 0.0:.12g} {unit}"'


def _road_keys(link: Link) -> dict[str, str]:
    mph = link.speed / _MPH
    is_in_mph = abs(mph - round(mph)) < 1e-6
    return {
        "length": _amount(link.length, "m"),
        "lanes": str(link.lanes),
        "free_speed": _amount(mph, "mph") if is_in_mph else _amount(3.6 * link.speed, "km/h"),
        "capacity": _amount(3600 * link.capacity, "veh/h"),
    }


def _remark(link: Link) -> str:
    merged = f"links {' + '.join(link.ids)}" if len(link.ids) > 1 else ""
    words = "; ".join(filter(None, [link.street, merged]))
    return f"  # {words}" if words else ""


def _shape(link: Link, is_between_junctions: bool) -> Iterator[str]:
    line = simplified(link.line, _SHAPE_TOLERANCE) if link.line else []
    points = [f"[{_amount(p.real, 'm', 0)}, {_amount(p.imag, 'm', 0)}]" for p in line]
    if len(set(points)) > 1 and not (is_between_junctions and len(points) == 2):
        yield f"shape = [{', '.join(points)}]"


def _ends(link: Link, traffic: Traffic, is_joined: bool) -> Iterator[str]:
    """Where a junction has taken an end of the road, a ramp does the job of that end."""
    demand = _amount(3600 * traffic.entering.get(link, 0.0), "veh/h", 3)
    road = f"road = {quoted(link.name)}"
    if link in traffic.entering and not is_joined:
        yield f"entry = {{ demand = {demand} }}"
    elif link in traffic.entering:
        name = f"name = {quoted(f'onto {link.name}')}"
        yield from ("\n[[on_ramp]]", name, road, 'at = "0 m"', f"demand = {demand}")
    leaving = 1 - sum(traffic.shares[link].values())
    if 1e-9 < leaving < 1:
        name, at = f"name = {quoted(f'off {link.name}')}", f"at = {_amount(link.length, 'm')}"
        yield from ("\n[[off_ramp]]", name, road, at, f"share = {leaving:.4g}")


def _junction(name: str, point: complex | None, shares: Shares) -> Iterator[str]:
    yield from ("\n[[junction]]", f"name = {quoted(name)}")
    if point is not None:
        yield from (f"x = {_amount(point.real, 'm', 0)}", f"y = {_amount(point.imag, 'm', 0)}")
    yield "turns = ["
    for link, onward in shares.items():
        for after, share in onward.items():
            keys = f"from = {quoted(link.name)}, to = {quoted(after.name)}"
            if len(onward) > 1:
                keys += f", share = {round(share / sum(onward.values()), 11):.4g}"
            yield f"    {{ {keys} }},"
    yield "]"


def _signal(node: str, signal: Signal, shares: Shares) -> Iterator[str]:
    present = [(link, after) for link, onward in shares.items() for after in onward]
    stages = [([t for t in present if t in turns], seconds) for turns, seconds in signal.stages]
    stopped = {turn for turns, _ in stages for turn in turns}
    if len(stages) < 2 or not stopped:
        return
    yield from ("\n[[signal]]", f"junction = {quoted(node)}  # {signal.title}")
    yield f"offset = {_amount(signal.offset, 's', 1)}"
    always = [turn for turn in present if turn not in stopped]
    if always:
        yield f"always = {_references(always, shares)}"
    phases: list[str] = []
    for index, (turns, seconds) in enumerate(stages):
        before, after = stages[index - 1][0], stages[(index + 1) % len(stages)][0]
        # A turn that is in the phases on both sides of a clearance would stay green through it.
        if index and before and not turns and len(stages) > 2 and not set(before) & set(after):
            phases[-1] += f", clearance = {_amount(seconds, 's', 1)}"
        else:
            phases.append(
                f"turns = {_references(turns, shares)}, green = {_amount(seconds, 's', 1)}"
            )
    yield from ("phases = [", *(f"    {{ {phase} }}," for phase in phases), "]")


def _references(turns: list[Turn], shares: Shares) -> str:
    """An approach stands for all its turns."""
    count = Counter(link for link, _ in turns)
    names = (t[0].name if count[t[0]] == len(shares[t[0]]) else label(t) for t in turns)
    return f"[{', '.join(map(quoted, dict.fromkeys(names)))}]"
