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
# SUMO's checks that there is room for a vehicle to enter. Its others ask whether it can brake in comfort.
ROOM_CHECKS = ("collision", "leaderGap", "followerGap", "oncomingTrain", "pedestrian", "bidi", "laneChange")


def is_plain_car(kind: Element) -> bool:
    """Whether a `vType` is of cars, and names no car-following model of its own."""
    has_model = "carFollowModel" in kind.attrib or any(each.tag.startswith("carFollowing-") for each in kind)
    return not has_model and kind.get("vClass", "passenger") in CARS


def make_street_type(kind: Element) -> bool:
    """Change a `vType` of plain cars. True if it was changed."""
    if not is_plain_car(kind):
        return False
    kind.attrib |= {"carFollowModel": "IDM", "accel": str(ACCELERATION), "decel": str(DECELERATION)}
    kind.attrib |= {"tau": "1", "stepping": "0.1"}  # A coarser stepping jerks to a stop too early.
    SubElement(kind, "param", key=MARK, value="true")
    return True


def allow_firm_braking_on_entry(vehicle: Element, default_checks: str) -> bool:
    """SUMO would drop a car that cannot brake in comfort from a stated speed. True if it was changed."""
    try:
        if float(vehicle.get("departSpeed", "0")) <= 0:
            return False
    except ValueError:  # SUMO itself lowers a speed that is given as a word, such as "max".
        return False
    asked = vehicle.get("insertionChecks", default_checks).split()
    kept = [check for check in ROOM_CHECKS if check in asked or "all" in asked]
    vehicle.set("insertionChecks", " ".join(kept) or "none")
    return True


def give_character(sumo: Any, vehicle: str, seed: int) -> None:
    """Give one street car its driver's own time gap and acceleration, which make queues leave unevenly."""
    chance = random.Random(f"car/{seed}/{vehicle}")
    sumo.vehicle.setTau(vehicle, TIME_GAP + SLACK * chance.random() ** SLACK_SKEW)
    sumo.vehicle.setAccel(vehicle, ACCELERATION * chance.uniform(*LIVELINESS))
