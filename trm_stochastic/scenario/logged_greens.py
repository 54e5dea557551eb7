"""Find the greens and ambers of a phase among a controller's events, some of which may be lost."""

import re
from statistics import median
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.scenario.event_log import EventLog

_USUAL_AMBER = 3.0
_LONGEST_AMBER = 10.0


class Codes(NamedTuple):
    """The events with which each aspect begins, in the Indiana enumerations."""

    green: int
    amber: tuple[int, ...]
    red: tuple[int, ...]


_PHASE = Codes(1, (7, 8), (9, 10))
_OVERLAP = Codes(61, (63,), (64,))


class LoggedGreen(NamedTuple):
    """The times at which each aspect begins."""

    green: float
    amber: float
    red: float
    is_cut: bool = False  # by the start or the end of the log
    is_guessed: bool = False  # its start or its end was lost


def read_phase(value: object) -> str:
    """A phase goes by its number, and an overlap by its letter."""
    text = str(value).strip().upper()
    if not re.fullmatch(r"[0-9]{1,3}|[A-Z]", text):
        raise InputError(f"{shown(value)} is not the number of a phase or the letter of an overlap")
    return str(int(text)) if text.isdecimal() else text


def phases_in(log: EventLog) -> dict[str, int]:
    """The phases and the overlaps, each with the number of its greens."""
    phases = {str(number): count for number, count in log.tally(_PHASE.green).items()}
    for number, count in log.tally(_OVERLAP.green).items():
        if 1 <= number <= 26:
            phases[chr(ord("A") + number - 1)] = count
    return phases


def listed_phases(log: EventLog) -> str:
    phases = phases_in(log)
    if not phases:
        return f"it has no greens, whose event code is {_PHASE.green}"
    return "its phases are " + ", ".join(phases)


def logged_greens(log: EventLog, phase: str) -> tuple[list[LoggedGreen], list[str]]:
    """The greens in order, and what had to be assumed about them."""
    if phase not in phases_in(log):
        raise InputError(f"the log has no green of phase {phase}; {listed_phases(log)}")
    found = _as_logged(log, phase)
    ambers = [each[2] - each[1] for each in found if each[1] is not None and each[2] is not None]
    amber = median(ambers) if ambers else _USUAL_AMBER
    ends = [_end_of_green(each[1], each[2], amber) for each in found]
    starts = [each[0] for each in found]
    lengths = [b - a for a, b in zip(starts, ends, strict=True) if a is not None and b is not None]
    if not lengths and len(found) > 1:
        raise InputError(f"no green of phase {phase} ends; the log needs the event codes 8 and 10")
    usual = median(lengths) if lengths else 0.0

    greens: list[LoggedGreen] = []
    first_row, last_row = float(log.times[0]), float(log.times[-1])
    for number, (start, end, (*_, red)) in enumerate(zip(starts, ends, found, strict=True)):
        is_last = number == len(found) - 1
        is_cut = (start is None and number == 0) or (end is None and is_last)
        is_guessed = not is_cut and None in (start, end)
        following = None if is_last else starts[number + 1]
        if start is None:
            assert end is not None
            start = max(end - usual, greens[-1].red) if greens else first_row
        if end is None:
            end = last_row if following is None else min(start + usual, following - amber)
        if red is None:
            red = end + amber if following is None else min(end + amber, following)
        if end > start:
            greens.append(LoggedGreen(start, round(end, 3), round(red, 3), is_cut, is_guessed))

    assumed = []
    if not ambers:
        assumed.append(f"no amber of phase {phase} is logged whole, so each lasts {amber:g} s")
    guessed = [green.green for green in greens if green.is_guessed]
    if guessed:
        assumed.append(
            f"the start or the end of {len(guessed)} of the greens of phase {phase} is lost, first "
            f"at {guessed[0]:.0f} s, so they last the usual {usual:.0f} s"
        )
    return greens, assumed


def _end_of_green(amber: float | None, red: float | None, usual_amber: float) -> float | None:
    return red - usual_amber if amber is None and red is not None else amber


def _as_logged(log: EventLog, phase: str) -> list[list[float | None]]:
    """When each green, its amber and its red begin, or None where the log does not say."""
    codes, number = (_PHASE, int(phase)) if phase.isdecimal() else (_OVERLAP, ord(phase) - 64)
    # At one instant, a green ends before the next begins.
    events = sorted(
        (time, aspect == 0, aspect)
        for aspect, own in enumerate([(codes.green,), codes.amber, codes.red])
        for time in log.times_of(own, number).tolist()
    )
    found: list[list[float | None]] = []
    for time, is_green, aspect in events:
        ended = next((each for each in found[-1][1:] if each is not None), None) if found else None
        if is_green or not found or (ended is not None and time - ended > _LONGEST_AMBER):
            found.append([None, None, None])
        if found[-1][aspect] is None and found[-1][2] is None:
            found[-1][aspect] = time
    return found
