"""Write a plan into the user's own scenario file, with its comments, layout and units."""

import os
import re
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from tomlkit.exceptions import TOMLKitError

from trm_stochastic.common.errors import InputError
from trm_stochastic.common.sealed_file import without_seal
from trm_stochastic.common.tables.table import table_path
from trm_stochastic.common.tables.text import read_text
from trm_stochastic.scenario import examples
from trm_stochastic.scenario.overrides import apply_override
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.scenario_file import Overrides, loads_in
from trm_stochastic.scenario.toml_document import TomlDocument
from trm_stochastic.scenario.units import TIME
from trm_stochastic.studies.plan_search.group import Group, Member, Plan, Setting

_NUMBER_AND_UNIT = re.compile(r"\s*[-+−]?[\d.,]+(?P<unit>\s*[^\W\d]+)\s*")
_MOST_DECIMALS = 3


class Original(NamedTuple):
    """The text that a scenario was read from, and what was changed in reading it."""

    text: str
    folder: Path
    overrides: Overrides


def original_of(scenario: Scenario, overrides: Overrides) -> Original | None:
    if scenario.source is None:
        return None
    path = Path(scenario.source)
    if path.is_file():
        return Original(read_text(path)[0], path.absolute().parent, overrides)
    if scenario.source in examples.names():
        return Original(examples.text(scenario.source), Path.cwd(), overrides)
    return None


def edited(
    original: Original, group: Group, plan: Plan, like: Scenario, folder: Path
) -> str | None:
    """The text for a file in this folder, or None unless it reads back as the scenario `like`."""
    with suppress(InputError, TOMLKitError, LookupError, ValueError):
        document = TomlDocument(without_seal(original.text))
        keys = document.keys
        for path, value in original.overrides.items():
            apply_override(keys, path, value)
        for member, setting in zip(group.members, plan, strict=True):
            _retime(_item(keys, member.kind, member.number), member, setting)
        if loads_in(document.text(), original.folder) == like:
            _move_tables(keys, original.folder, folder)
            return document.text()
    return None


def _item(keys: Any, key: str, number: int) -> Any:
    """A list may be named in the plural, and one of a single table may be that table."""
    listed = keys[key] if key in keys else keys[key + "s"]
    return listed if isinstance(listed, Mapping) else listed[number]


def _retime(keys: Any, member: Member, setting: Setting) -> None:
    if member.timed_plan is not None:
        keys = _item(keys, "plan", member.timed_plan)
    for phase, (old, new) in enumerate(zip(member.given.greens, setting.greens, strict=True)):
        if new == old:
            continue
        if member.timed_plan is not None:
            keys["greens"][phase] = _written_like(keys["greens"][phase], new)
        else:
            holder = keys if member.kind == "light" else keys["phases"][phase]
            holder["green"] = _written_like(holder["green"], new)
    if setting.offset != member.given.offset:
        keys["offset"] = _written_like(keys.get("offset", "0 s"), setting.offset)


def _written_like(old: Any, seconds: float) -> str | float:
    """In the unit of the old value, unless that would take many decimals."""
    if isinstance(old, int | float) and old != 0:  # 0 needs no unit in any file
        return int(seconds) if seconds.is_integer() and isinstance(old, int) else seconds
    parts = _NUMBER_AND_UNIT.fullmatch(str(old))
    if parts:
        number = round(seconds / TIME.in_si(1, parts["unit"]), _MOST_DECIMALS)
        if TIME.in_si(number, parts["unit"]) == seconds:
            return f"{number:.12g}{parts['unit']}"
    return f"{seconds:.12g} s"


def _move_tables(keys: Any, old_folder: Path, new_folder: Path) -> None:
    """A table is looked for beside the scenario file, which may now be elsewhere."""
    if old_folder.resolve() == new_folder.resolve():
        return

    def moved(file: str) -> str:
        if table_path(Path(), file).is_absolute():
            return file
        table = table_path(old_folder, file).resolve()
        with suppress(ValueError):  # on Windows, another drive has no relative path
            table = Path(os.path.relpath(table, new_folder.resolve()))
        return table.as_posix()

    for holder in _tables_in(keys):
        if isinstance(holder.get("file"), str):
            holder["file"] = moved(holder["file"])
        elif isinstance(holder.get("file"), list):
            holder["file"] = list(map(moved, holder["file"]))


def _tables_in(value: Any) -> Iterator[MutableMapping[str, Any]]:
    if isinstance(value, MutableMapping):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _tables_in(item)
