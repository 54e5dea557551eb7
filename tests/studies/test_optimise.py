from concurrent.futures import ThreadPoolExecutor, wait
from itertools import product

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.results.intervals import standard_error
from trm_stochastic.studies.plan_search import search, trial_pool

from support.crossing import crossing, greens_of
from support.files import run_trm
from support.statistics import SIGMAS

# With this, the clock never decides anything.
AMPLE = {"budget": "1 h", "workers": 1}


@pytest.fixture
def _brief_search(monkeypatch):
    for name, value in (
        ("_MOST_REPLICAS", 2),
        ("_RANKING_REPLICAS", 4),
        ("_FEWEST_GENERATIONS", 2),
    ):
        monkeypatch.setattr(search, name, value)


def values(scenario, replicas, seed, measure="delay_mean", place="whole network"):
    return trm.simulate(scenario, replicas, seed, measures=True)[measure].sel(place=place).values


@pytest.mark.slow
def test_the_search_comes_within_two_percent_of_a_grid():
    grid = [crossing(greens=pair) for pair in product(range(14, 44, 4), range(8, 26, 3))]
    means = [values(plan, 10, 10).mean() for plan in grid]
    finalists = [grid[number] for number in np.argsort(means)[:5]]
    best = min(finalists, key=lambda plan: values(plan, 100, 11).mean())

    found = trm.optimise(crossing(), seed=1, **AMPLE)
    assert found.is_better
    assert not found.is_cut_short
    new, yardstick = values(found.scenario, 300, 12), values(best, 300, 12)
    assert new.mean() < 1.02 * yardstick.mean()


@pytest.mark.slow
@pytest.mark.usefixtures("_brief_search")
def test_the_winner_is_judged_on_random_numbers_that_the_search_has_not_seen(monkeypatch):
    seeds, measure = set(), trial_pool.TrialPool.measure

    def noting(self, plans, seed, replicas):
        seeds.add(seed)
        return measure(self, plans, seed, replicas)

    monkeypatch.setattr(trial_pool.TrialPool, "measure", noting)
    found = trm.optimise(crossing(), seed=5, replicas=10, **AMPLE)
    assert len(seeds) > 3
    assert 5 not in seeds
    gains = values(crossing(), 10, 5) - values(found.scenario, 10, 5)
    assert found.gain.value == pytest.approx(gains.mean())


@pytest.mark.slow
@pytest.mark.usefixtures("_brief_search")
def test_it_says_so_when_nothing_is_better():
    # Nobody comes from the south, so the best plan gives that the least.
    given = crossing(south=0, greens=(75, 5))
    found = trm.optimise(given, seed=1, max_cycle=90, replicas=10, **AMPLE)
    assert (found.is_better, found.scenario) == (False, given)
    assert found.summary().startswith("No plan was found that surely improves the mean delay")


@pytest.mark.slow
def test_a_bound_holds_on_other_runs_and_costs_delay(monkeypatch):
    monkeypatch.setattr(search, "_MOST_REPLICAS", 8)
    given = crossing(500, 300)
    free = trm.optimise(given, seed=1, replicas=30, **AMPLE)
    found = trm.optimise(given, 1, bounds="delay_mean at J: south under 11 s", replicas=30, **AMPLE)
    unbound, bound = (values(it.scenario, 150, 9, place="J: south") for it in (free, found))
    assert unbound.mean() - SIGMAS * standard_error(unbound) > 11
    assert 9.5 < bound.mean() < 11 + SIGMAS * standard_error(bound) < 12
    assert found.meets_bounds
    assert values(free.scenario, 100, 9).mean() < values(found.scenario, 100, 9).mean()


@pytest.mark.slow
@pytest.mark.usefixtures("_brief_search")
def test_a_bound_that_no_plan_meets_gives_its_own_exit_status(folder, capsys):
    (folder / "full.toml").write_text(trm.dumps(crossing(west=2500)))
    options = "--seed", "1", "--workers", "1", "--replicas", "10"
    outcome = run_trm(capsys, "optimise", "full.toml", "--bound", "spillback under 5 %", *options)
    assert outcome.status == 3
    assert 'It BREAKS the bound "spillback under 5 %" at "J: ' in outcome.out
    assert "is over capacity" in outcome.out


@pytest.mark.slow
@pytest.mark.usefixtures("_brief_search")
def test_throughput_is_maximised():
    found = trm.optimise(crossing(west=2500), seed=1, measure="throughput", replicas=10, **AMPLE)
    assert found.summary().startswith("The new plan raises the throughput")
    assert found.gain.low > 0
    assert greens_of(found.scenario)[0] > 80


