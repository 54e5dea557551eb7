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
_GIF_END = b";"
_GIF_MARK = b"!\xfe%c%s\0" % (len(_MAKER), _MAKER.encode())  # a comment


def to_png(figure: "Figure") -> bytes:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130, metadata={"Software": _MAKER})
    return png.getvalue()


def marked_gif(content: bytes) -> bytes:
    return content.removesuffix(_GIF_END) + _GIF_MARK + _GIF_END


def _is_own_image(path: Path) -> bool:
    head = first_bytes(path, 100)
    if head.startswith(b"GIF"):
        return path.read_bytes().endswith(_GIF_MARK + _GIF_END)
    return head[_AFTER_PNG_HEADER:].startswith((_PNG_MARK, _UNMARKED_PNG))


FIGURE = FileKind("an earlier figure", _is_own_image)
