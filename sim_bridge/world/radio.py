"""Vehicle reports, and the air that they and the advisories cross."""

import math
import random
from collections import deque
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.world.fleet import Vehicle
from sim_bridge.world.layout import metres_to_stop_line
from v2x_messages.inbound import VehicleReport

LEAD_IN = 50.0  # Metres before an approach in which a vehicle already reports.
LEAD_OUT = 6.0  # Seconds for which it still reports after leaving one.
EPSILON = 1e-4

Message = TypeVar("Message")


class Channel(Generic[Message]):
    """One direction of the radio: it loses some messages and holds the rest for a time."""

    def __init__(self, delay: float, loss: float, seed: str) -> None:
        self._delay, self._loss, self._chance = delay, loss, random.Random(seed)
        self._under_way: deque[tuple[float, list[Message]]] = deque()

    def send(self, messages: Iterable[Message], now: float) -> None:
        kept = [message for message in messages if not self._loss or self._chance.random() >= self._loss]
        self._under_way.append((now + self._delay, kept))

    def receive(self, now: float) -> list[Message]:
        arrived: list[Message] = []
        while self._under_way and self._under_way[0][0] <= now + EPSILON:
            arrived += self._under_way.popleft()[1]
        return arrived


def delays(delay: float, step_length: float) -> tuple[float, float]:
    """The delay up and down in whole steps, such that the round trip is rounded up only once."""
    up, both = (math.ceil(seconds / step_length - EPSILON) * step_length for seconds in (delay, 2 * delay))
    return up, both - up


class Reporters:
    """Makes the reports of connected vehicles on and near the approaches, whatever their route."""

    def __init__(self, sumo: Any, scenario: Scenario, seed: int, options: Options) -> None:
        self._sumo, self._network, self._options = sumo, scenario.network, options
        self._to_line = metres_to_stop_line(scenario.site)
        self._range = scenario.site.approach_length + LEAD_IN
        self._noise = random.Random(f"noise/{seed}")
        self._due: dict[str, float] = {}
        self._near_until: dict[str, float] = {}

    def forget(self, vehicles: Iterable[Vehicle]) -> None:
        for vehicle in vehicles:
            self._due.pop(vehicle.id, None)
            self._near_until.pop(vehicle.id, None)

    def reports(self, vehicles: Iterable[Vehicle], now: float) -> list[VehicleReport]:
        senders = [each for each in vehicles if each.connected and each.lane and self._is_due(each, now)]
        if not senders:
            return []
        api, options, gauss = self._sumo.vehicle, self._options, self._noise.gauss
        points = [api.getPosition(vehicle.id) for vehicle in senders]
        if sigma := options.noise:
            points = [(gauss(x, sigma), gauss(y, sigma)) for x, y in points]
        lats, lons = self._network.to_lat_lon(*zip(*points, strict=True))
        return [
            VehicleReport(
                station_id=vehicle.id,
                time=now,
                lat=lat,
                lon=lon,
                speed=max(vehicle.speed, 0.0),
                heading=self._network.to_heading(api.getAngle(vehicle.id)),
                acceleration=min(max(vehicle.acceleration, -200.0), 200.0),
                length=vehicle.length,
                turn=vehicle.crossing.turn if vehicle.crossing and options.send_turn else None,
            )
            for vehicle, lat, lon in zip(senders, lats.tolist(), lons.tolist(), strict=True)
        ]

    def _is_due(self, vehicle: Vehicle, now: float) -> bool:
        name = vehicle.id
        if (
            self._options.report_all
            or self._to_line.get(vehicle.lane, math.inf) - vehicle.position <= self._range
        ):
            self._near_until[name] = now + LEAD_OUT
        elif now > self._near_until.get(name, 0.0):
            return False
        due, period = self._due.get(name, now), 1 / self._options.report_rate
        if now + EPSILON < due:
            return False
        self._due[name] = (due if now - due < period else now) + period
        return True
