"""Whom a vehicle would hold up by slowing early.

Slowing costs nothing in the vehicle's own lane, where everyone behind waits for the same green. It costs
where the road is shared with traffic that need not wait.
"""

import math
from dataclasses import dataclass

from state_estimation.timing.forecast import SHARP
from state_estimation.view import SeenApproach, View
from v2x_messages.site import Movement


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
    """The objections to slowing, for one batch of views."""

    def __init__(self, parameters: BystanderParameters) -> None:
        self._parameters = parameters
        self._clear_from: dict[str, float] = {}

    def objection(self, seen: View) -> str:
        """Why this vehicle should not be slowed, or an empty string."""
        green = seen.slot.green
        if not green.is_fixed and green.sure_start > max(seen.now, green.earliest_start + SHARP):
            return "signal_adapts"  # Arriving late leaves a gap, in which an actuated green ends.
        if seen.vehicle.through_share < self._parameters.least_through_share:
            return "shared_road"
        if not _is_slowed(seen):  # Letting go of one that is would send it into the red.
            if seen.distance > self._room_from(seen):
                return "junction_behind"
            if self._shuts_out_side_streets(seen) and not _is_held_over(seen, self._parameters.held_over):
                return "side_streets"
        return "would_block" if self._blocks_another_movement(seen) else ""

    def _shuts_out_side_streets(self, seen: View) -> bool:
        """A slow stream leaves no gaps for side streets, whose traffic may be unconnected and so unseen."""
        p = self._parameters
        junction = seen.approach.junction
        if seen.distance <= max(junction - p.junction_clearance, seen.slot.tail + p.last_stretch):
            return False
        return stream_size(seen, seen.approach) >= p.least_stream

    def _room_from(self, seen: View) -> float:
        """The distance within which slowing leaves room for what the signals upstream are about to send."""
        approach = seen.approach
        if approach.id not in self._clear_from:
            self._clear_from[approach.id] = min(
                (
                    entry - coming * self._parameters.storage
                    for movement, entry in approach.feeders
                    if (coming := self._coming(seen, movement))
                ),
                default=math.inf,
            )
        return self._clear_from[approach.id]

    def _coming(self, seen: View, movement: Movement) -> float:
        lane, soon = seen.scene.lanes[movement.lane], seen.now + self._parameters.feeder_time
        connected = sum(
            track.movement is movement and track.slot is not None and track.slot.crossing < soon
            for track in lane.vehicles
            if track.distance < self._parameters.feeder_reach
        )
        return connected + lane.unseen_rate * self._parameters.feeder_time / len(lane.movements)

    def _blocks_another_movement(self, seen: View) -> bool:
        if seen.vehicle.on_last_lane:
            return False
        sooner = seen.slot.green.start - self._parameters.earlier_green
        return any(
            other.slot is not None
            and other.slot.green.start < sooner
            and 0 < other.distance - seen.distance < self._parameters.follower_reach
            and not other.stop_lanes.isdisjoint(seen.vehicle.stop_lanes)
            for lane in seen.approach.lanes
            if lane is not seen.lane
            for other in lane.vehicles
            if not other.queued
        )


def stream_size(seen: View, approach: SeenApproach) -> float:
    """The vehicles on an approach, with the unseen that arrive while this one drives to its line."""
    on_the_way = seen.distance / seen.speed_limit
    return sum(len(lane.vehicles) + lane.unseen_rate * on_the_way for lane in approach.lanes)


def _is_slowed(seen: View) -> bool:
    told = seen.previous
    return told is not None and told.action != "stop" and told.reason.endswith(("red_ahead", "queue_ahead"))


def _is_held_over(seen: View, margin: float) -> bool:
    """Whether the queue costs it a whole green. Then the road ahead is full, whatever its own speed."""
    slot = seen.slot
    return any(
        green.start < slot.green.start and green.sure_end > slot.earliest + margin
        for green in seen.signal.greens
    )
