"""Tell from its heading whether a column says which readings were really measured."""

import re
from typing import Literal, NamedTuple

from trm_stochastic.convert.calibration.headings import words_of

Meaning = Literal["observed", "imputed", "status"]

OBSERVED_WORDS = frozenset({"observed", "obs", "measured", "valid", "good", "gemessen"})
IMPUTED_WORDS = frozenset(
    {"imputed", "imputation", "estimated", "interpolated", "filled", "infilled", "synthetic"}
)
_COVERAGE_WORDS = frozenset({"coverage", "completeness", "availability"})
_STATUS_WORDS = frozenset({"status", "quality", "flag", "source", "origin"})
_QUANTITIES = frozenset({"flow", "volume", "count", "speed"})
_FILLERS = re.compile("is|was|of|data|gap|agg|avg|samples|0|1|100")
_SHARE = re.compile("share|ratio|fraction|frac|proportion|rate")
_PERCENT = re.compile("pct|perc|percent|percentage")
_RUN_TOGETHER = re.compile("(observed|imputed|estimated)", re.IGNORECASE)


class Quality(NamedTuple):
    meaning: Meaning
    # Whether the heading can mean nothing else. "Observed" could also head a count or a time.
    is_plain: bool


def says_percent(heading: str) -> bool:
    return "%" in heading or any(map(_PERCENT.fullmatch, _words(heading)))


def names_a_quantity(heading: str) -> bool:
    return bool(_QUANTITIES & _words(heading))


def _words(heading: str) -> set[str]:
    return set(words_of(_RUN_TOGETHER.sub(r" \1 ", heading)))


def quality_of(heading: str) -> Quality | None:
    words = _words(heading)
    for pattern in (_FILLERS, _SHARE, _PERCENT):
        words = {word for word in words if not pattern.fullmatch(word)}
    core = words - _QUANTITIES - _STATUS_WORDS
    is_percent = says_percent(heading)
    if core and core <= IMPUTED_WORDS:
        return Quality("imputed", is_percent or not names_a_quantity(heading))
    if core and core <= OBSERVED_WORDS | _COVERAGE_WORDS:
        return Quality("observed", is_percent)
    if not core and "quality" in words and is_percent:
        return Quality("observed", True)
    if not core and words & _STATUS_WORDS:
        return Quality("status", False)
    return None
