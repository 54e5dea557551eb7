"""The environments behave as Gymnasium and PettingZoo expect. Any warning fails a test."""

import copy
import pickle
import subprocess
import sys
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.wrappers import NormalizeObservation, RecordEpisodeStatistics
from pettingzoo.test import parallel_api_test, parallel_seed_test

import trm_stochastic as trm
from trm_stochastic.gym import SignalEnv, parallel_env

from support.episodes import play, two_roads
from support.streets import scenario, street

ARTERIAL = trm.load("arterial", {"duration": "2 min", "warm_up": 0})


def queues(view):
    return [view.signal.queue(road) for road in "ab"]


def served_in_step(view):
    before, view.memory["served"] = view.memory.get("served", 0), view.sim.exited
    return view.memory["served"] - before


@pytest.mark.parametrize(
    "make",
    [
        lambda: SignalEnv("crossroads"),
        lambda: SignalEnv("traffic-light"),
        lambda: SignalEnv(two_roads(), observation=queues, reward=served_in_step),
        lambda: gymnasium.make("trm/Signal-v0", scenario=ARTERIAL, signal="B").unwrapped,
    ],
)
def test_gymnasium_accepts_it(make):
    check_env(make())


def test_pettingzoo_accepts_it():
    parallel_api_test(parallel_env(ARTERIAL, measures=True), num_cycles=30)
    parallel_seed_test(partial(parallel_env, ARTERIAL))


def test_one_agent_in_the_parallel_environment_is_the_single_one():
    single, parallel = SignalEnv(ARTERIAL, "B"), parallel_env(ARTERIAL, "B")
    for seed in (3, None):
        outcome, outcomes = single.reset(seed=seed), parallel.reset(seed=seed)
        for action in [0, 1, 1] * 8:
            assert data_equivalence(outcome, tuple(each["B"] for each in outcomes), exact=True)
            outcome, outcomes = single.step(action), parallel.step({"B": action})
        assert (outcomes[3], parallel.agents) == ({"B": True}, [])
    assert parallel.state().tolist() == outcome[0].tolist()
    assert parallel.state() in parallel.state_space


def test_a_seed_repeats_its_episodes_and_each_is_new():
    env = SignalEnv(two_roads())

    def rewards(seed):
        return tuple(step[1] for step in play(env, [0, 0, 1, 1], seed))

    first = [rewards(seed) for seed in (5, None, None)]
    drawn = env.view.sim.seed
    assert [rewards(seed) for seed in (np.int64(5), None, None)] == first
    assert len(set(first)) == 3
    assert rewards(drawn) == first[2]
    assert SignalEnv(two_roads()).reset()[1]["seed"] != SignalEnv(two_roads()).reset()[1]["seed"]


