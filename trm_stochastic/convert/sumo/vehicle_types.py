"""SUMO's vehicle types, with the defaults of their classes."""

import re
from typing import NamedTuple

from trm_stochastic.common.errors import prefixed, shown, suggest
from trm_stochastic.convert.sumo.xml_file import Element, read_number

PASSENGER = "passenger"


class VehicleType(NamedTuple):
    """In SI units. The defaults are those of a passenger car."""

    vehicle_class: str = PASSENGER
    length: float = 5.0
    acceleration: float = 2.6
    deceleration: float = 4.5
    top_speed: float = 200 / 3.6
    speed_deviation: float = 0.1
    speed_factor: float = 1.0
    min_gap: float = 2.5
    tau: float = 1.0
    sigma: float = 0.5
    scale: float = 1.0

    @property
    def is_motor_vehicle(self) -> bool:
        return self.vehicle_class not in _OFF_THE_ROAD


_LIKE_A_CAR = (PASSENGER, "private", "vip", "hov", "evehicle", "custom1", "custom2")
_OF_CLASS = {
    each.vehicle_class: each
    for each in (
        *map(VehicleType, _LIKE_A_CAR),
        *(VehicleType(name, speed_deviation=0.0) for name in ("authority", "army", "ignoring")),
        VehicleType("taxi", speed_deviation=0.05),
        VehicleType("emergency", 6.5, speed_deviation=0.0),
        VehicleType("delivery", 6.5, speed_deviation=0.05),
        VehicleType("truck", 7.1, 1.3, 4.0, 130 / 3.6, 0.05),
        VehicleType("trailer", 16.5, 1.1, 4.0, 130 / 3.6, 0.05),
        VehicleType("bus", 12.0, 1.2, 4.0, 100 / 3.6, 0.0),
        VehicleType("coach", 14.0, 2.0, 4.0, 100 / 3.6, 0.05),
        VehicleType("motorcycle", 2.2, 6.0, 10.0),
        VehicleType("moped", 2.1, 1.1, 7.0, 60 / 3.6),
    )
}
_OFF_THE_ROAD = (
    *("pedestrian", "wheelchair", "bicycle", "scooter", "ship", "container", "aircraft", "drone"),
    *("tram", "rail_urban", "rail", "rail_electric", "rail_fast", "subway", "cable_car"),
)
_OF_CLASS |= {name: VehicleType(name) for name in _OFF_THE_ROAD}
_OLD_NAMES = {
    "public_emergency": "emergency",
    "public_authority": "authority",
    "public_army": "army",
    "public_transport": "bus",
    "transport": "truck",
    "lightrail": "tram",
    "cityrail": "rail_urban",
    "rail_slow": "rail",
}
DEFAULT_TYPE = "DEFAULT_VEHTYPE"
BUILT_IN_TYPES = {
    DEFAULT_TYPE: _OF_CLASS[PASSENGER],
    "DEFAULT_TAXITYPE": _OF_CLASS["taxi"],
    "DEFAULT_BIKETYPE": _OF_CLASS["bicycle"],
    "DEFAULT_RAILTYPE": _OF_CLASS["rail"],
    "DEFAULT_PEDTYPE": _OF_CLASS["pedestrian"],
}
_DISTRIBUTION = re.compile(r"\s*normc?\(([^,]*),([^,]*)(,.*)?\)\s*")
# The models whose drivers dawdle by `sigma`.
_DAWDLING = ("Krauss", "SmartSK", "Daniel1", "PWagner2009")


def following_model(element: Element) -> str:
    nested = (child.tag for child in element.children if child.tag.startswith("carFollowing-"))
    return next(nested, element.get("carFollowModel", "Krauss")).removeprefix("carFollowing-")


def read_type(element: Element) -> VehicleType:
    for child in element.children:
        if child.tag.startswith("carFollowing-"):
            element.attributes |= child.attributes
    name = element.get("vClass", PASSENGER)
    usual = _OF_CLASS.get(_OLD_NAMES.get(name, name))
    if usual is None:
        raise element.fault(f"there is no vClass {shown(name)}; {suggest(name, _OF_CLASS)}")
    factor, deviation = _speed_factor(element, usual)
    top_speed = element.number("maxSpeed", usual.top_speed, positive=True)
    dawdles = following_model(element).startswith(_DAWDLING)
    return VehicleType(
        usual.vehicle_class,
        length=element.number("length", usual.length, positive=True),
        acceleration=element.number("accel", usual.acceleration, positive=True),
        deceleration=element.number("decel", usual.deceleration, positive=True),
        top_speed=min(top_speed, element.number("desiredMaxSpeed", top_speed, positive=True)),
        speed_deviation=element.number("speedDev", deviation),
        speed_factor=factor,
        min_gap=element.number("minGap", usual.min_gap),
        tau=element.number("tau", usual.tau, positive=True),
        sigma=min(element.number("sigma", usual.sigma), 1.0) if dawdles else 0.0,
        scale=element.number("scale", 1.0),
    )


def _speed_factor(element: Element, usual: VehicleType) -> tuple[float, float]:
    """Its mean and its deviation."""
    found = _DISTRIBUTION.fullmatch(element.get("speedFactor"))
    if found is None:
        return element.number("speedFactor", 1.0, positive=True), usual.speed_deviation
    with prefixed(f"{element.place}: speedFactor"):
        return read_number(found[1], positive=True), read_number(found[2])
