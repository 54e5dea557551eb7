"""What goes into a page, what is refused, and what is said when a run cannot be repeated."""

import re
from pathlib import Path

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.studies.player import densities, page, recording, replay, traffic

from support.files import CROSSING, run_trm
from support.pages import data_of, vehicles_on_roads
from support.real_data import real_data

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("folder")]

SHORT = {"duration": "3 min", "warm_up": "0 s"}
OLD_FILES = sorted((Path(__file__).parents[2] / "format-1").glob("*.nc"))


def crossroads(replicas=1, **options):
    return trm.simulate("crossroads", replicas, seed=1, overrides=SHORT, **options)


def viewed(result, notice=None, **options):
    """The data of its page. A notice must be both a warning and on the page."""
    options = {"mean_field": False, **options}
    if notice is None:
        return data_of(trm.view(result, "run.html", **options))
    with pytest.warns(trm.ScenarioWarning) as warned:
        data = data_of(trm.view(result, "run.html", **options))
    assert [str(each.message) for each in warned] == data["notices"]
    assert re.search(notice, " ".join(data["notices"]))
    return data


def line_of(data, line, place):
    charts = data["charts"]
    number = [each["name"] for each in data["places"]].index(place)
    return charts["lines"][line].reshape(len(data["places"]), -1)[number] * charts["unit"][number]


def on_roads(data, time):
    own = data["traffic"]
    return int(((own["start"] <= time) & (time < own["end"])).sum())


def test_run_and_then_view_shows_vehicles_and_a_second_view_replaces_the_page(capsys):
    shorter = "--set", "duration=6 min"
    run_trm(capsys, "run", "crossroads", "--replicas", 2, *shorter, "--out", "r.nc")
    outcome = run_trm(capsys, "view", "r.nc", "--out", "r.html")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.startswith("Saved r.html, 0.1 MB")
    data = data_of(Path("r.html"))
    assert on_roads(data, 300) == trm.load_result("r.nc").on_road.sel(replica=0, time=300) > 0
    assert "limit" in data["densities"]["layers"]
    assert run_trm(capsys, "view", "r.nc", "--out", "r.html", "--mean-field", "none").status == 0
    assert "limit" not in data_of(Path("r.html"))["densities"]["layers"]


def test_the_charts_hold_the_band_of_the_runs_and_the_mean_field():
    counted = crossroads(20, keep_counts=True)
    data = viewed(counted.drop_vars("count"), mean_field=True)
    on_west = counted["count"].values[..., counted.road.values == "west in"].sum(axis=2)
    limit = trm.mean_field("crossroads", overrides=SHORT)
    expected = {
        "low": np.quantile(on_west, 0.05, axis=0),
        "high": np.quantile(on_west, 0.95, axis=0),
        "mean": on_west.mean(axis=0),
        "first": on_west[0],
        "limit": vehicles_on_roads(limit, "density_mean")[:, 0],
    }
    for line, values in expected.items():
        assert line_of(data, line, "west in") == pytest.approx(values, abs=0.01)
    # The flow is counted over one cycle.
    turned = counted.turned_mean.sel(turn="west in -> east out")
    flow = 3600 / 80 * float(turned.sel(time=180) - turned.sel(time=100))
    assert line_of(data, "mean", "west in -> east out")[-1] == pytest.approx(flow, abs=1)


def test_measures_that_a_result_lacks_are_those_that_it_would_have_had():
    lacking, having = viewed(crossroads(3)), viewed(crossroads(3, measures=True))
    assert lacking["places"] == having["places"]
    assert len(having["places"][0]["measures"]) > 8


@pytest.mark.parametrize("changed", ["seed", "last replica", "lights"])
def test_another_run_is_never_shown_as_the_saved_one(changed):
    result = crossroads(3)
    if changed == "seed":
        result.attrs["seed"] = 2
    elif changed == "last replica":
        result.on_road[2, 5] += 1
    else:
        result = result.assign_coords(stop_end=result.stop_end + 1)
    data = viewed(result, "its scenario and seed give another run")
    assert data["traffic"] is None
    assert "low" not in data["charts"]["lines"]
    assert line_of(data, "first", "west in") == pytest.approx(
        vehicles_on_roads(result)[:, 0], abs=0.01
    )