@pytest.mark.parametrize(("interval", "count"), [(5, 24), (7, 18), (0.1, 1200), (500, 1)])
def test_an_episode_is_truncated_at_the_end_of_the_scenario(interval, count):
    env = SignalEnv(two_roads(), interval=interval)
    with pytest.raises(gymnasium.error.ResetNeeded, match="call reset first"):
        env.step(0)
    steps = play(env, [0, 1])
    assert (len(steps), steps[-1][4]["time"]) == (count, 120)
    assert not any(step[2] for step in steps)
    with pytest.raises(trm.InputError, match="has ended at 120 s; call reset"):
        env.step(0)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does(clone):
    single, parallel = clone(SignalEnv(two_roads(), reward=served_in_step)), parallel_env(ARTERIAL)
    for env, actions in ((single, [0, 1]), (parallel, [dict.fromkeys("ABC", n) for n in (0, 1)])):
        env.reset(seed=1)
        for step in range(13):
            env.step(actions[step // 3 % 2])
        futures = [
            [each.step(actions[1]) for _ in range(11)] + [each.reset()]
            for each in (clone(env), env)
        ]
        assert data_equivalence(*map(tuple, futures), exact=True)


@pytest.mark.parametrize(
    ("mode", "options"),
    [("sync", {}), pytest.param("async", {"context": "spawn"}, marks=pytest.mark.slow)],
)
def test_a_vector_environment_runs_the_episodes_of_single_ones(mode, options):
    junction = two_roads(duration=40)
    envs = gymnasium.make_vec("trm/Signal-v0", 2, mode, options, scenario=junction)
    try:
        envs.reset(seed=10)
        steps = [envs.step(np.array([0, 1])) for _ in range(17)]
    finally:
        envs.close()
    for number in range(2):
        env = SignalEnv(junction)
        first, second = play(env, [number], 10 + number), play(env, [number], None)
        rewards = [step[1] for step in first] + [0] + [step[1] for step in second]
        assert [step[1][number] for step in steps] == rewards
        assert steps[-1][4]["totals"]["vehicles"][number] == second[-1][4]["totals"]["vehicles"]


def test_wrappers_see_the_whole_episode():
    env = RecordEpisodeStatistics(NormalizeObservation(SignalEnv(two_roads())))
    info = play(env, [0, 0, 1, 1])[-1][4]
    assert info["episode"]["l"] == 24
    assert -60 * info["episode"]["r"] == pytest.approx(info["totals"]["delay_total"])


def test_own_functions_replace_the_defaults():
    env = SignalEnv(two_roads(), observation=queues, reward=served_in_step)
    for _ in range(2):
        steps = play(env, [0])
        assert sum(step[1] for step in steps) == steps[-1][4]["totals"]["exited"] > 0
    assert steps[-1][0].tolist() == pytest.approx([0, env.view.sim.signal("J").queue("b")])
    space = gymnasium.spaces.Dict({"phase": gymnasium.spaces.Discrete(2)})
    for given in (space, dict.fromkeys("ABC", space)):
        env = parallel_env(
            ARTERIAL, observation=lambda v: {"phase": v.phase}, observation_space=given
        )
        assert env.reset()[0]["C"] == {"phase": 0}


def test_a_reward_that_changes_the_road_is_found_out():
    env = SignalEnv(two_roads(), reward=lambda view: view.sim.entry("a").close() or 0)
    play(env, [0])
    with pytest.raises(trm.InputError, match="may only read"):
        env.result()


@pytest.mark.parametrize("action", [-1, 2, 0.0, "1", None, [0], np.array([0, 1])])
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env = SignalEnv(two_roads())
    env.reset(seed=1)
    with pytest.raises(trm.InputError, match=r'action for "J" must be .* from 0 to 1, not'):
        env.step(action)
    assert env.step(np.array(1))[4]["time"] == 5


def stepped(env, action):
    env.reset(seed=1)
    env.step(action)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: SignalEnv("ring"), r"ring: an agent needs a \[\[signal\]\]"),
        (lambda: SignalEnv(ARTERIAL), 'has 3, so name .* parallel_env; choose from "A", "B", "C"'),
        (lambda: SignalEnv("crossroads", "center"), 'signal: .* did you mean "centre"'),
        (lambda: SignalEnv(two_roads(), interval=0), "interval: must be more than 0"),
        (lambda: SignalEnv(two_roads(), interval="5 m"), "interval: "),
        (lambda: SignalEnv(two_roads(), interval=1e-6), "interval: .* past the limit"),
        (lambda: SignalEnv(two_roads(), min_green=9, max_green=8), "max_green: must not be"),
        (lambda: SignalEnv(two_roads(), reward="delay"), "reward: give a function"),
        (lambda: SignalEnv(two_roads(), render_mode="human"), "render_mode: there is none"),
        (lambda: SignalEnv(two_roads(), observation=lambda v: {}), "give an observation_space"),
        (lambda: SignalEnv(two_roads(), observation=lambda v: np.nan).reset(), "finite numbers"),
        (lambda: SignalEnv(two_roads(), observation_space=3), "goes with an observation"),
        (lambda: SignalEnv(two_roads()).reset(seed=-1), "seed: must be a whole number"),
        (lambda: stepped(SignalEnv(two_roads(), reward=lambda v: None), 0), "None at 5 s is no"),
        (lambda: parallel_env(ARTERIAL, ["A", "A"]), '"A" is named twice'),
        (lambda: parallel_env(ARTERIAL, []), "signals: name at least one"),
        (lambda: stepped(parallel_env(ARTERIAL), {"A": 0, "B": 0}), 'agent "C" has none'),
        (lambda: stepped(parallel_env(ARTERIAL, "A"), {"A": 0, "B": 0}), 'no agent is named "B"'),
        (lambda: stepped(parallel_env(ARTERIAL), [0, 0, 0]), "give a dictionary"),
    ],
)
def test_bad_input_gets_one_clear_error(attempt, message):
    with pytest.raises(trm.InputError, match=message):
        attempt()


def test_a_signal_comes_before_a_light_unless_that_is_named():
    light = trm.Light(name="L", road="a", at=100, green=30, red=20)
    both = two_roads(light=light)
    assert (SignalEnv(both).signal, SignalEnv(both, "L").signal) == ("J", "L")
    assert parallel_env(scenario([street("a")], light=light)).possible_agents == ["L"]
    with pytest.raises(trm.InputError, match="both named"):
        SignalEnv(two_roads(light=light.replace(name="J")), "J")


def test_without_the_extra_only_the_environments_are_missing():
    code = (
        "import sys; sys.modules['pettingzoo'] = None; import trm_stochastic as trm;"
        "print('gym' in trm.__all__ + dir(trm)); trm.gym"
    )
    ended = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=False
    )
    assert ended.stdout == "False\n"
    assert ended.stderr.endswith('pip install "trm-stochastic[gym]"\n')
