"""The two forms of an experiment, and where each puts its figures.

The full form gives the figures and tables of the manual. `--small FOLDER` runs the same code with
few replicas and short runs, which shows within seconds that it works. Its numbers mean little.
"""

import argparse
import io
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from matplotlib.figure import Figure
from PIL import Image

T = TypeVar("T")

MANUAL_FIGURES = Path(__file__).parents[1] / "docs" / "figures"


@dataclass(frozen=True)
class Form:
    """The small form if it has a folder for its figures, and otherwise the full one."""

    small_folder: Path | None = None

    def pick(self, *, full: T, small: T) -> T:
        """Return the value that belongs to this form."""
        return full if self.small_folder is None else small

    def figure_path(self, name: str) -> Path:
        """Return the file for a figure. The small form never replaces one of the manual."""
        folder = self.small_folder or MANUAL_FIGURES
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{name}.png"

    def save(self, figure: Figure, name: str) -> None:
        """Save a figure with a palette, which makes the file a third of the size."""
        full_colour = io.BytesIO()
        figure.savefig(full_colour, format="png", dpi=100)
        image = Image.open(full_colour).convert("RGB").quantize(256, dither=Image.Dither.NONE)
        image.save(self.figure_path(name), optimize=True)


def argument_parser(description: str) -> argparse.ArgumentParser:
    """Return a parser whose `form` is set by `--small`. A script may add its own arguments."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--small",
        dest="form",
        type=lambda folder: Form(Path(folder)),
        default=Form(),
        metavar="FOLDER",
        help="run a small form in seconds, and put its figures in this folder",
    )
    return parser


def chosen_form(description: str) -> Form:
    """Read the command line of a script that has no arguments of its own."""
    return argument_parser(description).parse_args().form
