import errno
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import trm_stochastic as trm

from support import build

RELEASED = Path(__file__).parents[1] / "format-1"


@pytest.mark.slow
@pytest.mark.parametrize("bare", [False, True])
def test_a_result_comes_back_whole(folder, method, bare):
    scenario = (
        trm.Scenario(duration=5, road=build.road(name="Øst")) if bare else build.busy_scenario()
    )
    keep = method in ("exact", "direct", "leap")
    result = trm.simulate(scenario, 3, seed=2**100, method=method, keep_counts=keep)
    trm.save_result(result, "new/folder/r.nc")
    assert trm.load_result("new/folder/r.nc").identical(result)
    opened = xr.load_dataset("new/folder/r.nc")
    assert opened.identical(result)
    assert all(opened[name].dtype.kind == "i" for name in ["places", *["count"] * keep])


def test_a_full_disk_leaves_the_earlier_file(folder, monkeypatch):
    trm.save_result(trm.simulate(build.busy_scenario(), seed=1), "r.nc")
    earlier = (folder / "r.nc").read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left on device: 'r\.nc'"):
        trm.save_result(trm.simulate(build.busy_scenario(), seed=2), "r.nc")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"r.nc": earlier}


def test_other_files_are_named_for_what_they_are(folder):
    (folder / "text.nc").write_text("hello")
    xr.Dataset({"a": 1}).to_netcdf("other.nc", engine="h5netcdf")
    trm.save_result(trm.mean_field(build.busy_scenario()).assign_attrs(format=9), "newer.nc")
    for name, cause in {
        "absent.nc": "no such file",
        "text.nc": "not a netCDF-4 file",
        "other.nc": "not a result",
        "newer.nc": "needs a newer",
    }.items():
        with pytest.raises(trm.InputError, match=f"{name}: .*{cause}"):
            trm.load_result(name)


def test_files_of_format_1_open_whole():
    saved = trm.load_result(RELEASED / "mean-field.nc")
    for scenario in (trm.load(RELEASED / "scenario.toml"), trm.loads(saved.scenario)):
        today = trm.mean_field(scenario)
        for name in saved.data_vars:
            # That file has its queues in whole cells.
            tolerance = float(saved.cell_length.max()) if name == "queue" else 1e-3
            assert np.allclose(today[name], saved[name], atol=tolerance), name
    ensemble = trm.load_result(RELEASED / "ensemble.nc")
    assert ensemble["count"].sizes == {"replica": 2, "time": 5, "cell": 14}
    assert build.imbalance(ensemble) == 0
    assert trm.plot.queue(ensemble, saved).get_lines()


def test_whole_vehicles_of_format_1_open_with_their_classes_and_their_mean_field():
    saved = trm.load_result(RELEASED / "vehicles.nc")
    scenario = trm.load(RELEASED / "vehicles.toml")
    assert trm.loads(saved.scenario) == scenario
    assert set(trm.trips(saved).vehicle_class) == {"car", "lorry"}
    assert trm.plot.trajectories(saved, "west -> east").has_data()
    limit = trm.load_result(RELEASED / "vehicles-mean-field.nc")
    assert np.allclose(trm.mean_field(scenario).turned_mean, limit.turned_mean, atol=1e-3)


def test_a_network_of_format_1_opens_with_its_trips_and_measures():
    saved = trm.load_result(RELEASED / "network.nc")
    assert trm.loads(saved.scenario) == trm.load(RELEASED / "network.toml")
    assert trm.trips(saved).exited.count() == saved.exited[:, -1].sum() > 0
    assert trm.measures(saved).loc[("A: west", "delay_mean"), "mean"] > 0
    assert trm.stats.first_passage(saved).estimate[0] == 0
    assert trm.plot.trajectories(saved, "west -> east").has_data()