def left_turns_only(sim):
    sim.signal("centre").show("left turns")


def test_own_controllers_are_needed_again_unless_the_result_holds_its_trips():
    result = crossroads(controllers=left_turns_only)
    assert viewed(result, r'own controllers \("left_turns_only"\)')["traffic"] is None
    other = viewed(result, "another run under these controllers", controllers=lambda sim: None)
    assert other["traffic"] is None
    again = viewed(result, controllers=left_turns_only)
    tracked = crossroads(controllers=left_turns_only, trips=True)
    saved = viewed(tracked, "ambers and permitted turns show green")
    assert on_roads(again, 170) == on_roads(saved, 170) == result.on_road.sel(time=170)[0] > 50
    with pytest.raises(trm.InputError, match="run without controllers"):
        trm.view(crossroads(), "run.html", controllers=left_turns_only)


def test_the_lamps_under_a_controller_are_those_of_the_first_run():
    actuated = trm.Controller(kind="actuated", signal="centre")
    result = trm.simulate(trm.load("crossroads", SHORT).replace(controllers=[actuated]), 2, seed=1)
    data = viewed(result, "a fixed plan stood in", mean_field=True)
    lamp = data["map"]["lamps"][data["map"]["turns"][0]["lamp"]]
    reds = result.stop_start.values[result.stop_turn.values == result.turn.values[0]]
    assert lamp["times"][lamp["shows"] == 0] == pytest.approx(reds)
    assert data["hasFeedback"]
    assert 47 not in reds  # as it is in the fixed plan


def test_a_result_needs_none_of_the_files_that_it_was_made_from():
    Path("counts.csv").write_text("time,cars\n07:00,12\n07:01,20\n")
    table = '{ file = "counts.csv", time = "time", value = "cars", unit = "veh/min" }'
    road = f'[[road]]\nname = "a"\nlength = "200 m"\nentry = {{ demand = {table} }}'
    Path("a.toml").write_text(f'duration = "2 min"\n[vehicles]\n{road}')
    result = trm.simulate("a.toml", seed=1, out="a.nc")
    Path("counts.csv").unlink()
    Path("a.toml").unlink()
    assert on_roads(viewed("a.nc"), 120) == result.on_road[0, -1] > 0


def test_a_flux_of_ones_own_leaves_what_the_result_holds():
    def flux(density, free):
        return 60 * density * free

    ring = {"ring": True, "length": 200, "cells": 4, "lanes": 2, "initial_density": 0.05}
    road = trm.Road(name="a", flux=flux, jam_density=0.15, **ring)
    scenario = trm.Scenario(duration=20, road=road)
    data = viewed(trm.simulate(scenario, 2, seed=1), "its scenario cannot be run")
    assert list(data["densities"]["layers"]) == ["first", "mean"]
    assert len(data["map"]["roads"][0]["laneStarts"]) == 2


@pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")
@pytest.mark.parametrize("file", OLD_FILES, ids=lambda file: file.stem)
def test_files_of_earlier_releases_play_their_own_run(file):
    result, data = trm.load_result(file), viewed(file)
    is_random = "replica" in result.dims
    own = vehicles_on_roads(result, "density_path" if is_random else "density_mean")
    line = line_of(data, "first" if is_random else "mean", result.road.values[0])
    assert line == pytest.approx(own[:, 0], abs=0.05)
    if file.stem == "vehicles":
        assert [on_roads(data, time) for time in result.time.values] == pytest.approx(
            own.sum(axis=1)
        )


def test_a_scale_above_one_plays_densities_and_a_scenario_is_run_first():
    assert viewed(crossroads(scale=2), "At scale 2 no unit is a vehicle")["traffic"] is None
    Path("a.toml").write_text(CROSSING)
    assert viewed("a.toml")["subtitle"].startswith("20 runs by exact, seed ")


