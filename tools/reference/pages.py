"""Find the generated parts of the pages, and write them afresh."""

import re
from collections.abc import Callable
from pathlib import Path

from tools.reference import commands, docstrings, keys, tables

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
GENERATED = re.compile(r"<!-- generated: (?P<request>.*?) -->\n.*?<!-- end -->", re.DOTALL)

WRITERS: dict[str, Callable[..., str]] = {
    "classes": docstrings.classes,
    "commands": commands.commands,
    "controllers": keys.controllers,
    "functions": docstrings.functions,
    "keys": keys.keys,
    "methods": tables.methods,
    "part": keys.part,
    "variables": tables.variables,
}


def stale_pages() -> dict[Path, str]:
    """The pages that differ from the code, each with the text that it should have."""
    stale = {}
    for page in sorted(FOLDER.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        fresh = GENERATED.sub(_written_afresh, text)
        if fresh != text:
            stale[page] = fresh
    return stale


def _written_afresh(part: re.Match[str]) -> str:
    request = part["request"]
    writer, *arguments = request.split()
    return f"<!-- generated: {request} -->\n\n{WRITERS[writer](*arguments)}\n\n<!-- end -->"
