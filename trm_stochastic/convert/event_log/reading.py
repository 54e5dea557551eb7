"""Read the log with the user's options, and say what it offers if they do not fit it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.common.tables.header import NoHeader, find_header, fold
from trm_stochastic.common.tables.sheet import read_sheets
from trm_stochastic.common.wording import counted, time_span
from trm_stochastic.convert.event_log.detectors import listed_detectors
from trm_stochastic.convert.event_log.options import LogOptions
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.options import checked_options
from trm_stochastic.scenario.event_log import USUAL_HEADINGS, EventLog, EventTable
from trm_stochastic.scenario.fields import Reading, read_fraction
from trm_stochastic.scenario.logged_greens import listed_phases
from trm_stochastic.scenario.units import TIME

_EVENT_KEYS = ("event", "parameter")
_LONGEST_TRAVEL = 60.0
_LONGEST_LOG = 31 * 86400


def has_event_columns(path: Path, arguments: Mapping[str, Any]) -> bool:
    """By its header alone. A table of readings may have a `code` too, but then it has more."""
    names = [str(arguments[key] or EventTable.model_fields[key].default) for key in _EVENT_KEYS]
    spellings = {name: [name, *USUAL_HEADINGS.get(name, ())] for name in names}
    for sheet in read_sheets(path, names)[0]:
        with suppress(InputError):
            headings = fold(" ".join(find_header(path, [sheet], spellings, names).cells))
            return not any(word in headings for word in ("speed", "mph", "km"))
    return False


def read_log(
    paths: Sequence[Path], options: LogOptions, notes: Notes
) -> tuple[EventLog, float, float]:
    """The log, and the times between which it is fitted."""
    keys = _keys(paths[0], options)
    try:
        log = keys.events(paths, Reading())
    except NoHeader as error:
        raise InputError(
            f"{error} (an event log needs a header over its times, event codes and parameters)"
        ) from None
    if log.times[0]:  # plain numbers are read as they stand
        entry = replace(log.source.entry, spelt=log.first_and_last.columns[keys.time][0])
        times = np.round(log.times - log.times[0], 3)
        log = replace(log, times=times, source=replace(log.source, entry=entry))
    if log.times[-1] > _LONGEST_LOG:
        raise InputError(
            f"{log.first_and_last.place(1, keys.time)}: this is {time_span(log.times[-1])} after "
            f"line {log.first_and_last.lines[0]}, and a log may span 31 days; check both times"
        )
    for warning in log.source.warnings:
        notes.add("assumed", warning)
    if log.doubled_rows:
        notes.add("dropped", f"{counted(log.doubled_rows, 'row')} that the log has twice")
    if not np.any(log.times % 1):
        notes.add("problem", "the times are whole seconds, so the headways seem to vary too much")
    with prefixed("fit_from"):
        fit_from = 0.0 if options.fit_from is None else _moment(options.fit_from, keys, log)
    with prefixed("fit_until"):
        fit_until = inf if options.fit_until is None else _moment(options.fit_until, keys, log)
    return log, fit_from, fit_until


def require_approach(log: EventLog, options: LogOptions) -> str:
    """Returns the phase."""
    if options.phase is None or not options.advance or not options.stop_bar:
        raise InputError(
            "this is an event log, so name the phase and the detectors of one approach, as in "
            'phase = 2, advance = "1,2" and stop_bar = "3,4"; '
            f"{listed_phases(log)}; {listed_detectors(log)}"
        )
    for channel in set(options.advance) & set(options.stop_bar):
        raise InputError(f"detector {channel} cannot be both an advance and a stop-bar detector")
    if (options.travel_time or 0) > _LONGEST_TRAVEL:
        raise InputError(f"travel_time: may be at most {_LONGEST_TRAVEL:g} s")
    return options.phase


def _keys(path: Path, options: LogOptions) -> EventTable:
    if len(options.sheet) > 1:
        raise InputError("sheet: an event log is read from one sheet")
    given = {name: getattr(options, name, None) for name in EventTable.model_fields}
    sheet = next(iter(options.sheet), None)
    return checked_options(EventTable, given | {"file": path, "sheet": sheet})


def _moment(value: object, keys: EventTable, log: EventLog) -> float:
    """A share of the log, a time on its clock, or a time since its first row."""
    text = str(value).strip()
    if text.endswith("%"):
        return read_fraction(text) * float(log.times[-1])
    if ":" in text and not hasattr(value, "total_seconds"):
        return keys.time_since_first_row(log, text)
    return TIME.read(value)
