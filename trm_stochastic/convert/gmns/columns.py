"""The tables and columns that are read, under the names that various tools give them."""

from typing import NamedTuple


class Layout(NamedTuple):
    """In each string, | separates the names of one file or column; ours comes first."""

    files: str
    required: str
    optional: str


LENGTH_SUFFIXES = ("m", "km", "ft", "mi", "meter", "meters", "metres", "feet", "mile", "miles")
SPEED_SUFFIXES = ("mph", "kph", "kmh", "kmph", "mps")


def _with_units(name: str, suffixes: tuple[str, ...]) -> str:
    return "|".join([name, *(f"{name}_{to}{unit}" for to in ("", "in_") for unit in suffixes)])


_LENGTH = "|".join(_with_units(name, LENGTH_SUFFIXES) for name in ("length", "distance"))
_SPEED = "|".join(
    _with_units(name, SPEED_SUFFIXES)
    for name in ("free_speed", "free_flow_speed", "speed_limit", "speed", "max_speed")
)
_CODE = "code|mvmt_code|mvmt_txt_id|mvmt_text_id|movement_name|movement_str"
_NUMBER = "signal_phase_num|phase_num|signal_phase_id"
_CONTROLLER = "controller_id|node_id"

LAYOUTS = {
    "config": Layout("config", "", "short_length long_length speed crs"),
    "node": Layout(
        "node|nodes",
        "node_id|id x_coord|x|lon|longitude y_coord|y|lat|latitude",
        "node_type ctrl_type zone_id",
    ),
    "link": Layout(
        "link|links|road_link",
        "from_node_id|from_node|a_node to_node_id|to_node|b_node",
        f"link_id|road_link_id|id name directed dir_flag {_LENGTH} {_SPEED} "
        "lanes|num_lanes|number_of_lanes capacity|lane_capacity|capacity_per_lane "
        "facility_type|link_type_name|highway|link_type allowed_uses|allowed_use "
        "geometry|wkt geometry_id|link_geometry_id",
    ),
    "geometry": Layout("geometry|link_geometry", "geometry_id|link_geometry_id geometry|wkt", ""),
    "lane": Layout("lane|lanes", "link_id|road_link_id", "lane_num allowed_uses"),
    "use_group": Layout("use_group", "use_group uses", ""),
    "movement": Layout(
        "movement|movements",
        "ib_link_id|ib_link ob_link_id|ob_link",
        f"mvmt_id|movement_id node_id volume allowed_uses ctrl_type {_CODE}",
    ),
    "zone": Layout("zone", "zone_id|activity_zone_id", "x|centroid_x|x_coord y|centroid_y|y_coord"),
    "demand": Layout(
        "demand|od",
        "origin|o_zone_id|orig_taz|from_zone_id|origin_zone_id|o_node_id|o|from "
        "destination|d_zone_id|dest_taz|to_zone_id|destination_zone_id|d_node_id|d|to "
        "volume|total|trips|demand|flow|value",
        "",
    ),
    "plan": Layout(
        "signal_timing_plan", "timing_plan_id", f"{_CONTROLLER} cycle_length coord_phase offset"
    ),
    "phase": Layout(
        "signal_timing_phase|signal_timing",
        _NUMBER,
        f"timing_phase_id timing_plan_id {_CONTROLLER} min_green|green max_green extension "
        "clearance walk_time ped_clearance ring barrier position",
    ),
    "concurrency": Layout("signal_phase_concurrency", f"{_CONTROLLER} {_NUMBER} ring barrier", ""),
    "served": Layout(
        "signal_phase_mvmt|signal_phase",
        "mvmt_id|movement_id",
        f"timing_phase_id {_CONTROLLER} {_NUMBER} protection {_CODE}",
    ),
    "coordination": Layout(
        "signal_coordination", "timing_plan_id offset", "controller_id coord_phase coord_ref_to"
    ),
}
