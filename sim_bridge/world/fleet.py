"""SUMO's truth about every vehicle on the road."""

import hashlib
import itertools
import math
from dataclasses import dataclass, field
from typing import Any

from sim_bridge.options import Options
from sim_bridge.world.cars import CARS, MARK, give_character
from sim_bridge.world.layout import Crossing
from sim_bridge.world.sumo_process import SumoError
from v2x_messages.fields import StationType

STANDING = 0.1  # m/s; SUMO's own threshold for a stop.
# SUMO's classes of motor vehicle, and the kind of station that each reports as.
MOTOR_VEHICLES: dict[str, StationType] = {
    **dict.fromkeys(CARS, "car"),
    **dict.fromkeys(("emergency", "authority", "army"), "special"),
    **dict.fromkeys(("bus", "coach"), "bus"),
    **dict.fromkeys(("truck", "trailer"), "heavy_truck"),
    "delivery": "light_truck",
    "motorcycle": "motorcycle",
    "moped": "moped",
}


def is_chosen(purpose: str, seed: int, vehicle: str, share: float) -> bool:
    """A draw from the seed and id alone: those chosen at one share are chosen at every larger one."""
    draw = hashlib.blake2b(f"{purpose}/{seed}/{vehicle}".encode(), digest_size=6).digest()
    return int.from_bytes(draw) < share * 2**48


@dataclass(slots=True, eq=False)
class Vehicle:
    """One vehicle after the last step. `crossing` is its next stop line, `distance` metres ahead."""

    id: str
    connected: bool
    compliant: bool
    length: float
    station_type: StationType | None = None
    lane: str = ""  # Empty while it is parked or being teleported.
    position: float = 0.0
    speed: float = 0.0
    acceleration: float = 0.0
    crossing: Crossing | None = None
    distance: float = math.inf
    crossed: Crossing | None = None  # The stop line that it passed in this step.
    last_crossed: tuple[str, float] = ("", -math.inf)  # The last intersection that it passed, and when.
    _route: str = ""
    _ahead: list[tuple[int, Crossing]] = field(default_factory=list)
    _line: float = math.inf  # From the start of its lane to the stop line.


class Fleet:
    """Keeps `vehicles` up to date, asking SUMO about routes only when a vehicle changes lane."""

    def __init__(
        self, sumo: Any, crossings: dict[tuple[str, str], Crossing], seed: int, options: Options
    ) -> None:
        self.vehicles: dict[str, Vehicle] = {}
        self.arrived: list[Vehicle] = []
        self.emission_classes: set[str] = set()
        self.cannot_connect: set[str] = set()  # Bicycles, trams and the like.
        self._sumo, self._crossings, self._seed, self._options = sumo, crossings, seed, options
        self._types: set[str] = set()
        for kind in sumo.vehicletype.getIDList() if options.emission_class else ():
            self._pin_emission_class(kind)

    def update(self) -> None:
        api, vehicles = self._sumo.vehicle, self.vehicles
        gone = self._sumo.simulation.getArrivedIDList()
        self.arrived = [vehicles.pop(name) for name in gone if name in vehicles]
        lane_of, position_of, speed_of = api.getLaneID, api.getLanePosition, api.getSpeed
        present, step = api.getIDList(), self._sumo.simulation.getDeltaT()
        for name in present:
            vehicle = vehicles.get(name) or self._enter(name)
            vehicle.crossed = None
            lane = lane_of(name)
            if not lane:
                vehicle.lane, vehicle.speed, vehicle.acceleration = "", 0.0, 0.0
                continue
            speed = speed_of(name)
            if lane == vehicle.lane:  # Each call to SUMO costs more than all this arithmetic.
                vehicle.speed, vehicle.acceleration = speed, (speed - vehicle.speed) / step
                if speed or vehicle.acceleration:
                    vehicle.position = position_of(name)
            else:
                vehicle.lane, vehicle.position = lane, position_of(name)
                vehicle.speed, vehicle.acceleration = speed, api.getAcceleration(name)
                self._look_ahead(vehicle)
            vehicle.distance = vehicle._line - vehicle.position
        if len(present) < len(vehicles):
            for name in vehicles.keys() - set(present):
                vehicles[name].lane, vehicles[name].crossed = "", None

    def _enter(self, name: str) -> Vehicle:
        api = self._sumo.vehicle
        kind, station_type = api.getTypeID(name), MOTOR_VEHICLES.get(api.getVehicleClass(name))
        if motorised := station_type is not None:
            self._pin_emission_class(kind)
            self.emission_classes.add(api.getEmissionClass(name))
        else:
            self.cannot_connect.add(name)
        if self._options.street_cars and self._sumo.vehicletype.getParameter(kind, MARK):
            give_character(self._sumo, name, self._seed)
        connected = motorised and is_chosen("connected", self._seed, name, self._options.connected)
        compliant = connected and is_chosen("compliant", self._seed, name, self._options.compliance)
        self.vehicles[name] = Vehicle(name, connected, compliant, api.getLength(name), station_type)
        return self.vehicles[name]

    def _pin_emission_class(self, kind: str) -> None:
        wanted, api = self._options.emission_class, self._sumo.vehicletype
        if wanted and kind not in self._types and api.getVehicleClass(kind) in CARS:
            self._types.add(kind)
            try:
                api.setEmissionClass(kind, wanted)
            except Exception as error:  # libsumo passes on C++'s InvalidArgument as a plain error.
                raise SumoError(f"SUMO has no emission class {wanted!r}; try HBEFA3/PC_G_EU4") from error

    def _look_ahead(self, vehicle: Vehicle) -> None:
        api, name = self._sumo.vehicle, vehicle.id
        # On a junction, the route index is still that of the edge behind.
        index = api.getRouteIndex(name) + vehicle.lane.startswith(":")
        if vehicle._ahead and vehicle._ahead[0][0] < index:
            vehicle.crossed = vehicle._ahead[0][1]
            vehicle.last_crossed = vehicle.crossed.intersection, self._sumo.simulation.getTime()
        if (route := api.getRouteID(name)) != vehicle._route:
            vehicle._route = route
            pairs = enumerate(itertools.pairwise(api.getRoute(name)))
            vehicle._ahead = [(at, self._crossings[pair]) for at, pair in pairs if pair in self._crossings]
        while vehicle._ahead and vehicle._ahead[0][0] < index:
            del vehicle._ahead[0]
        vehicle.crossing, vehicle._line = None, math.inf
        if vehicle._ahead:
            vehicle.crossing = crossing = vehicle._ahead[0][1]
            metres = api.getDrivingDistance(name, crossing.approach, crossing.edge_length)
            vehicle._line = vehicle.position + max(metres, 0.0)
