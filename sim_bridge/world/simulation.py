"""One simulation, stepped by hand."""

import contextlib
import math
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Self

from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.scoring.aim import AimLog
from sim_bridge.scoring.outcome import Outcome
from sim_bridge.scoring.passages import PassageLog
from sim_bridge.scoring.sumo_files import output_arguments, read_conflicts, read_trips
from sim_bridge.world import sumo_process
from sim_bridge.world.device import Device
from sim_bridge.world.drivers import Drivers, is_for
from sim_bridge.world.fleet import Fleet, Vehicle, is_chosen
from sim_bridge.world.inputs import input_arguments
from sim_bridge.world.layout import crossings
from sim_bridge.world.loops import Loops
from sim_bridge.world.radio import EPSILON, Channel, delays
from sim_bridge.world.reporters import Reporters
from sim_bridge.world.signals import SignalSender
from sim_bridge.world.sumo_process import SumoError
from v2x_messages.errors import InputError
from v2x_messages.inbound import Report, VehicleReport
from v2x_messages.outbound import Advisory

DEMAND_SHARE = 0.75  # Of a run's work; the rest is emptying the roads.
JUST_CROSSED = 3.0  # Seconds after a stop line in which advice about it is merely late, not wrong.


class NoDepartures(InputError):
    """A run has no trip to score."""


def demand_end(scenario: Scenario, options: Options) -> float:
    """The simulation time at which demand stops: infinite when only the routes say."""
    last = math.inf if scenario.end is None else scenario.end
    if options.end is None:
        return last
    # SUMO's users give `end` as a time of day. It is read so where, as a length, it could not fit.
    is_time = scenario.begin < options.end <= last < scenario.begin + options.end
    return options.end if is_time else scenario.begin + options.end


def step_length(scenario: Scenario, options: Options) -> float:
    """A vehicle reports at most once a step, so a high report rate shortens the step."""
    if options.step_length is None and options.report_rate > max(1 / scenario.step_length, 1):
        return round(1 / options.report_rate, 3)
    return options.step_length or scenario.step_length