@pytest.mark.slow
@pytest.mark.usefixtures("_brief_search")
def test_a_limit_that_the_given_plan_breaks_is_kept_even_at_a_loss():
    found = trm.optimise(crossing(greens=(26, 16)), seed=1, min_green="35 s", replicas=10, **AMPLE)
    assert min(greens_of(found.scenario)) >= 35
    assert found.gain.high < 0
    assert 'outside the limits, since signal "J" has a green of 26 s' in found.summary()


@pytest.mark.slow
@pytest.mark.usefixtures("_brief_search")
def test_the_offset_of_a_second_light_becomes_the_travel_time():
    lights = [
        trm.Light(name=n, road="main", at=at, green=30, red=30)
        for n, at in (("a", 100), ("b", 400))
    ]
    road = trm.Road(name="main", length=450, free_speed=12, entry={"demand": "600 veh/h"})
    given = trm.Scenario(duration=900, vehicles={}, road=road, lights=lights)
    first, second = trm.optimise(given, 1, keep="cycle", replicas=10, **AMPLE).scenario.lights
    assert first == given.lights[0]
    assert (second.green, second.red) == (30, 30)
    assert second.offset == pytest.approx(300 / 12, abs=5)


@pytest.mark.slow
@pytest.mark.usefixtures("_brief_search")
def test_signals_under_a_controller_are_left_and_the_rest_share_a_cycle():
    given = trm.load("arterial", {"duration": "19 min"})
    given = given.replace(controllers=[{"kind": "fixed-time", "signal": "C"}])
    found = trm.optimise(given, seed=1, replicas=10, **AMPLE)
    first, second, third = found.scenario.signals
    assert first.cycle == second.cycle
    assert third == given.signals[2]
    assert '"C" is left as it is, since its fixed-time controller' in found.summary()


@pytest.mark.slow
@pytest.mark.usefixtures("_brief_search")
def test_a_seed_gives_one_plan_wherever_it_runs(monkeypatch):
    from distributed import Client, LocalCluster

    enter, here = trial_pool.TrialPool.__enter__, []

    def once_started(self):
        wait(self._starting)
        return enter(self)

    def outcome(**where):
        found = trm.optimise(crossing(), seed=3, budget="1 h", replicas=4, **where)
        return greens_of(found.scenario), found.gain

    alone = outcome(workers=1)
    monkeypatch.setattr(trial_pool.TrialPool, "__enter__", once_started)
    with ThreadPoolExecutor(3) as threads:
        assert outcome(executor=threads) == alone
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp", **addresses)
    with cluster, Client(cluster, set_as_default=False) as client:
        assert outcome(executor=client) == alone
    monkeypatch.setattr(trial_pool.TrialRunner, "run", lambda *_: here.append(1))
    assert outcome(workers=2) == alone
    assert not here


@pytest.mark.slow
def test_a_spent_budget_ends_the_search_and_is_reported(capsys):
    found = trm.optimise(crossing(), seed=1, budget=1e-6, workers=1, progress=True)
    assert found.is_cut_short
    assert "The budget ended the search" in " ".join(found.summary().split())
    assert "1 plan" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("scenario", "options", "cause"),
    [
        ("ring", {}, "ring: it has no signal and no light to time"),
        (crossing(0, 0), {}, 'delay_mean has no value at "whole network"'),
        (crossing(), {"signals": "K"}, 'signal: no signal or light is named "K"'),
        (crossing(), {"max_cycle": 15}, 'too short: .* of signal "J" take 20 s'),
        (crossing(), {"min_cycle": 90, "max_cycle": 60}, "min_cycle: 90 s is longer"),
        (crossing(), {"budget": "60"}, "budget: 60 has no unit"),
        (crossing(), {"keep": "green"}, 'keep: unknown choice "green"'),
        (crossing(), {"keep": ["cycle", "splits"]}, "nothing is left to change"),
        (crossing(), {"keep": "cycle", "max_cycle": 60}, "the cycle is kept"),
        (crossing(), {"method": "mean-field"}, "method"),
        (crossing(), {"out": "plan.png"}, 'give it a name such as "plan.toml"'),
        (crossing(), {"routes": ["east"]}, "route: it passes no light"),
        (crossing(plans={"start": 300, "greens": [9, 9]}), {}, "changes its plan during the run"),
        (
            crossing().replace(controllers=[{"kind": "actuated", "signal": "J"}]),
            {},
            '"J" cannot be timed, since its actuated controller sets its greens',
        ),
    ],
)
def test_what_cannot_be_optimised_is_refused_with_its_cause(folder, scenario, options, cause):
    with pytest.raises(trm.InputError, match=cause):
        trm.optimise(scenario, **options)
