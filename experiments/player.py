"""Redraw the README's picture of the player, and measure its pages."""

import io
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import Browser, Page

import trm_stochastic as trm

from experiments.form import Form, argument_parser
from tools.browser import chromium

WIDTH, HEIGHT = 1100, 610
# Two vehicles overlap if an end or the middle of one lies beside the other's axis, and this near.
NEAR = 1.5


def overlapping(vehicles: list[dict[str, Any]]) -> int:
    """Count the vehicles that overlap another, among those that the page draws at one instant."""
    if not vehicles:
        return 0
    back, front = (
        np.array([complex(*each[end]) for each in vehicles]) for end in ("back", "front")
    )
    is_near = np.zeros((len(vehicles), len(vehicles)), bool)
    for point in (back, (back + front) / 2, front):
        seen = (point[:, None] - back) / (front - back)
        is_near |= (abs(seen.real - 0.5) < 0.5) & (abs(seen.imag * (front - back)) < NEAR)
    np.fill_diagonal(is_near, False)
    return int((is_near | is_near.T).any(axis=1).sum())


def opened(browser: Browser, file: Path) -> Page:
    page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT}, reduced_motion="reduce")
    page.goto(file.as_uri())
    page.wait_for_selector("#layer option", state="attached")
    return page


def overlap_share(page: Page, instants: int) -> float:
    begin, end = page.evaluate("player.traffic.span")
    times = np.random.default_rng(1).uniform(begin, end, instants).tolist()
    frames = page.evaluate("times => times.map(time => player.traffic.vehiclesAt(time))", times)
    return sum(map(overlapping, frames)) / sum(map(len, frames))


def save_picture(page: Page, result: xr.Dataset, form: Form) -> None:
    """At the start of the east-west green that has the longest queues."""
    greens = result.on_road.sel(replica=0, time=result.time % 80 == 15)
    page.select_option("#place", label="west in")
    page.evaluate(
        """time => {
            player.clock.seek(time);
            player.camera.fit([-55, -45, 55, 45]);
            player.draw();
        }""",
        float(greens.idxmax()) + 2.5,
    )
    figure = Figure(figsize=(WIDTH / 100, HEIGHT / 100))
    ax = figure.add_axes((0, 0, 1, 1))
    ax.imshow(Image.open(io.BytesIO(page.screenshot())), interpolation="none")
    ax.set_axis_off()
    form.save(figure, "player")


def main(form: Form, more_scenarios: list[str]) -> None:
    warnings.simplefilter("ignore", trm.ScenarioWarning)
    names = form.pick(full=["crossroads", "arterial", "give-way"], small=["crossroads"])
    changes = form.pick(full={}, small={"duration": "2 min", "warm_up": "0 s"})
    print("| Scenario | Page (MB) | Time to write (s) | Vehicles that overlap (%) |")
    print("|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        for name in [*names, *more_scenarios]:
            replicas = form.pick(full=20, small=2)
            result = trm.simulate(name, replicas, seed=1, measures=True, overrides=changes)
            started = time.process_time()
            file = trm.view(result, Path(folder, "page.html"))
            seconds, size = time.process_time() - started, file.stat().st_size / 1e6
            page = opened(browser, file)
            share = overlap_share(page, form.pick(full=1000, small=20))
            print(f"| `{Path(name).stem}` | {size:.1f} | {seconds:.0f} | {100 * share:.2f} |")
            if name == "crossroads":
                save_picture(page, result, form)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("scenarios", nargs="*", help="further scenarios with [vehicles] to measure")
    arguments = parser.parse_args()
    main(arguments.form, arguments.scenarios)
