"""Choose the detectors that a scenario spans, and the intervals that it replays."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.clock import DAY
from trm_stochastic.common.wording import counted, time_span
from trm_stochastic.convert.calibration.detectors import Detectors, index_of
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.calibration.screening import is_merely_unlike_others
from trm_stochastic.convert.notes import Notes

_LONGEST_GAP = 3600.0  # that a default run bridges


def placed(detectors: Detectors, options: Options, notes: Notes) -> Detectors:
    """Those that have a place on the road, each a different one."""
    names, known = detectors.names, np.isfinite(detectors.position)
    if not known.any():
        one = options.from_ or options.to
        if len(names) > 1 and (one is None or options.to not in (None, one)):
            raise InputError(
                f'{len(names):,} detectors have no positions; say position = "..." for a column, '
                f'give each as in at = {{ {names[0]} = "0 m" }}, or take one with '
                f"from = {shown(names[0])}"
            )
        alone = detectors.take([index_of(one or names[0], names, "from")])
        return replace(alone, position=np.zeros(1))
    notes.add_each("dropped", "detectors without a position", np.array(names)[~known].tolist())
    detectors = detectors.take(np.flatnonzero(known).tolist())
    for (one, here), (other, there) in pairwise(
        zip(detectors.names, detectors.position, strict=True)
    ):
        if here == there:
            remedy = (
                'if they are lanes, name their column with lane = "..." and say detector = "none"; '
                "if they are directions or ramps, pick the road with where = { column = value }"
            )
            if options.at:
                remedy = "give each detector a position of its own"
            raise InputError(
                f"detectors {shown(one)} and {shown(other)} stand at one position; {remedy}"
            )
    return detectors


def chosen_stretch(
    detectors: Detectors, distrusted: dict[str, str], options: Options, notes: Notes
) -> Detectors:
    """Upstream first, with positions from there. Only the user can choose a distrusted end.

    `distrusted` has the reason for each.
    """
    first, last = (
        None if name is None else index_of(name, detectors.names, option)
        for option, name in (("from", options.from_), ("to", options.to))
    )
    travel = options.travel
    if first is not None and last is not None and first != last:
        travel = "increasing" if first < last else "decreasing"
        if options.travel not in (None, travel):
            raise InputError(f"travel: from and to lie at {travel} positions")
    order = list(range(len(detectors.names)))[:: -1 if travel == "decreasing" else 1]
    order = order[order.index(first) if first is not None else 0 :]
    order = order[: order.index(last) + 1 if last is not None else None]
    trusted = [at for at, index in enumerate(order) if detectors.names[index] not in distrusted]
    if not trusted:
        raise _none_trusted([detectors.names[index] for index in order], distrusted)
    order = order[trusted[0] if first is None else 0 : trusted[-1] + 1 if last is None else None]
    if travel is None and len(order) > 1:
        text = 'traffic runs toward higher positions; if not, say travel = "decreasing"'
        notes.add("assumed", text)
    stretch = detectors.take(order)
    for name in sorted({stretch.names[0], stretch.names[-1]} & distrusted.keys()):
        notes.add("problem", f"{name} is left out of the fit, but drives an end of the road")
    return replace(stretch, position=abs(stretch.position - stretch.position[0]))


def _none_trusted(names: list[str], reasons: dict[str, str]) -> InputError:
    """Keeping a detector that is dead, stuck or imputed would give a meaningless fit."""
    listed = ", ".join(f"{name} {reasons[name]}" for name in names[:3]) + ", ..." * (len(names) > 3)
    text = f"every detector of the stretch is flagged or excluded: {listed}"
    doubtful = [name for name in names if is_merely_unlike_others(reasons[name])]
    if doubtful:
        text += f"; if you know that it reads rightly, say keep = {shown(doubtful[0])}"
    return InputError(text)


def replayed(stretch: Detectors, options: Options, notes: Notes) -> slice:
    """By default a day from the first reading at both ends, or less if a long gap comes."""
    known = np.isfinite(stretch.flow[0]) & np.isfinite(stretch.density[-1])
    interval, size = stretch.interval, len(known)
    first = int(known.argmax()) if options.start is None else round(options.start / interval)
    if first >= size or not known[first:].any():
        measured = "measured " * bool(stretch.imputed[[0, -1]].any())
        raise InputError(
            f"start: the ends of the stretch have no {measured}readings together from "
            f"{time_span(first * interval)} on; the table spans {time_span(size * interval)}"
        )
    if options.duration is not None:
        end = first + int(np.ceil(round(options.duration / interval, 6)))
        if end > size:
            raise InputError(
                f"duration: the table ends {time_span((size - first) * interval)} after the start"
            )
        return slice(first, end)
    read = first + np.flatnonzero(known[first:])
    read = read[read < max(first + round(DAY / interval), read[0] + 1)]
    long = np.flatnonzero((np.diff(read) - 1) * interval > _LONGEST_GAP)
    end = int(read[long[0] if len(long) and not options.gaps else -1]) + 1
    if end <= read[-1] or stretch.imputed[[0, -1], end : first + round(DAY / interval)].any():
        text = f"the run stops after {time_span((end - first) * interval)}, as the measured "
        notes.add("assumed", f"{text}readings at an end of the road do")
    return slice(first, end)


def bridged(
    values: Floats, imputed: Bools, what: str, interval: float, options: Options, notes: Notes
) -> Floats:
    """Without gaps. One at the very start takes the first reading."""
    absent = np.isnan(values)
    if absent.all():
        raise InputError(f"start: there is no measured {what} in the run")
    is_zero = options.gaps == "zero"
    held = "the reading before holds"
    # Traffic did pass while a reading was imputed, so zero never stands in for one.
    for gaps, cause, remedy in (
        (absent & imputed, "imputed", f"{held} in its place"),
        (
            absent & ~imputed,
            "missing",
            "is 0 there" if is_zero else f'{held}; if the road was empty, say gaps = "zero"',
        ),
    ):
        if gaps.any():
            notes.add(
                "assumed",
                f"the {what} is {cause} in {counted(int(gaps.sum()), 'interval')}, first "
                f"{time_span(gaps.argmax() * interval)} into the run, and {remedy}",
            )
    latest = np.maximum.accumulate(np.where(absent, absent.argmin(), np.arange(len(values))))
    return np.where(absent & ~imputed & is_zero, 0.0, values[latest])
