"""What connected vehicles report: the truth under ideal conditions, what a CAM carries on the street."""

import hashlib
import math
import random
from collections.abc import Iterable
from typing import Any

import numpy as np

from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.world.drift import Drift
from sim_bridge.world.fleet import Vehicle
from sim_bridge.world.layout import metres_to_stop_line
from sim_bridge.world.radio import EPSILON
from v2x_messages.fields import Indicator
from v2x_messages.inbound import VehicleReport

LEAD_IN = 50.0  # Metres before an approach in which a vehicle already reports.
LEAD_OUT = 6.0  # Seconds for which it still reports after leaving one, and longer while on the junction.
DRIFT_PERIODS = (40.0, 200.0)  # Seconds; a position error changes sign every 20 to 100 s.
RADIUS_95 = 2.45  # The circle that holds 95% of positions, in standard deviations on one axis.
INDICATING = 0.75  # The share of drivers who use the indicator.
INDICATE_FROM = (15.0, 80.0)  # Metres before the stop line at which they set it for a turn.
_BLINKERS: tuple[Indicator, ...] = ("off", "right", "left", "hazard")  # By SUMO's two lowest signal bits.


class Unit:
    """One vehicle's radio and sensors, drawn from the seed and its id around the options' means."""

    def __init__(self, vehicle: Vehicle, seed: int, options: Options) -> None:
        self.vehicle = vehicle
        self.due = -math.inf
        self.near_until = 0.0
        self.in_range = True
        self.station_ids: list[str] = []
        self.chance = chance = random.Random(f"unit/{seed}/{vehicle.id}")
        self.range = options.radio_range * chance.uniform(3 / 4, 5 / 4)
        self.deviation = options.drift * chance.uniform(2 / 3, 4 / 3)
        self.east, self.north = (Drift(chance, self.deviation, DRIFT_PERIODS) for _ in range(2))
        self.sends_indicator = chance.random() < options.indicators
        self.indicates, self.indicate_from = chance.random() < INDICATING, chance.uniform(*INDICATE_FROM)
        self._id_seed, self._id_phase = f"station/{seed}/{vehicle.id}", chance.random()
        self._id_lifetime, self._id_number = options.id_lifetime, -1

    def station_id(self, time: float) -> str:
        """SUMO's id for the vehicle or, where ids change, a number that gives nothing away."""
        number = math.floor(time / self._id_lifetime + self._id_phase) if self._id_lifetime else 0
        if number != self._id_number:
            drawn = hashlib.blake2b(f"{self._id_seed}/{number}".encode(), digest_size=4).digest()
            self.station_ids.append(str(int.from_bytes(drawn)) if self._id_lifetime else self.vehicle.id)
            self._id_number = number
        return self.station_ids[-1]


