"""The table that an engineer files for a junction whose turns all have names."""

from textwrap import fill

import numpy as np
import xarray as xr

from trm_stochastic.results.measure_words import MEASURE_WORDS, Rows, has_value, in_words
from trm_stochastic.results.measures import PlaceValues, labels_of, levels_of, place_values

_LEVEL, _QUEUE = "level", "back_of_queue_p95"
_TABLES = {
    "Turns": ("volume", "volume_to_capacity", "delay_mean", _LEVEL, _QUEUE),
    "In detail": (
        "throughput",
        "delay_p95",
        "stops_mean",
        "unfinished",
        "queue_mean",
        "cycle_failure",
        "spillback",
    ),
}
_HEADINGS = {_LEVEL: ("level of service", ""), _QUEUE: ("95 % queue", "m, by cycle")}
# Of a figure without an interval.
_DECIMALS = {"volume": 0, "volume_to_capacity": 2, "delay_mean": 1, _QUEUE: 0}
_NOTABLE_SPILLBACK = 0.05
_WIDTH = 100


def turn_tables(result: xr.Dataset, like: xr.Dataset | None = None) -> list[Rows]:
    """With the columns that have a value in `like` or the result. Other networks have none."""
    places = _places(result)
    if not places:
        return []
    levels, values, tables = levels_of(result), place_values(result), []
    for title, columns in _TABLES.items():
        model = result if like is None else like
        shown = [name for name in columns if has_value(model, name, list(places))]
        headings = [_HEADINGS.get(name) or MEASURE_WORDS[name][:2] for name in shown]
        rows = list(zip((title, ""), *headings, strict=True))
        for place, label in places.items():
            cells = (levels[place] if n == _LEVEL else _cell(n, values[place]) for n in shown)
            rows.append((label, *cells))
        tables.append(rows)
    return tables


def turn_notes(result: xr.Dataset) -> list[str]:
    """How to read the tables, and where their figures are too low."""
    places = _places(result)
    if not places:
        return []
    notes = [
        "The 95 % queue is how far back it reaches in 19 cycles of 20. Turns that share lanes "
        "share their queue, and an approach has the v/c and the queue of its worst lanes."
    ]
    overloaded = _turns_above(result, places, "volume_to_capacity", 1.0)
    if overloaded:
        notes.append(
            f"Over capacity: {overloaded}. Their queues are still growing or draining at the end, "
            "so the true delays are longer."
        )
    spilling = _turns_above(result, places, "spillback", _NOTABLE_SPILLBACK)
    if spilling:
        notes.append(
            f"Queues reach the start of the road for {spilling}, and so read short. "
            "Lengthen those roads."
        )
    return [fill(note, _WIDTH) for note in notes]


def _places(result: xr.Dataset) -> dict[int, str]:
    """The rows with their labels: each approach after its turns, and the junction last."""
    if "place_label" not in result.coords or result.sizes.get("junction") != 1:
        return {}
    kinds, labels = result.place_kind.values, labels_of(result)
    turns, approaches = np.flatnonzero(kinds == "turn"), np.flatnonzero(kinds == "approach")
    roads, lit_roads = result.turn_from.values.tolist(), result.light_road.values.tolist()
    are_named = all(labels[turn] != result.place.values[turn] for turn in turns)
    if len(turns) < 2 or not are_named or sorted(lit_roads) != sorted(set(roads)):
        return {}
    places: dict[int, str] = {}
    for road in dict.fromkeys(roads):
        own = [int(turn) for turn, from_ in zip(turns, roads, strict=True) if from_ == road]
        places |= {turn: labels[turn] for turn in own}
        if len(own) > 1:
            stems = {labels[turn][:-1].strip() for turn in own}  # NB, of NBL and NBT
            name = min(stems) if len(stems) == 1 and len(min(stems)) > 1 else road
            places[int(approaches[lit_roads.index(road)])] = f"  all {name}"
    return places | {int(np.flatnonzero(kinds == "junction")[0]): "whole junction"}


def _cell(measure: str, values: PlaceValues) -> str:
    found = values.estimate(measure)
    if found is None or found.high > found.low or measure not in _DECIMALS:
        return in_words(measure, values)
    return f"{found.value * MEASURE_WORDS[measure].factor:z,.{_DECIMALS[measure]}f}"


def _turns_above(result: xr.Dataset, places: dict[int, str], measure: str, level: float) -> str:
    means = np.nan_to_num(np.atleast_2d(result[measure].values)).mean(axis=0)
    is_turn = result.place_kind.values == "turn"
    return ", ".join(label for n, label in places.items() if is_turn[n] and means[n] > level)
