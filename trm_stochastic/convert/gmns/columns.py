"""The tables and columns that are read, under the names that various tools give them."""

from typing import NamedTuple


class Layout(NamedTuple):
    """In each string, | separates the names of one file or column; ours comes first."""

    files: str
    required: str
    optional: str
    own_id: str = ""  # a column that only numbers the rows

    @property
    def spellings(self) -> dict[str, list[str]]:
        columns = (column.split("|") for column in f"{self.required} {self.optional}".split())
        return {names[0]: names for names in columns}

    @property
    def required_names(self) -> list[str]:
        return [column.split("|")[0] for column in self.required.split()]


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
_TIME = "time_day|time_of_day timeday_id|time_day_id|time_set_id"
_CYCLE = "cycle_length|cycle_time|cycle"
_LINKS = "ib_link_id|ib_link ob_link_id|ob_link"
_LANES = " ".join(f"start_{e}_lane end_{e}_lane {e}_lane_indices" for e in ("ib", "ob"))
_DAYS = " ".join(
    f"{day}|{day[:3]}"
    for day in [
        "sunday",
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
        "holiday",
    ]
)

# The tables that one with _tod after its name can change: the id of a row, and what may change.
TIMED_TABLES = {
    "link": ("link_id", "capacity free_speed lanes allowed_uses"),
    "lane": ("lane_id", "allowed_uses"),
    "segment_lane": ("segment_lane_id", "allowed_uses"),
    "movement": ("mvmt_id", "capacity penalty ctrl_type allowed_uses start_ib_lane end_ib_lane"),
}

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
        "lanes|num_lanes|number_of_lanes "
        "capacity|lane_capacity|capacity_per_lane|link_capacity|total_capacity "
        "facility_type|link_type_name|highway|link_type allowed_uses|allowed_use "
        "geometry|wkt geometry_id|link_geometry_id",
    ),
    "geometry": Layout("geometry|link_geometry", "geometry_id|link_geometry_id geometry|wkt", ""),
    "lane": Layout(
        "lane|lanes", "link_id|road_link_id", "lane_id lane_num allowed_uses", "lane_id"
    ),
    "segment": Layout(
        "segment|segments",
        "link_id|road_link_id start_lr end_lr",
        "segment_id ref_node_id l_lanes_added r_lanes_added lanes",
    ),
    "segment_lane": Layout(
        "segment_lane", "segment_id lane_num", "segment_lane_id allowed_uses", "segment_lane_id"
    ),
    "use_group": Layout("use_group", "use_group uses", ""),
    "movement": Layout(
        "movement|movements",
        _LINKS,
        f"mvmt_id|movement_id node_id volume allowed_uses|allowed_use ctrl_type|control {_CODE} "
        f"type capacity penalty banned|prohibited|is_banned lanes|num_lanes {_LANES}",
    ),
    "zone": Layout("zone", "zone_id|activity_zone_id", "x|centroid_x|x_coord y|centroid_y|y_coord"),
    "demand": Layout(
        "demand|od",
        "origin|o_zone_id|orig_taz|from_zone_id|origin_zone_id|o_node_id|o|from "
        "destination|d_zone_id|dest_taz|to_zone_id|destination_zone_id|d_node_id|d|to "
        "volume|total|trips|demand|flow|value",
        "",
    ),
    "time_sets": Layout(
        "time_set_definitions|time_set_definition",
        "timeday_id|time_day_id|time_set_id start_time end_time",
        _DAYS,
    ),
    "plan": Layout(
        "signal_timing_plan",
        "timing_plan_id",
        f"{_CONTROLLER} {_CYCLE} coord_phase coord_ref_to offset {_TIME}",
    ),
    "phase": Layout(
        "signal_timing_phase|signal_timing|timing",
        _NUMBER,
        f"timing_phase_id timing_plan_id {_CONTROLLER} min_green|green|green_time max_green "
        "extension clearance walk_time ped_clearance ring barrier position "
        f"mvmt_id {_CYCLE} start_green_time end_green_time stage_no protection {_LINKS}",
    ),
    "concurrency": Layout("signal_phase_concurrency", f"{_CONTROLLER} {_NUMBER} ring barrier", ""),
    "served": Layout(
        "signal_phase_mvmt|signal_phase",
        "mvmt_id|movement_id",
        f"timing_phase_id timing_plan_id {_CONTROLLER} {_NUMBER} protection {_CODE} {_LINKS}",
        "signal_phase_mvmt_id",
    ),
    "coordination": Layout(
        "signal_coordination",
        "timing_plan_id offset",
        "controller_id coord_contr_id coord_phase coord_ref_to",
        "coordination_id",
    ),
    **{
        f"{name}_tod": Layout(
            f"{name}_tod", key, f"{_TIME} {columns}", f"{key.removesuffix('_id')}_tod_id"
        )
        for name, (key, columns) in TIMED_TABLES.items()
    },
}
