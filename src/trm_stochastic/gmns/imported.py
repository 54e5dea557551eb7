"""The outcome of an import, and its file."""

import textwrap
import zlib
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from trm_stochastic import size_limits
from trm_stochastic.errors import InputError
from trm_stochastic.formats.atomic import require_writable, write_all
from trm_stochastic.gmns.folder import TABLE_SUFFIXES
from trm_stochastic.gmns.notes import Note, one_line
from trm_stochastic.report.wording import counted
from trm_stochastic.scenario.scenario import Scenario

_SEAL = b"# Another import may replace this file until it is edited. Checksum: "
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
        text = "\n".join([_comment(head + self.summary().split("\n")), self._toml, _comment(lists)])
        content = text.encode()
        size_limits.require_within(
            size_limits.FILE_BYTES, len(content) + 100, "bytes", "cut out a smaller area"
        )
        write_all({Path(path): content + _seal(content)})


def require_replaceable(path: Path, force: bool) -> None:
    require_writable(path)
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise InputError(f"{path}: that is the name of a table; a scenario's ends in .toml")
    if force or not path.exists():
        return
    with path.open("rb") as file:
        content, mark, checksum = file.read(size_limits.FILE_BYTES).rpartition(_SEAL)
    if (content or checksum) and mark + checksum != _seal(content):
        raise InputError(
            f"{path}: the file exists and is not an unedited import; "
            "choose another name, or say --force to replace it"
        )


def _seal(content: bytes) -> bytes:
    return _SEAL + b"%08x\n" % zlib.crc32(content)


def _line(note: Note, most_items: int | None = None) -> str:
    return one_line(f"{note.kind}: {note.wording(most_items)}")


def _comment(paragraphs: list[str]) -> str:
    wrapper = textwrap.TextWrapper(
        100, "# ", "#     ", break_long_words=False, break_on_hyphens=False
    )
    return "".join(wrapper.fill(paragraph) + "\n" for paragraph in paragraphs)
