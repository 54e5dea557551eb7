"""What a search has found, as the user gets it."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from trm_stochastic.common.errors import warn
from trm_stochastic.common.inputs import guarding_inputs, note_inputs
from trm_stochastic.common.outputs import Output, require_replaceable, require_suffix, write_outputs
from trm_stochastic.common.sealed_file import Seal
from trm_stochastic.results.intervals import Estimate
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.scenario_file import dumps
from trm_stochastic.studies.plan_search import plan_file, words
from trm_stochastic.studies.plan_search.record import Record
from trm_stochastic.studies.report.image_files import FIGURE, to_png
from trm_stochastic.studies.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SEAL = Seal("optimisation", "shorten the duration")


@dataclass(frozen=True, eq=False, repr=False)
class Optimisation:
    """The plan that `optimise` recommends, and how it compares with the given one.

    Attributes:
        scenario: The scenario with the recommended plan. If nothing is better, that is the given
            plan.
        is_better: Whether a new plan is recommended. It surely gains, or it comes nearer to a
            bound or a limit that the given plan breaks.
        gain: By how much the winner of the search improves the measure, in SI units. Its `value`
            has a 95 % interval from `low` to `high`.
        meets_bounds: False if the recommended plan surely breaks a bound.
        study: The given plan and the winner on fresh random numbers, as a `Sweep` with every
            measure at every place.
        is_cut_short: Whether the budget ended the search. The same seed may then give another plan.

    Examples:
        >>> found = trm.optimise("intersection", seed=1, budget="2 s", workers=1)
        >>> found.gain.low <= found.gain.value <= found.gain.high
        True
        >>> found.save("better.toml").name
        'better.png'
    """

    scenario: Scenario
    is_better: bool
    gain: Estimate
    meets_bounds: bool
    study: Sweep
    is_cut_short: bool
    _record: Record

    def summary(self) -> str:
        """Put the outcome into words.

        Returns:
            The verdict, a table of the measures under both plans, and the new timings.
        """
        return words.summary(self._record)

    def plot(self) -> "Figure":
        """Draw the green bands of the given and the recommended plan on the busiest routes.

        Returns:
            A Matplotlib figure with a time-space diagram for each plan and route.
        """
        from trm_stochastic.studies.plan_search.figure import plans_figure

        plans = {"given plan": self.study.alternatives[0].scenario}
        if self.is_better:
            plans["new plan"] = self.scenario
        return plans_figure(plans, self._record.routes)

    @guarding_inputs
    def save(self, path: str | PathLike[str], *, force: bool = False) -> Path:
        """Write the recommended plan as a scenario file, and its diagram beside that as a PNG.

        The file is the one that was given, with its comments and units, and with the new greens and
        offsets. A scenario that was built or changed in Python is written in SI units.

        Args:
            path: The scenario file to write. Its folder is made if it is missing.
            force: Replace files that are not earlier outputs.

        Returns:
            The path of the diagram.
        """
        from trm_stochastic.studies.report.figures import plain_style

        path = Path(path)
        note_inputs(*self.scenario.files)
        require_plan_files(path, force)
        text = words.heading(self._record) + self._text(path)
        with plain_style():
            diagram = Output(FIGURE, to_png(self.plot()))
        write_outputs({path: _SEAL.output(text), diagram_path(path): diagram}, force)
        return diagram_path(path)

    def _text(self, path: Path) -> str:
        record, text = self._record, None
        if record.original is not None:
            text = plan_file.edited(
                record.original, record.group, record.plan, self.scenario, path.parent
            )
            if text is None:
                cause = f"the scenario differs from what {self.scenario.source} says"
                warn([f"{path}: it is in SI units and has no comments, since {cause}"])
        return words.without_heading(text or dumps(self.scenario)).rstrip("\n") + "\n"

    def __repr__(self) -> str:
        return f"<Optimisation>\n{self.summary()}"


def diagram_path(path: Path) -> Path:
    return path.with_suffix(".png")


def require_plan_files(path: Path, force: bool) -> None:
    require_suffix(path, (".toml",), "the plan is a scenario file")
    _SEAL.require_replaceable(path, force)
    require_replaceable(diagram_path(path), FIGURE, force)
