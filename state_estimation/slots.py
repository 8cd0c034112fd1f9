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
    yellow_use: float = 1.5  # Drivers this late still cross, so they are not told to wait a whole red.
    moving_headway: float = 1.3  # Rolling vehicles follow closer than a queue discharges.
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
    earliest = now + soonest_arrival(track)
    # A driver above the limit is never urged on, but is not counted out of a green that it will make.
    hopeful = min(earliest, now + track.distance / max(track.pace, 0.1)) if not track.steered else earliest
    overflow = False
    for green in greens:
        if red_since is None or red_since > green.start:
            red_since = green.start - SLOT.typical_red
        last_chance = green.latest_end + SLOT.yellow_use
        if hopeful <= last_chance:
            ahead, tail, release, clear, unseen = _queue_met(
                track, green, red_since, leader, discharge, unseen_rate, now
            )
            if clear <= last_chance:
                crossing = max(earliest, clear)
                sigma = math.sqrt(unseen)
                doubtful = max(crossing, clear + sigma * discharge.headway) > green.sure_end - SLOT.end_margin
                return Slot(green, ahead, tail, release, earliest, crossing, doubtful, overflow, sigma)
            overflow = True
        red_since = green.end if green.end is not None else green.sure_end
    return None


def soonest_arrival(track: Track) -> float:
    """Seconds to the stop line on an empty road, keeping to the limits."""
    if track.distance <= 0:
        return 0.0
    limit = track.distance / track.free_time(track.distance)
    return travel_time(track.distance, min(track.speed, limit), limit, SLOT.acceleration)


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