class Reporters:
    """Makes the reports of connected vehicles on and near the approaches, whatever their route."""

    def __init__(self, sumo: Any, scenario: Scenario, seed: int, options: Options) -> None:
        self._sumo, self._network, self._seed, self._options = sumo, scenario.network, seed, options
        self._to_line = metres_to_stop_line(scenario.site)
        self._reach = math.inf if options.report_all else scenario.site.approach_length + LEAD_IN
        self._noise = random.Random(f"noise/{seed}")
        self._units: dict[str, Unit] = {}
        self._stations: dict[str, Unit] = {}
        edge = self._network.net.getEdge
        self._masts = {
            node.id: np.mean([edge(way.id).getToNode().getCoord() for way in node.approaches], 0).tolist()
            for node in scenario.site.intersections
        }

    def vehicle_of(self, station_id: str) -> Vehicle | None:
        unit = self._stations.get(station_id)
        return unit.vehicle if unit else None

    def hears(self, vehicle: Vehicle, station_id: str) -> bool:
        """Whether the vehicle is within range, and still goes by this id."""
        unit = self._units.get(vehicle.id)
        if unit is None or not unit.station_ids:
            return vehicle.connected
        return unit.in_range and unit.station_ids[-1] == station_id

    def forget(self, vehicles: Iterable[Vehicle]) -> None:
        for vehicle in vehicles:
            if unit := self._units.pop(vehicle.id, None):
                for station_id in unit.station_ids:
                    self._stations.pop(station_id, None)

    def reports(self, vehicles: Iterable[Vehicle], now: float, time: float) -> list[VehicleReport]:
        senders, points = [], []
        for vehicle in vehicles:
            if vehicle.connected and vehicle.lane and (unit := self._due(vehicle, now)):
                point = self._sumo.vehicle.getPosition(vehicle.id)
                unit.in_range = not unit.range or self._in_range(unit, point)
                if unit.in_range:
                    senders.append(unit)
                    points.append(self._measured(unit, point, time))
        if not senders:
            return []
        lats, lons = self._network.to_lat_lon(*zip(*points, strict=True))
        places = zip(senders, lats.tolist(), lons.tolist(), strict=True)
        return [self._report(unit, lat, lon, now, time) for unit, lat, lon in places]

    def _due(self, vehicle: Vehicle, now: float) -> Unit | None:
        unit = self._units.get(vehicle.id)
        if self._to_line.get(vehicle.lane, math.inf) - vehicle.position <= self._reach:
            if unit is None:
                unit = self._units[vehicle.id] = Unit(vehicle, self._seed, self._options)
            unit.near_until = now + LEAD_OUT
        elif unit and vehicle.lane.startswith(":") and now <= unit.near_until:
            unit.near_until = now + LEAD_OUT
        if unit is None or now > unit.near_until or now + EPSILON < unit.due:
            return None
        period = 1 / self._options.report_rate
        unit.due = (unit.due if now - unit.due < period else now) + period
        return unit

    def _in_range(self, unit: Unit, point: tuple[float, float]) -> bool:
        """Each intersection has a radio at its centre. The next one is the likeliest to hear."""
        ahead = unit.vehicle.crossing
        if ahead and math.dist(self._masts[ahead.intersection], point) <= unit.range:
            return True
        return any(math.dist(mast, point) <= unit.range for mast in self._masts.values())

    def _measured(self, unit: Unit, point: tuple[float, float], time: float) -> tuple[float, float]:
        x, y = point
        if unit.deviation:
            x, y = x + unit.east.at(time), y + unit.north.at(time)
        if sigma := self._options.noise:
            x, y = self._noise.gauss(x, sigma), self._noise.gauss(y, sigma)
        return x, y

    def _report(self, unit: Unit, lat: float, lon: float, now: float, time: float) -> VehicleReport:
        vehicle, options, gauss = unit.vehicle, self._options, unit.chance.gauss
        speed, acceleration = vehicle.speed, vehicle.acceleration
        angle = self._sumo.vehicle.getAngle(vehicle.id)
        if options.speed_noise:
            speed, acceleration = gauss(speed, options.speed_noise), gauss(acceleration, options.speed_noise)
        if options.heading_noise:
            angle = gauss(angle, options.heading_noise)
        self._stations[station_id := unit.station_id(time)] = unit
        return VehicleReport(
            station_id=station_id,
            time=now,
            lat=lat,
            lon=lon,
            speed=max(speed, 0.0),
            heading=self._network.to_heading(angle),
            acceleration=min(max(acceleration, -200.0), 200.0),
            length=vehicle.length,
            turn=vehicle.crossing.turn if vehicle.crossing and options.send_turn else None,
            indicator=self._indicator(unit) if unit.sends_indicator else None,
            station_type=vehicle.station_type if options.send_type else None,
            position_error=RADIUS_95 * math.hypot(unit.deviation, options.noise) if unit.deviation else None,
        )

    def _indicator(self, unit: Unit) -> Indicator:
        """A turn at the signal is shown late. SUMO's own blinker adds lane changes and other turns."""
        vehicle = unit.vehicle
        if not unit.indicates:
            return "off"
        turn = vehicle.crossing.turn if vehicle.crossing else None
        if (turn == "left" or turn == "right") and vehicle.distance <= unit.indicate_from:
            return turn
        blinker = _BLINKERS[self._sumo.vehicle.getSignals(vehicle.id) & 3]
        return "off" if blinker == turn else blinker
