import pytest


@pytest.fixture(autouse=True)
def _in_an_empty_folder(folder):
    """Each test writes its files into the working directory."""
