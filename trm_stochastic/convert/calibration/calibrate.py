"""From a detector table to a scenario whose road carries what the real one does."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.common.inputs import guarding_inputs, note_inputs
from trm_stochastic.common.outputs import require_replaceable, require_suffix
from trm_stochastic.common.wording import counted, time_span
from trm_stochastic.convert.calibration import imputation, screening, stretch
from trm_stochastic.convert.calibration.calibration import SEAL, Calibration, save_figure
from trm_stochastic.convert.calibration.detectors import Detectors, index_of, without
from trm_stochastic.convert.calibration.fit import Triangle, fit_dispersion, fit_triangle
from trm_stochastic.convert.calibration.matching import TOLERANCE, matched_capacity
from trm_stochastic.convert.calibration.options import Options, accepting_from
from trm_stochastic.convert.calibration.reading import read_detectors
from trm_stochastic.convert.calibration.scenario_text import scenario_text
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.convert.options import checked_options
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.scenario_file import loads
from trm_stochastic.studies.report.image_files import FIGURE

_LANE_CAPACITY = 2000 / 3600
_LONE_LENGTH = 1000.0
_NOTABLE_EXCESS = 0.1
_FEW_PLACES = 50  # below which rounding them changes the storage by 1 % or more
_FEWEST_PLACES = 4
_SLOWEST_ROAD = 15 / 3.6


@accepting_from
@guarding_inputs
def calibrate(
    table: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    out: str | PathLike[str] | None = None,
    figure: str | PathLike[str] | None = None,
    force: bool = False,
    from_: str | float | None = None,
    to: str | float | None = None,
    travel: str | None = None,
    exclude: str | float | Iterable[str | float] = (),
    keep: str | float | Iterable[str | float] = (),
    fit_days: str | int | Iterable[int] | None = None,
    start: float | str | None = None,
    duration: float | str | None = None,
    lanes: int | None = None,
    cell_length: float | str = "100 m",
    scale: float = 1.0,
    seed: int | None = None,
    flow: str | None = None,
    speed: str | None = None,
    time: str | None = None,
    date: str | None = None,
    position: str | None = None,
    detector: str | None = None,
    lane: str | None = None,
    observed: str | None = None,
    imputed: str | None = None,
    min_observed: float | str = "50 %",
    flow_unit: str | None = None,
    speed_unit: str | None = None,
    time_unit: str | None = None,
    position_unit: str | None = None,
    at: Mapping[str, float | str] | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | Iterable[str] | None = None,
    missing: str | float | Iterable[str | float] = (),
    gaps: str | None = None,
    duplicates: str | None = None,
    stamps: str | None = None,
    time_zone: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Calibration:
    """Fit a triangular diagram to detector readings, and make a scenario that replays them.

    The scenario has one road. The first detector's flow is its demand, and its exit is held at the
    last detector's density. Imputed readings are left out, and so are detectors that are mostly
    imputed or disagree with their neighbours, which are flagged. Noise costs capacity, so the road
    states as much more as it takes for random runs to carry the measured capacity.

    Columns with usual headings are found without being named, and the name "none" says that there
    is no such column. A detector goes by its name, or else by its position as the table gives it.
    A quantity is text with a unit, such as "3 d", or a number in SI units.

    Args:
        table: A text file or a workbook with a row for each detector, or lane, and interval, or a
            list of them. Flows, speeds and days that stand in different files or sheets are joined
            on time and detector.
        out: A TOML file for the scenario. Without it, nothing is written.
        figure: A PNG file for a figure of the readings and the fit.
        force: Replace files that are not earlier outputs. A table that is read is never replaced.
        from_: The detector at the upstream end. The default is the first that is trusted.
        to: The detector at the downstream end. The default is the last that is trusted.
        travel: Whether traffic runs toward "increasing" or "decreasing" positions. The default is
            "increasing", unless both ends are named.
        exclude: Detectors to leave out of the fit.
        keep: Detectors to fit although they are flagged. Their imputed readings are used only if
            they have next to no others.
        fit_days: The days to fit, as in "1-3,5"; by default all. Day 1 is the 24 hours from the
            first row.
        start: The time from the first row to the start of the run. By default the run starts when
            both ends first have a reading.
        duration: The length of the run. The default is a day, or up to a gap of over an hour.
        lanes: The lanes of the road. The default comes from the table, or else is one for each
            2,000 veh/h of capacity.
        cell_length: The length of a cell. The stated capacity holds for this length only.
        scale: The units that make one vehicle. The stated capacity holds for this scale only.
        seed: The same seed repeats the random runs that measure the realised capacity.
        flow: The column of flows or counts.
        speed: The column of mean speeds.
        time: The column of times.
        date: The column of dates, if they stand apart from the times.
        position: The column of positions along the road.
        detector: The column of the detectors' names.
        lane: The column of lanes, whose rows are added up.
        observed: The column that says whether a reading was measured, or which share of it was.
        imputed: The column that says whether a reading was filled in, or which share of it was.
        min_observed: The share of a reading that must be observed for it to count as measured, as
            in "80 %", 80 or 0.8.
        flow_unit: The unit of the flows if their heading states none, such as "veh/h", or "veh"
            for a count in each interval.
        speed_unit: The unit of the speeds if their heading states none: "km/h", "mph" or "m/s".
        time_unit: The unit of times that are plain numbers, such as "min"; or "hhmm" for clock
            times without a colon, or "spreadsheet" for serial dates.
        position_unit: The unit of the positions if their heading states none: "m", "km", "ft" or
            "mi".
        at: The position of each detector, where no column has them, as in `{"A": "1.2 km"}`.
        where: The value that a row must have in each of these columns to be read, as in
            `{"direction": "N"}`.
        sheet: The sheet of a workbook, or several. By default those with the readings are found.
        missing: Values that stand for no reading, such as -1, or "speed=255" for a value that
            could be a true flow.
        gaps: What stands in for missing readings at the ends of the road: "hold", the default, for
            the reading before, or "zero".
        duplicates: What to make of rows that repeat a time: "first", "last", "mean" or "sum". By
            default they are an error.
        stamps: Whether rows are stamped at the "start" or the "end" of their intervals, which
            matters where tables are joined. By default each table's heading or stamps show it.
        time_zone: The zone whose clock the tables keep, such as "Europe/Berlin". By default the
            rows show where the clock changes.
        day_first: Whether 01/02 is the first of February, for dates that could be read both ways.
        decimal: The decimal mark, "." or ",", for numbers that could be read both ways.

    Returns:
        The `scenario`, with the fitted `diagram`, the `notes` on how it was made, a `summary()`,
        `plot()` and `save(path)`.

    Raises:
        InputError: The table or an option cannot be used, or a file may not be replaced.

    Examples:
        >>> from pathlib import Path
        >>> rows = [f"{5 * step},{40 + 10 * step},90" for step in range(12)]
        >>> _ = Path("loop.csv").write_text("\\n".join(["elapsed_min,count,speed_kph", *rows]))
        >>> found = trm.calibrate("loop.csv", cell_length="1 km", seed=1, out="road.toml")
        >>> round(found.diagram.free_speed), round(3600 * found.diagram.capacity)
        (25, 1680)
    """
    options = checked_options(Options, locals())
    paths = _paths(table)
    note_inputs(*paths)
    if out is not None:
        SEAL.require_replaceable(Path(out), force)
    if figure is not None:
        require_suffix(Path(figure), (".png",), "this is written as PNG")
        require_replaceable(Path(figure), FIGURE, force)
    notes = Notes()
    detectors = read_detectors(paths, options, notes)
    with prefixed(_in_short(list(map(str, paths)))):
        source = one_line(_in_short(sorted(path.name for path in paths)))
        calibration = _calibrated(source, detectors, options, seed, notes)
    if out is not None:
        calibration.save(out, force=force)
    if figure is not None:
        save_figure(calibration, Path(figure), force)
    return calibration


def _paths(table: str | PathLike[str] | Iterable[str | PathLike[str]]) -> list[Path]:
    files = [table] if isinstance(table, str | PathLike) else list(table)
    if not files:
        raise InputError("table: the list of files is empty")
    return list(dict.fromkeys(map(Path, files)))


def _in_short(files: list[str]) -> str:
    if len(files) > 2:
        return f"{files[0]} and {len(files) - 1} other files"
    return " and ".join(files)


def _calibrated(
    source: str, every: Detectors, options: Options, seed: int | None, notes: Notes
) -> Calibration:
    every = stretch.placed(every, options, notes)
    kept, excluded = (
        {every.names[index_of(name, every.names, option)] for name in getattr(options, option)}
        for option in ("keep", "exclude")
    )
    ends = {
        every.names[index_of(name, every.names, option)]
        for option, name in (("from", options.from_), ("to", options.to))
        if name is not None
    }
    every = imputation.without_imputed(every, kept | ends, options, notes)
    every = screening.without_outages(every, notes)
    flagged = _flagged(_on_fit_days(every, options))
    distrusted = {name: reason for name, reason in flagged.items() if name not in kept}
    distrusted |= dict.fromkeys(excluded, "is excluded")
    detectors = stretch.chosen_stretch(every, distrusted, options, notes)
    window = stretch.replayed(detectors, options, notes)
    trusted = [n for n, name in enumerate(detectors.names) if name not in distrusted]
    fitted = _on_fit_days(detectors.take(trusted), options)
    notes.add_each("dropped", "from the fit", [n for n in detectors.names if n in distrusted])
    screening.note_ramps(fitted, notes)

    diagram = fit_triangle(fitted, notes)
    road = _road(diagram, detectors, options, notes)
    run = detectors.during(window)
    demand, exit_density = _ends(run, window.start, options, notes)
    entry = _on_fit_days(detectors.take([0]), options)
    counts = without(entry, entry.imputed).flow[0] * detectors.interval
    dispersion = fit_dispersion(counts)
    stated_dispersion = _reachable(dispersion, options.scale, notes)
    match = matched_capacity(road, options.scale, seed)
    miss = match.realised / diagram.capacity - 1
    if abs(miss) > 1.1 * TOLERANCE:
        notes.add(
            "problem", f"the realised capacity misses the measured one by {100 * miss:+.1f} %"
        )
    excess = match.stated / diagram.capacity - 1
    if excess > _NOTABLE_EXCESS:
        # The loss falls with the square root of the scale.
        better = options.scale * 4 ** np.ceil(np.log2(excess / _NOTABLE_EXCESS))
        notes.add(
            "problem",
            f"stating {100 * excess:.0f} % more capacity also raises the flow in queues, so they "
            f"form late and clear early; scale = {better:g} keeps that small, as do longer cells",
        )
    road = road.replace(capacity=match.stated / road.lanes)
    title = f"Calibrated to {source}"
    text = scenario_text(title, road, options.scale, run, demand, stated_dispersion, exit_density)
    return Calibration(
        loads(text), diagram, match, dispersion, flagged, detectors, list(notes), fitted, text
    )


def _flagged(detectors: Detectors) -> dict[str, str]:
    """Imputed readings are made from the neighbours', so they must not vouch for those."""
    reasons = imputation.flagged_as_imputed(detectors)
    others = [at for at, name in enumerate(detectors.names) if name not in reasons]
    reasons |= screening.flagged(detectors.take(others))
    return {name: reasons[name] for name in detectors.names if name in reasons}


