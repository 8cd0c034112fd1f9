"""One vehicle over time."""

import math
from dataclasses import dataclass, field

from state_estimation.movements.exits import Leaving
from state_estimation.movements.shares import Chances
from state_estimation.roads.graph import RoadLane, Route
from state_estimation.roads.matching import Match
from state_estimation.tracking.lane_belief import LaneBelief
from state_estimation.tracking.position import Position
from state_estimation.view import Slot
from v2x_messages.fields import Indicator, StationType, Turn
from v2x_messages.inbound import VehicleReport
from v2x_messages.site import Movement


@dataclass(frozen=True)
class TrackParameters:
    stale_after: float = 3.5  # Two lost reports in a row at 1 Hz are borne.
    forget_after: float = 10.0
    future_tolerance: float = 2.0
    max_vehicles: int = 10_000
    jump: float = 40.0  # Metres unexplained, beyond the noise, that start a new track.
    implausible: float = 6.0  # Metres unexplained that keep a track out of queues.
    distrust: float = 2.0  # Seconds for which they do.
    indicator_hold: float = 1.2  # Seconds; bridges a lamp's dark phase, and messages that leave it out.
    possible: float = 0.1  # Another lane, or a movement from one, with less than this chance is ruled out.
    halt_speed: float = 0.8
    move_off_speed: float = 1.4
    default_length: float = 5.0
    pace_time: float = 5.0  # Seconds over which a driver's own speed is averaged.
    habit_decay: float = 0.1  # m/s²; slower than braking, so a driver who brakes keeps the habit.


TRACK = TrackParameters()
NOT_IN_CAR_TRAFFIC = frozenset({"pedestrian", "cyclist", "tram", "roadside_unit"})


@dataclass(eq=False, slots=True)
class Track:
    """A vehicle's last report, and its place on an approach if it has one."""

    report: VehicleReport
    position: Position
    trusted_from: float = 0.0
    station_id: str = field(init=False)
    speed: float = field(init=False)
    length: float = field(init=False)
    trusted: bool = field(init=False)  # It has lately moved as a vehicle can.
    key: str = field(
        init=False
    )  # Names the vehicle inside the engine, and outlasts a change of its station id.
    station_type: StationType | None = None
    indicator: Indicator | None = None
    indicated: float = -math.inf  # When the indicator was last reported on.
    match: Match | None = None
    lane: RoadLane | None = None  # The match's.
    lane_belief: LaneBelief = field(default_factory=LaneBelief)
    leaving: Leaving | None = None  # Set from a stop line until it has shown which way it went.
    misses: int = 0  # Reports in a row that matched no lane.
    visited: list[tuple[str, str]] = field(default_factory=list)  # Forks passed since the last stop line.
    off_reason: str = "off_road"  # Why it has no route.

    route: Route | None = None
    route_share: float = 1.0  # The chance that it takes this route.
    through_share: float = 1.0  # The share of its lane's traffic that does.
    chances: Chances = ()  # Of the movements at the route's stop line. They sum to 1.
    movement: Movement | None = None  # The likeliest, which changes only when another is clearly likelier.
    leads_to: frozenset[str] = frozenset()  # The stop line's lanes whose traffic may share its lane here.
    weighed: tuple[Turn | None, Indicator | None] | None = None  # What it had said when `chances` was set.
    shown: dict[int, Indicator] = field(default_factory=dict)  # Its indicator, by band of this approach.
    reported_distance: float = 0.0
    distance: float = 0.0  # To the stop line, projected to its lane's last refresh.
    overrun: float | None = None  # Metres that it has driven since its position first reached the line.
    entered: bool = False  # It drove on from there before red, so it may be inside the junction.
    natural_arrival: float = 0.0  # When it would have reached the line, undisturbed, since first seen.
    pace: float = 0.0  # Its speed, averaged.
    habit: float = 0.0  # The pace that it has lately chosen for itself.
    halted_since: float | None = None
    waited: float = 0.0
    queued: bool = False  # It stands in the signal's queue, not for some other cause.
    slot: Slot | None = None
    planned_speed: float = 0.0  # Its speed when `slot` was worked out.
    steered: bool = False  # An advised speed is in force.
    advised: bool = False  # It has been advised a speed on this approach.

    def __post_init__(self) -> None:
        self.habit = self.pace
        self.key = f"{self.report.station_id} {self.report.time}"
        self.take(self.report)

    @property
    def groups(self) -> tuple[int, ...]:
        """The signal groups that it may be using."""
        lane = self.movement.lane if self.movement else None
        ways = (way for way, chance in self.chances if way.lane == lane or chance >= TRACK.possible)
        return tuple(sorted({way.signal_group for way in ways if way.signal_group is not None}))

    @property
    def lane_doubt(self) -> float:
        """The chance that it reaches the stop line in another lane than its movement's."""
        lane = self.movement.lane if self.movement else None
        return sum(chance for way, chance in self.chances if way.lane != lane)

    def follow(self, report: VehicleReport, x: float, y: float) -> bool:
        """Take a newer report. False means that it jumped, and so is not this track's."""
        elapsed = report.time - self.report.time
        allowance = 4 * math.sqrt(self.position.noise) + 2 * elapsed * elapsed
        miss = self.position.update(x, y, report.speed, report.heading, elapsed) - allowance
        if miss > TRACK.jump:
            return False
        if miss > TRACK.implausible:
            self.trusted_from = report.time + TRACK.distrust
        self.take(report)
        self.pace += (self.speed - self.pace) * (
            elapsed / TRACK.pace_time if elapsed < TRACK.pace_time else 1.0
        )
        if not self.steered:
            faded = self.habit - TRACK.habit_decay * elapsed
            self.habit = faded if faded > self.pace else self.pace
        if self.halted_since is not None:
            self.waited += elapsed
        return True

    def take(self, report: VehicleReport) -> None:
        """Make this the last report, and keep what only some messages carry."""
        self.report, self.station_id, self.speed = report, report.station_id, report.speed
        self.length, self.trusted = report.length or TRACK.default_length, report.time >= self.trusted_from
        self.station_type = report.station_type or self.station_type
        if report.indicator in ("left", "right"):
            self.indicator, self.indicated = report.indicator, report.time
        elif report.time - self.indicated > TRACK.indicator_hold:
            self.indicator = report.indicator or (self.indicator and "off")

    def free_time(self, distance: float) -> float:
        """Seconds to the stop line from `distance` out, at the limits."""
        assert self.route is not None
        if distance <= self.route.offset:
            return self.route.free_time * distance / self.route.offset if distance > 0 else 0.0
        return self.route.free_time + (distance - self.route.offset) / self.route.limits[-1][1]
