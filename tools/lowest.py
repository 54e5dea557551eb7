"""Print pip constraints that hold each dependency at the lowest version that the project declares.

Exact pins fail on a bound that cannot be installed, where a resolver would quietly go higher.
"""

import re
import tomllib
from pathlib import Path
from typing import Any

_LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\w.]+)")


def lowest_pins(settings: dict[str, Any]) -> list[str]:
    """Those of the build, the package and all its extras. Only a tool may go without a bound."""
    project = settings["project"]
    requirements = [*settings["build-system"]["requires"], *project["dependencies"]]
    for extra in project["optional-dependencies"].values():
        requirements += extra
    bounds = filter(None, map(_LOWER_BOUND.match, requirements))
    return sorted({f"{bound['name']}=={bound['version']}" for bound in bounds})


if __name__ == "__main__":
    pyproject = Path(__file__).parents[1] / "pyproject.toml"
    print(*lowest_pins(tomllib.loads(pyproject.read_text(encoding="utf-8"))), sep="\n")
