"""An episode is the traffic of a `Simulation`, and the defaults read it truly."""

import numpy as np
import pytest
from hypothesis import assume, given, settings

import trm_stochastic as trm

from support import strategies
from support.episodes import play, shown, signal_at, two_roads
from support.statistics import SIGMAS, errors_off
from support.streets import busy_network, scenario, street
from support.vehicle_strategies import towns


def total_reward(steps):
    return sum(step[1] for step in steps)


@pytest.mark.parametrize("plain", [False, True])
def test_an_agent_that_follows_the_plan_gets_the_run_of_the_plan(plain):
    junction = two_roads(duration=480, plain=plain)
    if not plain:  # some at the instant of a decision or of a switch
        times = [0, 4, 20, 22, 24, 24, 26, 100.5, 479]
        junction = junction.replace(flows=trm.Flow(from_="a", to="a out", times=times))
    env = trm.gym.SignalEnv(junction, interval=4)
    play(env, [0] * 5 + [1] * 6 + [0], seed=7)
    result = env.result(trips=True, keep_counts=True)
    planned = trm.simulate(junction, seed=7, measures=True, trips=True, keep_counts=True)
    assert planned.exited[0, -1] > 50
    for name in ("count", "delay_mean", "stops_mean", "trip_exited"):
        np.testing.assert_allclose(result[name], planned[name], rtol=1e-9)


def test_other_signals_keep_their_plan_and_their_controller():
    actuated = trm.Controller(kind="actuated", signal="C", min_green=7, max_green=20)
    street = trm.load("arterial", {"duration": "6 min"}).replace(controllers=[actuated])
    env = trm.gym.SignalEnv(street, "A")
    play(env, [0] * 9 + [1] * 5)

    def agent(sim):
        signal = sim.signal("A")
        signal.show("main")
        yield sim.env.timeout(45)
        while sim.now < 330:
            for phase, green in (("side", 20), ("main", 40)):
                signal.clear(phase)
                yield sim.env.timeout(5)
                signal.show(phase)
                yield sim.env.timeout(green)

    sim = trm.Simulation(street, seed=1)
    sim.env.process(agent(sim))
    sim.run()
    assert len(shown(sim)["C in -> westbound 2"]) > 12
    assert shown(env.view.sim) == shown(sim)
    assert env.view.sim.counts().tolist() == sim.counts().tolist()


