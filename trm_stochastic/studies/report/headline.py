"""What noise does to delay and queues, in the two or three sentences that open a report."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from trm_stochastic.common.wording import percent, rounded, with_interval
from trm_stochastic.results.intervals import Estimate
from trm_stochastic.results.measure_words import in_words
from trm_stochastic.results.measures import PlaceValues, place_values
from trm_stochastic.results.studies.comparison import ComparisonData

# The mean field's measures are followed in small parts, and are no finer than this.
_FINEST_DELAY = 0.05
_NOTABLE_SHARE = 0.01
_CYCLES_FOR_A_PERCENTILE = 19


class _Place(NamedTuple):
    name: str
    runs: PlaceValues
    limit: PlaceValues

    def mean(self, measure: str) -> float:
        """Over the runs, where a missing value counts as 0."""
        found = self.runs.estimate(measure)
        return 0.0 if found is None else float(found.value)

    def in_limit(self, measure: str) -> float:
        return float(np.nan_to_num(self.limit.of[measure][0]))


def headline(comparison: ComparisonData) -> list[str]:
    """The sentence on delay, and at lights those on queues. An empty road has none."""
    ensemble = comparison.ensemble
    names = ensemble.place.values.tolist()
    places = list(map(_Place, names, place_values(ensemble), place_values(comparison.limit)))
    kinds = ensemble.place_kind.values
    approaches = [place for place, kind in zip(places, kinds, strict=True) if kind == "approach"]
    number, where = _place_of_delay(ensemble)
    sentences = [_on_delay(places[number], where, is_noise_alone=not comparison.stand_ins)]
    if approaches:
        sentences += [_on_queue(approaches), _on_failures(approaches)]
    return [sentence for sentence in sentences if sentence]


def _place_of_delay(ensemble: xr.Dataset) -> tuple[int, str]:
    """The only light or the only junction with a signal, or else the whole network."""
    kinds, names = ensemble.place_kind.values, ensemble.place.values
    if ensemble.sizes["light"] == 1:
        return 0, f'at light "{names[0]}"'
    junctions = np.flatnonzero(kinds == "junction")
    if len(junctions) == 1 and set(ensemble.light_road.values) == set(ensemble.turn_from.values):
        return int(junctions[0]), f'at junction "{names[junctions[0]]}"'
    return len(kinds) - 1, "of a trip"


def _on_delay(place: _Place, where: str, is_noise_alone: bool) -> str:
    delay, limit = place.runs.estimate("delay_mean"), place.limit.estimate("delay_mean")
    if delay is None or limit is None:
        return ""
    in_limit = rounded(round(limit.value, 1), 4)
    both = f"{with_interval(*delay)} s, against {in_limit} s in the mean field"
    gap = Estimate(*(each - limit.value for each in delay))
    if not is_noise_alone:
        return f"The mean delay {where} is {both}."
    if gap.low > _FINEST_DELAY:
        return f"Noise adds {with_interval(*gap)} s to the mean delay {where}: it is {both}."
    if gap.high < -_FINEST_DELAY:
        saved = with_interval(*gap.times(-1))
        return f"Noise takes {saved} s off the mean delay {where}: it is {both}."
    return f"Noise has no effect that shows on the mean delay {where}: it is {both}."


def _on_queue(approaches: list[_Place]) -> str:
    measure = "back_of_queue_p95"
    if not any(place.mean(measure) for place in approaches):
        measure = "queue_p95"  # a light that never turns green has no cycles
    place = max(approaches, key=lambda each: each.mean(measure))
    if not place.mean(measure):
        return ""
    how_often = "in one cycle of twenty"
    if measure == "queue_p95":
        how_often = "for a twentieth of the time"
    elif place.mean("cycles") < _CYCLES_FOR_A_PERCENTILE:
        how_often = "in the worst cycle of a run"
    subject = "The queue" if len(approaches) == 1 else f'The longest queue, at "{place.name}",'
    return (
        f"{subject} reaches back {in_words(measure, place.runs)} m {how_often}, "
        f"against {place.in_limit(measure):,.0f} m in the mean field."
    )


def _on_failures(approaches: list[_Place]) -> str:
    """On spillback, which is the graver, or else on failed cycles, if the mean field has fewer."""
    for measure in ("spillback", "cycle_failure"):
        excess = [each.mean(measure) - each.in_limit(measure) for each in approaches]
        if max(excess) < _NOTABLE_SHARE:
            continue
        place = approaches[int(np.argmax(excess))]
        share, limit = in_words(measure, place.runs), place.in_limit(measure)
        where = "" if len(approaches) == 1 else f' at "{place.name}"'
        if measure == "spillback":
            return (
                f"In {share} % of the runs the queue{where} fills its road, "
                "which it never does in the mean field."
            )
        in_limit = percent(limit) if limit else "none"
        return (
            f"Of the cycles{where}, {share} % leave a queued vehicle behind, "
            f"against {in_limit} in the mean field."
        )
    return ""
