"""Faults that similar tools have shipped."""

import _thread
import re
import signal
import threading
import time
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import trm_stochastic as trm
from trm_stochastic.solvers.stochastic import worker as worker_module

from support import build
from support.build import SAMPLERS
from support.reference import Model, Move
from support.statistics import SIGMAS, assert_mean, assert_mean_over_time, errors_off


def fine(method):
    """Leaping is meant for many units. For a few it needs short leaps."""
    return {"leap_tolerance": 0.01} if method == "leap" else {}


def test_the_recording_grid_does_not_change_the_path(method):
    coarse, fine = (
        trm.simulate(build.busy_scenario(record_every=60 / n), 3, seed=1, method=method)
        for n in (10, 1000)
    )
    assert (coarse.sizes["time"], fine.sizes["time"]) == (11, 1001)
    for name in coarse.data_vars:
        assert np.allclose(coarse[name], fine[name].sel(time=coarse.time), rtol=1e-12, atol=1e-12)


@pytest.mark.slow
def test_one_vehicle_leaves_at_an_exponential_time(any_method):
    scenario = trm.Scenario(duration=3, record_every=0.25, road=build.road(1, 1, 1.0))
    step = 0.05 if any_method == "discrete" else None
    result = trm.simulate(
        scenario, 50_000, 1, method=any_method, time_step=step, **fine(any_method)
    )
    if any_method == "discrete":
        assert np.allclose(result.on_road, (1 - step) ** (result.time / step))
    elif "replica" not in result.dims:
        assert np.allclose(result.on_road, np.exp(-result.time), atol=1e-6)
    else:
        assert_mean_over_time(result.on_road, np.exp(-result.time.values))


def test_a_full_road_behind_a_red_light_discharges_at_green(any_method):
    light = build.light(40, green=500, red=50, offset=50)
    scenario = trm.Scenario(duration=200, road=build.road(4, 5, 1.0), light=light)
    exited = trm.simulate(scenario, 20, seed=1, method=any_method).exited
    assert (exited.sel(time=50) == 0).all()
    assert np.allclose(exited.sel(time=200), 20, atol=1e-4)


def test_rates_a_million_million_apart_run_until_empty(any_method):
    fast, slow = (
        build.road(2, 3, 1.0, name=name, free_speed=10 * rate)
        for name, rate in (("fast", 1e6), ("slow", 1e-6))
    )
    scenario = trm.Scenario(duration=1e8, record_every=1e6, roads=[fast, slow])
    if any_method in ("discrete", "leap", "linear-noise"):
        with pytest.raises(trm.InputError, match="is past the limit"):
            trm.simulate(scenario, method=any_method)
        return
    result = trm.simulate(scenario, 4000, seed=1, method=any_method)
    assert (result.exited.diff("time") > -1e-5).all()
    assert np.allclose(result.exited.isel(time=-1), 12, atol=1e-4)
    if "replica" in result.dims:
        hops = [
            Move(0, 1, lambda r, t: 10 * r[0] * (1 - r[1] / 0.3)),
            Move(1, None, lambda r, t: 10 * r[1]),
        ]
        fired = Model([10, 10], hops, []).master([3, 3], [3, 3], np.arange(8.0))[2]
        assert_mean_over_time(result.exited[:, :8] - 6 * (result.time[:8] > 0), fired[:, 1])


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_worker_count_changes_nothing_and_no_two_replicas_are_alike(sampler):
    one, two = (
        trm.simulate(build.busy_scenario(), 200, 5, method=sampler, workers=w, keep_counts=True)
        for w in (1, 2)
    )
    assert one.identical(two)
    assert len({path.tobytes() for path in one["count"].values}) == 200


@pytest.mark.slow
def test_demand_that_changes_while_nothing_moves_gives_poisson_arrivals(any_method):
    demand = [(0, 0), (10, 0.5), (14, 0), (30, 2.0), (31, 0)]
    road = build.road(2, 1, 1.0, entry={"demand": demand}, exit="closed")
    scenario = trm.Scenario(duration=40, record_every=40, road=road)
    arrived = trm.simulate(scenario, 40_000, seed=1, method=any_method).arrived.sel(time=40).values
    if not arrived.ndim:
        assert arrived == pytest.approx(4)
    else:
        assert_mean(arrived, 4)
        values = np.arange(12)
        assert errors_off(arrived[:, None] == values, stats.poisson.pmf(values, 4)) < SIGMAS


