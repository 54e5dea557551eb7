"""Where the real data lie. They are not shipped, so a test that needs them skips without them."""

import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
FOLDER = Path(os.environ.get("TRM_TEST_DATA", CHECKOUT.parent / "shared" / "data"))


def real_data(name):
    """Return the path of a file or folder of real data, or skip the test if it is absent."""
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"{name} is absent; set TRM_TEST_DATA to the folder that holds it")
    return path
