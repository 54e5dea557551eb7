import codecs
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trm_stochastic as trm
from trm_stochastic.convert.export import tidy

from support import build
from support.files import FORK, run_trm

OLD = Path(__file__).parents[2] / "format-1"


def small():
    road = build.road(2, 2, entry={"density": 0.1})
    return trm.Scenario(duration=4, record_every=2, road=road, detector=build.detector(10))


def everything():
    watch = {"name": "long", "detector": "count", "passed": 3}
    scenario = build.busy_scenario(record_every=20, watches=[watch])
    return trm.simulate(scenario, 3, 1, keep_counts=True, measures=True, trips=True)


RESULTS = {
    "sampler": everything,
    "network": lambda: trm.simulate(trm.loads(FORK), 2, 1),
    "mean-field": lambda: trm.mean_field(trm.loads(FORK).replace(duration=20), measures=True),
    "master": lambda: trm.simulate(small(), method="master", keep_covariance=True),
    "stationary": lambda: trm.stationary(small()),
    "format 1": lambda: trm.load_result(OLD / "ensemble.nc"),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", RESULTS)
def test_every_value_is_found_under_its_labels(kind, folder, monkeypatch):
    monkeypatch.setattr(tidy, "ROWS_AT_ONCE", 50)
    result = RESULTS[kind]()
    trm.save_result(result, "result.nc")
    found = set()
    # The parser of pandas 2 loses the last digits.
    floats = [name for name, each in result.variables.items() if each.dtype.kind == "f"]
    exact = dict.fromkeys(floats, lambda text: float(text or "nan"))
    for path, rows, _ in trm.export_csv("result.nc", "tables"):
        table = pd.read_csv(path, converters=exact).fillna({"level_of_service": ""})
        assert len(table) == rows
        if path.stem == "trips":
            expected = trm.trips(result).astype({"route": str})
            pd.testing.assert_frame_equal(table.fillna({"route": ""}), expected, check_dtype=False)
            found |= {name for name in result.variables if name.startswith("trip_")}
            continue
        for name in set(table) & set(result.variables) - set(result.dims):
            variable = result[name]
            labels = {d: xr.DataArray(list(table[d])) for d in variable.dims if d in table}
            expected = variable.sel(labels)
            np.testing.assert_array_equal(table[name], expected, err_msg=name)
            found |= {name} if rows == variable.size else set()
    assert found == {n for n, each in result.variables.items() if each.size} - set(result.dims)
    index = pd.read_csv("tables/columns.csv", dtype=str)
    assert index.notna().all(axis=None)
    assert set(index.unit[index.column == "density_mean"]) == {"veh/m"}


def test_names_stay_text_even_in_a_late_part(folder, monkeypatch):
    monkeypatch.setattr(tidy, "ROWS_AT_ONCE", 1)
    roads = [build.road(1, name=name) for name in ("=1+1", 'a,"b"', "Straße")]
    trm.export_csv(trm.mean_field(trm.Scenario(duration=1, record_every=1, roads=roads)), "a.csv")
    content = (folder / "a.csv").read_bytes()
    assert (content.find(codecs.BOM_UTF8), content.count(codecs.BOM_UTF8)) == (0, 1)
    assert list(pd.read_csv("a.csv").road) == ["'=1+1", 'a,"b"', "Straße"] * 2


def test_a_result_file_is_never_in_memory_whole(folder, monkeypatch):
    monkeypatch.setattr(tidy, "ROWS_AT_ONCE", 500)
    scenario = trm.Scenario(duration=1, record_every=0.02, road=build.road(100))
    result = trm.simulate(scenario, 100, 1, keep_counts=True, out="a.nc")
    trm.export_csv("a.nc", "cells.csv", "cells")  # so that imports do not count
    tracemalloc.start()
    trm.export_csv("a.nc", "density.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.nbytes / 2


def test_only_an_earlier_export_is_replaced_unasked(folder, capsys):
    trm.mean_field(small(), out="a.nc")
    (folder / "detectors.csv").write_text("time,flow\n0,3\n")
    refusal = run_trm(capsys, "export", "a.nc", "--out", ".")
    assert (refusal.status, "--force" in refusal.err) == (2, True)
    assert sorted(path.name for path in folder.iterdir()) == ["a.nc", "detectors.csv"]
    assert "passed (veh)" in run_trm(capsys, "export", "a.nc", "--out", ".", "--force").out
    trm.simulate(small(), 2, 1, out="b.nc")
    again = run_trm(capsys, "export", "b.nc", "--out", ".", "--table", "detectors")
    assert "remain from an earlier export: cells, density" in again.err
    assert "replica" in pd.read_csv("detectors.csv")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("none.nc --out t", "none.nc: no such file"),
        ("bad.nc --out t", "bad.nc: this is not a netCDF-4 file"),
        ("ring --out t", "tables come from a result"),
        ("a.nc --out t --table densty", 'did you mean "density"'),
        ("a.nc --out t.csv --table density --table cells", "holds one table"),
        ("a.nc --out a.nc", "is a file, not a folder"),
        ("a.nc --out t.xlsx", "tables are written as CSV"),
        ("a.nc --out t --scale 2", "go with SBML"),
    ],
)
def test_bad_input_gets_one_message(arguments, cause, folder, capsys):
    trm.mean_field(small(), out="a.nc")
    (folder / "bad.nc").write_text("text")
    outcome = run_trm(capsys, "export", *arguments.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert cause in outcome.err
