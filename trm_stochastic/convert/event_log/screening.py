"""Pick the cycles that can be fitted and judged."""

import numpy as np

from trm_stochastic.common.arrays import Bools
from trm_stochastic.convert.event_log import detectors
from trm_stochastic.convert.event_log.cycles import Cycles, counts_between, pooled
from trm_stochastic.convert.event_log.detectors import Counts
from trm_stochastic.convert.event_log.options import LogOptions
from trm_stochastic.convert.notes import Notes
from trm_stochastic.scenario.event_log import EventLog, spelt_span
from trm_stochastic.scenario.logged_greens import LoggedGreen

_NOTABLE_SPILLBACK = 0.1  # of the cycles
_WILD = 4.0  # standard deviations of two unrelated counts


def sound_cycles(
    log: EventLog, greens: list[LoggedGreen], counts: Counts, options: LogOptions, notes: Notes
) -> Cycles:
    outages = log.outages()
    notes.add_each(
        "problem",
        "the log has no rows for a while, so the scenario has no arrivals then",
        [spelt_span(*span) for span in outages],
    )
    cycles = Cycles.whole_among(greens)
    cycles = cycles.take(~cycles.touch(outages))
    for channel in options.stop_bar:
        detectors.require_counting(log, channel, str(options.phase), cycles)
    channels = options.advance + options.stop_bar
    stuck = detectors.stuck_spans(channels, counts, float(log.times[-1]), notes)
    cycles = cycles.take(~cycles.touch(stuck))
    is_wild = _is_wild(counts, cycles)
    notes.add_each(
        "dropped",
        "greens in which the advance detectors and the stop bar disagree wildly",
        [f"{green:.0f} s" for green in cycles.green[is_wild]],
    )
    cycles = cycles.take(~is_wild)
    is_covered = detectors.is_stood_on(log, options.advance, cycles)
    if is_covered.sum() > _NOTABLE_SPILLBACK * len(cycles):
        notes.add(
            "problem",
            f"a queue stands on an advance detector in {is_covered.sum()} of {len(cycles)} cycles; "
            "those behind it are logged late, so the scenario's queues and delays are too short",
        )
    return cycles


def _is_wild(counts: Counts, cycles: Cycles) -> Bools:
    arrived, passed = (
        counts_between(pooled(lanes), cycles.start, cycles.end)
        for lanes in (counts.advance, counts.stop_bar)
    )
    if not np.any(arrived):
        return np.zeros(len(cycles), bool)
    expected = arrived * np.median(passed[arrived > 0] / arrived[arrived > 0])
    return np.asarray(np.abs(passed - expected) > _WILD * np.sqrt(passed + expected + 4))
