"""Tell what a column holds, and in which unit, from its heading."""

import re
import unicodedata
from contextlib import suppress
from itertools import islice
from pathlib import Path

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.header import fold, place, split_unit
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.sheet import read_sheets, unwrapped
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.scenario.units import CAPACITY, LENGTH, SPEED, TIME, Dimension

# A heading must be one of these and nothing more, so that "speed limit" is not a speed.
_NAMES = {
    "flow": "flow flowrate volume vol count counts vehicles vehiclecount veh q intensity "
    "anzahl verkehrsstarke debit intensiteit intensidad",
    "speed": "speed spd velocity v geschwindigkeit vitesse snelheid velocidad",
    "time": "time timestamp datetime elapsed elapsedtime t timeofday timeperiod intervaltime "
    "zeit uhrzeit zeitstempel heure tijd hora",
    "date": "date datum fecha",
    "position": "position pos milepost milemarker milepoint postmile abspm mp chainage x distance",
    "detector": "detector station site sensor loop vds det location zahlstelle messstelle",
    "lane": "lane spur fahrstreifen",
    "lanes": "lanes lanecount nlanes numlanes numberoflanes",
    "direction": "direction dir directionoftravel richtung",
}
_CHOOSABLE = ("flow", "speed", "time", "date", "position", "detector", "lane")
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split()}
_FILLERS = re.compile(
    "total|all|avg|average|mean|harmonic|traffic|measured|observed|local|utc|report"
    "|start|end|ending|begin|id|name|no|nr|in"
)
_UNIT_OF_NAME = dict.fromkeys(["milepost", "milemarker", "milepoint", "postmile", "abspm"], "mi")
_UNIT_OF_NAME |= dict.fromkeys(["count", "counts", "vehicles", "vehiclecount", "anzahl"], "veh")
DIMENSIONS = {"flow": CAPACITY, "speed": SPEED, "time": TIME, "position": LENGTH}
# Of a flow: the vehicles counted in a row's interval.
COUNT = "veh"
_VEHICLES = r"^(vehicles?|vehs?|count|kfz|fz)\b"
_ROWS_SEARCHED = 200


def find_columns(path: Path, options: Options) -> dict[str, str]:
    """The heading for each role that the options name or the file makes plain."""
    given = {role: getattr(options, role) for role in _CHOOSABLE if getattr(options, role)}
    taken = set(map(fold, given.values()))
    best: tuple[tuple[int, int], str, list[str]] = (-1, 0), str(path), []
    sheets = read_sheets(path, list(given.values()))[0]
    named = [each for each in sheets if fold(each.name or "") == fold(options.sheet or "")]
    for sheet in named or sheets:
        with suppress(InputError):  # under the wrong delimiter a quote may seem to be left open
            for line, raw in islice(sheet.rows(), _ROWS_SEARCHED):
                cells = [unwrapped(cell) for cell in raw if 0 < len(cell) < 200]
                words = [cell for cell in cells if not readings(cell)]
                known = {fold(cell) if _is_in(cell, taken) else _role(cell) for cell in words}
                merit = (len(known - {None}), len(words))
                if merit > best[0]:
                    best = merit, place(path, sheet.name, line), cells
    _, where, cells = best
    if not cells:
        raise InputError(f"{path}: the file is empty, or a quote in it is never closed")

    columns = {role: name for role, name in given.items() if fold(name) != "none"}
    for role in (role for role in _NAMES if role not in given):
        found = [c for c in dict.fromkeys(cells) if _role(c) == role and not _is_in(c, taken)]
        if len(found) > 1 and role in _CHOOSABLE:
            raise InputError(
                f"{where}: {' and '.join(map(shown, found[:4]))} could each be the {role}; "
                f"say {role} = {shown(found[0])} or the like"
            )
        if len(found) == 1:
            columns[role] = found[0]
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    for role in ("flow", "speed", "time"):
        if role not in columns:
            raise InputError(
                f"{where}: no column is plainly the {role}; name one of "
                f'{", ".join(map(shown, cells[:20]))} with {role} = "..."'
            )
    return columns


def stated_unit(role: str, heading: str, beside: str | None) -> str | None:
    """The unit that the table gives for a column: beside its name, at its end, or by the name."""
    words = _words(heading)
    endings = [words[first:] for first in range(len(words))]
    if beside:
        # What stands in brackets overrules the name, even if it is no unit that we know.
        return _unit(role, _words(beside)) or _unit(role, _words(split_unit(heading)[1]))
    stated = (_unit(role, ending) for ending in endings)
    implied = _UNIT_OF_NAME.get("".join(word for word in words if not _FILLERS.fullmatch(word)))
    return next(filter(None, stated), implied and _unit(role, [implied]))


def is_unit(dimension: Dimension, text: str) -> bool:
    with suppress(InputError):
        return bool(dimension.in_si(1.0, text))
    return False


def _is_in(heading: str, names: set[str]) -> bool:
    return fold(heading) in names or fold(split_unit(heading)[0]) in names


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"\d+\s*[^\W\d_]+|[^\W_]+", text.casefold())


def _role(heading: str) -> str | None:
    words = [word for word in _words(split_unit(heading)[0]) if not _FILLERS.fullmatch(word)]
    for end in range(len(words), 0, -1):
        role = _ROLE_OF.get("".join(words[:end]))
        if role and (end == len(words) or _unit(role, words[end:])):
            return role
    if re.fullmatch(r"(\d+\s*)?min(ute)?s?|seconds", " ".join(words)):
        return "time"
    # A unit alone, as in "Avg mph" or "km".
    return next((role for role in ("speed", "position", "flow") if _unit(role, words)), None)


def _unit(role: str, words: list[str]) -> str | None:
    if role not in DIMENSIONS or not words:
        return None
    text = "/".join(word.replace(" ", "") for word in words if word != "per")
    if role == "flow":
        text = re.sub(_VEHICLES, COUNT, text)
        if text in (COUNT, f"{COUNT}/interval"):
            return COUNT
        if words[0] == "per" or words[0][0].isdigit():
            text = f"{COUNT}/{text}"
    return text if is_unit(DIMENSIONS[role], text) else None
