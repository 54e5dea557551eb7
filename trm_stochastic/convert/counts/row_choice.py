"""Choose the rows of one site, and leave out those that sum others up."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.common.tables.dates import read_moment
from trm_stochastic.common.tables.header import fold
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.sheet import Row, unwrapped
from trm_stochastic.convert.counts.blocks import Block
from trm_stochastic.convert.counts.headings import plain_words
from trm_stochastic.convert.notes import Notes
from trm_stochastic.scenario.timed_table import matches

TABLE = "table"  # stands in `where` for the number of a table in its sheet

_MOST_LISTED = 30
_SITE = re.compile(
    r"(int|intersection|junction|site|location|loc|node|station|signal|study|count)"
    r" ?(id|name|no|number|code)?|id|name|px"
)
_SITE_WORD = re.compile(r"\b(intersection|junction|site|location|node|station)\b")
_SUMMARY = re.compile(
    r"((grand|sub|hourly|hour|hr|h|daily|day|period|count|am|pm|peak|\d+) ?)*"
    r"(totals?|sum|summe|gesamt|average|mean|phf)( volumes?)?|(am |pm )?peak( hour| hr)"
)


def label_positions(block: Block) -> list[int]:
    """The columns that count no turn."""
    counted = {column.position for column in block.header.counts}
    return [position for position in range(len(block.header.names)) if position not in counted]


def cells_of(block: Block, position: int) -> list[str]:
    return [cells[position] for _, cells in block.rows]


def tidied(block: Block, notes: Notes) -> Block:
    """With rows as wide as the header, no rows of totals, and the names of sites filled down."""
    width, rows, has_counts = len(block.header.names), [], False
    labels = [each for each in label_positions(block) if not _is_site(block, each)]
    for line, raw in block.rows:
        cells = [unwrapped(cell) for cell in raw] + [""] * (width - len(raw))
        if has_counts and _heads_another_table(block, cells):
            notes.add("dropped", "tables that count no turns, by their first line", str(line))
            break
        has_counts = has_counts or any(
            cells[each.position].isdecimal() for each in block.header.counts
        )
        words = [cells[each] for each in labels if cells[each][-1:].isalpha()]
        if any(_SUMMARY.fullmatch(plain_words(word)) for word in words):
            note_summary_row(line, notes)
            continue
        if block.sheet.name is None and any(cells[width:]) and any(map(readings, cells[:width])):
            raise InputError(
                f"{block.place(line)}: {len(cells)} cells under a header of {width}; "
                f"put quotes around a value that contains {shown(block.sheet.delimiter)}"
            )
        rows.append((line, cells))
    for position in label_positions(block):
        is_merged = _is_site(block, position) or position == block.header.approach_at
        if is_merged or is_date_heading(block.header.names[position]):
            _fill_down(rows, position)
    return replace(block, rows=rows)


def _heads_another_table(block: Block, cells: list[str]) -> bool:
    """As a row such as "EB, WB, NB, SB" does, over the heavy vehicles or the pedestrians."""
    if any(cell[:1].isdigit() for cell in cells):
        return False
    over_counts = {cells[column.position] for column in block.header.counts}
    return sum(cell[:1].isalpha() for cell in over_counts) >= 2


def note_summary_row(line: int, notes: Notes) -> None:
    notes.add("dropped", "rows of totals or without a time, by line", str(line))


def is_date_heading(heading: str) -> bool:
    return bool(re.search(r"\b(date|day|datum)\b", plain_words(heading)))


def chosen_rows(blocks: list[Block], where: Mapping[str, object]) -> list[Block]:
    for column, wanted in where.items():
        having = [block for block in blocks if _position(block, column) is not None]
        if not having and fold(column) == TABLE:
            having = [block for block in blocks if matches(str(block.number), wanted)]
            if not having:
                raise InputError(f"{blocks[0].path}: there is no table {shown(wanted)}")
            blocks = having
        elif not having:
            names = (blocks[0].header.names[each] for each in label_positions(blocks[0]))
            advice = suggest(column, filter(None, names))
            raise InputError(f"{blocks[0].place()}: no column {shown(column)}; {advice}")
        else:
            blocks = _matching(having, column, wanted)
    return blocks


def require_one_site(blocks: list[Block]) -> None:
    for block in blocks:
        for position in label_positions(block):
            if _is_site(block, position):
                name = block.header.names[position]
                cells = _cells_under(blocks, name)
                # A column that only numbers the rows is often called ID too.
                numbers_rows = fold(name) == "id" and len(set(cells)) == len(cells)
                if len(set(cells)) > 1 and not numbers_rows:
                    raise InputError(f"{block.path}: {several('sites', name, cells)}")


def several(what: str, column: str, cells: list[str]) -> str:
    values = list(dict.fromkeys(cells))
    listed = [*map(shown, values[:_MOST_LISTED]), *["..."] * (len(values) > _MOST_LISTED)]
    return (
        f"column {shown(column)} has {len(values):,} {what}: {', '.join(listed)}; "
        f"pick one with --where {shown(f'{column}={values[0]}')}"
    )


def _matching(blocks: list[Block], column: str, wanted: object) -> list[Block]:
    values = dict.fromkeys(_cells_under(blocks, column))
    matching = {cell for cell in values if matches(cell, wanted)}
    matching = matching or _spelt_otherwise(list(values), str(wanted))
    if not matching:
        listed = ", ".join(map(shown, list(values)[:_MOST_LISTED]))
        raise InputError(
            f"{blocks[0].path}: no row has {shown(wanted)} in column {shown(column)}, "
            f"which holds {listed}{', ...' * (len(values) > _MOST_LISTED)}"
        )
    chosen = []
    for block in blocks:
        position = _position(block, column) or 0
        rows = [row for row in block.rows if row[1][position] in matching]
        if rows:
            chosen.append(replace(block, rows=rows))
    return chosen


def _spelt_otherwise(cells: list[str], wanted: str) -> set[str]:
    """The cells that hold the same number or date, as 7 and 007 do, if that is only one."""
    meanings = _meanings(wanted)
    found = {cell for cell in cells if meanings & _meanings(cell)} if meanings else set()
    return found if len(found) == 1 else set()


def _meanings(text: str) -> set[object]:
    found: set[object] = set(readings(text).values())
    for day_first in (True, False):
        with suppress(InputError):
            found.add(read_moment(text, day_first))
    return found


def _cells_under(blocks: list[Block], column: str) -> list[str]:
    """Of the rows that hold counts, and so not of a footnote."""
    found = []
    for block in blocks:
        position, counts = _position(block, column), block.header.counts
        if position is not None:
            found += [
                cells[position]
                for _, cells in block.rows
                if cells[position] and any(cells[each.position][:1].isdigit() for each in counts)
            ]
    return found


def _position(block: Block, column: str) -> int | None:
    names = block.header.names
    return next((n for n in label_positions(block) if fold(names[n]) == fold(column)), None)


def _is_site(block: Block, position: int) -> bool:
    words = plain_words(block.header.names[position])
    is_before_counts = position < block.header.counts[0].position
    if is_before_counts and _SITE_WORD.search(words) and "total" not in words:
        return True
    return words != "count" and bool(_SITE.fullmatch(words))


def _fill_down(rows: list[Row], position: int) -> None:
    """A merged cell, once saved as text, is blank in all its rows but the first."""
    label = ""
    for _, cells in rows:
        label = cells[position] = cells[position] or label
