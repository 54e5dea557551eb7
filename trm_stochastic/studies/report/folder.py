"""The folder that `compare` fills."""

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path

from trm_stochastic.common.inputs import is_input
from trm_stochastic.common.outputs import FileKind, Output, require_replaceable, write_outputs
from trm_stochastic.results.result_file import RESULT, to_netcdf
from trm_stochastic.results.studies.comparison import ComparisonData
from trm_stochastic.scenario.road_graph import Route
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.report.figures import DRAWINGS, Subject, draw_all, possible_figures
from trm_stochastic.studies.report.image_files import FIGURE
from trm_stochastic.studies.report.page import render_page

_PAGE, _ENSEMBLE, _LIMIT = "report.html", "result.nc", "mean-field.nc"
_OF_EARLIER_RELEASES = {"animation.gif"}


def _is_report(path: Path) -> bool:
    return b"<pre>trm compare scenario.toml --out report " in path.read_bytes()


def _is_in_report(path: Path) -> bool:
    """The page holds a copy of each of its figures."""
    page = path.with_name(_PAGE)
    return page.is_file() and b";base64," + b64encode(path.read_bytes()) + b'"' in page.read_bytes()


_REPORT = FileKind("an earlier report", _is_report)
_PICTURE = FileKind(FIGURE.earlier, lambda path: FIGURE.is_earlier(path) or _is_in_report(path))
_KINDS = {_ENSEMBLE: RESULT, _LIMIT: RESULT, **dict.fromkeys(DRAWINGS, _PICTURE), _PAGE: _REPORT}


def require_report_folder(folder: Path, scenario: Scenario, has_trips: bool, force: bool) -> None:
    for name in (_PAGE, _ENSEMBLE, _LIMIT, *possible_figures(scenario, has_trips)):
        require_replaceable(folder / name, _KINDS[name], force)


def write_report(
    comparison: ComparisonData, folder: Path, routes: Sequence[Route], force: bool
) -> Path:
    subject = Subject(comparison.ensemble, comparison.limit, routes, comparison.linear_noise)
    pictures = list(draw_all(subject))
    files: dict[str, bytes | memoryview] = {
        _ENSEMBLE: to_netcdf(comparison.ensemble),
        _LIMIT: to_netcdf(comparison.limit),
        **{picture.file: picture.content for picture in pictures},
        _PAGE: render_page(comparison, pictures).encode(errors="replace"),
    }
    # A figure of the report that is replaced would pass for one of this run.
    unused = [folder / name for name in (DRAWINGS.keys() | _OF_EARLIER_RELEASES) - files.keys()]
    stale = [path for path in unused if path.is_file() and _is_in_report(path)]
    write_outputs({folder / name: Output(_KINDS[name], files[name]) for name in files}, force)
    for path in stale:
        if not is_input(path):
            path.unlink(missing_ok=True)
    return folder / _PAGE
