"""The page in a real browser, held against the result and the plan that it plays."""

import http.server
import json
import threading
from collections import Counter
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from playwright.sync_api import expect

import trm_stochastic as trm

from experiments.player import overlapping
from support.pages import require_chromium, vehicles_on_roads
from tools.browser import chromium

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning"),
]

SHORT = {"duration": "4 min", "warm_up": "0 s"}
COLOURS = {
    "red": [245, 53, 43],
    "amber": [255, 179, 0],
    "green": [39, 208, 101],
    "permitted": [201, 247, 166],
    "standing": [255, 143, 192],
}
# The crossroads' cycle of 80 s has greens of 8, 31 and 26 s, each with 3 s of amber and 2 s of red.
PLAN = {
    "west in -> east out": {0: "red", 13: "green", 44: "amber", 47: "red"},
    "west in -> north out": {0: "green", 8: "permitted", 44: "amber", 47: "red"},
    "south in -> north out": {0: "red", 49: "green", 75: "amber", 78: "red"},
    "south in -> west out": {0: "red", 49: "permitted", 75: "amber", 78: "red"},
}


@pytest.fixture(scope="module")
def browser():
    require_chromium()
    with chromium() as started:
        yield started


@pytest.fixture
def open_page(browser):
    """No page may log an error, or ask for anything but its own file."""
    faults, pages = [], []

    def opened(file, **options):
        options = {
            "viewport": {"width": 900, "height": 560},
            "reduced_motion": "reduce",
            **options,
        }
        page = browser.new_page(**options)
        pages.append(page)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda asked: asked.url != file.as_uri() and faults.append(asked.url))
        page.goto(file.as_uri())
        page.frames[-1].wait_for_selector("#layer option", state="attached")
        page.frames[-1].evaluate("new Promise(done => setTimeout(done))")
        if len(page.frames) == 1:
            settle(page)
        return page

    opened.faults = faults
    yield opened
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture(scope="module")
def crossroads(tmp_path_factory):
    """The result as `trm run` saves it, with no trips, and its page."""
    result = trm.simulate("crossroads", 3, seed=1, overrides=SHORT, measures=True)
    return result, trm.view(result, tmp_path_factory.mktemp("player") / "run.html")