class World:
    """SUMO with connected vehicles in it. Call `step`, `messages` and `apply` in turn until `finished`.

    Demand stops at `end`. The run goes on until the roads are empty or `options.drain` is over, so that both
    runs of a pair score the same trips. `sumo` (TraCI) and `vehicles` are the truth, for rewards and scores.
    With `scored` off nothing accumulates, and `finish` cannot be used.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        options: Options | None = None,
        *,
        device: Device | None = None,
        scored: bool = True,
        gui: bool = False,
        remote: tuple[str, int] | None = None,
    ) -> None:
        self.scenario, self.seed, self.site = scenario, seed, scenario.site
        self.options = options = options or Options()
        self.end = demand_end(scenario, options)
        self.finished = False
        self._teleports = 0
        self._draining = 0  # Once demand has stopped, one more than the vehicles that were then on the road.
        with contextlib.ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rsu-sim-")))
            arguments = self._arguments(scored)
            arguments += device.arguments(scenario, seed, options, self.end) if device else []
            self.sumo = sumo = sumo_process.start(arguments, gui, remote)
            self._running = True
            stack.callback(self._stop)
            self.time: float = sumo.simulation.getTime()
            self.step_length: float = sumo.simulation.getDeltaT()
            self._under_way = set(
                sumo.vehicle.getIDList()
            )  # From a saved state; only whole trips are scored.
            # SUMO does not expect a calibrator's vehicles, so empty roads are no sign of the end.
            self._runs_to_end = self.end < math.inf and bool(sumo.calibrator.getIDList())
            self.fleet = Fleet(sumo, crossings(scenario.network, self.site), seed, options)
            self.drivers = Drivers(sumo, seed, options, self.step_length)
            self._aims = AimLog(sumo)
            self._passages = (
                PassageLog(sumo, self.site.approach_length, self.step_length, options) if scored else None
            )
            self._reporters = Reporters(sumo, scenario, seed, options)
            self.set_epoch(options.epoch)
            up, down = delays(options.delay, self.step_length)
            self._uplink: Channel[VehicleReport] = Channel(up, options.loss, f"up/{seed}")
            self._downlink: Channel[Advisory] = Channel(down, options.loss, f"down/{seed}")
            self._resources = stack.pop_all()

    @property
    def now(self) -> float:
        """The present as Unix time, as messages carry it; `time` is SUMO's."""
        return round(self._epoch + self.time, 3)

    @property
    def vehicles(self) -> dict[str, Vehicle]:
        return self.fleet.vehicles

    @property
    def progress(self) -> float:
        """Roughly how much of the run is done, from 0 to 1."""
        if self.finished or not self._draining:
            span = (self.end if self.end < math.inf else self.time + 1800) - self.scenario.begin
            return 1.0 if self.finished else DEMAND_SHARE * (self.time - self.scenario.begin) / span
        return 1 - (1 - DEMAND_SHARE) * min(len(self.vehicles) / self._draining, 1.0)

    def vehicle_of(self, station_id: str) -> Vehicle | None:
        """The vehicle on the road that reports, or has reported, under this id."""
        return self._reporters.vehicle_of(station_id) or self.vehicles.get(station_id)

    def set_epoch(self, epoch: float) -> None:
        """Set the Unix time of simulation time 0, before the first messages."""
        self._epoch = epoch
        self._loops = Loops(self.sumo, self.site, epoch)
        self._controllers = [
            SignalSender(self.sumo, self.scenario, node.id, self.options.feed, epoch)
            for node in (self.site.intersections if self.options.feed != "none" else ())
        ]

    def step(self) -> None:
        """Let drivers act on the advice that has reached them, and advance by one step."""
        try:
            now = self.now
            for advisory in self._downlink.receive(now):
                self._deliver(advisory, now)
            self.drivers.drive(now, self.time)
            self.sumo.simulationStep()
            self.time = self.sumo.simulation.getTime()
            self.fleet.update()
            self._reporters.forget(self.fleet.arrived)
            self._teleports += self.sumo.simulation.getStartingTeleportNumber()
            if self._passages:
                self._passages.update(self.fleet, self.drivers.advice, self.time)
            self.drivers.forget_ended(self.fleet.arrived, self.now)
            self._check_end()
        except sumo_process.failures() as error:
            raise SumoError(f"SUMO stopped at {self.time:g} s: {sumo_process.cause(str(error))}") from error

    def messages(self) -> list[Report]:
        """What reaches the roadside now: signal reports, loop passages, vehicle reports. Once a step."""
        signals = [report for each in self._controllers if (report := each.report(self.time))]
        self._uplink.send(self._reporters.reports(self.vehicles.values(), self.now, self.time), self.now)
        return [*signals, *self._loops.reports(self.vehicles), *self._uplink.receive(self.now)]

    def apply(self, advisories: Iterable[Advisory]) -> None:
        """Send advisories to their vehicles."""
        # Sorted, so that which are lost does not depend on the order in which a broker delivered them.
        self._downlink.send(sorted(advisories, key=lambda advisory: advisory.station_id), self.now)

    def finish(self) -> Outcome:
        """End the simulation and read SUMO's outputs."""
        if self._passages is None:
            raise RuntimeError("this World was not scored")
        self._stop()
        end = min(self.end, self.time)
        creeps = self._passages.creeps
        trips = [
            replace(trip, stops=trip.stops - creeps[trip.vehicle])
            for trip in read_trips(self._folder, self._is_connected, self.time)
            if trip.due < end and trip.vehicle not in self._under_way
        ]
        if not trips:
            raise NoDepartures(
                f"{self.scenario.name}: no vehicle departs between {self.scenario.begin:g} and {end:g} s"
            )
        return Outcome(
            begin=self.scenario.begin,
            end=end,
            trips=trips,
            passages=self._passages.passages,
            hard_brakings=self._passages.hard_brakings,
            conflicts=read_conflicts(self._folder) if self.options.conflicts else None,
            emission_classes=sorted(self.fleet.emission_classes),
            colours=self._passages.colours,
            teleports=self._teleports,
            aims=self._aims.counts,
        )

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _arguments(self, scored: bool) -> list[str]:
        scenario, options = self.scenario, self.options
        step = step_length(scenario, options)
        arguments = ["-c", str(scenario.config), "--seed", str(self.seed), "--step-length", str(step)]
        arguments += ["--no-step-log", "--no-warnings", "--xml-validation", "never"]
        arguments += input_arguments(scenario, options.street_cars) + sumo_process.outputs_into(self._folder)
        return arguments + (output_arguments(self._folder, options.conflicts) if scored else [])

    def _deliver(self, advisory: Advisory, now: float) -> None:
        vehicle = self.vehicle_of(advisory.station_id)
        if vehicle is None or not self._reporters.hears(vehicle, advisory.station_id):
            return
        relevant = is_for(vehicle, advisory)
        if advisory.action == "none":
            # A withdrawal that follows the crossing of one line is not advice about the next.
            counted = relevant or advisory.intersection_id is None
        elif now >= advisory.valid_until or (not relevant and self._is_late(vehicle, advisory)):
            return
        else:
            if self._passages:
                self._aims.note(vehicle, advisory)
            if not (counted := relevant or self.options.trusting):
                return
        self.drivers.show(vehicle, advisory, now)
        if self._passages and counted:
            self._passages.on_advisory(vehicle, advisory, self.time)

    def _is_late(self, vehicle: Vehicle, advisory: Advisory) -> bool:
        intersection, time = vehicle.last_crossed
        since = advisory.time - self._epoch - time - self.options.delay
        return advisory.intersection_id == intersection and since < JUST_CROSSED

    def _check_end(self) -> None:
        simulation = self.sumo.simulation
        if self.time < self.end - EPSILON:
            self.finished = not (self.vehicles or self._runs_to_end or simulation.getMinExpectedNumber())
            return
        if not self._draining:
            self._draining = len(self.vehicles) + 1
            simulation.setScale(0)
            for name in self.sumo.vehicle.getLoadedIDList():
                if name not in self.vehicles and self.sumo.vehicle.getDepartDelay(name) <= 0:
                    self.sumo.vehicle.remove(name)
        empty = not self.vehicles and not simulation.getPendingVehicles()
        self.finished = empty or self.time >= self.end + self.options.drain - EPSILON

    def _is_connected(self, name: str) -> bool:
        chosen = is_chosen("connected", self.seed, name, self.options.connected)
        return chosen and name not in self.fleet.cannot_connect

    def _stop(self) -> None:
        if self._running:
            self._running = False
            with contextlib.suppress(*sumo_process.failures(), OSError):
                self.sumo.close()
