"""Save a study as a table and a figure."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

import pandas as pd

from trm_stochastic.common.atomic import require_writable, write_all
from trm_stochastic.common.csv_file import to_csv


def require_study_folder(folder: str | PathLike[str] | None, name: str) -> None:
    """Raise an InputError if a folder is given and the files of this study cannot go in it."""
    if folder is not None:
        require_writable(Path(folder, f"{name}.csv"))
        require_writable(Path(folder, f"{name}.png"))


def save_study(
    folder: str | PathLike[str], name: str, table: pd.DataFrame, *panels: Callable[..., object]
) -> Path:
    """Write both files, and return the figure's path. Each panel is called with its `ax`."""
    from matplotlib.figure import Figure

    from trm_stochastic.studies.report.figures import plain_style, to_png

    require_study_folder(folder, name)
    path = Path(folder, f"{name}.png")
    with plain_style():
        figure = Figure(figsize=(2 + 5 * len(panels), 4.5), layout="constrained")
        for ax, draw in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            draw(ax=ax)
        write_all({path.with_suffix(".csv"): to_csv(table), path: to_png(figure)})
    return path
