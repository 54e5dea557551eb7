"""Run the code in the README and the manual, page by page."""

import re
import shlex
from pathlib import Path

import pytest

import trm_stochastic as trm
from trm_stochastic.results.descriptions import DESCRIPTIONS
from trm_stochastic.scenario.green_log import LogFile
from trm_stochastic.scenario.profile_file import ProfileFile

from support.files import run_trm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.name
)
def test_the_code_runs(page, folder, capsys):
    names = {}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^trm (.*)", code, re.M):
                command, _, target = line.partition(" > ")
                capsys.readouterr()
                outcome = run_trm(capsys, *shlex.split(command, comments=True))
                assert (outcome.status, outcome.err) == (0, ""), line
                if target:
                    (folder / target).write_text(outcome.out, encoding="utf-8")
        else:
            # A file names itself in its first line.
            name = re.match(r"# (\S+)\n", code)[1]
            (folder / name).write_text(code, encoding="utf-8")
            if language == "toml":
                assert not trm.check(trm.load(name)).warnings


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("page", "parts"),
    [
        ("scenario", [trm.Scenario, trm.Road, trm.Light, trm.OnRamp, trm.OffRamp, trm.Restriction]),
        ("networks", [trm.Junction, trm.Turn, trm.Compartment, trm.Signal, trm.Phase]),
        ("tables", [ProfileFile]),
        ("controllers", [trm.Controller, LogFile]),
        ("fluctuations", [trm.Watch]),
    ],
)
def test_the_references_name_every_key(page, parts):
    text = text_of(ROOT / f"docs/{page}.md")
    for part in parts:
        for name, field in part.model_fields.items():
            assert re.search(rf"`\[*{field.alias or name}\]*`", text), name


def test_the_references_name_every_export_and_variable():
    python, results = (text_of(ROOT / f"docs/{page}.md") for page in ("python", "results"))
    for name in {*trm.__all__, *trm.plot.__all__, *trm.analysis.__all__} - {"__version__"}:
        assert re.search(rf"[`.]{name}\b", python), name
    for name in DESCRIPTIONS:
        assert re.search(rf"\b{name}\b", results), name


def test_every_page_figure_and_experiment_is_mentioned():
    manual = "".join(map(text_of, PAGES))
    for page in PAGES[1:]:
        assert f"(docs/{page.name})" in text_of(PAGES[0]), page.name
    for figure in ROOT.glob("docs/figures/*"):
        assert manual.count(f"figures/{figure.name})") == 1, figure.name
    for script in ROOT.glob("experiments/[cfp]*/*.py"):
        assert f"python -m experiments.{script.parent.name}.{script.stem}" in manual, script.name
