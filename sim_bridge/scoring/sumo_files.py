"""Reading SUMO's trip and conflict outputs."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

CONFLICT_TTC = 1.5  # Seconds, as in Essa and Sayed (2018).
_FOLLOWING, _LEADING = "2", "3"  # SSM's encounter types.


@dataclass(frozen=True, slots=True)
class Trip:
    """One vehicle's trip, finished or not. One that never got in has only its delay at entry."""

    vehicle: str
    connected: bool
    due: float  # When it wanted to depart.
    arrival: float | None
    entry_delay: float
    duration: float
    metres: float
    stops: int
    waiting: float
    fuel: float  # g
    co2: float  # g
    energy: float  # Wh


@dataclass(frozen=True, slots=True)
class Conflict:
    """Two vehicles within the time-to-collision limit. In a rear-end conflict, `vehicle` is the follower."""

    vehicle: str
    time: float
    rear_end: bool


def output_arguments(folder: Path, conflicts: bool) -> list[str]:
    arguments = ["--tripinfo-output", str(folder / "rsu-trips.xml"), "--device.emissions.probability", "1"]
    arguments += [
        "--tripinfo-output.write-unfinished",
        "--tripinfo-output.write-undeparted",
        "--precision",
        "3",
    ]
    if conflicts:
        arguments += ["--device.ssm.probability", "1", "--device.ssm.file", str(folder / "rsu-conflicts.xml")]
        arguments += ["--device.ssm.measures", "TTC", "--device.ssm.thresholds", str(CONFLICT_TTC)]
    return arguments


def read_trips(folder: Path, is_connected: Callable[[str], bool], last_time: float) -> list[Trip]:
    trips = []
    for element in ElementTree.parse(folder / "rsu-trips.xml").iterfind("tripinfo"):
        values, emissions = element.attrib, element.find("emissions")
        used = {} if emissions is None else emissions.attrib
        depart, arrival, delay = (float(values[name]) for name in ("depart", "arrival", "departDelay"))
        trips.append(
            Trip(
                vehicle=values["id"],
                connected=is_connected(values["id"]),
                due=(depart if depart >= 0 else last_time) - delay,
                arrival=arrival if arrival >= 0 and not values.get("vaporized") else None,
                entry_delay=delay,
                duration=float(values["duration"]) if depart >= 0 else 0.0,
                metres=max(float(values["routeLength"]), 0.0) if depart >= 0 else 0.0,
                stops=int(values["waitingCount"]),
                waiting=float(values["waitingTime"]),
                fuel=float(used.get("fuel_abs", 0)) / 1000,
                co2=float(used.get("CO2_abs", 0)) / 1000,
                energy=float(used.get("electricity_abs", 0)),
            )
        )
    return trips


def read_conflicts(folder: Path) -> list[Conflict]:
    """Each conflict once, though both of its vehicles log it."""
    path = folder / "rsu-conflicts.xml"
    found: dict[tuple[frozenset[str], str], Conflict] = {}
    for element in ElementTree.parse(path).iterfind("conflict") if path.exists() else ():
        closest = element.find("minTTC")
        if closest is not None and closest.attrib["value"] != "NA":
            ego, foe = element.attrib["ego"], element.attrib["foe"]
            kind, time = closest.attrib["type"], closest.attrib["time"]
            conflict = Conflict(foe if kind == _LEADING else ego, float(time), kind in (_FOLLOWING, _LEADING))
            found.setdefault((frozenset((ego, foe)), time), conflict)
    return list(found.values())
