"""Which links, lanes and movements are open to general motor traffic."""

import re

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.notes import Notes

_CARS = r"autos?|automobiles?|cars?|sov|passenger(_?cars?)?|motor(_?(vehicles?|cars?|i[sz]ed))?"
_GENERAL = re.compile(rf"all|any|{_CARS}|drive|vehicles?|general")
_SPECIAL = r"hov.*|carpool|trucks?|hgv|lorr(y|ies)|freight|delivery|taxis?|motorcycles?"
_OTHER = re.compile(
    r"walk.*|ped.*|foot|bikes?|bicycles?|cycle|.*bus(es)?|transit|tram|.*rail.*|train|aeroway|ferry"
    rf"|{_SPECIAL}|emergency|psv|coach|[bl]rt|moped|scooter|parking|shoulder|w|b|wb|bw"
    r"|streetcar|trolley|shuttle|police|maintenance|none|no|closed|banned|prohibited"
)
_BARS_CARS = re.compile(rf"(?<![a-z])(no|not|except)[ _-]*({_CARS})(?![a-z])")
_NOT_A_ROAD = re.compile(
    r"foot(way|path)|cycle ?(way|track)|bike ?(way|path|lane)|side ?walk|cross ?walk|walkway|steps"
    r"|pedestrian|bridleway|\b(path|trail|rail(way)?|tram|subway|aeroway|ferry|busway)\b"
)


class Uses:
    def __init__(self, folder: Folder, notes: Notes) -> None:
        self._groups: dict[str, list[str]] = {}
        self._taken_for_cars: set[str] = set()
        self._notes = notes
        rows = folder.optional("use_group")
        if rows is not None:
            for group, uses in zip(rows.words("use_group"), rows.words("uses"), strict=True):
                self._groups.setdefault(_as_one_word(group), []).extend(_split(uses))

    def admit_cars(self, allowed: str, facility: str = "") -> bool:
        """Both in lower case. The facility type decides only where no known use does."""
        if not allowed:
            return not _NOT_A_ROAD.search(facility.replace("_", " "))
        if self._names_cars(allowed):
            return True
        unknown = self._unknown(allowed)
        if not unknown or not self.admit_cars("", facility):
            return False
        self._notes.add("assumed", f'the unknown use "{unknown[0]}" is motor traffic')
        self._taken_for_cars.add(unknown[0])
        return True

    def admit_cars_in(self, column: list[str]) -> list[bool]:
        """For the turns. Where some rows name cars, an unknown use is somebody else."""
        names_cars = any(map(self._names_cars, set(column)))
        admits = {}
        for allowed in dict.fromkeys(column):
            unknown = [] if self._names_cars(allowed) else self._unknown(allowed)
            if names_cars and unknown and self._taken_for_cars.isdisjoint(unknown):
                self._notes.add("assumed", f'the unknown use "{unknown[0]}" is not general traffic')
                admits[allowed] = False
            else:
                admits[allowed] = self.admit_cars(allowed)
        return [admits[allowed] for allowed in column]

    def is_motorised(self, use: str) -> bool:
        """Whether trips of this use count as vehicles on the roads."""
        return bool(re.fullmatch(_SPECIAL, use)) or self.admit_cars(use)

    def _names_cars(self, allowed: str) -> bool:
        return any(map(_GENERAL.fullmatch, self._members(allowed)))

    def _unknown(self, allowed: str) -> list[str]:
        uses = self._members(allowed)
        return [use for use in uses if use not in self._groups and not _OTHER.fullmatch(use)]

    def _members(self, allowed: str) -> list[str]:
        """The uses and the groups that are named, and all that those groups hold."""
        if _BARS_CARS.search(allowed):
            return []
        uses = []
        for part in re.split(r"[,;|]", allowed):
            # The name of a group may have several words.
            uses += [_as_one_word(part)] if _as_one_word(part) in self._groups else _split(part)
        for use in uses:
            uses += [member for member in self._groups.get(use, ()) if member not in uses]
        return uses


def _split(uses: str) -> list[str]:
    words = (re.sub(r"[_-]only$", "", word) for word in re.findall(r"[\w+-]+", uses))
    return [word for word in words if word not in ("only", "and")]


def _as_one_word(name: str) -> str:
    return "_".join(_split(name))
