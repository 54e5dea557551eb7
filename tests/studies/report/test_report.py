import base64
import re

import pytest

import trm_stochastic as trm
from trm_stochastic.common.wording import plus_minus

from support import build

FIGURES = {"space-time.png", "spread.png", "queues.png", "detectors.png", "throughput.png"}


@pytest.mark.slow
def test_the_page_is_self_contained_and_keeps_names_as_text(folder):
    name = r"<script>$\oops$ & 道"
    scenario = trm.Scenario(
        title=name,
        duration=20,
        road=build.road(name=name, entry={"demand": 1}),
        light=build.light(20, 3, 3, name=name, road=name),
        detector=build.detector(20, name, name),
    )
    page = trm.compare(scenario, 8, seed=1).save("out").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert r"<h1>&lt;script&gt;$\oops$ &amp; 道</h1>" in page
    assert "://" not in page
    embedded = set(map(base64.b64decode, re.findall(r'src="data:image/png;base64,([^"]*)"', page)))
    assert embedded == {(folder / "out" / figure).read_bytes() for figure in FIGURES}


@pytest.mark.slow
def test_a_new_report_removes_the_old_ones_figures_and_nothing_else(folder):
    (folder / "notes.txt").write_text("mine")
    report = trm.compare(build.busy_scenario(), 4, seed=1).save(folder)
    # Earlier releases also wrote an animation, of which the report held a copy.
    (folder / "animation.gif").write_text("GIF")
    report.write_bytes(report.read_bytes() + b'<img src="data:image/gif;base64,R0lG">')
    trm.compare(trm.Scenario(duration=5, road=build.road(4, 5, 0.4, ring=True)), 4).save(folder)
    left = {path.name for path in folder.iterdir()}
    assert left - {"space-time.png", "spread.png"} == {
        "notes.txt",
        "report.html",
        "result.nc",
        "mean-field.nc",
    }


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (7.04, 0.31, "7.0 ± 0.3"),
        (5327.4, 7.3, "5,327 ± 7"),
        (0.8, 0.16, "0.80 ± 0.16"),
        (12, 0, "12"),
    ],
)
def test_a_figure_has_the_digits_that_its_error_allows(value, error, text):
    assert plus_minus(value, error) == text
