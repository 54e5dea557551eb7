"""The page's data as one compressed block of letters and digits, which no name can break out of."""

import json
import zlib
from base64 import b64encode
from typing import Any

import numpy as np

_ALIGNMENT = 8


def packed(data: dict[str, Any]) -> str:
    """The length of a JSON text, that text, and the bytes of the arrays that it points to."""
    arrays = bytearray()

    def pointer(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays.extend(bytes(-len(arrays) % _ALIGNMENT))
        place = {"arrayOf": value.dtype.name, "offset": len(arrays), "length": value.size}
        arrays.extend(value.astype(value.dtype.newbyteorder("<")).tobytes())
        return place

    text = json.dumps(data, default=pointer, separators=(",", ":"), allow_nan=False).encode()
    text += b" " * (-len(text) % _ALIGNMENT)
    return b64encode(
        zlib.compress(len(text).to_bytes(_ALIGNMENT, "little") + text + arrays)
    ).decode()