@pytest.mark.parametrize("offset", [10, 70, -50])
def test_offsets_count_modulo_the_cycle(method, offset):
    light = build.light(0, green=20, red=40, offset=offset)
    road = build.road(2, 50, entry={"density": 2.5})
    result = trm.simulate(
        trm.Scenario(duration=120, record_every=1, road=road, light=light), seed=1, method=method
    )
    moving = result.time[:-1][result.served.squeeze().diff("time").values > 1e-6]
    assert list(moving) == [*range(10, 30), *range(70, 90)]
    assert list(result.red_end) == [10, 70, 120]


@pytest.mark.slow
def test_a_hundred_million_moves_take_no_more_memory_than_a_few():
    def peak_bytes(duration):
        road = build.road(100, 20, 0.3, ring=True)
        scenario = trm.Scenario(duration=duration, record_every=duration / 9, road=road)
        tracemalloc.start()
        moves = trm.simulate(scenario, seed=1).events
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return moves, peak

    peak_bytes(1)
    (few, small), (many, large) = peak_bytes(10), peak_bytes(240_000)
    assert few < 1e4 < 1e8 < many
    assert large < 1.1 * small


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_running_out_of_work_in_a_kernel_call_never_shortens_a_run(sampler, monkeypatch):
    whole = trm.simulate(build.busy_scenario(), 4, seed=1, method=sampler, keep_counts=True)
    monkeypatch.setattr(worker_module, "_WORK_PER_CALL", 7)
    pieces = trm.simulate(build.busy_scenario(), 4, seed=1, method=sampler, keep_counts=True)
    assert pieces.identical(whole)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_flood_of_arrivals_on_an_idle_road_is_counted_in_full(sampler):
    road = build.road(2, 5, entry={"demand": [(0, 1e-6), (10, 1e6), (10.2, 0)]})
    result = trm.simulate(trm.Scenario(duration=20, road=road), 20, seed=1, method=sampler)
    assert_mean(result.arrived.isel(time=-1), 2e5)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_ctrl_c_stops_every_worker(sampler, monkeypatch):
    """Counted in kernel calls, each of which is bounded, and not in seconds."""
    calls, interrupted = [], threading.Event()
    call = worker_module.Worker._call

    def counting(self, *arguments):
        calls.append(interrupted.is_set())
        if len(calls) >= 6 and not interrupted.is_set():
            interrupted.set()
            _thread.interrupt_main()
        time.sleep(0.05)
        return call(self, *arguments)

    monkeypatch.setattr(worker_module.Worker, "_call", counting)
    # A shell starts a background job with Ctrl-C switched off.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threads = threading.active_count()
    endless = trm.Scenario(duration=1e7, road=build.road(20, 20, 0.3, ring=True))
    with pytest.raises(KeyboardInterrupt):
        trm.simulate(endless, 8, seed=1, method=sampler, workers=2)
    assert threading.active_count() == threads
    assert sum(calls) < 40


def test_a_3_m_road_does_not_throttle_the_flow_unannounced(plain_sampler):
    def short_road(jam):
        road = build.road(1, length=3, jam_density=jam, entry={"demand": 0.1})
        return trm.Scenario(duration=10, road=road)

    with pytest.raises(trm.InputError, match=r"3 m has room for 0\.45 units.*use scale ="):
        trm.simulate(short_road("150 veh/km"), method=plain_sampler)
    with pytest.warns(trm.ScenarioWarning, match=r"storage by \+66\.7 %; use scale = 5"):
        trm.simulate(short_road("200 veh/km"), method=plain_sampler)


