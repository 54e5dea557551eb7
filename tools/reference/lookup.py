"""Find what a page names."""

import importlib
from typing import Any


def look_up(path: str) -> Any:
    """The object at a dotted path below the package, such as `Road` or `plot.queue`."""
    module, _, name = f"trm_stochastic.{path}".rpartition(".")
    return getattr(importlib.import_module(module), name)
