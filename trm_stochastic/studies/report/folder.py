"""The folder that `compare` fills."""

from collections.abc import Sequence
from pathlib import Path

from trm_stochastic.common.atomic import require_writable, write_all
from trm_stochastic.results.result_file import to_netcdf
from trm_stochastic.results.studies.comparison import ComparisonData
from trm_stochastic.scenario.road_graph import Route
from trm_stochastic.studies.report.figures import DRAWINGS, Subject, draw_all
from trm_stochastic.studies.report.page import render_page

_PAGE, _ENSEMBLE, _LIMIT = "report.html", "result.nc", "mean-field.nc"


def require_report_folder(folder: Path) -> None:
    for name in (_PAGE, _ENSEMBLE, _LIMIT, *DRAWINGS):
        require_writable(folder / name)


def write_report(comparison: ComparisonData, folder: Path, routes: Sequence[Route]) -> Path:
    require_report_folder(folder)
    subject = Subject(comparison.ensemble, comparison.limit, routes, comparison.linear_noise)
    pictures = list(draw_all(subject))
    earlier_page = (folder / _PAGE).read_bytes() if (folder / _PAGE).exists() else b""
    files: dict[str, bytes | memoryview] = {
        _ENSEMBLE: to_netcdf(comparison.ensemble),
        _LIMIT: to_netcdf(comparison.limit),
        **{picture.file: picture.content for picture in pictures},
        _PAGE: render_page(comparison, pictures).encode(errors="replace"),
    }
    write_all({folder / name: content for name, content in files.items()})
    # A figure of the report that was replaced would pass for one of this run.
    for name in DRAWINGS.keys() - files.keys():
        if f'data-file="{name}"'.encode() in earlier_page:
            (folder / name).unlink(missing_ok=True)
    return folder / _PAGE
