"""The scenarios of a sweep: some files or scenarios, each over a grid of keys."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.results.studies.sweep import Alternative
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.scenario_file import Overrides, ScenarioLike, as_scenario

Sources = ScenarioLike | Iterable[ScenarioLike] | Mapping[Any, ScenarioLike]


def alternatives(
    sources: Sources, vary: Mapping[str, Iterable[Any]], overrides: Overrides
) -> list[Alternative]:
    """Make each source at each point of the grid. A varied key wins over an override."""
    by_name = _by_name(sources)
    grid = {path: _checked_values(path, values) for path, values in vary.items()}
    count = len(by_name) * math.prod(map(len, grid.values()))
    size_limits.require_within(size_limits.ALTERNATIVES, count, "alternatives", "vary less")
    if count < 2:
        raise InputError(
            "a sweep needs two alternatives or more: vary a key, or give more scenarios"
        )
    found = []
    for (name, source), values in product(by_name.items(), product(*grid.values())):
        keys = dict(zip(grid, values, strict=True))
        # Paths that are joined by "+" take each value together.
        changes = {one.strip(): value for path, value in keys.items() for one in path.split("+")}
        scenario = as_scenario(source, {**overrides, **changes})
        labels = [f"{_shortened(path, grid)} = {value}" for path, value in keys.items()]
        if len(by_name) > 1:
            keys = {"scenario": name, **keys}
            labels.insert(0, str(name))
        found.append(Alternative(", ".join(labels), keys, scenario))
    if len(by_name) == 1 and all(each.scenario == found[0].scenario for each in found):
        raise InputError(f"vary: {', '.join(map(shown, grid))} changes nothing in the scenario")
    return found


def _by_name(sources: Sources) -> dict[Any, ScenarioLike]:
    """Name each source by its title or its file, and number them if that leaves any in doubt."""
    if isinstance(sources, Mapping):
        return dict(sources)
    every = [sources] if isinstance(sources, Scenario | str | PathLike) else list(sources)
    names = [_name(each) for each in every]
    if len(set(names)) < len(names) or not all(names):
        names = [f"{n} {name}".strip() for n, name in enumerate(names, start=1)]
    return dict(zip(names, every, strict=True))


def _name(source: ScenarioLike) -> str:
    if not isinstance(source, Scenario):
        return Path(source).stem
    return source.title or source.source or ""


def _checked_values(path: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"vary: give a list of values for {shown(path)}")
    listed = list(values)
    if len(set(map(repr, listed))) < len(listed):
        raise InputError(f"vary: {shown(path)} has a value twice")
    return listed


def _shortened(path: str, every: Iterable[str]) -> str:
    """The last step of a path if that tells it from the others, or else the whole path."""
    last = path.rpartition(".")[2]
    is_clear = "+" not in path and sum(other.endswith(last) for other in every) == 1
    return last if is_clear else path
