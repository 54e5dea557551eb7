"""The table of methods, and the tables of a result's variables."""

from trm_stochastic.results.descriptions import DESCRIPTIONS
from trm_stochastic.solvers.methods import METHODS, Ability

from tools.reference.markdown import table


def methods() -> str:
    rows = []
    for ability in Ability:
        marks = ["yes" if method.can(ability) else "no" for method in METHODS.values()]
        rows.append([f"It {ability.value}.", *marks])
    return table(["What the method can do", *(f"`{name}`" for name in METHODS)], rows)


def variables(*words: str) -> str:
    """A word such as `time,cell:` gives the dimensions of the variables that follow it."""
    rows = []
    dimensions = ""
    for word in words:
        if word.endswith(":"):
            dimensions = word.removesuffix(":").replace(",", ", ")
        else:
            unit, long_name = DESCRIPTIONS[word]
            rows.append([f"`{word}`", dimensions, unit, long_name])
    return table(["Variable", "Dimensions", "Unit", "Long name"], rows)
