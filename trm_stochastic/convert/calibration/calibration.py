"""The outcome of a calibration, its file and its figure."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from trm_stochastic.common.wording import counted, plus_minus, rounded, time_span
from trm_stochastic.convert.calibration.detectors import Detectors
from trm_stochastic.convert.calibration.fit import Triangle
from trm_stochastic.convert.calibration.matching import Match
from trm_stochastic.convert.notes import Note, one_line
from trm_stochastic.convert.sealed_file import Seal, comment
from trm_stochastic.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SEAL = Seal("calibration")
require_replaceable = _SEAL.require_replaceable
_ITEMS_IN_SUMMARY, _MOST_POINTS = 6, 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A scenario, the fit behind it, and all that was assumed. In SI units, over all lanes."""

    scenario: Scenario
    diagram: Triangle
    capacity: Match
    dispersion: float | None
    flagged: dict[str, str]  # the reason, by detector
    detectors: Detectors  # of the stretch, with all their readings
    notes: list[Note]
    _fitted: Detectors
    _toml: str

    def summary(self, most_items: int | None = _ITEMS_IN_SUMMARY) -> str:
        fit, match, road = self.diagram, self.capacity, self.scenario.roads[0]
        names, scatter = self.detectors.names, self.dispersion
        lines = [
            f"{' to '.join(dict.fromkeys([names[0], names[-1]]))}: {road.length:,.0f} m, "
            f"{counted(road.lanes, 'lane')}, {time_span(self.scenario.duration)}, "
            f"fitted to {counted(len(self._fitted.names), 'detector')}",
            f"Over all lanes: free speed {rounded(3.6 * fit.free_speed)} km/h, capacity "
            f"{3600 * fit.capacity:,.0f} veh/h, wave speed {rounded(3.6 * fit.wave_speed)} km/h, "
            f"jam density {rounded(1000 * fit.jam_density)} veh/km",
            f"With cells of {road.dx:.4g} m at scale {self.scenario.scale:g}, the road states "
            f"{3600 * match.stated:,.0f} veh/h and carries "
            f"{plus_minus(3600 * match.realised, 3600 * match.error)} (seed {match.seed}). "
            f"For the mean field, set the capacity to "
            f"{3600 * fit.capacity / road.lanes:.0f} veh/h a lane.",
            *(
                []
                if scatter is None
                else [f"Counts at the entry have a dispersion of {scatter:.3g}"]
            ),
            *(f"flagged: {name} {reason}" for name, reason in self.flagged.items()),
            *(f"{note.kind}: {note.wording(most_items)}" for note in self.notes),
        ]
        return "\n".join(map(one_line, lines))

    def save(self, path: str | PathLike[str], *, force: bool = False) -> None:
        """Write the scenario file. Only `force` replaces anything but an unedited calibration."""
        require_replaceable(Path(path), force)
        text = f"{comment(self.summary(None).splitlines())}\n{self._toml}\n"
        _SEAL.write(Path(path), text, "shorten the duration")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The readings that were fitted, with the fit and the diagram that the scenario states."""
        from trm_stochastic.plot import style

        ax, fit, readings = style.given_or_new(ax), self.diagram, self._fitted
        step = 1 + readings.flow.size // _MOST_POINTS
        density, flow = readings.density.ravel()[::step], readings.flow.ravel()[::step]
        ax.plot(1000 * density, 3600 * flow, ".", ms=3, c="0.6", mew=0, label="readings")
        for capacity, line, colour, label in (
            (fit.capacity, "-", style.MEAN_FIELD, "fit"),
            (self.capacity.stated, "--", style.CHAIN, "stated, to make up for noise"),
        ):
            corners = [0, 1000 * capacity / fit.free_speed, 1000 * fit.jam_density]
            ax.plot(corners, [0, 3600 * capacity, 0], line, c=colour, label=label)
        ax.set(xlabel=style.DENSITY_LABEL, ylabel="flow (veh/h, all lanes)")
        ax.set(xlim=(0, None), ylim=(0, None))
        names = dict.fromkeys(map(style.shortened, (self.detectors.names[n] for n in (0, -1))))
        style.set_title(ax, " to ".join(names))
        ax.legend(frameon=False)
        return ax

    def __repr__(self) -> str:
        return f"<Calibration>\n{self.summary()}"
