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
_FILLERS = frozenset({"is", "was", "of", "data", "gap", "agg", "avg", "samples", "share", "ratio"})
_FRACTION = frozenset({"fraction", "frac", "proportion", "rate"})
_PERCENT = re.compile(r"pct|perc|percent|percentage")


class Quality(NamedTuple):
    meaning: Meaning
    # Whether the heading can mean nothing else. "Observed" could also head a count or a time.
    is_plain: bool


def says_percent(heading: str) -> bool:
    return "%" in heading or any(map(_PERCENT.fullmatch, words_of(heading)))


def quality_of(heading: str) -> Quality | None:
    words = {word for word in words_of(heading) if not _PERCENT.fullmatch(word)}
    words -= _FILLERS | _FRACTION | {"0", "1", "100"}
    core = words - _QUANTITIES - _STATUS_WORDS
    is_percent = says_percent(heading)
    if core and core <= IMPUTED_WORDS:
        return Quality("imputed", is_percent or not words & _QUANTITIES)
    if core and core <= OBSERVED_WORDS | _COVERAGE_WORDS:
        return Quality("observed", is_percent)
    if not core and "quality" in words and is_percent:
        return Quality("observed", True)
    if not core and words & _STATUS_WORDS:
        return Quality("status", False)
    return None
