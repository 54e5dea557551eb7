"""The public function that turns a sheet of turning counts into a junction."""

import datetime
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from trm_stochastic.common.errors import prefixed
from trm_stochastic.common.inputs import guarding_inputs, note_inputs
from trm_stochastic.convert.counts.counted_junction import CountedJunction, hour_in_words, overview
from trm_stochastic.convert.counts.design import designed
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.counts.peak_hour import chosen_hour, spelt
from trm_stochastic.convert.counts.reading import read_counts
from trm_stochastic.convert.counts.scenario_text import scenario_text
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.convert.options import checked_options
from trm_stochastic.convert.streets.imported import SEAL
from trm_stochastic.scenario.scenario_file import loads


@guarding_inputs
def import_counts(
    counts: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    start: str | datetime.time | datetime.datetime | None = None,
    warm_up: float | str | None = None,
    drive_on: str | None = None,
    lanes: Mapping[str, str | Sequence[str]] | None = None,
    pocket: Mapping[str, float | str] | None = None,
    phasing: Mapping[str, str] | None = None,
    cycle: float | str | None = None,
    green: Mapping[str, float | str] | None = None,
    clearance: float | str | None = None,
    speed: float | str | None = None,
    saturation_flow: float | str | None = None,
    time: str | None = None,
    stamps: str | None = None,
    gaps: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> CountedJunction:
    """Make a signalised junction of whole vehicles from one hour of turning counts.

    The turns are named `NBL`, `NBT`, `NBR`, `NBU` and so on, and northbound traffic comes from the
    south. Each turn keeps the counts of its intervals. Lanes and timing that you do not give are
    proposed from the volumes, and the result lists each assumption. A quantity is text with a
    unit, such as "90 s", or a number in SI units.

    Args:
        counts: A text table or an .xlsx workbook, with a row for each interval and a column for
            each turn.
        out: A TOML file for the scenario. Without it, nothing is written.
        force: Replace `out` even if it is not an unedited import.
        where: The values that a row must have to be read, by column, as in `{"INTID": 4}`. A file
            with several sites needs it.
        sheet: The sheet of the workbook. It is needed only if several hold counts.
        start: When the hour begins, as in "07:30" or "2024-05-14 07:30". The default is the peak
            hour. Without a date, it is that time on the day with the most traffic.
        warm_up: A time to run before the hour, which the measures leave out. The default is none.
        drive_on: The side of the road, "right" or "left". The default is "right".
        lanes: The turns of each lane at the stop line from left to right, by approach, as in
            `{"NB": "L,T,TR"}`.
        pocket: The length of the added lane of a turn, as in `{"NBL": "60 m"}`.
        phasing: How the turn across the oncoming traffic goes, by approach or for the street "NS"
            or "EW". It is "permitted", "protected", "both", or "split" for one approach at a time.
        cycle: The length of the cycle. The default is Webster's.
        green: The green of some or all phases, by the names that the summary gives them, as in
            `{"NS": "30 s"}`. The others share the rest of the cycle.
        clearance: The amber and red after each green. The default is 5 s.
        speed: The free speed of all legs. The default is 50 km/h.
        saturation_flow: What a through lane passes in an hour of green. The default is 1,800 veh/h.
        time: The name of the column of times, if it is not found.
        stamps: Whether a row is stamped at the "start" or at the "end" of its interval. By default
            the heading or the stamps show it.
        gaps: "zero" takes a missing count as 0. By default one within the hour is refused.
        day_first: Whether the day comes first in dates such as 01/02/2024.
        decimal: The decimal mark, "." or ",", for numbers that could be read both ways.

    Returns:
        The `scenario`, with its hour's `start`, `volumes` and `peak_hour_factor`, the `notes` on
        how it was made, a `summary()` and `save(path)`.

    Raises:
        InputError: The table or an option cannot be used, or `out` may not be replaced.

    Examples:
        >>> from pathlib import Path
        >>> rows = ["time,NBL,NBR,EBT,EBR,WBL,WBT", "7:00,80,120,420,60,90,380"]
        >>> _ = Path("counts.csv").write_text("\\n".join([*rows, "8:00,95,140,510,75,110,440"]))
        >>> junction = trm.import_counts("counts.csv", lanes={"NB": "L,R"}, out="junction.toml")
        >>> junction.start, junction.volumes["WBL"], junction.scenario.signals[0].cycle
        ('08:00', 110.0, 60.0)
    """
    path = Path(counts)
    note_inputs(path)
    if out is not None:
        SEAL.require_replaceable(Path(out), force)
    options = checked_options(Options, locals())
    notes = Notes()
    hour = chosen_hour(read_counts(path, options, notes), options, notes)
    design = designed(hour, options, notes)
    source = [path.name, *filter(None, [sheet]), *(f"{k} {v}" for k, v in options.where.items())]
    toml = scenario_text(one_line(f"{', '.join(source)}: {hour_in_words(hour)}"), design, options)
    with prefixed(f"{path}: the scenario would not be valid"):
        scenario = loads(toml)
    junction = CountedJunction(
        scenario,
        list(notes),
        spelt(hour.counts, hour.start) if hour.counts.has_times else None,
        {movement.name: volume for movement, volume in design.volumes.items()},
        hour.factor,
        overview(design),
        toml,
    )
    if out is not None:
        junction.save(out, force=force)
    return junction
