"""What the words of a heading say about an approach, a turn and a class of road user."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from trm_stochastic.convert.counts.movements import OPPOSITE

# Stands for an approach or a turn that a junction of four square legs does not have.
SKEW = "?"

_LONGEST_HEADING = 200
_COMPASS = "(north|south|east|west|[nsew])"
_DIAGONAL = "(?:(?:north|south) ?(?:east|west)|[ns][ew])"
_CODE = re.compile(r"\b([nsew]b|[ns][ew]b?|[nsew])(lt|th|rt|ut|[ltru])\b")
_TURN_WORDS = {
    "L": "l lt lft left lefts",
    "T": "t th thr thru through throughs straight str ahead",
    "R": "r rt rgt rght right rights rtor ror",
    "U": "u ut uturn uturns uturning",
}
_TURN_OF_WORD = {word: turn for turn, words in _TURN_WORDS.items() for word in words.split()}
_SKEW_TURN = re.compile(r"\b(hard|bear|slight|sharp|soft)\b")
_ON_RED = re.compile(r"\b(rtor|ror|on red)\b")
_NO_COUNT = re.compile(r"%|\b(pct|percent\w*|phf|pcus?|pces?|lanes|delay|speed|factor)\b")
_UNMOTORISED = re.compile(
    r"peds?|pedestrians?|bikes?|bicycles?|bicyclists?|cycles?|cyclists?|pedal|pcl"
    r"|crosswalks?|xwalk|scooters?"
)
_LIGHT = re.compile(r"cars?|lights?|autos?|passenger|lv|lgv|vans?|taxis?|motor(cycle|bike)s?|mcl?")
_HEAVY = re.compile(
    r"trucks?|lorry|lorries|heavy|heavies|hvs?|hgvs?|ogv|bus|buses|busses|psv|mediums?"
    r"|articulated|single|semis?|duals?"
)
_TOTAL = re.compile(r"totals?|all|combined")
_IN_A_CAPTION = re.compile(
    r"groups?|printed|on|in|the|road|and|only|turning|movements?|counts?|volumes?|summary|summaries"
    r"|of|vehicles?|veh|class|unit|goods|two|three|four|hour|min|minute|data|\d+"
)


class Certainty(IntEnum):
    """How surely a heading names an approach. A street can be called North Road or I-5 NB Ramp."""

    BARE_POINT = 1  # "North", which is taken for the leg
    BARE_LETTER = 2  # "NL", which is taken for northbound
    ABBREVIATED = 3
    SPELT_OUT = 4
    WHOLE_CELL = 5


class Approach(NamedTuple):
    certainty: Certainty
    name: str


class Users(NamedTuple):
    """The road users that something counts. Without any words, they are all motor vehicles."""

    words: tuple[str, ...] = ()

    @classmethod
    def named_in(cls, texts: Iterable[str]) -> "Users":
        text = " ".join(map(plain_words, texts)).replace("motor cycle", "motorcycle")
        text = re.sub(r"(heavy|light|ogv) (\d)", r"\1\2", text)
        return cls(tuple(word for word in dict.fromkeys(text.split()) if _is_class(word)))

    @property
    def is_unmotorised(self) -> bool:
        return bool(self.words) and all(map(_UNMOTORISED.fullmatch, self.words))

    def __str__(self) -> str:
        return " ".join(self.words) or "all vehicles"


def classes_to_add(found: Collection[Users]) -> set[Users]:
    """Those that make up the motor traffic, with no vehicle counted twice."""
    motorised = {users for users in found if not users.is_unmotorised}
    classes = motorised - {Users()}
    words = [word.rstrip("0123456789") for users in classes for word in users.words]
    is_complete = any(map(_LIGHT.fullmatch, words)) and any(map(_HEAVY.fullmatch, words))
    return {Users()} if Users() in motorised and not is_complete else classes


def is_heavy_only(found: Collection[Users]) -> bool:
    return all(users.words and not any(map(_LIGHT.fullmatch, users.words)) for users in found)


@lru_cache(maxsize=4096)
def plain_words(text: str) -> str:
    """In lower case and one space apart, with codes such as NBL taken apart."""
    if len(text) > _LONGEST_HEADING:
        return ""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    words = " ".join(re.findall(r"[^\W\d_]+|\d+|%", unicodedata.normalize("NFKC", text).casefold()))
    words = re.sub(r"\b([nsew]) b\b", r"\1b", words)
    words = re.sub(r"\b([nsew]b|bound)(left|thru|through|right|uturn)\b", r"\1 \2", words)
    return _CODE.sub(_taken_apart, words)


def _taken_apart(code: re.Match[str]) -> str:
    is_word = code[0] in ("st", "set", "net", "nth", "sth") and code[0] != code.string
    return code[0] if is_word else f"{code[1]} {code[2]}"


@lru_cache(maxsize=4096)
def turn_in(text: str) -> str | None:
    words = plain_words(text)
    turns = {_TURN_OF_WORD[word] for word in words.split() if word in _TURN_OF_WORD}
    if not turns:
        return None
    return SKEW if len(turns) > 1 or _SKEW_TURN.search(words) else turns.pop()


def is_misspelt_turn(text: str) -> bool:
    words = [word for word in plain_words(text).split() if not _is_class(word)]
    spellings = ["left", "thru", "through", "straight", "right"]
    return any(get_close_matches(word, spellings, cutoff=0.75) for word in words)


@lru_cache(maxsize=4096)
def approach_in(text: str) -> Approach | None:
    words = plain_words(text)
    for certainty, pattern, is_leg in (
        (Certainty.SPELT_OUT, "{} ?(?:bound|bnd|bd)", False),
        (Certainty.SPELT_OUT, "from (?:the )?{}", True),
        (Certainty.SPELT_OUT, "{}(?:ern)? (?:leg|arm|approach|appr|app)", True),
        (Certainty.ABBREVIATED, "{}b", False),
    ):
        either = pattern.format(f"(?:{_DIAGONAL}|{_COMPASS})")
        matches = list(re.finditer(rf"\b{either}\b", words))
        if matches:
            is_whole = _without_turn_and_class(words) == matches[-1][0]
            name = _bound(matches[-1][1], is_leg)
            return Approach(Certainty.WHOLE_CELL if is_whole else certainty, name)
    bare = re.fullmatch(f"{_DIAGONAL}|{_COMPASS}", _without_turn_and_class(words))
    if bare and len(bare[0]) <= 2 and turn_in(text):
        return Approach(Certainty.BARE_LETTER, _bound(bare[1], is_leg=False))
    in_brackets = re.search(r"\((north|south|east|west|[nsew])\)", text.casefold())
    bare = bare or in_brackets
    return Approach(Certainty.BARE_POINT, _bound(bare[1], is_leg=True)) if bare else None


def _bound(point: str | None, is_leg: bool) -> str:
    if point is None:
        return SKEW
    approach = f"{point[0].upper()}B"
    return OPPOSITE[approach] if is_leg else approach


def _without_turn_and_class(words: str) -> str:
    return " ".join(
        word
        for word in words.split()
        if not (word in _TURN_OF_WORD or word in ("turn", "turns") or _is_class(word))
    )


def _is_class(word: str) -> bool:
    stem = word.rstrip("0123456789")
    return any(kind.fullmatch(stem) for kind in (_UNMOTORISED, _LIGHT, _HEAVY))


def names_only_users(text: str) -> bool:
    """Whether it reads like "Heavy Vehicles" or "Total", and not like "Bus Station Road"."""
    words = [word for word in plain_words(text).split() if not _IN_A_CAPTION.fullmatch(word)]
    return bool(words) and all(_is_class(word) or _TOTAL.fullmatch(word) for word in words)


def is_on_red(text: str) -> bool:
    return bool(_ON_RED.search(plain_words(text)))


def is_no_count(text: str) -> bool:
    return bool(_NO_COUNT.search(plain_words(text)))
