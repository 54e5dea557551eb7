"""Networks whose cells hold the tickets."""

import pickle

import numpy as np
import pytest
from scipy.linalg import expm

import trm_stochastic as trm
from trm_stochastic.solvers.stochastic import prepare
from trm_stochastic.solvers.stochastic.chain import BRANCH, FAN
from trm_stochastic.solvers.stochastic.worker import Worker

from support import build, small_network
from support.statistics import SIGMAS, assert_mean, assert_mean_over_time, errors_off

pytestmark = pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")


@pytest.fixture
def states(monkeypatch):
    """The sampler's state after each call of the kernel."""
    seen, run = [], Worker.run

    def noting(worker, *arguments):
        is_done = run(worker, *arguments)
        seen.append(worker.replica.chain.state[0].copy())
        return is_done

    monkeypatch.setattr(Worker, "run", noting)
    return seen


def by_fans(states):
    return [bool(state["by_fans"]) for state in states]


@pytest.mark.parametrize("case", [each for each in small_network.CASES if "own" not in each])
def test_the_junctions_that_are_held_against_the_master_equation_have_fans(case, states):
    trm.simulate(small_network.scenario_for(*case), seed=1)
    assert by_fans(states) == [True]


@pytest.mark.slow
def test_without_fans_they_follow_it_too(states, monkeypatch):
    none = np.zeros(0, FAN), np.zeros(0, BRANCH)
    monkeypatch.setattr(prepare, "tabulate_fans", lambda *_: none)
    case = "triangular", "godunov", "turns"
    result = trm.simulate(small_network.scenario_for(*case), 100_000, seed=2, keep_counts=True)
    assert not any(by_fans(states))
    model, places, counts = small_network.model_for(*case)
    mean, square, fired = model.master(places, counts, result.time.values)
    assert_mean_over_time(result["count"], mean)
    assert_mean_over_time(result["count"] ** 2, square)
    assert_mean(result.turned, fired[-1, 5:])


def test_free_vehicles_walk_by_themselves(states):
    """Far below capacity each hops at v / dx, so the mean counts follow a linear equation."""
    hops = dict.fromkeys("abcdefghijk", 1.0) | {"b": 0.4, "c": 7.0}
    shares = {"a -> b": 0.2, "a -> c": 0.45, "a -> d": 0.05, "a -> e": 0.3, "b -> f": 1.0}
    shares |= {"c -> f": 0.5, "c -> g": 0.5, "d -> g": 1.0, "e -> h": 1.0, "f -> i": 1.0}
    shares |= {"g -> j": 1.0, "h -> k": 1.0, "i -> a": 1.0, "j -> a": 1.0, "k -> a": 1.0}
    ample = {"diagram": "triangular", "capacity": 4000}
    roads = [
        build.road(1, 20_000, name=name, free_speed=10 * hop, **ample).replace(
            initial_density=150 * (name == "a")
        )
        for name, hop in hops.items()
    ]
    junction = trm.Junction(name="all", turns=build.turns(shares))
    scenario = trm.Scenario(duration=4, record_every=1, roads=roads, junction=junction)
    result = trm.simulate(scenario, 1500, seed=1, keep_counts=True)
    assert all(by_fans(states))
    assert any(state["lots"] > state["tickets"] for state in states), "no blanks were drawn"

    rates, names = -np.diag(list(hops.values())), list(hops)
    for turn, share in shares.items():
        rates[names.index(turn[0]), names.index(turn[-1])] = share * hops[turn[0]]
    chances = np.array([expm(rates * time)[0] for time in result.time.values])
    assert_mean_over_time(result["count"], 1500 * chances)
    variance = 1500 * chances[-1] * (1 - chances[-1])
    assert errors_off((result["count"][:, -1] - 1500 * chances[-1]) ** 2, variance) < SIGMAS


def crowded_streets(flux, **keys):
    """With every kind of way in and out, and with rates that change."""
    shape = {"flux": flux, "diagram": "triangular", "capacity": 1.6}
    ends = {
        "a": {"entry": {"demand": 1.0}},
        "b": {"entry": "copy"},
        "c": {"entry": {"density": [{"start": 0, "value": 0.02}, {"start": 9, "value": 0.3}]}},
        "d": {"exit": {"density": [{"start": 0, "value": 0.5}, {"start": 14, "value": 0.1}]}},
        "e": {"exit": "copy"},
        "f": {},
    }
    shares = {"a -> d": 0.5, "a -> e": 0.2, "a -> f": 0.3, "b -> d": 0.1, "b -> f": 0.9}
    return trm.Scenario(
        duration=24,
        roads=[build.road(2, 6, 0.5, name=name, **shape, **end) for name, end in ends.items()],
        junction=trm.Junction(name="X", turns=build.turns(shares | {"c -> e": None})),
        light=build.light(20, green=4, red=3, road="a"),
        restriction={"road": "f", "from": 0, "to": 20, "factor": 0.4, "start": 5, "end": 15},
        on_ramp={"name": "on", "road": "f", "from": 0, "to": 20, "demand": 0.6},
        off_ramp={"name": "off", "road": "c", "at": 10, "share": 0.3},
        controller=trm.Controller(kind="fixed-rate", ramp="on", rate=0.25),
        **keys,
    )


@pytest.mark.slow
@pytest.mark.parametrize("flux", ["product", "godunov"])
def test_crowded_streets_are_sampled_as_by_the_direct_method(flux, states):
    scenario = crowded_streets(flux, record_every=6)
    exact = trm.simulate(scenario, 8000, seed=1, keep_counts=True)
    assert any(by_fans(states))
    direct = trm.simulate(scenario, 8000, seed=2, method="direct", keep_counts=True)
    for name in ("count", "turned", "exited", "waiting"):
        assert errors_off(exact[name] - direct[name], 0) < SIGMAS
    assert errors_off(exact.turned - 1.03 * direct.turned, 0) > SIGMAS


def test_neither_records_nor_trips_nor_workers_change_a_path(states):
    scenario = crowded_streets("godunov", record_every=24, scale=100)
    plain = trm.simulate(scenario, 3, seed=1, keep_counts=True, workers=1)
    assert all(by_fans(states))
    often = scenario.replace(record_every=0.1)
    observed = trm.simulate(often, 3, seed=1, keep_counts=True, trips=True, workers=2)
    assert plain["count"].equals(observed["count"].sel(time=plain.time))
    assert plain.events == observed.events


def test_a_copy_goes_on_as_the_replica_does(monkeypatch):
    scenario, run = crowded_streets("godunov", record_every=24, scale=100), Worker.run
    expected = trm.simulate(scenario, seed=1)

    def by_way_of_a_copy(worker, until, *_):
        run(worker, 7.5)
        saved = pickle.loads(pickle.dumps(worker.replica.copy()))
        assert saved.chain.state[0]["by_fans"]
        run(worker, 12.0)
        worker.resume(saved)
        return run(worker, until)

    monkeypatch.setattr(Worker, "run", by_way_of_a_copy)
    assert trm.simulate(scenario, seed=1).density_path[-1].equals(expected.density_path[-1])


def test_a_cell_too_quick_for_any_number_of_tickets_loses_no_unit():
    roads = [build.road(1, 50, 0.5 * (n == 0), name=f"r{n}") for n in range(20)]
    roads[1] = roads[1].replace(free_speed=1e8)
    joins = [build.join(f"r{n}", f"r{n + 1}") for n in range(19)]
    result = trm.simulate(trm.Scenario(duration=200, roads=roads, junctions=joins), 20, seed=1)
    assert (result.exited[:, -1] == 25).all()
