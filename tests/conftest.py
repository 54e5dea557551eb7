import sys
from functools import partial

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import trm_stochastic as trm
from trm_stochastic.network import last_network
from trm_stochastic.solvers.methods import METHODS

matplotlib.use("Agg")
pytest.register_assert_rewrite("support")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(params=["exact", "direct"])
def plain_sampler(request):
    """For what whole vehicles do otherwise on purpose, such as a diverge."""
    return request.param


@pytest.fixture(params=["exact", "direct", "exponential clocks"])
def sampler(request, monkeypatch):
    """The third is the sampler of whole vehicles, on which every scenario then runs."""
    if request.param in METHODS:
        return request.param
    for name in ("simulate", "Simulation"):
        run = getattr(trm, name)
        monkeypatch.setattr(trm, name, partial(_on_exponential_clocks, run))
    return "exact"


def _on_exponential_clocks(run, scenario, *arguments, **options):
    from support.streets import with_exponential_clocks

    return run(with_exponential_clocks(scenario), *arguments, **options)


@pytest.fixture(params=["exact", "direct", "leap", "mean-field", "discrete", "linear-noise"])
def method(request):
    return request.param


@pytest.fixture(params=list(METHODS))
def any_method(request):
    """With master, for scenarios that have few states."""
    return request.param


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot is not None:
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _forget_last_network():
    """A test may patch what a network is built with."""
    last_network.forget()


def pytest_configure(config):
    # Most test roads hold too few units for it. The tests of these warnings ask for them.
    config.addinivalue_line("filterwarnings", "ignore:linear-noise")
    config.addinivalue_line("markers", 'slow: left out of the quick tier, `pytest -m "not slow"`')
