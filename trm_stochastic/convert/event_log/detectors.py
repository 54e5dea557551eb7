"""What the detectors of an approach counted, and when they cannot be trusted."""

from dataclasses import dataclass

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import percent
from trm_stochastic.convert.event_log.cycles import Cycles, counts_between, pooled
from trm_stochastic.convert.notes import Notes
from trm_stochastic.scenario.event_log import DETECTOR_OFF, DETECTOR_ON, EventLog, spelt_span

# No two vehicles of one lane follow each other this closely.
DOUBLE_COUNT = 0.65
_CHATTERING_SHARE, _CHATTERING_ACROSS_LANES = 0.05, 0.3
# A vehicle that is on a detector for this long stands on it.
_STANDING = 4.0
_PRESENCE_SHARE = 0.2
_COUNTS_MISSED_IF_STUCK = 30
_MOST_RATE_ON_RED = 0.6


@dataclass(frozen=True)
class Counts:
    """The times of the counts of each detector."""

    advance: list[Floats]
    stop_bar: list[Floats]


def listed_detectors(log: EventLog) -> str:
    tally = log.tally(DETECTOR_ON)
    if not tally:
        return f"it has no counts of detectors, whose event code is {DETECTOR_ON}"
    listed = ", ".join(f"{channel} ({count})" for channel, count in list(tally.items())[:128])
    return f"its detectors, with their counts, are {listed}"


def counts_of(
    log: EventLog, advance: tuple[int, ...], stop_bar: tuple[int, ...], notes: Notes
) -> Counts:
    # A detector across several lanes also counts vehicles that drive side by side.
    most_close = _CHATTERING_SHARE if len(advance) >= len(stop_bar) else _CHATTERING_ACROSS_LANES
    return Counts(
        [_without_chatter(log, channel, most_close, notes) for channel in advance],
        [_without_chatter(log, channel, _CHATTERING_SHARE, notes) for channel in stop_bar],
    )


def _without_chatter(log: EventLog, channel: int, most_close: float, notes: Notes) -> Floats:
    """A few double counts are part of how a detector counts, but chatter would drown the rest."""
    times = log.times_of(DETECTOR_ON, channel)
    if not len(times):
        raise InputError(f"detector {channel} counts nothing; {listed_detectors(log)}")
    is_double = np.diff(times, prepend=-np.inf) < DOUBLE_COUNT
    if is_double.mean() <= most_close:
        return times
    notes.add(
        "problem",
        f"detector {channel} chatters, or covers several lanes: {percent(is_double.mean())} of its "
        f"counts come within {DOUBLE_COUNT:g} s of the one before, and are dropped",
    )
    return times[~is_double]


def require_counting(log: EventLog, channel: int, phase: str, cycles: Cycles) -> None:
    """Raise an InputError unless this can be a detector that counts at the line of the phase."""
    on, off = _standing(log, channel)
    waits = np.count_nonzero(counts_between(cycles.green, on + _STANDING / 2, off))
    if waits > max(_PRESENCE_SHARE * len(cycles), 2):
        raise InputError(
            f"stop_bar: detector {channel} stays on during {waits} of {len(cycles)} reds, so it "
            "shows that a queue is present and cannot count its vehicles; name a short detector "
            "just past the line"
        )
    times = log.times_of(DETECTOR_ON, channel)
    on_red = counts_between(times, cycles.start, cycles.green).sum()
    on_green = counts_between(times, cycles.green, cycles.end).sum()
    red, green = (cycles.green - cycles.start).sum(), (cycles.end - cycles.green).sum()
    if on_red * green > _MOST_RATE_ON_RED * on_green * red and on_red > 10:
        raise InputError(
            f"stop_bar: {percent(on_red / (on_red + on_green))} of the counts of detector "
            f"{channel} come while phase {phase} is red, so it does not lie at that stop line; "
            "check the phase, and which detectors are advance ones"
        )


def is_stood_on(log: EventLog, channels: tuple[int, ...], cycles: Cycles) -> Bools:
    """The cycles in which a queue stands on any of these detectors as its green comes."""
    found = np.zeros(len(cycles), bool)
    for channel in channels:
        on, off = _standing(log, channel)
        # A slow lorry covers a detector for a while too, but not for so long.
        on = on[off - on >= 2 * _STANDING]
        found |= counts_between(on, cycles.start, cycles.amber) > 0
    return found


def _standing(log: EventLog, channel: int) -> tuple[Floats, Floats]:
    """When each long stay on a detector begins and ends. Some detectors log few of their ends."""
    on, off = (log.times_of(code, channel) for code in (DETECTOR_ON, DETECTOR_OFF))
    # At one instant, a short pulse ends after it begins.
    following = np.append(off, np.inf)[np.searchsorted(off, on)]
    is_long = (following < np.append(on[1:], np.inf)) & (following - on >= _STANDING)
    return on[is_long], following[is_long]


def stuck_spans(
    channels: tuple[int, ...], counts: Counts, end: float, notes: Notes
) -> list[tuple[float, float]]:
    """Where a detector is silent though the others of the approach count on."""
    spans, lanes = [], [*counts.advance, *counts.stop_bar]
    for number, (channel, times) in enumerate(zip(channels, lanes, strict=True)):
        is_advance = number < len(counts.advance)
        others = pooled(counts.stop_bar if is_advance else counts.advance)
        edges = np.concatenate([[0.0], times, [end]])
        meanwhile = counts_between(others, edges[:-1], edges[1:])
        # Its share is judged without the silence itself, and a queue may form or leave within one.
        share = np.minimum(len(times) / np.maximum(len(others) - meanwhile, 1), 1)
        is_stuck = (meanwhile * share >= _COUNTS_MISSED_IF_STUCK) & (np.diff(edges) > 180)
        own = [(edges[gap], edges[gap + 1]) for gap in np.flatnonzero(is_stuck)]
        fate = "the scenario lacks those arrivals" if is_advance else "that time is not used"
        notes.add_each(
            "problem",
            f"detector {channel} is stuck or silent while others count, so {fate}",
            [spelt_span(*span) for span in own],
        )
        spans += own
    return spans


def named_detectors(channels: tuple[int, ...]) -> str:
    return f"detector{'s' if len(channels) > 1 else ''} {', '.join(map(str, channels))}"
