"""Change some values in the text of a scenario file, and leave all else as it is."""

import re
from typing import Any

import tomlkit
from tomlkit.items import AoT

_BEFORE_A_LISTED_TABLE = re.compile(r"^(?=[ \t]*\[\[\s*[A-Za-z_]+\s*\]\])", re.MULTILINE)


class TomlDocument:
    """Change its `keys`, and then ask for its `text`.

    tomlkit would gather all `[[signal]]` tables in one place, away from their junctions and their
    comments. So it is given the file in pieces, which begin at such headings.
    """

    def __init__(self, text: str) -> None:
        self._pieces = [tomlkit.parse(piece) for piece in _BEFORE_A_LISTED_TABLE.split(text)]
        self.keys: dict[str, Any] = {}
        for piece in self._pieces:
            for key, value in piece.items():
                if isinstance(value, AoT):
                    self.keys.setdefault(key, []).extend(value)
                else:
                    self.keys[key] = value
        self._at_first = dict(self.keys)

    def text(self) -> str:
        for key, value in self.keys.items():
            if value is not self._at_first.get(key):
                holder = next((piece for piece in self._pieces if key in piece), self._pieces[0])
                holder[key] = value
        return "".join(piece.as_string() for piece in self._pieces)
