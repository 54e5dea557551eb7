"""The words that say how a movement may go in its phase."""

import re

from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Right

_WORDS = {
    Right.UNSTATED: r"|prot\w*\W+perm\w*|perm\w*\W+prot\w*|pm\+pt",
    Right.PROTECTED: r"prot(ected)?",
    Right.PERMITTED: r"perm(itted|issive)?|unprotected|yield",
    Right.ON_RED: r"rtor|(right.)?turn.on.red",
}


def read_rights(rows: Rows, notes: Notes) -> list[Right]:
    """From the column protection. Unknown words are listed."""
    words = rows.words("protection")
    rights = {
        word: right
        for word in set(words)
        for right, form in _WORDS.items()
        if re.fullmatch(form, word)
    }
    unknown = (word for word in dict.fromkeys(words) if word not in rights)
    text = f"unknown words for protection in {rows.table.path.name}"
    notes.add_each("dropped", text, unknown, in_full=True)
    return [rights.get(word, Right.UNSTATED) for word in words]
