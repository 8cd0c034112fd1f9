"""Whom a vehicle would hold up by slowing early.

Slowing costs nothing in the vehicle's own lane, where everyone behind waits for the same green. It costs
where the road is shared with traffic that need not wait.
"""

import math
from dataclasses import dataclass

from policies.base import Observation
from state_estimation.lanes import LaneTraffic
from state_estimation.timing.forecast import SHARP
from state_estimation.tracking.tracks import Track
from v2x_messages.site import Approach, Movement


@dataclass(frozen=True)
class BystanderParameters:
    least_through_share: float = 0.8  # Where more than the rest turn off before the signal, nobody is slowed.
    junction_clearance: float = 300.0  # Metres after the last junction in which nobody is slowed,
    last_stretch: float = 75.0  # unless this near the queue,
    least_stream: float = 3.0  # or on an approach that holds fewer vehicles than this.
    held_over: float = 3.0  # A green missed by fewer seconds may be lost to distance, not to the queue.
    storage: float = 8.0  # Metres to leave behind for each vehicle about to come from a signal upstream,
    feeder_time: float = 40.0  # within this many seconds
    feeder_reach: float = 200.0  # and this many metres of that signal.
    earlier_green: float = 5.0  # A follower whose green starts this much sooner would be blocked,
    follower_reach: float = 150.0  # from this many metres behind.


class Bystanders:
    """The objections to slowing, for one batch of observations."""

    def __init__(self, parameters: BystanderParameters) -> None:
        self._parameters = parameters
        self._clear_from: dict[str, float] = {}
        self._neighbours: dict[LaneTraffic, list[Track]] = {}

    def objection(self, seen: Observation) -> str:
        """Why this vehicle should not be slowed, or an empty string."""
        green = seen.slot.green
        if not green.is_fixed and green.sure_start > max(seen.now, green.earliest_start + SHARP):
            return "signal_adapts"  # Arriving late leaves a gap, in which an actuated green ends.
        if seen.track.through_share < self._parameters.least_through_share:
            return "shared_road"
        if not _is_slowed(seen):  # Letting go of one that is would send it into the red.
            if seen.distance > self._room_from(seen):
                return "junction_behind"
            if self._shuts_out_side_streets(seen) and not _is_held_over(seen, self._parameters.held_over):
                return "side_streets"
        return "would_block" if self._blocks_another_movement(seen) else ""

    def _shuts_out_side_streets(self, seen: Observation) -> bool:
        """A slow stream leaves no gaps for side streets, whose traffic may be unconnected and so unseen."""
        p = self._parameters
        junction = seen.traffic.placer.junctions.get(seen.lane.approach.id, math.inf)
        if seen.distance <= max(junction - p.junction_clearance, seen.slot.tail + p.last_stretch):
            return False
        return stream_size(seen, seen.lane.approach) >= p.least_stream

    def _room_from(self, seen: Observation) -> float:
        """The distance within which slowing leaves room for what the signals upstream are about to send."""
        approach = seen.lane.approach
        if approach.id not in self._clear_from:
            self._clear_from[approach.id] = min(
                (
                    entry - coming * self._parameters.storage
                    for movement, entry in seen.traffic.placer.feeders[approach.id]
                    if (coming := self._coming(seen, movement))
                ),
                default=math.inf,
            )
        return self._clear_from[approach.id]

    def _coming(self, seen: Observation, movement: Movement) -> float:
        lane, soon = seen.traffic.lanes[movement.lane], seen.now + self._parameters.feeder_time
        connected = sum(
            track.movement is movement and track.slot is not None and track.slot.crossing < soon
            for track in lane.tracks
            if track.distance < self._parameters.feeder_reach
        )
        return connected + lane.queues.unseen_rate * self._parameters.feeder_time / len(lane.movements)

    def _blocks_another_movement(self, seen: Observation) -> bool:
        lane, track = seen.lane, seen.track
        assert track.route is not None and track.lane is not None
        if track.lane.at_stop_line:
            return False
        if lane not in self._neighbours:
            others = [other for other in seen.traffic.lanes_of(lane.approach) if other is not lane]
            self._neighbours[lane] = [each for other in others for each in other.tracks if not each.queued]
        sooner = seen.slot.green.start - self._parameters.earlier_green
        return any(
            other.slot is not None
            and other.slot.green.start < sooner
            and 0 < other.distance - seen.distance < self._parameters.follower_reach
            and other.route is not None
            and not other.route.stop_lanes.isdisjoint(track.route.stop_lanes)
            for other in self._neighbours[lane]
        )


def stream_size(seen: Observation, approach: Approach) -> float:
    """The vehicles on an approach, with the unseen that arrive while this one drives to its line."""
    on_the_way = seen.distance / seen.speed_limit
    lanes = seen.traffic.lanes_of(approach)
    return sum(len(lane.tracks) + lane.queues.unseen_rate * on_the_way for lane in lanes)


def _is_slowed(seen: Observation) -> bool:
    told = seen.previous
    return told is not None and told.action != "stop" and told.reason.endswith(("red_ahead", "queue_ahead"))


def _is_held_over(seen: Observation, margin: float) -> bool:
    """Whether the queue costs it a whole green. Then the road ahead is full, whatever its own speed."""
    slot = seen.slot
    return any(
        green.start < slot.green.start and green.sure_end > slot.earliest + margin
        for green in seen.signal.greens
    )