def settle(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def frames_at(page, times):
    script = "times => JSON.stringify(times.map(time => player.traffic.vehiclesAt(time)))"
    return json.loads(page.evaluate(script, list(map(float, times))))


def colour_at(page, point, time):
    """Of the pixel at a point of the map."""
    script = """([point, time]) => {
        player.clock.seek(time);
        player.draw();
        const [x, y] = player.camera.toScreen(point);
        return [...player.canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)];
    }"""
    return page.evaluate(script, [list(point), time])


def on_screen(page, point):
    x, y = page.evaluate("point => player.camera.toScreen(point)", list(point))
    box = page.locator("#map").bounding_box()
    return box["x"] + x, box["y"] + y


def planned(turn, time):
    return [aspect for start, aspect in PLAN[turn].items() if start <= time % 80][-1]


def assert_counts_agree(page, result):
    expected = vehicles_on_roads(result).round()
    for frame, counts in zip(frames_at(page, result.time.values), expected, strict=True):
        drawn = Counter(vehicle["road"] for vehicle in frame)
        assert [drawn[road] for road in range(len(counts))] == counts.tolist()


def test_it_plays_pauses_and_seeks(crossroads, open_page):
    page = open_page(crossroads[1], reduced_motion="no-preference")
    picture = "document.getElementById('map').toDataURL()"
    expect(page.locator("#clock")).not_to_have_text("0:00 / 4:00")
    page.get_by_role("button", name="Pause").click()
    stopped = page.evaluate("player.clock.time")
    settle(page)
    assert page.evaluate("player.clock.time") == stopped > 0

    before = page.evaluate(picture)
    page.get_by_label("Time", exact=True).fill("125")
    settle(page)
    expect(page.locator("#clock")).to_have_text("2:05 / 4:00")
    assert page.evaluate(picture) != before
    first = crossroads[0].sel(replica=0, time=125)
    totals = f"{first.on_road:.0f} on the roads, {first.waiting:.0f} waiting to enter"
    expect(page.locator("#totals")).to_have_text(totals)

    page.get_by_label("Speed").select_option("5000")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#clock")).to_have_text("4:00 / 4:00")
    expect(page.locator("#play")).to_have_text("Play")


def test_a_click_shows_the_measures_and_the_band_of_a_road_a_turn_or_a_junction(
    crossroads, open_page
):
    result, file = crossroads
    page, table = open_page(file), trm.measures(result)
    page.evaluate("player.camera.fit([-25, -15, 15, 15])")
    # Traffic keeps to the right, so the way east lies south of the axis.
    clicks = {"west in": (-22, -5), "west out": (-22, 5), "south in -> north out": (3.6, -9.9)}
    for place, point in (clicks | {"centre": (0, 0)}).items():
        page.mouse.click(*on_screen(page, point))
        expect(page.locator("#place-name")).to_have_text(place)
        cell = page.locator("#measures tr", has_text="throughput").locator("td").first
        shown = float(cell.inner_text().split()[0].replace(",", ""))
        assert shown == pytest.approx(3600 * table.loc[place, "throughput"]["mean"], abs=0.51)
        expect(page.locator("#chart-key li")).to_have_text(
            ["range of 3 runs", "mean of 3 runs", "first run", "mean field"]
        )
    page.locator("#turns").get_by_role("button", name="west left").click()
    expect(page.locator("#place-kind")).to_have_text("Turn west in -> north out, now green")


def test_the_keys_the_mouse_and_two_fingers_move_the_map(crossroads, open_page):
    page = open_page(crossroads[1])
    page.locator("#map").focus()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#clock")).to_have_text("0:05 / 4:00")
    page.keyboard.press("Space")
    expect(page.locator("#play")).to_have_text("Pause")
    x, y = on_screen(page, (0, 0))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 50, y + 20)
    page.mouse.up()
    assert on_screen(page, (0, 0)) == pytest.approx((x + 50, y + 20), abs=1)
    expect(page.locator("#place-name")).to_have_text("Whole network")
    zoom = page.evaluate("player.camera.zoom")
    page.mouse.wheel(0, -200)
    settle(page)
    assert page.evaluate("player.camera.zoom") > 1.2 * zoom
    assert on_screen(page, (0, 0)) == pytest.approx((x + 50, y + 20), abs=2)

    phone = open_page(crossroads[1], viewport={"width": 360, "height": 640}, has_touch=True)
    assert phone.evaluate("document.documentElement.scrollWidth") <= 360
    phone.touchscreen.tap(*on_screen(phone, (-60, -6)))
    expect(phone.locator("#place-name")).to_have_text("west in")
    zoom, touch = phone.evaluate("player.camera.zoom"), phone.context.new_cdp_session(phone)
    for kind, spread in (("touchStart", 30), ("touchMove", 60)):
        fingers = [{"x": 150 + side * spread, "y": 250, "id": side + 1} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    settle(phone)
    assert phone.evaluate("player.camera.zoom") == pytest.approx(2 * zoom)


def test_each_stop_line_has_the_colour_of_the_plan(crossroads, open_page):
    result, file = crossroads
    page = open_page(file)
    page.select_option("#layer", "first")  # so that no vehicle covers a line
    page.evaluate("player.camera.fit([-20, -20, 20, 20])")
    for turn in PLAN:
        ends = page.evaluate(
            """turn => player.signals.barPoints(
                player.signals.bars.find(bar => bar.turn === player.streets.turns[turn]),
                player.camera)""",
            result.turn.values.tolist().index(turn),
        )
        for time in [80 + start + step for start in PLAN[turn] for step in (-0.1, 0.1)]:
            assert colour_at(page, np.mean(ends, axis=0), time) == COLOURS[planned(turn, time)]


def test_vehicles_are_those_of_the_run_and_drive_as_vehicles_do(crossroads, open_page):
    result, file = crossroads
    page = open_page(file)
    assert_counts_agree(page, result)

    trips = trm.trips(trm.simulate("crossroads", 1, seed=1, overrides=SHORT, trips=True))
    times = np.arange(0, 240, 0.25)
    frames = frames_at(page, times)
    assert sum(map(overlapping, frames)) < 0.003 * sum(map(len, frames))
    stop_line = page.evaluate("player.streets.roads[0].line.end") - 250
    crossings = Counter()
    for time, (before, after) in zip(times, pairwise(frames), strict=False):
        later = {vehicle["number"]: vehicle["front"] for vehicle in after}
        for vehicle in (each for each in before if each["number"] in later):
            (x, y), (next_x, next_y) = vehicle["front"], later[vehicle["number"]]
            assert np.hypot(next_x - x, next_y - y) < 0.25 * 40
            turn = trips.route[vehicle["number"]]
            if turn.startswith("west in ->") and x < stop_line <= next_x:
                crossings[turn] += 1
                # The pocket lies on the axis, and the two lanes lie to its right.
                lane = round(-y / 3.3)
                assert lane in {"north out": [0], "east out": [1, 2], "south out": [2]}[turn[11:]]
                assert turn not in PLAN or planned(turn, time + 0.1) != "red"
    assert min(crossings.values()) >= 2
    assert len(crossings) == 3

    # At the end of a red, the first vehicles stand at the line and one place apart.
    (frame,) = frames_at(page, [172])
    queue = [v["front"] for v in frame if v["road"] == 0 and v["isStanding"] and v["front"][1] < -5]
    fronts = sorted((x for x, _ in queue), reverse=True)
    assert len(fronts) >= 3
    assert stop_line - 0.5 < fronts[0] < stop_line
    assert -np.diff(fronts) == pytest.approx(1000 / 140, rel=0.05)
    page.evaluate("player.camera.fit([-30, -10, 0, 10])")
    assert colour_at(page, (fronts[1] - 2.8, queue[0][1]), 172) == COLOURS["standing"]


def street(**parts):
    return trm.Scenario(duration="3 min", record_every="5 s", vehicles=trm.Vehicles(), **parts)


STREETS = {
    "lights and ramps": street(
        road=trm.Road(
            name="a", length=600, lanes=2, entry={"demand": 0.3}, initial_density="30 veh/km"
        ),
        light=trm.Light(name="light", road="a", at=300, green=30, red=30),
        on_ramp=trm.OnRamp(name="on", road="a", at=100, demand=0.1),
        off_ramp=trm.OffRamp(name="off", road="a", at=450, share=0.3),
    ),
    "ring": street(road=trm.Road(name="a", ring=True, length=300, initial_density="50 veh/km")),
    "short link with no coordinates": street(
        roads=[
            trm.Road(name="a", length=150, entry={"demand": 0.3}),
            trm.Road(name="short", length=8),
            trm.Road(name="b", length=100),
        ],
        junctions=[
            trm.Junction(name="J", turns=["a -> short"]),
            trm.Junction(name="K", turns=["short -> b"]),
        ],
        light=trm.Light(name="light", road="b", at=50, green=20, red=50),
    ),
    "empty": street(road=trm.Road(name="a", length=100)),
    "roundabout": trm.load("give-way", SHORT | {"duration": "2 min"}),
}


@pytest.mark.parametrize("name", STREETS)
def test_other_streets_have_the_vehicles_of_their_run(name, folder, open_page):
    result = trm.simulate(STREETS[name], seed=1)
    page = open_page(trm.view(result, folder / "run.html", mean_field=False))
    assert_counts_agree(page, result)
    frames = frames_at(page, np.arange(0, 120, 0.7))
    assert sum(map(overlapping, frames)) <= 0.01 * sum(map(len, frames))
    assert any(frames) == (name != "empty")


def test_a_closed_road_fills_and_the_rest_are_counted_at_its_entry(folder, open_page):
    road = trm.Road(name="a", length=100, entry={"demand": 0.4}, exit="closed")
    result = trm.simulate(street(road=road), seed=1)
    page = open_page(trm.view(result, folder / "run.html", mean_field=False))
    (frame,) = frames_at(page, [180])
    fronts = sorted(vehicle["front"][0] for vehicle in frame)
    assert np.diff(fronts) == pytest.approx([1000 / 140] * 13, abs=0.1)
    written = page.evaluate(
        """() => {
            const texts = [];
            player.canvas.getContext("2d").fillText = text => texts.push(text);
            player.clock.seek(180);
            player.draw();
            return texts;
        }"""
    )
    assert written == [f"+{result.waiting.values[0, -1]:.0f}"]


def test_the_plain_chain_plays_densities_in_the_colours_of_the_figures(folder, open_page):
    result = trm.simulate("ring", 2, seed=1, overrides={"duration": "1 min"})
    page = open_page(trm.view(result, folder / "run.html"))
    limit = trm.mean_field("ring", overrides={"duration": "1 min"})
    layers = {
        "first": result.density_path,
        "mean": result.density_mean,
        "limit": limit.density_mean,
    }
    for layer, density in layers.items():
        page.select_option("#layer", layer)
        for cell in (3, 12, 30):
            point = page.evaluate("x => player.streets.roads[0].line.at(x, 0)", 40 * cell + 20)
            share = float((density / result.jam_density).sel(time=20)[cell])
            expected = matplotlib.colormaps["YlGnBu"](share, bytes=True)[:3]
            assert colour_at(page, point, 20) == pytest.approx(list(map(int, expected)), abs=4)


def test_a_stationary_result_is_a_still_map(folder, open_page):
    ring = {"ring": True, "length": 30, "cells": 3, "free_speed": 10, "jam_density": 0.2}
    scenario = trm.Scenario(duration=9, road=trm.Road(name="loop", initial_density=0.1, **ring))
    page = open_page(trm.view(trm.stationary(scenario), folder / "run.html"))
    expect(page.locator("#controls")).to_be_hidden()
    page.select_option("#place", label="loop")
    expect(page.locator("#measures tr", has_text="vehicles").locator("td")).to_have_text("3")


def test_names_stay_text_in_the_page_and_in_the_report(folder, open_page):
    name = """</script></title><img src=x onerror="window.hacked=1">{{ 7*7 }}&amp;'道"""
    scenario = street(
        title=name,
        road=trm.Road(name=name, length=200, entry={"demand": 0.2}),
        light=trm.Light(name=name, road=name, at=100, green=20, red=20),
    )
    report = trm.compare(scenario.replace(duration=60), 2, seed=1).save(folder)
    for file in (trm.view(folder / "result.nc", folder / "run.html"), report):
        page = open_page(file)
        frame = page.frames[-1]
        assert (len(page.frames), page.title()) == (1 + (file == report), name)
        frame.select_option("#place", label=name)
        for text in ("h1", "#place-name"):
            assert frame.locator(text).text_content() == name
        assert frame.evaluate("[document.images.length, window.hacked]") == [0, None]
        assert frame.evaluate("player.traffic.vehiclesAt(50).length") > 0


def test_no_figure_in_a_table_of_the_report_wraps_in_a_narrow_window(folder, open_page):
    road = trm.Road(name="main", length=200, entry={"demand": 0.2})
    page = open_page(trm.compare(street(road=road), 3, seed=1).save(folder))
    page.set_viewport_size({"width": 420, "height": 800})
    lines = page.locator("td:not(:first-child)", has_text="±").evaluate_all(
        """cells => cells.map(cell => {
            const range = document.createRange();
            range.selectNodeContents(cell);
            return range.getClientRects().length;
        })"""
    )
    assert set(lines) == {1}


def test_the_page_cannot_reach_a_server_even_if_a_script_tries(crossroads, open_page):
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(204)
            self.end_headers()

    attempt = """async address => {
        await fetch(`${address}/fetch`, { mode: "no-cors" }).catch(() => {});
        const image = Object.assign(new Image(), { src: `${address}/image` });
        await image.decode().catch(() => {});
    }"""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        page = open_page(crossroads[1])
        assert not open_page.faults
        page.evaluate(attempt, address)
        assert not asked
        # The same page without its policy does reach the server, so this test can fail.
        unguarded = crossroads[1].with_name("unguarded.html")
        text = crossroads[1].read_text(encoding="utf-8")
        unguarded.write_text(text.replace("Content-Security-Policy", "x"), encoding="utf-8")
        open_page(unguarded).evaluate(attempt, address)
        server.shutdown()
    assert asked == ["/fetch", "/image"]
    open_page.faults.clear()
