"""Find the detectors that disagree with their neighbours."""

from itertools import pairwise

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.wording import percent
from trm_stochastic.convert.calibration.detectors import Detectors, without
from trm_stochastic.convert.notes import Notes

_NEIGHBOURS = 3  # on each side
_FLOW_RATIO, _SPEED_RATIO, _RAMP_RATIO = 1.35, 1.25, 1.1
_IN_STEP, _OUT_OF_STEP = 0.8, 0.4  # correlations of flows
FEWEST_SHARED = 6
_SURE_TRAFFIC = 30  # vehicles in an interval


def without_outages(detectors: Detectors, notes: Notes) -> Detectors:
    """A zero is no reading while the detectors on both sides count plenty."""
    busy = detectors.flow * detectors.interval >= _SURE_TRAFFIC
    if len(busy) < 2:
        return detectors
    beside = np.pad(busy, ((1, 1), (0, 0)), mode="reflect")
    out = (detectors.flow == 0) & beside[:-2] & beside[2:]
    for name, count in zip(detectors.names, out.sum(axis=1), strict=True):
        if count:
            notes.add("dropped", "zeros while the neighbours count traffic", f"{count:,} at {name}")
    return without(detectors, out)


def flagged(detectors: Detectors) -> dict[str, str]:
    """The reason for each. A ramp makes a step along the road, and a fault a dip or a spike."""
    reasons, speed = {}, detectors.speed
    for index, flows in enumerate(detectors.flow):
        if np.isfinite(speed[index]).sum() < FEWEST_SHARED:
            reasons[index] = "has next to no readings of moving traffic"
        elif np.nanmin(flows) == np.nanmax(flows) and len(speed) > 1:
            reasons[index] = "always reads the same flow"
    trusted = [index for index in range(len(speed)) if index not in reasons]
    pairs = _Pairs(detectors.flow, speed)
    # The worst goes first, so that it cannot make its neighbours look wrong.
    while len(trusted) > 2:
        verdicts = [pairs.verdict(trusted, place) for place in range(len(trusted))]
        worst = max(range(len(trusted)), key=lambda place: verdicts[place][0])
        if verdicts[worst][0] <= 1:
            break
        reasons[trusted.pop(worst)] = verdicts[worst][1]
    return {detectors.names[index]: reasons[index] for index in sorted(reasons)}


def is_merely_unlike_others(reason: str) -> bool:
    """Whether a ramp could explain the flag, so that the detector may be right after all."""
    return reason.endswith("its neighbours")


def note_ramps(detectors: Detectors, notes: Notes) -> None:
    pairs = _Pairs(detectors.flow, detectors.speed)
    for before, after in pairwise(range(len(detectors.names))):
        step = pairs.compared(after, before)[0]
        if abs(step) > np.log(_RAMP_RATIO):
            notes.add(
                "problem",
                "counts change between detectors as at ramps, which the scenario lacks; "
                "add them or choose a shorter stretch",
                f"{100 * np.expm1(step):+.0f} % at {detectors.names[after]}",
            )


class _Pairs:
    def __init__(self, flow: Floats, speed: Floats) -> None:
        self._flow, self._speed = flow, speed
        self._known: dict[tuple[int, int], Floats] = {}
        self._verdicts: dict[tuple[int, ...], tuple[float, str]] = {}

    def compared(self, one: int, other: int) -> Floats:
        """Over shared intervals: the log ratios of flow and free speed, and the correlation."""
        if (one, other) not in self._known:
            flow, speed = self._flow[[one, other]], self._speed[[one, other]]
            shared, found = np.isfinite(speed).all(axis=0), [0.0, 0.0, np.nan]
            if shared.sum() >= FEWEST_SHARED:
                flow, free = flow[:, shared], [np.quantile(v, 0.85) for v in speed[:, shared]]
                found[:2] = np.log(flow[0].sum() / flow[1].sum()), np.log(free[0] / free[1])
                if np.ptp(flow, axis=1).all():
                    found[2] = np.asarray(np.corrcoef(flow))[0, 1]
            self._known[one, other] = np.array(found)
        return self._known[one, other]

    def verdict(self, trusted: list[int], place: int) -> tuple[float, str]:
        """How far a detector is off, where 1 is the most that passes, and in what."""
        before = trusted[max(place - _NEIGHBOURS, 0) : place]
        after = trusted[place + 1 : place + 1 + _NEIGHBOURS]
        key = (trusted[place], *before, *after)
        if key not in self._verdicts:
            self._verdicts[key] = self._judged(trusted[place], before, after)
        return self._verdicts[key]

    def _judged(self, own: int, before: list[int], after: list[int]) -> tuple[float, str]:
        sides = [
            np.array([self.compared(own, n) for n in side]) for side in (before, after) if side
        ]
        verdicts = []
        for column, limit, what in ((0, _FLOW_RATIO, "flow"), (1, _SPEED_RATIO, "free speed")):
            gaps = [np.median(side[:, column]) for side in sides]
            # An end has one side only, so it must differ from every detector there.
            gaps = gaps if len(sides) > 1 else list(sides[0][:, column])
            gap = min(gaps, key=abs) if min(gaps) * max(gaps) > 0 else 0.0
            text = f"reads {percent(np.exp(gap))} of the {what} of its neighbours"
            verdicts.append((abs(gap) / np.log(limit), text))
        own_best = max(np.nan_to_num(side[:, 2], nan=1).max() for side in sides)
        theirs = [self.compared(*pair)[2] for pair in pairwise(before + after)]
        if own_best < _OUT_OF_STEP and np.nan_to_num(theirs).max() > _IN_STEP:
            verdicts.append((2.0, "does not rise and fall with its neighbours"))
        return max(verdicts)
