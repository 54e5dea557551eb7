"""The approaches and turns of a junction, under the names that count sheets give them."""

from typing import Literal, NamedTuple

RoadSide = Literal["right", "left"]

APPROACHES = ("NB", "SB", "EB", "WB")
STREETS = {"NS": ("NB", "SB"), "EW": ("EB", "WB")}
OPPOSITE = {"NB": "SB", "SB": "NB", "EB": "WB", "WB": "EB"}
TURNS = "ULTR"
LEGS = ("north", "east", "south", "west")  # clockwise

_QUARTERS_CLOCKWISE = {"T": 0, "R": 1, "U": 2, "L": 3}


class Movement(NamedTuple):
    approach: str
    turn: str

    @property
    def name(self) -> str:
        return self.approach + self.turn

    @property
    def from_leg(self) -> str:
        return leg_of(self.approach)

    @property
    def to_leg(self) -> str:
        heading = "NESW".index(self.approach[0])
        return LEGS[(heading + _QUARTERS_CLOCKWISE[self.turn]) % 4]


MOVEMENTS = tuple(Movement(approach, turn) for approach in APPROACHES for turn in TURNS)


def leg_of(approach: str) -> str:
    """Northbound traffic comes from the south."""
    return Movement(approach, "U").to_leg


def far_turn(side: RoadSide) -> str:
    """The turn that crosses the oncoming traffic."""
    return "L" if side == "right" else "R"


def near_turn(side: RoadSide) -> str:
    return "R" if side == "right" else "L"
