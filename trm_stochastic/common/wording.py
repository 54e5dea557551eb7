"""Numbers as a reader wants them: with a unit, and no more digits than they deserve."""

import math
from collections.abc import Sequence

_TIME_UNITS = (("h", 3600.0), ("min", 60.0), ("s", 1.0))
INTERVAL_NOTE = "Each ± and each range in brackets is a 95 % confidence interval of a mean."


def plus_minus(value: float, error: float) -> str:
    """Both to the error's first digit, or to its second if the first is a 1."""
    if not 1e-9 * abs(value) < error < math.inf:
        return rounded(value)
    decimals = max(0, -math.floor(math.log10(error / 1.95)))
    return f"{value:z,.{decimals}f} ± {error:,.{decimals}f}"


def with_interval(value: float, low: float, high: float) -> str:
    """As "5.0 ± 0.3" if the interval is even, or else as "0.1 (0 to 0.6)". It may be NaN."""
    if not math.isfinite(high - low) or math.isclose(high - value, value - low, rel_tol=0.01):
        return plus_minus(value, max(high - value, value - low))
    decimals = max(0, 1 - math.floor(math.log10(high - low)))
    shown, *ends = (_without_zeros(f"{each:z,.{decimals}f}") for each in (value, low, high))
    return f"{shown} ({ends[0]} to {ends[1]})"


def rounded(value: float, digits: int = 3) -> str:
    """About `digits` significant ones, and never an exponent."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return _without_zeros(f"{value:z,.{min(max(decimals, 0), 4)}f}")


def _without_zeros(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float, digits: int = 2) -> str:
    return f"{rounded(100 * share, digits)} %"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def time_unit(seconds: float) -> tuple[str, float]:
    """The name and size of the unit that suits a span of time."""
    return next((unit for unit in _TIME_UNITS if seconds >= 3 * unit[1]), _TIME_UNITS[-1])


def time_span(seconds: float) -> str:
    name, size = time_unit(seconds)
    return f"{rounded(seconds / size)} {name}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table in plain text."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("   ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)
