"""The outcome of a calibration to an event log, and its file."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trm_stochastic.common.sealed_file import Seal
from trm_stochastic.common.wording import aligned, counted
from trm_stochastic.convert.event_log.estimate import Estimate
from trm_stochastic.convert.event_log.fit import Fit
from trm_stochastic.convert.notes import Note, one_line
from trm_stochastic.convert.toml_text import comment
from trm_stochastic.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SEAL = Seal("calibration", remedy_if_large="use a shorter log")
_ITEMS_IN_SUMMARY = 6


@dataclass(frozen=True, eq=False, repr=False)
class ApproachCalibration:
    """An approach that was calibrated to an event log, with its fit and how well it predicts.

    Each fitted quantity is an `Estimate` in SI units.

    Attributes:
        scenario: The approach, which replays the logged arrivals and greens. Its time 0 is the
            first row of the log, and it has the detector "stop bar".
        headway: The mean headway in one lane of a queue, from its fifth vehicle on.
        headway_cv: The standard deviation of those headways over their mean.
        start_up: The time that a queue loses at the start of a green, as the stop bar sees it.
        amber_used: The part of the amber that serves as green.
        travel_time: The time that a free vehicle takes from the advance detectors to the stop bar.
        advance_only: The share of the advance counts that the stop bar lacks. They are miscounts
            at either place, or vehicles that turn off.
        stop_bar_only: The counts that only the stop bar has, as a share of the advance counts.
            They are miscounts at either place, or vehicles that join.
        missed: The share of the queued vehicles that the stop bar does not count.
        doubled: The share of them that it counts twice.
        on_red: The share of the vehicles that meet a red which pass without waiting for the green.
        greens: A row for the first 10, 20 and 30 `seconds` of each green, with its `start`, whether
            it was `fitted`, the `logged` count, the `mean` of the runs, and the band from `low` to
            `high` that should hold 90 % of the logged counts, miscounts included.
        scores: By those `seconds`, the number of `greens` that were judged, their `logged` and
            `simulated` means, the `bias` with its 95 % `margin`, the `rmse`, the `width` of the
            band and the share that it `covered`. If all greens were fitted, all are judged.
        seed: The seed of the runs. The fit and the scenario do not depend on it.
        notes: What the calibration found wrong, assumed, changed and dropped, in that order.
    """

    scenario: Scenario
    headway: Estimate
    headway_cv: Estimate
    start_up: Estimate
    amber_used: Estimate
    travel_time: Estimate
    advance_only: Estimate
    stop_bar_only: Estimate
    missed: Estimate
    doubled: Estimate
    on_red: Estimate
    greens: pd.DataFrame
    scores: pd.DataFrame
    seed: int
    notes: list[Note]
    _heading: str
    _fit: Fit
    _toml: str

    def summary(self, most_items: int | None = _ITEMS_IN_SUMMARY) -> str:
        """Describe the calibration as `trm calibrate` does.

        Args:
            most_items: The most items to name in each note, or None for all.

        Returns:
            A table of the fit, one of how well it predicts the stop bar, and a line for each note.
        """
        parts = [self._heading, self._fit_table(), self._score_table(), self._notes(most_items)]
        return "\n\n".join(filter(None, parts))

    def save(self, path: str | PathLike[str], *, force: bool = False) -> None:
        """Write the scenario as a TOML file, with the fit and the notes as comments.

        Args:
            path: The file to write. An earlier calibration that nobody has edited is replaced.
            force: Replace any other file as well.
        """
        lines = [self._heading, *self._fit_table().splitlines(), *self._notes(None).splitlines()]
        SEAL.write(Path(path), f"{comment(lines)}\n{self._toml}\n", force)

    def plot(self, ax: "Axes | None" = None, *, seconds: int = 20) -> "Axes":
        """Draw what the stop bar counted early in each green, over the band of the runs.

        Args:
            ax: The axes to draw on. By default a new figure is made.
            seconds: How much of each green to count, which is 10, 20 or 30 s.

        Returns:
            The axes, with the time since the first row of the log.
        """
        from trm_stochastic.convert.event_log.figure import draw_greens

        return draw_greens(self.greens, seconds, ax)

    def _figure(self) -> "Figure":
        from trm_stochastic.convert.event_log.figure import whole_figure

        return whole_figure(self._fit, self.greens)

    def _fit_table(self) -> str:
        flow = f"Saturation headway ({3600 / self.headway.value:,.0f} veh/h a lane)"
        rows = [
            ["", "estimate", "95 % interval", "rests on"],
            _row(flow, self.headway, "s", "headway"),
            _row("Variation of the headways", self.headway_cv, "", "headway"),
            _row("Start-up lost time", self.start_up, "s", "queue"),
            _row("Amber used", self.amber_used, "s", "vehicle"),
            _row("Travel time to the stop bar", self.travel_time, "s", "vehicle"),
            _row("Counted only in advance", self.advance_only, "%", "vehicle"),
            _row("Counted only at the stop bar", self.stop_bar_only, "%", "vehicle"),
            _row("Missed by the stop bar", self.missed, "%", "headway"),
            _row("Counted twice by the stop bar", self.doubled, "%", "vehicle"),
            _row("Arrivals on red that do not wait", self.on_red, "%", "vehicle"),
        ]
        return aligned(rows)

    def _score_table(self) -> str:
        greens = counted(int(self.scores.greens.iloc[0]), "green")
        which = "were fitted too" if self.greens.fitted.all() else "were not fitted"
        rows = [["", "logged", "simulated", "bias", "within the 90 % band"]]
        for seconds, row in self.scores.iterrows():
            margin = f" ± {row.margin:.2f}" if np.isfinite(row.margin) else ""
            means = [f"{row.logged:.2f}", f"{row.simulated:.2f}", f"{row.bias:+.2f}{margin}"]
            rows.append([f"First {seconds} s", *means, f"{100 * row.covered:.0f} %"])
        heading = f"Vehicles at the stop bar in {greens} that {which} (seed {self.seed}):"
        return f"{heading}\n{aligned(rows)}"

    def _notes(self, most_items: int | None) -> str:
        return "\n".join(one_line(note.line(most_items)) for note in self.notes)

    def __repr__(self) -> str:
        return f"<ApproachCalibration>\n{self.summary()}"


def _row(label: str, estimate: Estimate, unit: str, basis: str) -> list[str]:
    factor, decimals = (100, 1) if unit == "%" else (1, 2)
    value, low, high = (
        f"{factor * each:z.{decimals}f}" for each in (estimate.value, estimate.low, estimate.high)
    )
    if np.isnan(estimate.low):
        return [label, f"{value} {unit}", "not fitted", ""]
    return [label, f"{value} {unit}".strip(), f"{low} to {high}", counted(estimate.count, basis)]