def test_traffic_can_keep_left():
    def side_of_the_way_east(**options):
        return np.sign(viewed(crossroads(), **options)["map"]["roads"][0]["line"][4])

    assert (side_of_the_way_east(), side_of_the_way_east(keep_left=True)) == (-1, 1)


def test_what_is_too_large_is_thinned_and_the_page_says_so(monkeypatch):
    monkeypatch.setattr(traffic, "MOST_VEHICLE_SECONDS", 1500)
    monkeypatch.setattr(densities, "MOST_VALUES", 32 * 13)
    monkeypatch.setattr(replay, "MOST_REPLICAS", 2)
    monkeypatch.setattr(recording, "_ODE_WORK", 0)
    result = crossroads(3)
    data = viewed(result, "holds the vehicles from 60 s to", start="1 min", mean_field=True)
    begin, end = data["traffic"]["span"]
    assert begin == 60 < end < 180
    on_road = result.on_road.sel(replica=0, time=slice(begin, end))
    assert [on_roads(data, time) for time in on_road.time.values] == on_road.values.tolist()
    assert 1000 < on_road.integrate("time") < 1550
    assert data["charts"]["band"] == "range of the first 2 runs"
    assert data["charts"]["isStepped"]
    assert re.search("solved in steps of .* 13 of the 37 records", " ".join(data["notes"]))

    monkeypatch.setattr(page, "MOST_BYTES", 1000)
    with pytest.raises(trm.InputError, match=r"big.html: .* bytes in a page is past the limit"):
        trm.view(result, "big.html", mean_field=False)
    assert not Path("big.html").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("gone.nc --out a.html", "gone.nc: no such file"),
        ("crosroads --out a.html", 'no such file or example; did you mean "crossroads"'),
        ("notes.nc --out a.html", "notes.nc: this is not a netCDF-4 file"),
        (
            "r.nc --out a.png",
            "a.png: this is written as a web page",
        ),
        ("r.nc --out notes.html", "notes.html: the file exists and is not an earlier page"),
        ("r.html --out r.html --force", "r.html: this file is read as an input"),
        ("r.nc --out a.html --start 5", "--start: 5 has no unit"),
        ("r.nc --out a.html --start 1h", "start: 60 min is not within the run"),
        ("r.nc --out a.html --mean-field r.nc", "r.nc: this is a result of exact, and not a mean"),
        ("r.nc --out a.html --mean-field other.nc", "other.nc: this is the mean field of another"),
    ],
)
def test_bad_input_gets_one_error_and_changes_no_file(arguments, cause, folder, capsys):
    trm.simulate("ring", overrides={"duration": "4 s"}, out="r.nc")
    trm.mean_field("ring", overrides={"duration": "4 s", "road.ring.lanes": 3}, out="other.nc")
    Path("r.html").write_bytes(Path("r.nc").read_bytes())
    for name in ("notes.nc", "notes.html"):
        Path(name).write_text("mine")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = run_trm(capsys, "view", *arguments.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert cause in outcome.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_part_of_a_result_plays_what_it_holds_or_is_refused():
    result = crossroads(2)
    data = viewed(result.sel(time=slice(60, 120)), "only a part of its run")
    assert data["densities"]["times"][[0, -1]].tolist() == [60, 120]
    with pytest.raises(trm.InputError, match='result: it lacks "replica"'):
        trm.view(result.isel(replica=1), "run.html")
    with pytest.raises(trm.InputError, match="result: its attribute scenario is damaged"):
        trm.view(result.assign_attrs(scenario="["), "run.html")


@pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")
def test_an_hour_of_cologne_takes_less_than_ten_megabytes():
    (configuration,) = real_data("sumo").rglob("cologne8.sumocfg")
    trm.import_sumo(configuration, out="cologne8.toml")
    result = trm.simulate("cologne8.toml", seed=1)
    data = viewed(result)
    assert Path("run.html").stat().st_size < 10e6
    assert [on_roads(data, time) for time in result.time.values] == result.on_road[
        0
    ].values.tolist()
