"""Tell what a column holds, and in which unit, from its heading."""

import re
import unicodedata
from contextlib import suppress

from trm_stochastic.common.errors import InputError
from trm_stochastic.common.tables.header import fold, split_unit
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
    "occupancy": "occupancy occ belegung",
}
ROLES = tuple(_NAMES)
QUANTITIES = ("flow", "speed")
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split()}
_FILLERS = re.compile(
    "total|all|agg|avg|average|mean|harmonic|traffic|measured|observed|local|utc|report"
    "|start|end|ending|begin|id|name|no|nr|in"
)
_UNIT_OF_NAME = dict.fromkeys(["milepost", "milemarker", "milepoint", "postmile", "abspm"], "mi")
_UNIT_OF_NAME |= dict.fromkeys(["count", "counts", "vehicles", "vehiclecount", "anzahl"], "veh")
DIMENSIONS = {"flow": CAPACITY, "speed": SPEED, "time": TIME, "position": LENGTH}
# Of a flow: the vehicles counted in a row's interval.
COUNT = "veh"
_VEHICLES = r"^(vehicles?|vehs?|count|kfz|fz)\b"
# The reports of California's PeMS state no units, and always have the same.
_PEMS_HEADINGS = {"vds", "#lanepoints"}
_PEMS_UNITS = {"aggflow": COUNT, "aggspeed": "mph"}


def stated_unit(role: str, heading: str, beside: str | None) -> str | None:
    """The unit that the table gives for a column: beside its name, at its end, or by the name."""
    heading = unicodedata.normalize("NFKC", heading)
    if beside in (None, "-"):  # a row of units has a dash where it has nothing to add
        beside = split_unit(heading)[1]
    if beside and fold(beside) == "abs":  # an absolute postmile
        return stated_unit(role, split_unit(heading)[0], None)
    if beside:
        # What stands in brackets overrules the name, even if it is no unit that we know.
        return _unit(role, words_of(beside)) or _unit(role, words_of(split_unit(heading)[1]))
    words = words_of(heading)
    endings = [words[first:] for first in range(len(words))]
    stated = (_unit(role, ending) for ending in endings)
    implied = _UNIT_OF_NAME.get("".join(word for word in words if not _FILLERS.fullmatch(word)))
    return next(filter(None, stated), implied and _unit(role, [implied]))


def pems_unit(heading: str, every_heading: list[str]) -> str | None:
    is_pems = any(fold(each) in _PEMS_HEADINGS for each in every_heading)
    return _PEMS_UNITS.get(fold(heading)) if is_pems else None


def is_of_one_lane(heading: str, role: str) -> bool:
    """As "Lane 2 Flow" or "speed_3" is. The number could also be a detector's."""
    words = words_of(re.sub(r"\d+", " ", heading))
    number = r"(lane|ln|spur|\bl)[\s_#-]*\d|[\s_#a-z]\d+\s*([(\[].*)?$"
    is_numbered = re.search(number, heading, re.IGNORECASE)
    return bool(is_numbered) and role in map(_ROLE_OF.get, words)


def is_unit(dimension: Dimension, text: str) -> bool:
    with suppress(InputError):
        return bool(dimension.in_si(1.0, text))
    return False


def words_of(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = re.sub(r"(?i)^(agg|avg|total|mean)(?=flow|speed|volume)", r"\1 ", text)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"\d+\s*[^\W\d_]+|[^\W_]+", text.casefold())


def role_of(heading: str) -> str | None:
    heading = unicodedata.normalize("NFKC", heading)
    words = [word for word in words_of(split_unit(heading)[0]) if not _FILLERS.fullmatch(word)]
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
