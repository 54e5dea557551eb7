"""Which links, lanes and movements are open to general motor traffic."""

import re

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.notes import Notes

_MOTOR = re.compile(r"all|any|autos?|automobile|cars?|sov|hov.*|trucks?|motor.*|drive|vehicles?")
_OTHER = re.compile(
    r"walk.*|ped.*|foot|bikes?|bicycles?|cycle|bus|transit|tram|rail.*|train|aeroway|ferry"
    r"|parking|shoulder|none|w|b|wb|bw"
)
_NOT_A_ROAD = re.compile(
    r"foot(way|path)|cycle ?(way|track)|bike ?(way|path|lane)|side ?walk|cross ?walk|walkway|steps"
    r"|pedestrian|bridleway|\b(path|trail|rail(way)?|tram|subway|aeroway|ferry|busway)\b"
)


class Uses:
    def __init__(self, folder: Folder, notes: Notes) -> None:
        rows = folder.optional("use_group")
        pairs = (
            () if rows is None else zip(rows.words("use_group"), rows.words("uses"), strict=True)
        )
        self._groups, self._notes = dict(pairs), notes

    def admit_cars(self, allowed: str, facility: str = "") -> bool:
        """Both in lower case. The facility type decides only where no known use does."""
        if not allowed:
            return not _NOT_A_ROAD.search(facility.replace("_", " "))
        uses, seen = _split(allowed), set()
        for use in uses:
            if use in self._groups and use not in seen:
                seen.add(use)
                uses += _split(self._groups[use])
        if any(_MOTOR.fullmatch(use) for use in uses):
            return True
        unknown = [use for use in uses if use not in seen and not _OTHER.fullmatch(use)]
        if not unknown or not self.admit_cars("", facility):
            return False
        self._notes.add("assumed", f'the unknown use "{unknown[0]}" is motor traffic')
        return True


def _split(uses: str) -> list[str]:
    return re.findall(r"[\w+-]+", uses)