def corridor_through(metres, scale):
    """Demand at 90 % of the capacity, through a road of this length between two long ones."""
    street = {"diagram": "triangular", "free_speed": 15, "capacity": 0.5, "jam_density": 1 / 6}
    return trm.Scenario(
        duration=1200,
        record_every=600,
        scale=scale,
        defaults={**street, "cell_length": 300},
        roads=[
            {"name": "before", "length": 600, "entry": {"demand": 0.45}},
            {"name": "link", "length": metres},
            {"name": "after", "length": 600},
        ],
        junctions=[build.join("before", "link"), build.join("link", "after")],
    )


def test_a_3_m_road_inside_a_corridor_is_announced_with_what_it_lets_through(plain_sampler):
    with pytest.warns(trm.ScenarioWarning, match=r"road\.link: its cells of 3 m") as caught:
        result = trm.simulate(corridor_through(3, scale=2), 100, seed=1, method=plain_sampler)
    stated = float(re.search(r"at most (\d+) % of its capacity", str(caught[0].message))[1])
    carried = float(result.exited.diff("time")[:, -1].mean()) / 600 / 0.5
    assert 0.95 * stated < 100 * carried < stated + 1 < 80
    assert not trm.check(corridor_through(300, scale=2)).warnings


@pytest.mark.parametrize("method", ["mean-field", "discrete"])
def test_a_3_m_road_inside_a_corridor_does_not_throttle_the_limit(method):
    exited = trm.simulate(corridor_through(3, scale=2), method=method).exited
    assert exited.diff("time")[-1] / 600 == pytest.approx(0.45, rel=1e-4)


def test_units_are_converted_and_every_output_names_its_own(method):
    assert build.road(free_speed="72 km/h").free_speed == pytest.approx(20)
    result = trm.simulate(build.busy_scenario(), seed=1, method=method)
    units = {name: variable.attrs["units"] for name, variable in result.variables.items()}
    assert all(units.values())
    assert (units["time"], units["x"], units["density_mean"]) == ("s", "m", "veh/m")


def test_a_misspelt_key_is_an_error():
    with pytest.raises(trm.InputError, match=r'lanse: unknown key; did you mean "lanes"\?'):
        build.road(lanse=2)


@pytest.mark.parametrize(
    ("duration", "every", "times"),
    [(10, 4, [0, 4, 8, 10]), (0.7, 0.1, [n / 10 for n in range(8)]), (5, 60, [0, 5])],
)
def test_records_fall_at_the_stated_times_and_at_the_end(any_method, duration, every, times):
    scenario = trm.Scenario(duration=duration, record_every=every, road=build.road(2, 5, 1.0))
    result = trm.simulate(scenario, 50, seed=1, method=any_method)
    assert list(result.time) == times
    assert (result.density_mean.isel(time=-1) != result.density_mean.isel(time=-2)).any()


@pytest.mark.slow
def test_one_second_of_green_in_an_hour_lets_traffic_through(any_method):
    light = build.light(10, green=1, red=3599, offset=1777)
    scenario = trm.Scenario(duration=3600, road=build.road(1, 5, 1.0), light=light)
    step = 0.8 if any_method == "discrete" else None
    result = trm.simulate(
        scenario, 20_000, 1, method=any_method, time_step=step, **fine(any_method)
    )
    served = result.served.values[..., -1, 0]
    if any_method == "discrete":
        # One step holds 0.6 s of the green, and the next 0.4 s.
        assert served == pytest.approx(5 * (1 - (1 - 0.6) * (1 - 0.4)))
    elif "replica" not in result.dims:
        assert served == pytest.approx(5 * (1 - np.exp(-1)), abs=1e-5)
    else:
        assert_mean(served, 5 * (1 - np.exp(-1)))


def test_a_closure_on_an_occupied_stretch_freezes_it_and_loses_nobody(method):
    closure = trm.Restriction(road="main", from_=20, to=50, start=5, end=15, factor=0)
    road = build.road(8, 5, 0.6, entry={"demand": 1})
    scenario = trm.Scenario(duration=30, record_every=1, road=road, restriction=closure)
    result = trm.simulate(scenario, 20, seed=1, method=method)
    inside = result.density_mean.isel(cell=slice(2, 5))
    assert np.allclose(inside.sel(time=slice(5, 15)), inside.sel(time=5))
    assert not np.allclose(inside.sel(time=17), inside.sel(time=5))
    assert build.imbalance(result) < 1e-5
