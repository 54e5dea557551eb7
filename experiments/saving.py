"""Save a figure for the manual."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image


def save(figure: Figure, name: str) -> None:
    """With a palette, which makes the file a third of the size."""
    full_colour = io.BytesIO()
    figure.savefig(full_colour, format="png", dpi=100)
    image = Image.open(full_colour).convert("RGB").quantize(256, dither=Image.Dither.NONE)
    image.save(Path(__file__).parents[1] / f"docs/figures/{name}.png", optimize=True)
