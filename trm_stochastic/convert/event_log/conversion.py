"""From an event log to an approach that replays it."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.arrays import Bools
from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.common.wording import counted, time_span
from trm_stochastic.convert.event_log import detectors, reading, screening
from trm_stochastic.convert.event_log.cycles import pooled
from trm_stochastic.convert.event_log.detectors import named_detectors
from trm_stochastic.convert.event_log.fit import Fit, fit_approach
from trm_stochastic.convert.event_log.judging import judged_greens, scores
from trm_stochastic.convert.event_log.matching import matched
from trm_stochastic.convert.event_log.options import LogOptions
from trm_stochastic.convert.event_log.outcome import ApproachCalibration
from trm_stochastic.convert.event_log.scenario_text import Stated, scenario_text
from trm_stochastic.convert.notes import Notes
from trm_stochastic.scenario.logged_greens import logged_greens
from trm_stochastic.scenario.scenario_file import loads

_FEWEST_GREENS = 5
_USUAL_SPEED, _SLOWEST, _FASTEST = 50 / 3.6, 25 / 3.6, 140 / 3.6


def calibrated_approach(
    paths: Sequence[Path], place: str, source: str, options: LogOptions, seed: int | None
) -> ApproachCalibration:
    """Errors start with the `place`, and the title names the `source`."""
    seed = int(np.random.default_rng().integers(2**31)) if seed is None else seed
    seed, notes = checked_whole("seed", seed, 0), Notes()
    log, fit_from, fit_until = reading.read_log(paths, options, notes)
    with prefixed(place):
        phase = reading.require_approach(log, options)
        greens, assumed = logged_greens(log, phase)
        for text in assumed:
            notes.add("assumed", text)
        counts = detectors.counts_of(log, options.advance, options.stop_bar, notes)
        cycles = screening.sound_cycles(log, greens, counts, options, notes)
        is_fitted = (fit_from <= cycles.green) & (cycles.amber <= fit_until)
        _require_enough(is_fitted, phase, notes)
        fitted = cycles.take(is_fitted)
        fit = fit_approach(counts, greens, fitted, options.travel_time, notes)
        speed, end = _free_speed(fit, options, notes), float(log.times[-1])
        title, lanes = f"Phase {phase} of {source}", len(options.stop_bar)
        text_of = partial(scenario_text, title, fit, greens, options.stop_bar, speed)
        passed = pooled(counts.stop_bar)
        start_up = max(fit.discharge.start_up.value, 0)
        measured = Stated(start_up, fit.discharge.counted_headway, fit.travel_time.value)
        stated = matched(
            measured, lambda each: loads(text_of(fitted.end[-1], each)), passed, fitted
        )
        text = text_of(end, stated)
        scenario = loads(text)
    notes.add(
        "changed",
        "so that its runs count as the stop bar did in the fitted greens, the scenario states a "
        f"headway of {stated.headway:.2f} s, a start-up time of {stated.start_up:.2f} s and a "
        f"travel time of {stated.travel_time:.2f} s",
    )
    judged = judged_greens(scenario, passed, cycles, is_fitted, fit.discharge.noise, seed)
    heading = (
        f"{title}: {counted(lanes, 'lane')}, {time_span(end)} from {log.source.entry.spelt}, "
        f"fitted to {is_fitted.sum():,} of {counted(len(greens), 'green')}, with advance "
        f"{named_detectors(options.advance)} and stop-bar {named_detectors(options.stop_bar)}"
    )
    return ApproachCalibration(
        scenario=scenario,
        headway=fit.discharge.headway,
        headway_cv=fit.discharge.variation,
        start_up=fit.discharge.start_up,
        amber_used=fit.amber_used,
        travel_time=fit.travel_time,
        advance_only=fit.balance.advance_only,
        stop_bar_only=fit.balance.stop_bar_only,
        missed=fit.discharge.missed,
        doubled=fit.discharge.doubled,
        on_red=fit.on_red,
        greens=judged,
        scores=scores(judged),
        seed=seed,
        notes=list(notes),
        _heading=heading,
        _fit=fit,
        _toml=text,
    )


def _require_enough(is_fitted: Bools, phase: str, notes: Notes) -> None:
    if is_fitted.sum() < _FEWEST_GREENS:
        remedy = "use a longer log" if is_fitted.all() else "widen the part that is fitted"
        causes = [note.wording(2) for note in notes if note.kind == "problem"]
        if causes and is_fitted.all():
            remedy = "; ".join(causes)
        raise InputError(
            f"phase {phase} has {counted(int(is_fitted.sum()), 'whole green')} to fit, which are "
            f"too few, since the fit needs {_FEWEST_GREENS}; {remedy}"
        )


def _free_speed(fit: Fit, options: LogOptions, notes: Notes) -> float:
    time = fit.travel_time.value
    if options.distance is None:
        notes.add(
            "assumed",
            f"a free speed of {3.6 * _USUAL_SPEED:.0f} km/h, which puts the advance detectors "
            f"{_USUAL_SPEED * time:.0f} m before the line; give the true length, as in "
            'distance = "120 m"',
        )
        return _USUAL_SPEED
    speed = options.distance / time
    if not _SLOWEST <= speed <= _FASTEST:
        raise InputError(
            f"distance: {options.distance:.0f} m in {time:.1f} s would be {3.6 * speed:.0f} km/h; "
            "give the length from the advance detectors to the stop bar"
        )
    return speed
