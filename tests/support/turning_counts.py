"""Counts at one junction with a known peak hour, and ways to write them down."""

from pathlib import Path

import trm_stochastic as trm

NAMES = [approach + turn for approach in ("NB", "SB", "EB", "WB") for turn in "LTR"]
USUAL = dict(zip(NAMES, [12, 60, 9, 8, 55, 14, 21, 110, 17, 16, 95, 11], strict=True))
# What each turn has beyond its usual count, by the minute at which a quarter begins. The two
# busiest quarters stand on either side of the break, and the peak hour holds neither.
EXTRA = dict(zip(range(420, 540, 15), [0, 1, 2, 0, 0, 0, 1, 9], strict=True))
EXTRA |= dict(zip(range(960, 1080, 15), [9, 0, 4, 5, 7, 6, 1, 0], strict=True))
PEAK_START = "16:30"
PEAK = {name: 4 * count + 22 for name, count in USUAL.items()}
BOUND = {"NB": "Northbound", "SB": "Southbound", "EB": "Eastbound", "WB": "Westbound"}


def clock(minute):
    return f"{minute // 60:02d}:{minute % 60:02d}"


def counts_at(minute, names=NAMES):
    return [USUAL[name] + EXTRA[minute] for name in names]


def plain_rows(time=clock):
    return [["Time", *NAMES], *([time(minute), *counts_at(minute)] for minute in EXTRA)]


def written(rows, name="counts.csv", delimiter=","):
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    Path(name).write_text(text, encoding="utf-8")
    return name


def imported(rows, **options):
    return trm.import_counts(written(rows), **options)


def of_volumes(volumes, **options):
    """A junction from the vehicles of one hour, by turn."""
    return imported([list(volumes), list(volumes.values())], **options)


def notes_of(junction):
    return "\n".join(note.line() for note in junction.notes)