def _on_fit_days(detectors: Detectors, options: Options) -> Detectors:
    if options.fit_days is None:
        return detectors
    latest = max(options.fit_days)
    last = detectors.day[-1]
    if latest > last:
        raise InputError(f"fit_days: there is no day {latest}; the table has days 1 to {last}")
    is_fitted = np.isin(detectors.day, list(options.fit_days))
    return replace(without(detectors, ~is_fitted), imputed=detectors.imputed & is_fitted)


def _road(fit: Triangle, detectors: Detectors, options: Options, notes: Notes) -> Road:
    lanes = options.lanes or int(np.median(detectors.lanes))
    if not lanes:
        lanes = max(1, round(fit.capacity / _LANE_CAPACITY))
        notes.add("assumed", f"{counted(lanes, 'lane')}, from the capacity; no total depends on it")
    elif not 0.2 < fit.capacity / lanes / _LANE_CAPACITY < 1.6:
        text = f"a lane carries up to {3600 * fit.capacity / lanes:,.0f} veh/h"
        notes.add("problem", f"{text}; check the lanes and the unit of the flow")
    if fit.free_speed < _SLOWEST_ROAD:
        notes.add("problem", "the free speed is under 15 km/h; check the unit of the speed")
    length = round(float(detectors.position[-1]), 2)
    if not length:
        length = _LONE_LENGTH
        notes.add("assumed", f"a road of {length:,.0f} m after the one detector, with a free exit")
    cells, jam = max(1, round(length / options.cell_length)), fit.jam_density
    places = options.scale * jam * length / cells
    if places < _FEW_PLACES:
        if places < _FEWEST_PLACES:
            raise InputError(
                f"a cell of {length / cells:.3g} m at scale {options.scale:g} holds {places:.2g} "
                "units, too few to follow the diagram; raise the scale or lengthen the cells"
            )
        jam *= np.ceil(places) / places
        notes.add("changed", f"the jam density to {1000 * jam:.0f} veh/km, for whole places")
    return Road(
        name="main",
        length=length,
        cells=cells,
        lanes=lanes,
        diagram="triangular",
        free_speed=fit.free_speed,
        capacity=fit.capacity / lanes,
        jam_density=jam / lanes,
    )


def _ends(
    run: Detectors, first: int, options: Options, notes: Notes
) -> tuple[Floats, Floats | None]:
    """The demand, and the density at the exit if there is a detector for it."""
    start = f"{time_span(first * run.interval)} after" if first else "at"
    what = f"flow at {run.names[0]}", f"density at {run.names[-1]}"
    held = f", and the exit is held at the {what[1]}" * (len(run.names) > 1)
    notes.add(
        "assumed",
        f"the run starts {start} the table's first time; its demand is the {what[0]}{held}",
    )
    demand = stretch.bridged(run.flow[0], run.imputed[0], what[0], run.interval, options, notes)
    if not held:
        return demand, None
    density, imputed = run.density[-1], run.imputed[-1]
    return demand, stretch.bridged(density, imputed, what[1], run.interval, options, notes)


def _reachable(dispersion: float | None, scale: float, notes: Notes) -> float | None:
    if dispersion is None:
        notes.add("assumed", "the default dispersion, since there are too few counts to fit one")
    elif dispersion < 1.01 / scale:
        text = f"a dispersion of {1 / scale:.3g}, the least at this scale, for {dispersion:.3g}"
        notes.add("assumed", text)
        return None
    return dispersion
