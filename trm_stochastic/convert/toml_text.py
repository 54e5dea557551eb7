"""Write text into a TOML file that is put together line by line."""

import json
import textwrap
from collections.abc import Iterable


def quoted(text: str) -> str:
    """Quote printable text, for which JSON and TOML have the same rules."""
    return json.dumps(text, ensure_ascii=False)


def quoted_list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(quoted, texts))}]"


def amount(number: float, unit: str, decimals: int = 2) -> str:
    return f'"{round(number, decimals) + 0.0:.12g} {unit}"'


def comment(paragraphs: list[str]) -> str:
    """Wrap each paragraph into comment lines, of which all but the first are indented."""
    wrapper = textwrap.TextWrapper(
        width=100,
        initial_indent="# ",
        subsequent_indent="#     ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "".join(wrapper.fill(paragraph) + "\n" for paragraph in paragraphs)
