"""The outcome of importing turning counts, and its file."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from trm_stochastic.common.tables.clock import DAY, HOUR, spelt_clock
from trm_stochastic.common.wording import aligned, rounded
from trm_stochastic.convert.counts.design import Design
from trm_stochastic.convert.counts.movements import TURNS, Movement, leg_of
from trm_stochastic.convert.counts.peak_hour import Hour, spelt
from trm_stochastic.convert.notes import Note
from trm_stochastic.convert.streets.imported import SEAL
from trm_stochastic.convert.toml_text import comment
from trm_stochastic.scenario.scenario import Scenario

_ITEMS_IN_SUMMARY, _ITEMS_IN_FILE = 8, 100
_TURN_WORDS = {"U": "U-turn", "L": "left", "T": "through", "R": "right"}


@dataclass(frozen=True)
class CountedJunction:
    """A junction made from turning counts, with all that was assumed and dropped on the way.

    Attributes:
        scenario: The scenario, which is ready to run.
        notes: What the import found wrong, assumed, changed and dropped, in that order.
        start: When the hour begins, such as "2024-05-14 07:30", or None for a table without times.
        volumes: The vehicles of that hour by turn, such as "NBL".
        peak_hour_factor: The volume of the hour over four times that of its busiest 15 minutes.
            It is None if the rows are too long to show those.
    """

    scenario: Scenario = field(repr=False)
    notes: list[Note] = field(repr=False)
    start: str | None
    volumes: dict[str, float]
    peak_hour_factor: float | None
    _overview: list[str] = field(repr=False)
    _toml: str = field(repr=False)

    def summary(self) -> str:
        """Describe the import as `trm intersection` does.

        Returns:
            The hour, its volumes, the lanes and the signal plan, and a line for each note.
        """
        return "\n".join([*self._overview, *(note.line(_ITEMS_IN_SUMMARY) for note in self.notes)])

    def save(self, path: str | PathLike[str], *, force: bool = False) -> None:
        """Write the scenario as a TOML file, with the summary as a comment.

        Args:
            path: The file to write. An earlier import that nobody has edited is replaced.
            force: Replace any other file as well.
        """
        overview = "".join(f"# {line}".rstrip() + "\n" for line in self._overview)
        notes = comment([note.line(_ITEMS_IN_FILE) for note in self.notes])
        SEAL.write(Path(path), f"{overview}{notes}\n{self._toml}\n", force)


def hour_in_words(hour: Hour) -> str:
    if not hour.counts.has_times:
        return "one hour"
    span = f"{spelt(hour.counts, hour.start)} to {spelt_clock((hour.start + HOUR) % DAY)}"
    return f"the {'peak ' * hour.is_peak}hour from {span}"


def overview(design: Design) -> list[str]:
    hour, plan = design.hour, design.plan
    head = f"{rounded(sum(design.volumes.values()), 6)} vehicles in {hour_in_words(hour)}"
    if hour.factor is not None:
        head += f", with a peak hour factor of {hour.factor:.2f}"
    turns = [turn for turn in TURNS if any(each.turn == turn for each in design.volumes)]
    volumes = [["Approach", *(_TURN_WORDS[turn] for turn in turns), "lanes"]]
    for name, approach in design.approaches.items():
        own = (design.volumes.get(Movement(name, turn)) for turn in turns)
        cells = ("-" if volume is None else rounded(volume, 5) for volume in own)
        volumes.append([f"  {name}, from the {leg_of(name)}", *cells, ",".join(approach.lanes)])
    width = max(len(phase.name) for phase in plan.phases)
    phases = [
        f"A cycle of {plan.cycle:g} s, with a clearance of {plan.clearance:g} s after each green"
    ]
    for phase, green in zip(plan.phases, plan.greens, strict=True):
        names = " ".join(movement.name for movement in phase.turns)
        if phase.permitted:
            names += f", and permitted {' '.join(movement.name for movement in phase.permitted)}"
        phases.append(f"  {phase.name:<{width}} {green:>4g} s   {names}".rstrip())
    return [head, "", *aligned(volumes).split("\n"), "", *phases, ""]
