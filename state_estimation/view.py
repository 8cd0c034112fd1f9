"""All that a policy may know: plain, read-only values, which come from messages alone.

Times are Unix seconds, distances are metres before the stop line, and speeds are m/s.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from state_estimation.timing.forecast import Forecast, Green
from v2x_messages.fields import Turn
from v2x_messages.outbound import Advisory
from v2x_messages.site import Movement

Chances = tuple[tuple[Movement, float], ...]
END_MARGIN = 0.5  # Nobody is sent into the last half second of a green.


class Slot(NamedTuple):
    """A vehicle's turn at the signal.

    Those before it in the same green, were they to stand, would fill `tail` metres, and the last of them
    would move off at `release`. With none, that is the stop line and the start of green. Reaching `tail`
    sooner means a stop.
    """

    green: Green
    ahead: float  # Vehicles before it in this green, unseen ones included.
    tail: float
    release: float
    earliest: float  # When it could reach the line at the limit, on an empty road.
    unhurried: float  # When it would at its own pace, on an empty road.
    crossing: float  # When it can cross, given the signal and those ahead.
    doubtful: bool  # It may or may not get through before this green ends.


class SeenVehicle(NamedTuple):
    """A connected vehicle on an approach."""

    station_id: str
    reported: float  # The time of its last report.
    distance: float
    speed: float
    length: float
    habit: float  # The speed that its driver has lately chosen unadvised.
    queued: bool  # It stands in the signal's queue.
    waited: float  # Seconds that it has stood on this approach.
    trusted: bool  # It has lately moved as a vehicle can.
    turn: Turn | None  # The turn that it has stated, if any.
    movement: Movement  # The likeliest one.
    chances: Chances  # Of each movement at its stop line.
    position_sigma: float
    lanes_abreast: int  # The lanes of the road where it is now.
    route_share: float  # The chance that it comes to this stop line at all.
    through_share: float  # The share of the traffic around it that does.
    on_last_lane: bool  # Its lane ends at the stop line.
    natural_arrival: float  # When it would have reached the line undisturbed.
    slot: Slot | None  # None if no green is in reach.
    leads_to: frozenset[str] = frozenset()  # The stop line's lanes whose traffic may share its lane here.


class SeenLane(NamedTuple):
    """One lane at a stop line, and the traffic bound for it."""

    id: str
    speed_limit: float
    movements: tuple[Movement, ...]
    shares: Chances  # The share of its traffic that makes each movement, as learned on site.
    onward: tuple[str, float] | None  # The lane at the next stop line straight on, and the metres to it.
    flow: float  # Vehicles a second, connected or not.
    signal: Forecast  # For its main movement, which is straight on where it has that.
    vehicles: tuple[SeenVehicle, ...]  # Nearest the line first.
    queue_length: float
    unseen_rate: float  # Unconnected vehicles a second.
    counted: tuple[float, ...]  # The natural arrivals of the unconnected vehicles that loops have counted.
    counted_until: float  # Loops have counted all that arrive before this time.
    spacing: float  # Metres from front to front in a standing queue.
    start_up: float  # Seconds from green to the first crossing.
    headway: float  # Seconds between vehicles that leave a queue.
    rolling_headway: float  # Seconds between vehicles that have not stood.


class SeenApproach(NamedTuple):
    """One stop line across one road."""

    id: str
    intersection_id: str
    lanes: tuple[SeenLane, ...]
    junction: float  # Where a road that has not proved quiet last joins or leaves it; infinite if none does.
    feeders: tuple[tuple[Movement, float], ...]  # Movements at other signals that enter it, and how far out.


class Scene(NamedTuple):
    """The whole site. Each lane is as of its last refresh, which is under half a second ago."""

    connected_share: float
    crossed: int  # The vehicles that the engine has learned from.
    lanes: Mapping[str, SeenLane]
    intersections: Mapping[str, tuple[SeenApproach, ...]]
    signals: Mapping[str, Mapping[int, Forecast]]  # By intersection and signal group.
    on_red: Mapping[str, float]  # The share of `left` and of `right` turns that is made on red.


class View(NamedTuple):
    """One vehicle with a green in sight, and its surroundings."""

    now: float
    distance: float
    speed: float
    speed_limit: float
    min_speed: float
    signal: Forecast
    slot: Slot
    vehicle: SeenVehicle
    leader: SeenVehicle | None  # The next connected vehicle ahead, bound for the same lane.
    lane: SeenLane
    approach: SeenApproach
    scene: Scene
    previous: Advisory | None  # The advice in force for this intersection.
    memory: dict[str, Any]  # The policy's own, for as long as the vehicle is on this approach.
