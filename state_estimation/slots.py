"""The green that each vehicle of a lane will get, and the queue that it will meet.

In Newell's (2002) car-following model each vehicle repeats its leader's path, one spacing further back and
one wave delay later. So one point in time and space, passed from vehicle to vehicle, says how soon each can
come, whether those ahead stand or roll.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from state_estimation.kinematics import travel_time
from state_estimation.queues import Discharge
from state_estimation.timing.forecast import Green
from state_estimation.tracks import Slot, Track


@dataclass(frozen=True)
class SlotParameters:
    acceleration: float = 1.5
    end_margin: float = 0.5  # The last moment of green is not promised.
    yellow_use: float = 1.0  # Drivers this late still cross, so they are not told to wait a whole red.
    moving_headway: float = 1.7  # Rolling vehicles follow closer than a queue discharges.
    second_thoughts: float = 1.0
    queue_sigmas: float = 1.0
    shortfall: float = 0.6  # Drivers who aim at a speed average this much less, m/s.
    least_habit: float = 0.72  # Shares of the limit.
    usual_habit: float = 0.92
    typical_red: float = 45.0  # For unseen arrivals, until a red has been seen to begin.


SLOT = SlotParameters()


@dataclass(frozen=True, slots=True)
class Leader:
    """What the vehicle behind needs to know of the one ahead."""

    slot: Slot
    natural_arrival: float
    spacing: float
    rolling: bool  # No standing vehicle is before it in its green.


def as_leader(track: Track, discharge: Discharge, rolling: bool) -> Leader | None:
    if track.slot is None:
        return None
    spacing = discharge.spacing + max(track.length - 5.0, 0.0)
    return Leader(track.slot, track.natural_arrival, spacing, rolling)


def find_slot(
    track: Track,
    greens: Sequence[Green],
    red_since: float | None,
    leader: Leader | None,
    discharge: Discharge,
    unseen_rate: float,
    now: float,
) -> Slot | None:
    """The track's slot in the first green that it might get through."""
    earliest, unhurried = _arrivals(track, now)
    overflow = False
    for green in greens:
        if red_since is None or red_since > green.start:
            red_since = green.start - SLOT.typical_red
        # A vehicle that has given this green up takes it back only with time to spare.
        spare = (
            SLOT.second_thoughts if track.slot and track.slot.green.earliest_start > green.latest_end else 0
        )
        last_chance = green.latest_end + SLOT.yellow_use - spare
        if min(earliest, unhurried) <= last_chance:
            ahead, tail, release, clear, variance = _queue_met(
                track, green, red_since, leader, discharge, unseen_rate, now
            )
            sigma = math.sqrt(variance)
            crossing = max(earliest, clear)
            sure = max(earliest, clear + SLOT.queue_sigmas * sigma * discharge.headway)
            doubtful = sure > green.sure_end - SLOT.end_margin - spare
            if doubtful:  # It will not be urged on, so its own pace decides.
                crossing = max(unhurried, clear)
            if crossing <= last_chance:
                return Slot(
                    green, ahead, tail, release, earliest, unhurried, crossing, doubtful, overflow, sigma
                )
            overflow |= clear > last_chance
        red_since = green.end if green.end is not None else green.sure_end
    return None


def _arrivals(track: Track, now: float) -> tuple[float, float]:
    """When the track reaches the line on an empty road: urged to the limits, and left alone."""
    distance = track.distance
    if distance <= 0:
        return now, now
    limit = distance / track.free_time(distance)
    urged = min(max(track.pace, limit - SLOT.shortfall, limit / 2), limit)
    # A low pace is no habit: something held the vehicle up.
    own = track.habit if track.habit >= SLOT.least_habit * limit else SLOT.usual_habit * limit
    assert track.route is not None
    own *= min(limit / track.route.limits[-1][1], 1.0)
    return (
        now + travel_time(distance, min(track.speed, urged), urged, SLOT.acceleration),
        now + travel_time(distance, min(track.speed, own), own, SLOT.acceleration),
    )


def _queue_met(
    track: Track,
    green: Green,
    red_since: float,
    leader: Leader | None,
    discharge: Discharge,
    unseen_rate: float,
    now: float,
) -> tuple[float, float, float, float, float]:
    """Vehicles ahead, the tail, its release, when the line is clear, and the variance of the first."""
    start = green.sure_start if math.isfinite(green.sure_start) else green.start
    follows = leader is not None and leader.slot.crossing >= start and not _may_be_gone(leader, green)
    if track.queued:
        ahead = max(track.distance - 1.0, 0.0) / discharge.spacing
        release = max(start + ahead * discharge.wave_delay, now)
        clear = start + discharge.start_up + ahead * discharge.headway
        if follows and leader is not None:
            clear = max(clear, leader.slot.crossing + SLOT.moving_headway)
        return ahead, track.distance, release, clear, 0.0

    room = track.distance / discharge.spacing
    if follows and leader is not None:
        unseen = min(unseen_rate * max(track.natural_arrival - leader.natural_arrival, 0.0), room)
        headway = SLOT.moving_headway if leader.rolling else discharge.headway
        ahead = leader.slot.ahead + 1 + unseen
        tail = leader.slot.tail + leader.spacing + unseen * discharge.spacing
        release = max(leader.slot.release + (1 + unseen) * discharge.wave_delay, start)
        clear = leader.slot.crossing + headway + unseen * discharge.headway
        if leader.slot.ahead == 0 and leader.rolling:
            clear = max(clear, start + discharge.start_up + ahead * headway)
        return ahead, tail, release, clear, unseen + leader.slot.sigma**2

    since = red_since if leader is None else max(red_since, leader.natural_arrival)
    if leader is not None and leader.slot.crossing > red_since - discharge.headway:
        since = leader.natural_arrival  # It was the last through, so all behind it are still here.
    unseen = unseen_rate * max(track.natural_arrival - since, 0.0)
    if start > now:
        unseen = min(unseen, room)
    clear = start + min(unseen, 1.0) * discharge.start_up + unseen * discharge.headway
    return unseen, unseen * discharge.spacing, start + unseen * discharge.wave_delay, clear, unseen


def _may_be_gone(leader: Leader, green: Green) -> bool:
    """Whether the leader uses an earlier green that ends before this one starts."""
    return leader.slot.green.latest_end < green.earliest_start
