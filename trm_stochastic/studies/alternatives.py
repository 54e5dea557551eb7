"""The scenarios of a sweep: some files or scenarios, each over a grid of keys."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.scenario_file import as_scenario

Source = Scenario | str | PathLike[str]
Sources = Source | Iterable[Source] | Mapping[Any, Source]


class Alternative(NamedTuple):
    name: str
    keys: dict[str, Any]  # what sets it apart, with "scenario" if there are several
    scenario: Scenario


def alternatives(
    sources: Sources, vary: Mapping[str, Iterable[Any]], overrides: Mapping[str, Any]
) -> list[Alternative]:
    """A path in `vary` may be several joined by "+", which then take each value together."""
    named, grid = _named(sources), {path: _values(path, each) for path, each in vary.items()}
    count = len(named) * math.prod(map(len, grid.values()))
    size_limits.require_within(size_limits.ALTERNATIVES, count, "alternatives", "vary less")
    if count < 2:
        raise InputError(
            "a sweep needs two alternatives or more: vary a key, or give more scenarios"
        )
    found = []
    for (name, source), values in product(named.items(), product(*grid.values())):
        keys = dict(zip(grid, values, strict=True))
        changes = {one.strip(): value for path, value in keys.items() for one in path.split("+")}
        labels = [f"{_short(path, grid)} = {value}" for path, value in keys.items()]
        if len(named) > 1:
            keys, labels = {"scenario": name, **keys}, [str(name), *labels]
        found.append(
            Alternative(", ".join(labels), keys, as_scenario(source, {**overrides, **changes}))
        )
    if len(named) == 1 and all(each.scenario == found[0].scenario for each in found):
        raise InputError(f"vary: {', '.join(map(shown, grid))} changes nothing in the scenario")
    return found


def _named(sources: Sources) -> dict[Any, Source]:
    if isinstance(sources, Mapping):
        return dict(sources)
    every = [sources] if isinstance(sources, Scenario | str | PathLike) else list(sources)
    names = [
        (each.title or each.source or "") if isinstance(each, Scenario) else Path(each).stem
        for each in every
    ]
    if len(set(names)) < len(names) or not all(names):
        names = [f"{n} {name}".strip() for n, name in enumerate(names, start=1)]
    return dict(zip(names, every, strict=True))


def _values(path: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"vary: give a list of values for {shown(path)}")
    listed = list(values)
    if len(set(map(repr, listed))) < len(listed):
        raise InputError(f"vary: {shown(path)} has a value twice")
    return listed


def _short(path: str, every: Iterable[str]) -> str:
    """The last step of a path, if that tells it from the others."""
    last = path.rpartition(".")[2]
    is_clear = "+" not in path and sum(other.endswith(last) for other in every) == 1
    return last if is_clear else path