@pytest.mark.parametrize(
    "make", [busy_network, lambda: trm.load("intersection", {"duration": "7 min"})]
)
def test_the_observation_is_what_the_handles_read(make):
    env = trm.gym.SignalEnv(make())
    env.reset(seed=1)
    signal, seen = env.view.signal, []
    for step in range(40):
        readings = dict(zip(env.observation_names, env.step(step // 8 % 2)[0], strict=True))
        green = max(env.view.green_time, 0)
        assert readings.pop("green time") == pytest.approx(green / (green + 30))
        assert readings.pop("may end") == env.view.action_mask[1 - env.view.phase]
        phases = [readings.pop(f"phase {name}") for name in env.phases]
        assert np.flatnonzero(phases).tolist() == [env.view.phase]
        for name, value in readings.items():
            stream, what = name.split(": ")
            road, exits = stream.split(" -> ")
            turns = [signal.turn(f"{road} -> {each}") for each in exits.split(", ")]
            count = sum(getattr(turn, what.replace(" ", "_")) for turn in turns)
            truth = min(turn.room for turn in turns) if what == "room" else count / (count + 10)
            assert value == pytest.approx(truth, abs=1e-6), name
        seen.append(list(readings.values()))
    assert np.mean(np.ptp(seen, axis=0) > 0) > 0.6


@pytest.mark.parametrize("at", [0, 100, 200])
def test_a_light_sees_its_approach(at):
    light = trm.Light(name="L", road="a", at=at, green=30, red=20)
    env = trm.gym.SignalEnv(scenario([street("a", demand=900)], duration=300, light=light))
    *_, vehicles, at_line, room = play(env, [1])[-1][0]
    held = env.view.sim.arrived - env.view.signal.served
    assert held > 50
    assert (vehicles, room) == (pytest.approx(held / (held + 10)), 1)
    assert at_line == pytest.approx(7 / 17 if at else 0)  # 50 m hold 7 vehicles


@pytest.mark.parametrize(("plain", "interval"), [(False, 5), (False, 24), (True, 5)])
def test_the_rewards_add_up_to_the_delay_of_the_trips(plain, interval):
    """Demand stops early, so that every trip ends."""
    junction = two_roads(duration=480, plain=plain)
    entry = {"demand": [(0, 0.15), (200, 0)]}
    roads = [each.replace(entry=entry) if each.name in "ab" else each for each in junction.roads]
    env = trm.gym.SignalEnv(junction.replace(roads=roads), interval=interval)
    ratios = []
    for seed in range(12):
        steps = play(env, np.repeat([0, 1], round(24 / interval)), seed)
        assert steps[-1][4]["totals"]["on_road"] == 0
        trips = trm.trips(env.result(trips=True))
        ratios.append(-60 * total_reward(steps) / (trips["delay"] * trips["size"]).sum())
    assert errors_off(ratios, 1) < SIGMAS < errors_off(ratios, 1.05)


def test_keeping_vehicles_out_does_not_pay():
    """A road of 8 m holds one vehicle, so those that are starved wait to enter."""
    phases = [trm.Phase(turns=road, green=20) for road in "ab"]
    junction = signal_at(phases, duration=600, length=8, signal={"clearance": 4})
    env = trm.gym.SignalEnv(junction)
    fair, starving = play(env, [0] * 4 + [1] * 4), play(env, [0])
    arrived = trm.trips(env.result(trips=True)).query("route == 'b' or entered != entered").arrived
    assert starving[-1][4]["totals"]["waiting"] > 50
    assert -60 * total_reward(starving) == pytest.approx((600 - arrived).sum(), rel=0.03)
    assert total_reward(starving) < 5 * total_reward(fair)


def test_each_agent_pays_for_the_queue_before_its_own_light():
    lights = [trm.Light(name=f"L{at}", road="a", at=at, green=30, red=5) for at in (300, 3000)]
    road = scenario([street("a", 3100, 500)], duration=600, lights=lights)
    env = trm.gym.parallel_env(road)
    for red, other in (("L300", "L3000"), ("L3000", "L300")):
        env.reset(seed=1)
        paid = dict.fromkeys(env.agents, 0.0)
        while env.agents:
            _, rewards, _, _, infos = env.step({red: 1, other: 0})
            paid = {name: paid[name] - 60 * rewards[name] for name in paid}
        assert paid[red] > 20 * abs(paid[other])
        assert sum(paid.values()) == pytest.approx(infos[red]["totals"]["delay_total"])


def test_an_empty_road_costs_nothing():
    steps = play(trm.gym.SignalEnv(two_roads(demand=0), measures=True), [0, 1])
    assert {step[1] for step in steps} == {0}
    assert set(steps[-1][4]["totals"].values()) == {0}
    assert "delay_mean" not in steps[-1][4]["measures"]["network"]


def test_overload_at_a_closed_exit_stays_in_the_space_and_counts_everybody():
    closure = trm.Restriction(road="a out", at=100, factor=0)
    env = trm.gym.SignalEnv(two_roads(demand=9000, duration=600, restriction=closure))
    steps = play(env, [0])
    assert all(step[0] in env.observation_space for step in steps)
    readings = dict(zip(env.observation_names, steps[-1][0], strict=True))
    assert readings["a -> a out: room"] == 0
    assert readings["b -> b out: at line"] == pytest.approx(7 / 17)
    totals = steps[-1][4]["totals"]
    assert (totals["exited"], totals["waiting"] > 2500) == (0, True)  # past the first 1,024 rows
    assert -60 * steps[-1][1] == pytest.approx(5 * totals["vehicles"], rel=0.01)


def test_the_last_info_has_the_measures_of_the_result():
    env = trm.gym.SignalEnv(two_roads(duration=600), measures=True)
    *earlier, last = play(env, [0] * 5 + [1] * 5)
    assert earlier[-1][4].keys() == {"action_mask", "time"}
    table = trm.measures(env.result())["mean"]
    assert last[4]["measures"]["signal"] == table["J"].to_dict()
    assert last[4]["measures"]["network"] == table["whole network"].to_dict()
    assert last[4]["totals"]["delay_mean"] == pytest.approx(
        table["whole network", "delay_mean"], 0.1
    )


@pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")
@settings(max_examples=25)
@given(towns() | strategies.networks() | strategies.scenarios())
def test_on_any_network_the_readings_stay_in_their_space_and_no_vehicle_is_lost(network):
    assume(network.signals or network.lights)
    names = [each.name for each in (*network.signals, *network.lights)]
    env = trm.gym.parallel_env(network, names, interval=network.duration / 9, min_green=0.5)
    env.reset(seed=1)
    at_start, chance = env.views[names[0]].sim.on_road, np.random.default_rng(1)
    while env.agents:
        actions = {name: chance.integers(len(env.phases[name])) for name in names}
        observations, rewards, _, _, infos = env.step(actions)
        assert all(observations[name] in env.observation_space(name) for name in names)
        assert np.isfinite(list(rewards.values())).all()
    result = env.result().isel(replica=0, time=-1)
    totals = infos[names[0]]["totals"]
    assert totals["vehicles"] == pytest.approx(at_start + float(result.arrived))
    assert totals["exited"] == pytest.approx(float(result.exited))
