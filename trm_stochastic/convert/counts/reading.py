"""Read a file as the vehicles that took each turn in each interval."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.clock import DAY, HOUR
from trm_stochastic.convert.counts import headings, row_choice
from trm_stochastic.convert.counts.blocks import Block, of_motor_traffic, read_blocks
from trm_stochastic.convert.counts.cells import Cell, Series, cells_in
from trm_stochastic.convert.counts.headings import Users
from trm_stochastic.convert.counts.movements import MOVEMENTS, Movement
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.counts.row_times import RowTimes, read_times
from trm_stochastic.convert.notes import Notes


@dataclass(frozen=True)
class Counts:
    path: Path
    interval: float
    has_times: bool
    is_dated: bool
    day_first: bool | None
    # By the start of each interval. They hold only the turns that some vehicle takes.
    vehicles: dict[float, dict[Movement, float]]
    missing: dict[float, str]  # the place of the first count that an interval lacks


def read_counts(path: Path, options: Options, notes: Notes) -> Counts:
    expected = [*options.where, *map(str, options.where.values())]
    blocks = read_blocks(path, options.sheet, expected, notes)
    blocks = row_choice.chosen_rows([row_choice.tidied(b, notes) for b in blocks], options.where)
    timed = [each for each in (read_times(block, options, notes) for block in blocks) if each]
    has_times = bool(timed)
    timed = timed or [_as_one_hour(blocks[0])]
    kept = of_motor_traffic([each.block for each in timed], notes)
    timed = [each for each in timed if any(each.block is block for block in kept)]
    row_choice.require_one_site(kept)
    interval = _common_interval(timed, notes)

    cells: defaultdict[Series, dict[float, Cell]] = defaultdict(dict)
    for times in timed:
        for series, start, cell in cells_in(times, interval, options, notes):
            earlier = cells[series].setdefault(start, cell)
            if earlier is not cell:
                cells[series][start] = _one_of(earlier, cell, start, notes)
    vehicles, missing = _summed(_to_add(cells, path, notes))
    first = timed[0]
    return Counts(path, interval, has_times, first.is_dated, first.day_first, vehicles, missing)


def _as_one_hour(block: Block) -> RowTimes:
    """A table without times can only be the volumes of one hour."""
    counted = [column.position for column in block.header.counts]
    rows = [row for row in block.rows if any(row[1][each][:1].isdigit() for each in counted)]
    if not rows:
        raise InputError(f"{block.place()}: there are no counts below the header")
    block.rows = rows
    return RowTimes(block, [0.0] * len(rows), None, False, None)


def _common_interval(timed: list[RowTimes], notes: Notes) -> float:
    first = timed[0]
    for other in timed[1:]:
        if other.is_dated != first.is_dated or other.interval not in (None, first.interval):
            raise InputError(
                f"{other.block.place()}: this table has other intervals or dates than the one at "
                f"{first.block.title}; {_pick_a_table(first.block, other.block)}"
            )
    if first.interval is None:
        notes.add("assumed", "a row holds the vehicles of a whole hour")
        return HOUR
    if HOUR % first.interval:
        raise InputError(
            f"{first.block.place()}: its rows cover {first.interval / 60:g} min each, "
            "which does not divide an hour"
        )
    return first.interval


def _one_of(first: Cell, second: Cell, start: float, notes: Notes) -> Cell:
    """Of two cells for the same turn and time. Reports repeat the rows of their peak hour."""
    is_same_row = first.block is second.block and first.row == second.row
    if first.vehicles == second.vehicles:
        if not is_same_row and second.position == second.block.header.counts[0].position:
            notes.add("dropped", "rows that repeat earlier ones, by line", str(second.line))
        if not (is_same_row and first.vehicles):
            return first
    if is_same_row:
        if None in (first.vehicles, second.vehicles):
            return second if first.vehicles is None else first
        raise InputError(
            f"{second.block.place(position=second.position)}: columns {first.position + 1} and "
            f"{second.position + 1} count the same turn; rename one, or add them up"
        )
    if first.block is not second.block:
        remedy = _pick_a_table(first.block, second.block)
    else:
        remedy = _pick_a_label(first, second)
    if not remedy and _is_clock_change(first.block, start):
        notes.add("assumed", "a night hour that comes twice is a change of the clocks")
        return first
    raise InputError(
        f"{second.place}: line {first.line} has another count for the same time; "
        + (remedy or "remove one of them, or add a column of dates or of times")
    )


def _is_clock_change(block: Block, start: float) -> bool:
    return start > DAY and HOUR <= start % DAY < 3 * HOUR and len(block.rows) > 24


def _pick_a_table(first: Block, second: Block) -> str:
    if first.sheet.name != second.sheet.name:
        return f"pick a sheet with --sheet {shown(first.sheet.name)}"
    flag = f"--where {row_choice.TABLE}="
    return f"pick a table with {flag}{first.number} or {flag}{second.number}"


def _pick_a_label(first: Cell, second: Cell) -> str:
    """By the column with the fewest values among those that tell the two rows apart."""
    block, choices = first.block, []
    for position in row_choice.label_positions(block):
        cells, name = row_choice.cells_of(block, position), block.header.names[position]
        is_label = 2 * len(set(cells)) <= len(cells) or not cells[first.row][:1].isdigit()
        is_sum = "total" in name.casefold() or Users.named_in([name]).words
        if name and is_label and not is_sum and cells[first.row] != cells[second.row]:
            choices.append((len(set(cells)), position, name, cells))
    return row_choice.several("values", *min(choices)[2:]) if choices else ""


def _to_add(
    cells: dict[Series, dict[float, Cell]], path: Path, notes: Notes
) -> dict[Series, dict[float, Cell]]:
    """The series that make up the motor traffic. One without any vehicle is no turn."""
    added, absent = {}, []
    for movement in MOVEMENTS:
        own = [series for series in cells if series.movement == movement]
        classes = headings.classes_to_add({series.users for series in own})
        for series in own:
            if series.users not in classes:
                text = f"the counts of {series.users}, which are no motor traffic or would be twice"
                notes.add("dropped", text)
            elif any(cell.vehicles for cell in cells[series].values()):
                added[series] = cells[series]
        if own and not any(series in added for series in own):
            absent.append(movement.name)
    if not added:
        raise InputError(f"{path}: no vehicle is counted in any turn")
    classes = {series.users for series in added}
    if headings.is_heavy_only(classes):
        notes.add("problem", "only heavy vehicles are counted")
    if classes != {Users()}:
        notes.add_each("changed", "classes are added up", sorted(map(str, classes)), in_full=True)
    on_red = dict.fromkeys(series.movement.name for series in added if series.is_on_red)
    notes.add_each("changed", "the turns on red are added to the others", on_red)
    notes.add_each("dropped", "turns that no vehicle ever takes", absent, in_full=True)
    return added


def _summed(
    cells: dict[Series, dict[float, Cell]],
) -> tuple[dict[float, dict[Movement, float]], dict[float, str]]:
    starts = {
        start for own in cells.values() for start, cell in own.items() if cell.vehicles is not None
    }
    vehicles, missing = {}, {}
    for start in sorted(starts):
        counts = vehicles[start] = dict.fromkeys((series.movement for series in cells), 0.0)
        for series, own in cells.items():
            cell = own.get(start)
            if cell is not None and cell.vehicles is not None:
                counts[series.movement] += cell.vehicles
            elif start not in missing:
                other = next(each[start] for each in cells.values() if start in each)
                of_row = (
                    f"{other.block.place(other.line)}, {series.movement.name} of {series.users}"
                )
                missing[start] = of_row if cell is None else cell.place
    return vehicles, missing
