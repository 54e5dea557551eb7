"""Keep readings that were filled in, and not measured, away from the fit."""

from collections.abc import Collection

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import percent
from trm_stochastic.convert.calibration.detectors import Detectors, without
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.calibration.screening import FEWEST_SHARED
from trm_stochastic.convert.notes import Kind, Notes


def imputed_mask(names: list[str], observed: Floats, options: Options, notes: Notes) -> Bools:
    """The readings of which too little was observed. Any that pass in spite of some are noted."""
    imputed = observed < options.min_observed - 1e-9
    partly = (observed < 1) & ~imputed
    text = (
        f"readings count as measured if {percent(options.min_observed, 3)} or more was observed; "
        'min_observed = "100 %" would leave out these'
    )
    _note_counts(names, partly, "assumed", text, notes)
    return imputed


def without_imputed(
    detectors: Detectors, insisted: Collection[str], options: Options, notes: Notes
) -> Detectors:
    """A detector that the user insists on keeps its imputed readings if it has little else."""
    unwanted = detectors.imputed.copy()
    for at in np.flatnonzero(_has_little_else(detectors)):
        if detectors.names[at] in insisted:
            unwanted[at] = False
            text = "imputed readings are used at detectors that were asked for and have no others"
            notes.add("problem", text, detectors.names[at])
    measured = without(detectors, unwanted)
    if unwanted.any() and not np.isfinite(measured.speed).any():
        raise InputError(
            f"every reading is imputed, with under {percent(options.min_observed, 3)} observed, "
            "so there is nothing measured to fit; export days or detectors that were observed"
        )
    _note_counts(detectors.names, unwanted, "dropped", "imputed readings", notes)
    return measured


def flagged_as_imputed(detectors: Detectors) -> dict[str, str]:
    """The reason for each. An outage of all detectors at once is held against none of them."""
    imputed = detectors.imputed
    measured = np.isfinite(detectors.flow) & ~imputed
    while_others_read = (imputed & measured.any(axis=0)).sum(axis=1)
    is_mostly = while_others_read > measured.sum(axis=1)
    reasons = {}
    for at in np.flatnonzero(is_mostly | _has_little_else(detectors)):
        count = imputed[at].sum()
        total = count + measured[at].sum()
        reasons[detectors.names[at]] = f"is imputed in {count:,} of its {total:,} readings"
    return reasons


def _has_little_else(detectors: Detectors) -> Bools:
    measured = np.isfinite(detectors.speed) & ~detectors.imputed
    return np.asarray(detectors.imputed.any(axis=1) & (measured.sum(axis=1) < FEWEST_SHARED))


def _note_counts(names: list[str], readings: Bools, kind: Kind, text: str, notes: Notes) -> None:
    for name, count in zip(names, readings.sum(axis=1), strict=True):
        if count:
            notes.add(kind, text, f"{count:,} at {name}")
