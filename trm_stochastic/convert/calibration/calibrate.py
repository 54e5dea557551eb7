"""From a detector table to a scenario whose road carries what the real one does."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import counted, time_span
from trm_stochastic.convert.calibration import screening, stretch
from trm_stochastic.convert.calibration.calibration import Calibration
from trm_stochastic.convert.calibration.detectors import Detectors, index_of
from trm_stochastic.convert.calibration.fit import Triangle, fit_dispersion, fit_triangle
from trm_stochastic.convert.calibration.matching import TOLERANCE, matched_capacity
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.calibration.reading import read_detectors
from trm_stochastic.convert.calibration.scenario_text import scenario_text
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.scenario_file import loads

_LANE_CAPACITY = 2000 / 3600
_LONE_LENGTH = 1000.0
_NOTABLE_EXCESS = 0.1
_FEW_PLACES = 50  # below which rounding them changes the storage by 1 % or more
_FEWEST_PLACES = 4
_SLOWEST_ROAD = 15 / 3.6


def calibrate(
    table: str | PathLike[str], *, seed: int | None = None, **options: Any
) -> Calibration:
    """Fit a diagram to detector flows and speeds, and make a scenario of the stretch.

    The options are those of `trm calibrate`, such as `speed_unit="mph"` or `from_=288.84`.
    `seed` repeats the measurement of the realised capacity.
    """
    path, notes = Path(table), Notes()
    try:
        chosen = Options(**options)
    except InputError as error:
        raise InputError(str(error).removeprefix("Options: ")) from None
    detectors = read_detectors(path, chosen, notes)
    try:
        return _calibrated(one_line(path.name), detectors, chosen, seed, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _calibrated(
    source: str, every: Detectors, options: Options, seed: int | None, notes: Notes
) -> Calibration:
    every = screening.without_outages(stretch.placed(every, options, notes), notes)
    kept, excluded = (
        {every.names[index_of(name, every.names, option)] for name in getattr(options, option)}
        for option in ("keep", "exclude")
    )
    flagged = screening.flagged(_on_fit_days(every, options))
    distrusted = (flagged.keys() - kept) | excluded
    detectors = stretch.chosen_stretch(every, distrusted, options, notes)
    window = stretch.replayed(detectors, options)
    trusted = [n for n, name in enumerate(detectors.names) if name not in distrusted]
    fitted = _on_fit_days(detectors.take(trusted), options)
    notes.add_each("dropped", "from the fit", [n for n in detectors.names if n in distrusted])
    screening.note_ramps(fitted, notes)

    diagram = fit_triangle(fitted, notes)
    road = _road(diagram, detectors, options, notes)
    run = detectors.during(window)
    demand, exit_density = _ends(run, window.start, options, notes)
    counts = _on_fit_days(detectors.take([0]), options).flow[0] * detectors.interval
    dispersion = fit_dispersion(counts)
    stated_dispersion = _reachable(dispersion, options.scale, notes)
    match = matched_capacity(road, options.scale, seed)
    if abs(miss := match.realised / diagram.capacity - 1) > 1.1 * TOLERANCE:
        notes.add(
            "problem", f"the realised capacity misses the measured one by {100 * miss:+.1f} %"
        )
    if (excess := match.stated / diagram.capacity - 1) > _NOTABLE_EXCESS:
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


def _on_fit_days(detectors: Detectors, options: Options) -> Detectors:
    if options.fit_days is None:
        return detectors
    if (latest := max(options.fit_days)) > (last := detectors.day[-1]):
        raise InputError(f"fit_days: there is no day {latest}; the table has days 1 to {last}")
    mask = np.where(np.isin(detectors.day, list(options.fit_days)), 1, np.nan)
    return replace(detectors, flow=detectors.flow * mask, density=detectors.density * mask)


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
    if not (length := round(float(detectors.position[-1]), 2)):
        length = _LONE_LENGTH
        notes.add("assumed", f"a road of {length:,.0f} m after the one detector, with a free exit")
    cells, jam = max(1, round(length / options.cell_length)), fit.jam_density
    if (places := options.scale * jam * length / cells) < _FEW_PLACES:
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
    demand = stretch.bridged(run.flow[0], what[0], run.interval, options, notes)
    if not held:
        return demand, None
    return demand, stretch.bridged(run.density[-1], what[1], run.interval, options, notes)


def _reachable(dispersion: float | None, scale: float, notes: Notes) -> float | None:
    if dispersion is None:
        notes.add("assumed", "the default dispersion, since there are too few counts to fit one")
    elif dispersion < 1.01 / scale:
        text = f"a dispersion of {1 / scale:.3g}, the least at this scale, for {dispersion:.3g}"
        notes.add("assumed", text)
        return None
    return dispersion
