"""Open a page of the player in a browser, or read its data without one."""

import base64
import json
import os
import re
import zlib

import numpy as np
import pytest

from tools.browser import MISSING, find_chromium


def require_chromium():
    if find_chromium() is None:
        (pytest.fail if os.environ.get("TRM_REQUIRE_CHROMIUM") else pytest.skip)(MISSING)


def data_of(path):
    block = re.search(r'<script id="data"[^>]*>([^<]*)<', path.read_text(encoding="utf-8"))[1]
    raw = zlib.decompress(base64.b64decode(block))
    length = int.from_bytes(raw[:8], "little")

    def with_arrays(keys):
        if "arrayOf" not in keys:
            return keys
        return np.frombuffer(raw, keys["arrayOf"], keys["length"], 8 + length + keys["offset"])

    return json.loads(raw[8 : 8 + length], object_hook=with_arrays)


def vehicles_on_roads(result, density="density_path"):
    """By time and road, with the roads in the result's order."""
    vehicles = result[density].values * result.cell_length.values
    roads = dict.fromkeys(result.road.values)
    return np.column_stack([vehicles[:, result.road.values == road].sum(axis=1) for road in roads])
