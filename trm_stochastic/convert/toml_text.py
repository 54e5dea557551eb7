"""Write text into a TOML file that is put together line by line."""

import json


def quoted(text: str) -> str:
    """Printable text is quoted alike in JSON and TOML."""
    return json.dumps(text, ensure_ascii=False)
