"""Figures as files, with a mark by which a later run knows them for its own."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from trm_stochastic.common.outputs import FileKind, first_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAKER = "trm-stochastic"
_PNG_MARK = b"tEXtSoftware\0" + _MAKER.encode()
# Releases up to 0.4 wrote no text at all, so their resolution follows the header at once.
_UNMARKED_PNG = b"pHYs" + 2 * (5118).to_bytes(4) + b"\x01"
_AFTER_PNG_HEADER = 37


def to_png(figure: "Figure") -> bytes:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130, metadata={"Software": _MAKER})
    return png.getvalue()


def _is_own_image(path: Path) -> bool:
    return first_bytes(path, 100)[_AFTER_PNG_HEADER:].startswith((_PNG_MARK, _UNMARKED_PNG))


FIGURE = FileKind("an earlier figure", _is_own_image)
