"""Say where a run enters each table, and what the table brings."""

from dataclasses import dataclass

from trm_stochastic.common.errors import shown
from trm_stochastic.common.wording import counted
from trm_stochastic.scenario.arrival_times import ArrivalTimes
from trm_stochastic.scenario.green_log import Greens
from trm_stochastic.scenario.part import KeyPath
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.table_source import TableSource


@dataclass(frozen=True)
class TableUse:
    """How a run uses a table.

    Attributes:
        key: The key of the scenario that names the table, such as "road.main.entry.demand".
        file: The path of the table.
        entered: The date and the time in the table at which the run begins.
        vehicles: The vehicles that it brings within the run, on average. It is None for a table of
            densities, shares or greens.
        summary: All this in one line, with how the stamps are read and any change of the clocks.
    """

    key: str
    file: str
    entered: str
    vehicles: float | None
    summary: str


def table_uses(scenario: Scenario) -> list[TableUse]:
    return [_use(scenario, *table) for table in scenario.tables()]


def _use(
    scenario: Scenario, path: KeyPath, source: TableSource, content: Profile | ArrivalTimes | Greens
) -> TableUse:
    key, duration, vehicles = _key(scenario, path), scenario.duration, None
    if isinstance(content, ArrivalTimes):
        vehicles = float(len(content.before(duration)))
    elif isinstance(content, Profile) and path[-1] == "demand":
        vehicles = round(content.integral(duration), 6)

    columns = " + ".join(map(shown, source.columns))
    line = f"{source.path}{columns and ', '}{columns} for {key} is entered at {source.entry.spelt}"
    if vehicles is not None:
        line += f" and brings {_vehicles(vehicles)}"
    elif isinstance(content, Greens):
        line += f" and has {counted(sum(green.start < duration for green in content), 'green')}"
    remarks = ["its rows are stamped at their end"] if source.entry.are_ends else []
    remarks += [change.words for change in source.changes_within(duration)]
    return TableUse(
        key, str(source.path), source.entry.spelt, vehicles, "; ".join([line, *remarks])
    )


def _vehicles(amount: float) -> str:
    number = f"{amount:,.1f}".removesuffix(".0")
    return f"{number} vehicle" if number == "1" else f"{number} vehicles"


def _key(scenario: Scenario, path: KeyPath) -> str:
    """The path with its items by name, as `overrides` takes it."""
    steps: list[str] = []
    holder: object = scenario
    for step in path:
        if isinstance(step, int):
            assert isinstance(holder, tuple)
            holder = holder[step]
            steps.append(getattr(holder, "name", None) or str(step))
        else:
            holder = getattr(holder, f"{step}s" if holder is scenario else step)
            steps.append(step)
    return ".".join(steps)
