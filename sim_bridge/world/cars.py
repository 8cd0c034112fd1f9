"""Street cars: they brake and move off as real ones were measured to.

`benchmarks/advice/street_cars.py` sets them beside the measurements, to which these values were fitted.
"""

import random
from typing import Any
from xml.etree.ElementTree import Element, SubElement

CARS = {"passenger", "private", "taxi", "hov", "vip", "evehicle", "ignoring", "custom1", "custom2"}
MARK = "rsu.street-car"  # The parameter by which a running simulation knows such a type.
ACCELERATION = 2.5  # m/s²
DECELERATION = 1.2  # m/s², in comfort; a driver brakes harder when that is needed.
LIVELINESS = (0.4, 1.4)  # The range of one driver's acceleration, as a multiple of the type's.
TIME_GAP = 0.8  # Seconds to the car ahead. With less, cars collide at SUMO's usual step of 1 s.
SLACK = 2.4  # Seconds that the least attentive driver adds to the time gap.
SLACK_SKEW = 14  # Most drivers add almost none; one in sixteen adds over a second.
# Rarely, two of these cars touch after a lane change. SUMO would teleport one, and so shorten its trip.
ARGUMENTS = ("--collision.action", "warn")


def make_street_type(kind: Element) -> bool:
    """Change a `vType` of cars, unless it names its own car-following model. True if it was changed."""
    has_model = "carFollowModel" in kind.attrib or any(each.tag.startswith("carFollowing-") for each in kind)
    if has_model or kind.get("vClass", "passenger") not in CARS:
        return False
    kind.attrib |= {"carFollowModel": "IDM", "accel": str(ACCELERATION), "decel": str(DECELERATION)}
    kind.attrib |= {"tau": "1", "stepping": "0.1"}  # A coarser stepping jerks to a stop too early.
    SubElement(kind, "param", key=MARK, value="true")
    return True


def give_character(sumo: Any, vehicle: str, seed: int) -> None:
    """Give one street car its driver's own time gap and acceleration, which make queues leave unevenly."""
    chance = random.Random(f"car/{seed}/{vehicle}")
    sumo.vehicle.setTau(vehicle, TIME_GAP + SLACK * chance.random() ** SLACK_SKEW)
    sumo.vehicle.setAccel(vehicle, ACCELERATION * chance.uniform(*LIVELINESS))
