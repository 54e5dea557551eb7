"""What is kept from one call for the next must never show in a result."""

import gc
import weakref

import pytest
import xarray as xr

import trm_stochastic as trm
from trm_stochastic.network import last_network
from trm_stochastic.network.build import build_network

from support import build, streets

pytestmark = pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")


@pytest.mark.parametrize("make", [build.busy_scenario, streets.busy_network])
def test_a_call_does_not_depend_on_those_before_it(make):
    calls = [
        {"seed": 1, "trips": True, "measures": True},
        {"seed": 2, "keep_counts": True},
        {"seed": 3, "measures": True, "replicas": 2},
        {"seed": 1},
    ]
    scenario, alone = make(), []
    for options in calls:
        last_network.forget()
        alone.append(trm.simulate(scenario, **options).copy(deep=True))
    for options, expected in zip(calls * 2, alone * 2, strict=True):
        result = trm.simulate(scenario, **options)
        xr.testing.assert_identical(result, expected)
        for name in result.variables.keys() - result.indexes.keys():
            result[name].values[...] = 0


def test_an_equal_scenario_gets_the_same_network_and_any_other_its_own():
    network = build_network(build.busy_scenario())
    assert build_network(build.busy_scenario()) is network
    assert build_network(build.busy_scenario(duration=61)).scenario.duration == 61


def test_a_result_quotes_its_own_scenario():
    plain = trm.Scenario(duration=5, road=build.road())
    assert plain == plain.replace(scale=1)
    for scenario in (plain, plain.replace(scale=1), plain):
        assert trm.simulate(scenario, seed=1).attrs["scenario"] == trm.dumps(scenario)


def test_an_error_names_its_own_file(folder):
    text = trm.dumps(trm.Scenario(duration=5, road=build.road(), scale=0.01))
    for name in ("one.toml", "other.toml"):
        (folder / name).write_text(text)
        with pytest.raises(trm.InputError, match=f"^{name}: "):
            trm.simulate(name)


def test_every_call_warns():
    scenario = trm.Scenario(duration=5, road=build.road(places=5), scale=1.1)
    for _ in range(2):
        with pytest.warns(trm.ScenarioWarning, match="rounded to"):
            trm.simulate(scenario, seed=1)


@pytest.mark.parametrize(("cells", "is_kept"), [(50, True), (60_000, False)])
def test_only_the_last_network_stays_and_only_if_it_is_small(cells, is_kept):
    earlier = weakref.ref(build_network(build.busy_scenario()))
    last = weakref.ref(build_network(trm.Scenario(duration=1, road=build.road(cells))))
    gc.collect()
    assert earlier() is None
    assert (last() is not None) == is_kept


def test_a_flux_of_the_users_own_is_asked_again():
    speed = [1.0]
    road = trm.Road(
        name="main",
        length=40,
        cells=4,
        jam_density=0.5,
        ring=True,
        initial_density=0.2,
        flux=lambda rho, nu: speed[0] * rho * nu,
    )
    scenario = trm.Scenario(duration=5000, road=road)
    before = trm.simulate(scenario, seed=1).events
    speed[0] = 2.0
    assert trm.simulate(scenario, seed=1).events > 1.5 * before
