"""The commands and their options, from the texts that `--help` prints."""

from typing import Any

import typer

from trm_stochastic.cli import app

from tools.reference.markdown import blocks, code_list, table, wrapped
from tools.reference.shared import Row, shared_rows

_HEADER = ["Argument or option", "What it does"]


def commands(*names: str) -> str:
    """Describe the options that these commands share, and then each command."""
    every = typer.main.get_command(app).commands
    rows = {name: [_row(parameter) for parameter in every[name].params] for name in names}
    shared = shared_rows(rows.values())
    entries = [_entry(name, every[name], rows[name], shared) for name in names]
    return blocks("## Common options", _table(shared), *entries)


def _entry(name: str, command: Any, rows: list[Row], shared: list[Row]) -> str:
    usage = ["trm", name]
    for parameter in command.params:
        if parameter.required or parameter.param_type_name == "argument":
            usage.append(_spelling(parameter))
    parts = [
        f"## trm {name}",
        wrapped(command.help),
        f"```text\n{' '.join(usage)}\n```",
        _table([row for row in rows if row not in shared]),
    ]
    flags = [row.name.split()[0] for row in rows if row in shared and row.name.startswith("-")]
    if flags:
        parts.append(
            wrapped(f"Of the [common options](#common-options) it takes {code_list(flags)}.")
        )
    return blocks(*parts)


def _table(rows: list[Row]) -> str:
    return table(_HEADER, [[f"`{row.name}`", row.meaning] for row in rows])


def _row(parameter: Any) -> Row:
    meaning = parameter.help or ""
    default = parameter.default
    if isinstance(parameter.show_default, str):
        default = parameter.show_default
    if default is not None and not isinstance(default, bool):
        meaning += f" The default is `{default}`."
    return Row(_spelling(parameter), meaning)


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar
    flags = " / ".join(parameter.opts + parameter.secondary_opts)
    return flags if parameter.is_flag else f"{flags} {parameter.metavar}"
