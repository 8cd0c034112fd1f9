"""What happens to each vehicle at each signal."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from sim_bridge.options import Options
from sim_bridge.scoring.advice_record import AdviceRecord
from sim_bridge.world.fleet import STANDING, Fleet, Vehicle
from sim_bridge.world.layout import Crossing
from v2x_messages.outbound import Advisory


@dataclass(frozen=True)
class PassageParameters:
    # A passage runs on past the line, or it would miss the fuel and time spent regaining speed.
    run_out: float = 100.0
    hard_braking: float = 3.0  # m/s²
    creep: float = 2.0  # Metres; a street car that closes up by less than this has not stopped again.
    traced: float = 1800.0  # Seconds of a run for which trajectories are kept, to bound memory.


PASSAGE = PassageParameters()


@dataclass(slots=True, eq=False)
class Passage:
    """One vehicle on one approach, and for a little way beyond its stop line. Times are simulation times."""

    vehicle: str
    connected: bool
    crossing: Crossing
    start: float
    seconds: float = 0.0
    metres: float = 0.0
    stops: int = 0
    waiting: float = 0.0
    fuel: float = 0.0  # g
    energy: float = 0.0  # Wh
    cut_off: float = 0.0  # Seconds in which it rolled on, using neither fuel nor electricity.
    crossed_at: float | None = None
    advice: AdviceRecord = field(default_factory=AdviceRecord)
    trace: list[tuple[float, float, float]] = field(default_factory=list)  # Time, metres past, speed.
    _past: float = 0.0


class PassageLog:
    """Follows every vehicle through its passages."""

    def __init__(self, sumo: Any, approach_length: float, step_length: float, options: Options) -> None:
        self.passages: list[Passage] = []
        self.hard_brakings: Counter[str] = Counter()
        self.colours: dict[str, list[tuple[float, str]]] = {}  # Each light's states, and since when.
        self.creeps: Counter[str] = Counter()  # Stops in SUMO's count that were only a closing up.
        self._sumo, self._range, self._step, self._traces = sumo, approach_length, step_length, options.traces
        self._creep = PASSAGE.creep if options.street_cars else 0.0
        self._stopped_at: dict[str, float] = {}  # Each vehicle's odometer at its last stop.
        self._traces_until = sumo.simulation.getTime() + PASSAGE.traced
        self._lights = sumo.trafficlight.getIDList() if options.traces else ()
        self._open: dict[str, Passage] = {}  # The passage that a vehicle's time and fuel go to.
        self._ahead: dict[str, Passage] = {}  # The passage of its next stop line.
        self._braking: set[str] = set()

    def on_advisory(self, vehicle: Vehicle, advisory: Advisory, time: float) -> None:
        if passage := self._passage_ahead(vehicle, time):
            passage.advice.note(advisory)

    def update(self, fleet: Fleet, advice: dict[str, Advisory], time: float) -> None:
        """Account for the step that has just ended, in which drivers held `advice`."""
        for vehicle in fleet.arrived:
            self._open.pop(vehicle.id, None)
            self._ahead.pop(vehicle.id, None)
            self._stopped_at.pop(vehicle.id, None)
        for light in self._lights:
            state = self._sumo.trafficlight.getRedYellowGreenState(light)
            history = self.colours.setdefault(light, [])
            if not history or history[-1][1] != state:
                history.append((time - self._step, state))
        was_braking, self._braking = self._braking, set()
        for name, vehicle in fleet.vehicles.items():
            if vehicle.acceleration < -PASSAGE.hard_braking and vehicle.lane:
                self._braking.add(name)
                self.hard_brakings[name] += name not in was_braking
            if vehicle.crossed and (crossed := self._ahead.pop(name, None)):
                crossed.crossed_at = time
                crossed.advice.cross(self._sumo, crossed.crossing)
                self._open[name] = crossed
            passage = self._open.get(name)
            if passage is None or passage.crossed_at is not None or passage.crossing is not vehicle.crossing:
                passage = self._choose(vehicle, passage, time)
            if not vehicle.lane:
                continue
            if passage:
                self._account(passage, vehicle, time)
            if vehicle.speed <= STANDING and not self._sumo.vehicle.isStopped(name):
                self._stand(passage, vehicle)
            if vehicle.compliant and (ahead := self._ahead.get(name)):
                ahead.advice.watch(self._sumo, vehicle, advice.get(name), time, self._step)

    def _stand(self, passage: Passage | None, vehicle: Vehicle) -> None:
        stops = vehicle.speed - vehicle.acceleration * self._step > STANDING
        if stops and self._creep:
            odometer = self._sumo.vehicle.getDistance(vehicle.id)
            stops = odometer - self._stopped_at.get(vehicle.id, -math.inf) >= self._creep
            self.creeps[vehicle.id] += not stops
            self._stopped_at[vehicle.id] = odometer
        if passage:
            passage.waiting += self._step
            passage.stops += stops

    def _passage_ahead(self, vehicle: Vehicle, time: float) -> Passage | None:
        passage = self._ahead.get(vehicle.id)
        if passage and passage.crossing is vehicle.crossing:
            return passage
        if vehicle.crossing is None or vehicle.distance > self._range:
            return None
        passage = self._ahead[vehicle.id] = Passage(vehicle.id, vehicle.connected, vehicle.crossing, time)
        self.passages.append(passage)
        return passage

    def _choose(self, vehicle: Vehicle, last: Passage | None, time: float) -> Passage | None:
        """A run-out ends half-way to the next stop line, if that comes sooner."""
        if last and last.crossed_at is not None and last._past < min(PASSAGE.run_out, vehicle.distance):
            return last
        passage = self._passage_ahead(vehicle, time)
        if passage:
            self._open[vehicle.id] = passage
        elif last:
            del self._open[vehicle.id]
        return passage

    def _account(self, passage: Passage, vehicle: Vehicle, time: float) -> None:
        api, step, speed = self._sumo.vehicle, self._step, vehicle.speed
        passage.seconds += step
        passage.metres += speed * step
        if fuel := api.getFuelConsumption(vehicle.id):
            passage.fuel += fuel * step / 1000  # SUMO gives mg/s.
        elif energy := api.getElectricityConsumption(vehicle.id):
            passage.energy += energy * step
        elif speed > STANDING and vehicle.station_type:
            passage.cut_off += step
        if passage.crossed_at is not None:
            passage._past = (
                min(vehicle.position, speed * step) if vehicle.crossed else passage._past + speed * step
            )
        if self._traces and time <= self._traces_until:
            passage.trace.append(
                (time, -vehicle.distance if passage.crossed_at is None else passage._past, speed)
            )
