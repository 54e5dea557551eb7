import tracemalloc

import numpy as np
import pytest

import trm_stochastic as trm

from support import build


def test_streamed_moments_are_those_of_the_kept_counts(sampler):
    result = trm.simulate(build.busy_scenario(scale=3), 37, 1, method=sampler, keep_counts=True)
    density = result["count"] / 30
    assert np.allclose(result.density_mean, density.mean("replica"))
    assert np.allclose(result.density_std, density.std("replica", ddof=1))
    assert np.allclose(result.density_path, density[0])
    assert np.allclose(result.detector_density.squeeze(), density[:, :, 4])


def test_a_replica_depends_on_the_seed_and_its_index_alone():
    few, many = (trm.simulate(build.busy_scenario(), n, seed=9).passed for n in (3, 500))
    assert few.equals(many[:3])
    other = trm.simulate(build.busy_scenario(), 3, seed=10).passed
    assert not {path.tobytes() for path in other.values} & {path.tobytes() for path in many.values}


def test_a_fresh_seed_is_stored_and_repeats_the_run():
    first, second = (trm.simulate(build.busy_scenario()) for _ in range(2))
    assert first.seed != second.seed
    assert trm.simulate(build.busy_scenario(), seed=first.seed).identical(first)


def test_events_counts_the_moves_of_all_replicas(sampler):
    scenario = trm.Scenario(duration=200, road=build.road(3, 2, 1.0))
    assert trm.simulate(scenario, 70, seed=1, method=sampler).events == 70 * 2 * (1 + 2 + 3)


def test_memory_does_not_grow_with_replicas_times_cells_times_records():
    scenario = trm.Scenario(duration=0.1, road=build.road(2000, 5, 0.1, ring=True))

    def peak_bytes(replicas):
        tracemalloc.start()
        trm.simulate(scenario, replicas, seed=1, workers=2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)
    # The peak varies with how the threads overlap, so the yardstick is what keeping all would take.
    one_byte_each = (400 - 40) * 2000 * 201
    assert peak_bytes(400) - peak_bytes(40) < one_byte_each / 4


@pytest.mark.parametrize("progress", [True, None])
def test_the_progress_bar_shows_on_request_and_never_in_a_log(capsys, monkeypatch, progress):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    trm.simulate(build.busy_scenario(), 12, progress=progress)
    assert ("12 replicas" in capsys.readouterr().err) == bool(progress)


def test_check_estimates_the_moves_within_a_small_factor():
    for name in ("traffic-light", "ring", "ramps"):
        scenario = trm.load(name)
        assert 0.9 < trm.check(scenario).moves_per_replica / trm.simulate(scenario, 1, 1).events < 4
