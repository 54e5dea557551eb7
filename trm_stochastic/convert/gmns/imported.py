"""The outcome of an import, and its file."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from trm_stochastic.common.wording import counted
from trm_stochastic.convert.notes import Note, one_line
from trm_stochastic.convert.sealed_file import Seal, comment
from trm_stochastic.scenario.scenario import Scenario

_SEAL = Seal("import")
require_replaceable = _SEAL.require_replaceable
_ITEMS_IN_SUMMARY = 4


@dataclass(frozen=True)
class Imported:
    """A scenario, and all that was assumed, changed and dropped on the way to it."""

    scenario: Scenario = field(repr=False)
    notes: list[Note] = field(repr=False)
    listed_lane_km: float
    _toml: str = field(repr=False)

    @property
    def lane_km(self) -> float:
        """`listed_lane_km`, which is the link table's, plus the `lane_km` of all notes."""
        return sum(road.length * road.lanes for road in self.scenario.roads) / 1000

    def summary(self) -> str:
        scenario = self.scenario
        parts = zip(
            (scenario.roads, scenario.junctions, scenario.signals),
            ("road", "junction", "signal"),
            strict=True,
        )
        return "\n".join(
            [
                ", ".join(counted(len(items), noun) for items, noun in parts),
                f"{self.lane_km:,.3f} lane-km, from {self.listed_lane_km:,.3f} in the link table",
                *(_line(note, _ITEMS_IN_SUMMARY) for note in self.notes),
            ]
        )

    def save(self, path: str | PathLike[str], *, force: bool = False) -> None:
        """Write the scenario file. Only `force` replaces anything but an unedited import."""
        require_replaceable(Path(path), force)
        head = ["Imported from GMNS. The lists are given in full at the end."]
        lists = [_line(note) for note in self.notes if len(note.items) > _ITEMS_IN_SUMMARY]
        text = "\n".join([comment(head + self.summary().split("\n")), self._toml, comment(lists)])
        _SEAL.write(Path(path), text, "cut out a smaller area")


def _line(note: Note, most_items: int | None = None) -> str:
    return one_line(f"{note.kind}: {note.wording(most_items)}")
