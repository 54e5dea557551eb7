"""The words by which tables name a signal, a stop sign or a yield sign."""

import re

from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Control

# The first that matches counts, so that "unsignalized" is no signal but may have a sign.
_WORDS = {
    Control.ALL_WAY_STOP: r"awsc|(4|four|all|multi) ?(way )?stop|stop (4|four|all) ?(way)?",
    Control.TWO_WAY_STOP: r"twsc|(2|two) ?(way )?stop|stop (2|two) ?(way)?",
    Control.STOP: r"(?<!bus )(?<!tram )(?<!transit )stop( sign)?",
    Control.YIELD: r"yield|give ?way",
    Control.NONE: r"0|none|free|false|(no|un|non|not|without) ?(traffic )?(control|signal)\w*",
    Control.TURN_ON_RED: r"(?<!no )(?<!without )rtor",
    # Older versions of osm2gmns mark a signal with 1.
    Control.SIGNAL: r"^1$|signal\w*|traffic lights?|pretimed|actuated",
}


def control_named(words: str) -> Control:
    """`words` are in lower case."""
    words = re.sub(r"[\s_-]+", " ", words)
    named = (each for each, form in _WORDS.items() if re.search(rf"\b({form})\b", words))
    return next(named, Control.UNSTATED)


def read_controls(rows: Rows, notes: Notes) -> list[Control]:
    """From the column ctrl_type. Words that name no control are listed."""
    words = rows.words("ctrl_type")
    controls = {word: control_named(word) for word in dict.fromkeys(words)}
    unknown = (word for word, control in controls.items() if word and control is Control.UNSTATED)
    text = f"words for ctrl_type in {rows.table.path.name} that name no signal or sign"
    notes.add_each("dropped", text, unknown, in_full=True)
    return [controls[word] for word in words]
