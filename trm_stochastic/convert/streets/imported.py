"""The outcome of an import, and its file."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from trm_stochastic.common.sealed_file import Seal
from trm_stochastic.common.wording import counted
from trm_stochastic.convert.notes import Note
from trm_stochastic.convert.toml_text import comment
from trm_stochastic.scenario.scenario import Scenario

SEAL = Seal("import", remedy_if_large="cut out a smaller area")
_ITEMS_IN_SUMMARY, _ITEMS_OF_A_FULL_LIST = 4, 60


class Origin(NamedTuple):
    """How the summary and the file speak of what was imported."""

    format_name: str
    list_of_links: str  # completes "so many lane-km in ..."


@dataclass(frozen=True)
class Imported:
    """An imported scenario, with all that was assumed, changed and dropped on the way to it.

    Attributes:
        scenario: The scenario, which is ready to run.
        notes: What the import found wrong, assumed, changed and dropped, in that order.
        listed_lane_km: The length times the lanes of all links as the source lists them, in km.
    """

    scenario: Scenario = field(repr=False)
    notes: list[Note] = field(repr=False)
    listed_lane_km: float
    _toml: str = field(repr=False)
    _origin: Origin = field(repr=False)

    @property
    def lane_km(self) -> float:
        """The lane-km of the scenario: `listed_lane_km` plus the `lane_km` of all the notes."""
        return sum(road.length * road.lanes for road in self.scenario.roads) / 1000

    def summary(self) -> str:
        """Describe the import as `trm import` does.

        Returns:
            The size of the network, and a line for each note with its first few items.
        """
        scenario = self.scenario
        lines = [
            f"{counted(len(scenario.roads), 'road')}, "
            f"{counted(len(scenario.junctions), 'junction')}, "
            f"{counted(len(scenario.signals), 'signal')}",
            f"{self.lane_km:,.3f} lane-km, "
            f"from {self.listed_lane_km:,.3f} in {self._origin.list_of_links}",
            *(note.line(_most_items(note)) for note in self.notes),
        ]
        return "\n".join(lines)

    def save(self, path: str | PathLike[str], *, force: bool = False) -> None:
        """Write the scenario as a TOML file, with the notes in full as comments.

        Args:
            path: The file to write. An earlier import that nobody has edited is replaced.
            force: Replace any other file as well.
        """
        head = f"Imported from {self._origin.format_name}. The lists are given in full at the end."
        lists = [note.line() for note in self.notes if len(note.items) > _most_items(note)]
        parts = [comment([head, *self.summary().split("\n")]), self._toml, comment(lists)]
        SEAL.write(Path(path), "\n".join(parts), force)


def _most_items(note: Note) -> int:
    return _ITEMS_OF_A_FULL_LIST if note.in_full else _ITEMS_IN_SUMMARY
