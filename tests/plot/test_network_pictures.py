from itertools import combinations, product

import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from PIL import Image

import trm_stochastic as trm
from trm_stochastic.plot import style
from trm_stochastic.plot.streets import streets_of
from trm_stochastic.results.routes import busiest_routes, route_in

from support import build, small_network
from support.files import FORK, run_trm


@pytest.fixture(scope="module")
def fork():
    return trm.simulate(trm.loads(FORK), 4, seed=1)


def briefly(scenario):
    return trm.mean_field(scenario.replace(duration=1, record_every=1))


@pytest.mark.parametrize("route", [["west", "east"], "west -> east", "west, east"])
def test_a_route_is_drawn_end_to_end_with_the_stops_of_its_turn(fork, route):
    ax = trm.plot.space_time(fork, route)
    cells = np.isin(fork.road, ["west", "east"])
    assert np.allclose(ax.images[0].get_array(), 1000 * fork.density_mean[:, cells].T)
    bars = [segment.tolist() for segment in ax.collections[0].get_segments()]
    assert bars == [[[30, 200], [60, 200]], [[90, 200], [120, 200]]]


def test_a_route_passes_through_compartments_unasked():
    result = briefly(small_network.scenario_for("greenshields", "mass-action", "compartment"))
    assert route_in(result, "a, c") == route_in(result, "a, X, c") == ["a", "X", "c"]


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ("north, east", 'no turn leads from "north" to "east"'),
        ("west, eats", 'did you mean "east"'),
        ([], "at least one road"),
        (None, "say which road"),
    ],
)
def test_a_broken_route_is_explained(fork, route, message):
    with pytest.raises(trm.InputError, match=message):
        trm.plot.space_time(fork, route)


def test_the_busiest_route_comes_first():
    result = trm.mean_field(trm.loads(FORK).replace(signals=[]))
    assert busiest_routes(result, 3) == [["west", "east"], ["north", "south"]]


def test_a_map_takes_one_record_but_needs_every_road(fork):
    cells = trm.plot.network_map(fork.sel(time=40)).collections[1]
    assert np.allclose(cells.get_array(), 100 * fork.density_mean.sel(time=40) / 0.15)
    with pytest.raises(trm.InputError, match='this result lacks "east"'):
        trm.plot.network_map(fork.isel(cell=fork.road != "east"))


def test_the_map_shows_each_cell_and_light_at_the_nearest_record(fork):
    ax = trm.plot.network_map(fork, "41 s", show="path", ax=Figure().subplots())
    _, cells, _, lights = ax.collections
    assert np.allclose(cells.get_array(), 100 * fork.density_path.sel(time=40) / 0.15)
    assert np.allclose(lights.get_facecolor(), [to_rgba(style.GREEN)] * 2)
    lights = trm.plot.network_map(fork, 10, ax=Figure().subplots()).collections[-1]
    assert np.allclose(lights.get_facecolor(), [to_rgba(style.GREEN), to_rgba(style.RED)])
    with pytest.raises(trm.InputError, match="runs from 0 s to 120 s"):
        trm.plot.network_map(fork, "3 min")


def test_a_map_has_a_light_for_a_signalled_way_out_of_a_compartment():
    scenario = small_network.scenario_for("greenshields", "mass-action", "compartment")
    phases = [trm.Phase(turns=["a", "X -> b"], green=3), trm.Phase(turns="d", green=2)]
    result = briefly(scenario.replace(signals=[trm.Signal(junction="X", phases=phases)]))
    assert len(trm.plot.network_map(result).collections[-1].get_offsets()) == 3


def test_a_loop_with_the_name_of_its_junction_is_a_circle_and_no_compartment():
    scenario = trm.Scenario(duration=1, road=build.road(), junction=build.join(*["main"] * 3))
    circle = streets_of(briefly(scenario)).lines["main"]
    assert np.abs(np.diff(circle)).sum() == pytest.approx(40, rel=0.01)


