"""Find the options or parameters that so many entries share that they are described only once."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_FEWEST_SHARERS = 3


class Row(NamedTuple):
    name: str
    meaning: str


def shared_rows(tables: Iterable[Sequence[Row]]) -> list[Row]:
    """The rows that recur word for word. A name that has several keeps its most frequent one."""
    counts = Counter(row for rows in tables for row in rows)
    by_name: dict[str, Row] = {}
    for row, count in counts.most_common():
        if count >= _FEWEST_SHARERS:
            by_name.setdefault(row.name, row)
    return sorted(by_name.values())
