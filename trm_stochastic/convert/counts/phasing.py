"""Decide which far turns get an arrow, and put the turns into phases."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.counts.lanes import (
    Approach,
    Volumes,
    far_volume,
    opposing,
    opposing_volume,
)
from trm_stochastic.convert.counts.loads import Loads
from trm_stochastic.convert.counts.movements import OPPOSITE, STREETS, Movement, far_turn
from trm_stochastic.convert.counts.options import Options, Phasing
from trm_stochastic.convert.notes import Notes

# The usual warrants for an arrow: by the turn's volume, or by its product with the opposing one.
_ALWAYS_PROTECTED, _CLEARS_BY_ITSELF = 240, 60
_CROSS_PRODUCTS = (50_000, 90_000, 110_000)  # against one, two, and three or more through lanes
_LANES_TOO_MANY_TO_CROSS = 3
# A phase for one whole approach between the arrows and the main green must save this flow ratio.
_WORTH_AN_OVERLAP = 0.05
_LEAST_GREEN, _LEAST_ARROW, _LEAST_OVERLAP = 10.0, 5.0, 1.0


@dataclass(frozen=True)
class Phase:
    name: str
    turns: list[Movement]
    ratio: float  # the flow over the saturation flow of the lanes that decide its length
    least_green: float
    permitted: list[Movement] = field(default_factory=list)
    is_overlap: bool = False  # its turns stay green through the clearances around it


def phases_of(
    approaches: Mapping[str, Approach],
    volumes: Volumes,
    loads: Loads,
    options: Options,
    notes: Notes,
) -> list[Phase]:
    for key in options.phasing:
        if not set(STREETS.get(key, [key])) & set(approaches):
            raise InputError(f"--phasing: the counts have no traffic {key}")
    phases = []
    for street, names in STREETS.items():
        own = [approaches[name] for name in names if name in approaches]
        modes = {each.name: _mode(each, approaches, volumes, options, notes) for each in own}
        if len(own) == 2 and "split" in modes.values():
            phases += [_alone(each, loads, _LEAST_GREEN) for each in own]
        elif own:
            phases += _Street(street, own, modes, loads, options).phases()
    if len(phases) == 1:
        notes.add("assumed", "no traffic crosses, so a phase for pedestrians stops all turns")
        phases.append(Phase("crossing", [], 0.0, _LEAST_GREEN))
    return phases


def _mode(
    approach: Approach,
    approaches: Mapping[str, Approach],
    volumes: Volumes,
    options: Options,
    notes: Notes,
) -> Phasing | None:
    """None where no turn crosses oncoming traffic."""
    name, side, stated = approach.name, options.drive_on, options.phasing_of(approach.name)
    turns = [turn for turn in (far_turn(side), "U") if approach.lane_count(turn)]
    if stated == "split":
        return stated
    if not turns or not opposing(name, volumes, side):
        return None
    is_shared = any(map(approach.shares_with_through, turns))
    if stated == "protected" and is_shared:
        raise InputError(
            f"--phasing: {name}{turns[0]} shares a lane, which it would block while it waits for "
            "its arrow; give it a lane with --lanes, or say both or split"
        )
    if stated is not None:
        return stated
    volume, lanes = far_volume(name, volumes, side), approach.lane_count(turns[0])
    oncoming = approaches[OPPOSITE[name]]
    # An arrow costs no further phase where the oncoming turn has one.
    joins_arrow = volume >= _CLEARS_BY_ITSELF and _has_arrow(oncoming, approach, volumes, options)
    mode: Phasing = "permitted"
    if is_shared:
        mode = "split" if volume >= _ALWAYS_PROTECTED or lanes > 1 else "permitted"
    elif joins_arrow or _has_arrow(approach, oncoming, volumes, options):
        is_hard = lanes > 1 or oncoming.lane_count("T") >= _LANES_TOO_MANY_TO_CROSS
        mode = "protected" if is_hard else "both"
    text = "unless --phasing gives it, the phasing is proposed by volume and cross product"
    notes.add("assumed", text, f"{name}={mode}")
    return mode


def _has_arrow(approach: Approach, oncoming: Approach, volumes: Volumes, options: Options) -> bool:
    """Whether the user asks for one, or else a turn with lanes of its own warrants one."""
    name, side, stated = approach.name, options.drive_on, options.phasing_of(approach.name)
    if stated is not None:
        return stated in ("protected", "both")
    if approach.shares_with_through(far_turn(side)) or not opposing(name, volumes, side):
        return False
    volume = far_volume(name, volumes, side)
    limit = _CROSS_PRODUCTS[min(max(oncoming.lane_count("T"), 1), len(_CROSS_PRODUCTS)) - 1]
    is_opposed = (
        volume >= _CLEARS_BY_ITSELF and volume * opposing_volume(name, volumes, side) > limit
    )
    return is_opposed or volume >= _ALWAYS_PROTECTED or approach.lane_count(far_turn(side)) > 1


def _alone(approach: Approach, loads: Loads, least_green: float) -> Phase:
    ratio = max(loads.ratio(group) for group in approach.groups)
    return Phase(approach.name, approach.movements, ratio, least_green)


class _Street:
    """Arrows lead, then the approach with the busier arrow may go alone, and then both go."""

    def __init__(
        self,
        name: str,
        approaches: list[Approach],
        modes: Mapping[str, Phasing | None],
        loads: Loads,
        options: Options,
    ) -> None:
        self._name, self._approaches, self._modes, self._loads = name, approaches, modes, loads
        self._far = far_turn(options.drive_on)

    def phases(self) -> list[Phase]:
        arrows = [each for each in self._approaches if self._has_arrow(each)]
        if not arrows:
            return [self._main()]
        arrows.sort(key=self._arrow_ratio)
        busier, most, least = (
            arrows[-1],
            self._arrow_ratio(arrows[-1]),
            self._arrow_ratio(arrows[0]),
        )
        if len(arrows) == 1:
            lead = Phase(busier.name, busier.movements, most, _LEAST_ARROW)
            return [lead, self._main(busier, most)]
        if any(each.shares_with_through(self._far) for each in arrows):
            return [_alone(each, self._loads, _LEAST_GREEN) for each in self._approaches]
        name = f"{self._name} {'left' if self._far == 'L' else 'right'}"
        turns = [turn for each in self._approaches for turn in self._far_turns(each)]
        plain, shortened = self._main(), self._main(busier, most - least)
        if plain.ratio - shortened.ratio < _WORTH_AN_OVERLAP:
            return [Phase(name, turns, most, _LEAST_ARROW), plain]
        overlap = Phase(busier.name, busier.movements, most - least, _LEAST_OVERLAP, [], True)
        return [Phase(name, turns, least, _LEAST_ARROW), overlap, shortened]

    def _main(self, early: Approach | None = None, served: float = 0.0) -> Phase:
        """The approach that went `early` has had the flow ratio `served`."""
        turns, permitted, ratios = [], [], [0.0]
        for approach in self._approaches:
            mode = self._modes[approach.name]
            crossing = self._far_turns(approach) if mode not in (None, "split") else []
            turns += [turn for turn in approach.movements if turn not in crossing]
            permitted += crossing if mode != "protected" else []
            for group in approach.groups:
                if not (self._has_arrow(approach) and set(group.lanes_of) <= set(crossing)):
                    ratio = self._loads.ratio(group, crossing if mode == "permitted" else [])
                    ratios.append(ratio - served * (approach is early))
        return Phase(self._name, turns, max(ratios), _LEAST_GREEN, permitted)

    def _has_arrow(self, approach: Approach) -> bool:
        return self._modes[approach.name] in ("protected", "both")

    def _far_turns(self, approach: Approach) -> list[Movement]:
        return [movement for movement in approach.movements if movement.turn in (self._far, "U")]

    def _arrow_ratio(self, approach: Approach) -> float:
        far = self._far_turns(approach)
        return max(self._loads.ratio(group, only=far) for group in approach.groups)