def test_coordinates_and_shapes_are_kept_and_the_rest_is_placed_by_length():
    bend = [["0 m", "0 m"], ["100 m", "0 m"], ["100 m", "100 m"]]
    settings = {"road.west.shape": bend, "junction.A.x": "100 m", "junction.A.y": "100 m"}
    lines = streets_of(briefly(trm.loads(FORK, settings))).lines
    assert list(lines["west"]) == [0, 100, 100 + 100j]
    assert lines["north"][-1] == lines["east"][0] == lines["south"][0] == 100 + 100j
    assert abs(lines["east"][-1] - lines["east"][0]) == pytest.approx(200, rel=0.2)


def test_a_grid_without_coordinates_is_laid_out_as_an_upright_grid():
    corners = [complex(*corner) for corner in product(range(4), repeat=2)]
    streets = [(one, other) for one, other in product(corners, repeat=2) if abs(one - other) == 1]

    def junction(at):
        exits = [street for street in streets if street[0] == at]
        ways = product((street for street in streets if street[1] == at), exits)
        turns = build.turns({f"{one} -> {other}": 1 / len(exits) for one, other in ways})
        return trm.Junction(name=str(at), turns=turns)

    roads = [build.road(name=str(street)) for street in streets]
    scenario = trm.Scenario(duration=1, roads=roads, junctions=list(map(junction, corners)))
    placed = streets_of(briefly(scenario)).junctions
    for one, other in combinations(corners, 2):
        apart = placed[str(one)] - placed[str(other)]
        assert abs(apart) == pytest.approx(40 * abs(one - other), rel=0.3)
        if abs(one - other) == 1:
            assert min(abs(apart.real), abs(apart.imag)) < 8


@pytest.mark.parametrize("name", ["corridor", "intersection"])
@pytest.mark.parametrize("size", [(3.6, 3.6), (9, 5)])
def test_labels_keep_clear_of_the_lights(name, size):
    ax = Figure(size, layout="constrained").subplots()
    trm.plot.network_map(briefly(trm.load(name)), colorbar=False, ax=ax)
    ax.figure.draw_without_rendering()
    lights = ax.transData.transform(ax.collections[-1].get_offsets())
    assert len(ax.texts) == len(trm.load(name).roads)
    for label in ax.texts:
        assert not label.get_window_extent().padded(3).count_contains(lights), label


@pytest.mark.parametrize("name", ["crossroads", "give-way"])
def test_opposite_roads_of_different_lengths_lie_side_by_side(name):
    ax = trm.plot.network_map(briefly(trm.load(name).replace(warm_up=0)), 0, labels=True)
    heights = {text.get_text(): text.xy[1] for text in ax.texts}
    assert heights["west in"] < 0 < heights["west out"]


def test_an_animation_has_the_frames_asked_for_and_they_differ(fork, folder):
    trm.plot.animate(fork, frames=5).save("run.gif", writer="pillow", dpi=40)
    with Image.open("run.gif") as gif:
        assert gif.n_frames == 5


@pytest.mark.slow
def test_compare_reports_on_a_network(folder, capsys):
    (folder / "fork.toml").write_text(FORK)
    command = ["compare", "fork.toml", "--out", "out", "--replicas", 4, "--set", "duration=20 s"]
    refusal = run_trm(capsys, *command, "--route", "north,east")
    assert (refusal.status, (folder / "out").exists()) == (2, False)
    assert 'fork.toml: route: no turn leads from "north" to "east"' in refusal.err

    outcome = run_trm(capsys, *command, "--route", "west,south")
    assert (outcome.status, outcome.err) == (0, "")
    assert "light A: west" in (folder / "out/report.html").read_text(encoding="utf-8")
    assert {"map.png", "space-time.png"} < {f.name for f in folder.glob("out/*")}
    assert "<iframe" in (folder / "out/report.html").read_text(encoding="utf-8")
    saved = trm.load_result("out/result.nc")
    assert saved.equals(trm.simulate(trm.loads(saved.scenario), 4, int(saved.seed), measures=True))
    assert trm.plot.network_map(saved).has_data()
