"""What an import or a calibration assumed, changed, dropped and found wrong."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, get_args

Kind = Literal["problem", "assumed", "changed", "dropped"]


@dataclass
class Note:
    """One thing that the user should know about how a scenario was made from their data.

    Attributes:
        kind: "problem", "assumed", "changed" or "dropped".
        text: What was found or done.
        items: The links, rows or detectors that it concerns, if it concerns only some.
        lane_km: The lane-km that this added to an imported network, or took away if negative.
        in_full: Whether a summary names all its items, and not only the first few.
    """

    kind: Kind
    text: str
    items: list[str] = field(default_factory=list)
    lane_km: float = 0.0
    in_full: bool = False

    def wording(self, most_items: int | None = None) -> str:
        """Put the note into words.

        Args:
            most_items: The most items to name. By default all are named.

        Returns:
            The text, followed by the number of items, their lane-km and their names.
        """
        if not self.items:
            return self.text
        change = f", {self.lane_km:+,.3f} lane-km" if abs(self.lane_km) >= 5e-4 else ""
        listed = self.items[:most_items]
        if len(listed) < len(self.items):
            listed.append("...")
        return f"{self.text} ({len(self.items):,}{change}): {', '.join(listed)}"

    def line(self, most_items: int | None = None) -> str:
        """Put the note into words as a summary does.

        Args:
            most_items: The most items to name. By default all are named.

        Returns:
            The kind and the wording, on one line.
        """
        return one_line(f"{self.kind}: {self.wording(most_items)}")


class Notes:
    """Collects notes. Those of the same kind and text become one note with several items."""

    def __init__(self) -> None:
        self._notes: dict[tuple[Kind, str], Note] = {}

    def add(self, kind: Kind, text: str, item: str | None = None, lane_metres: float = 0) -> None:
        note = self._notes.setdefault((kind, text), Note(kind, text))
        if item is not None:
            note.items.append(item)
        note.lane_km += lane_metres / 1000

    def add_each(self, kind: Kind, text: str, items: Iterable[str], in_full: bool = False) -> None:
        """Add the note for each item, and not at all if there are none."""
        for item in items:
            self.add(kind, text, item)
            self._notes[kind, text].in_full = in_full

    def __iter__(self) -> Iterator[Note]:
        return iter(sorted(self._notes.values(), key=lambda note: get_args(Kind).index(note.kind)))


def one_line(text: str) -> str:
    """Clear a user's text of anything that could end a comment or steer a terminal."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())
