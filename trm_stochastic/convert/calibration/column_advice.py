"""What to do about a column that was not found, or was found twice.

No advice names a column that is known to hold one lane, one detector or another quantity.
"""

from collections.abc import Collection

from trm_stochastic.common.errors import shown
from trm_stochastic.convert.calibration.headings import QUANTITIES, is_of_one_lane, words_of

_RESHAPE = "a table with a column for each lane or detector must be reshaped to a row for each"
# Of several candidates, a heading with one of these words makes the best example.
_PREFERRED = {"total", "all", "start", "begin", "harmonic"}
_NOT_A_READING = {"limit", "points"}


def how_to_choose(role: str, found: list[str]) -> str:
    whole = [cell for cell in found if not is_of_one_lane(cell, role)]
    if role in QUANTITIES and not whole:
        return _RESHAPE
    preferred = [cell for cell in whole if _PREFERRED & {*words_of(cell)}]
    example = f"{role} = {shown((preferred or whole or found)[0])}"
    if role in QUANTITIES:
        return f"name the one that is for all lanes and all vehicles, if one is, as in {example}"
    return f"say {example} or the like"


def how_to_supply(role: str, present: Collection[str], unknown: list[str], named: str) -> str:
    """`present` are the table's roles, and `named` is the column that the options give this one."""
    unknown = [cell for cell in unknown if not _NOT_A_READING & {*words_of(cell)}]
    if role != "time" and _is_wide(present, unknown):
        return _RESHAPE
    if not {*QUANTITIES, "time"} & {*present} and "position" in present:
        return 'a list of positions is not read, so give each as in at = { A = "1.2 km" }'
    for quantity in QUANTITIES:
        unknown = [cell for cell in unknown if not is_of_one_lane(cell, quantity)]
    remedies = []
    if role in QUANTITIES and {*QUANTITIES} & {*present}:
        remedies.append(f"a second file can bring the {role}, if you give both together")
    if unknown and named.casefold() != "none":
        remedies.append(f"head it {shown(named)}, as in the other table")
    elif unknown:
        keys = [role] if role in (*QUANTITIES, "time") else QUANTITIES
        advice = " or ".join(f'{key} = "..."' for key in keys)
        listed = ", ".join(map(shown, unknown[:20]))
        remedies.append(f"if one of {listed} holds it for every detector, name that with {advice}")
    return "; ".join(remedies) or "export the table with one"


def _is_wide(present: Collection[str], unknown: list[str]) -> bool:
    lacking = [role for role in QUANTITIES if role not in present]
    if any(is_of_one_lane(cell, role) for cell in unknown for role in lacking):
        return True
    are_numbered = all(any(map(str.isdigit, cell)) for cell in unknown)
    return len(unknown) > 2 and are_numbered and not {"detector", "position"} & {*present}
