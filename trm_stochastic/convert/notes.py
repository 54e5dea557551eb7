"""What an import assumed, changed, dropped and found wrong."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, get_args

Kind = Literal["problem", "assumed", "changed", "dropped"]


@dataclass
class Note:
    """One finding, the links or rows that it concerns, and the lane-km that it adds."""

    kind: Kind
    text: str
    items: list[str] = field(default_factory=list)
    lane_km: float = 0.0

    def wording(self, most_items: int | None = None) -> str:
        if not self.items:
            return self.text
        change = f", {self.lane_km:+,.3f} lane-km" if abs(self.lane_km) >= 5e-4 else ""
        listed = self.items[:most_items]
        listed += ["..."] * (len(listed) < len(self.items))
        return f"{self.text} ({len(self.items):,}{change}): {', '.join(listed)}"


class Notes:
    def __init__(self) -> None:
        self._notes: dict[tuple[Kind, str], Note] = {}

    def add(self, kind: Kind, text: str, item: str | None = None, lane_metres: float = 0) -> None:
        note = self._notes.setdefault((kind, text), Note(kind, text))
        note.items += [] if item is None else [item]
        note.lane_km += lane_metres / 1000

    def add_each(self, kind: Kind, text: str, items: Iterable[str]) -> None:
        for item in items:
            self.add(kind, text, item)

    def __iter__(self) -> Iterator[Note]:
        return iter(sorted(self._notes.values(), key=lambda note: get_args(Kind).index(note.kind)))


def one_line(text: str) -> str:
    """A user's text without anything that could end a comment or steer a terminal."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())
