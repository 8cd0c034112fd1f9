"""The green that each vehicle of a lane will get, and the queue that it will meet.

In Newell's (2002) car-following model each vehicle repeats its leader's path, one spacing further back and
one wave delay later. So one point in time and space, passed from vehicle to vehicle, says how soon each can
come, whether those ahead stand or roll.
"""

import math
from dataclasses import dataclass, replace

from state_estimation.kinematics import clamp, travel_time
from state_estimation.queue_physics import SLOT
from state_estimation.queues.estimator import QueueEstimator
from state_estimation.timing.forecast import Forecast, Green
from state_estimation.tracking.tracks import Track
from state_estimation.view import END_MARGIN, Slot


@dataclass(slots=True)
class _Met:
    """The queue before one vehicle in one green. Once it has its slot, `clear` is its own crossing."""

    track: Track
    green: Green
    natural_arrival: float
    ahead: float
    tail: float
    release: float
    clear: float  # When the queue has left the line free.
    soonest_clear: float  # The same, at the shortest headways.
    variance: float  # Of `ahead`.
    rolling: bool  # None of it stands.


class SlotPlanner:
    """Gives one lane's vehicles their slots: call `begin`, then `assign` for each from the nearest."""

    def __init__(self, queues: QueueEstimator, limit: float) -> None:
        self._queues, self._limit = queues, limit
        self._planned: dict[Track, _Met] = {}
        self._leader: _Met | None = None
        self._last_through: _Met | None = None
        self._shortest = 0.0  # The shorter of the rolling and the discharge headway.
        self.headway = 0.0  # Between rolling vehicles at the line.

    def begin(self) -> None:
        self._leader, self._planned = self._last_through, {}
        self.headway = SLOT.time_gap + self._queues.discharge.spacing / self._limit
        self._shortest = min(self.headway, self._queues.discharge.headway)

    def assign(self, track: Track, signal: Forecast, now: float, *, counts: bool) -> None:
        """Find the first green that the track might get through. If it `counts`, it leads the next one."""
        before, track.slot = track.slot, None
        earliest, unhurried = _arrivals(track, now)
        red_since = signal.red_since
        for green in signal.greens:
            if red_since is None or red_since > green.start:
                red_since = green.start - SLOT.typical_red
            spare = SLOT.second_thoughts if before and before.green.earliest_start > green.latest_end else 0.0
            last_chance = green.latest_end + SLOT.yellow_use - spare
            if earliest <= last_chance or unhurried <= last_chance:
                met = self._queue_met(track, green, red_since, now)
                soonest, latest = self._clearing_range(met, now)
                sure_until = green.sure_end - END_MARGIN - spare
                doubtful = earliest > sure_until or latest > sure_until
                own = unhurried if doubtful else earliest  # One in doubt is not urged on.
                # Giving up a green that had room costs a whole cycle, so that takes the hopeful view.
                if own <= last_chance and soonest <= last_chance:
                    if own > met.clear:
                        met.clear = own
                    if own > met.soonest_clear:
                        met.soonest_clear = own
                    track.slot = Slot(
                        green, met.ahead, met.tail, met.release, earliest, unhurried, met.clear, doubtful
                    )
                    if counts:
                        self._leader = self._planned[track] = met
                    return
            red_since = green.sure_end if green.end is None else green.end

    def _clearing_range(self, met: _Met, now: float) -> tuple[float, float]:
        """The hopeful and the careful view of when the queue has cleared."""
        doubt = SLOT.queue_sigmas * math.sqrt(met.variance) * self._queues.discharge.headway
        if met.rolling and not (met.track.movement and met.track.movement.yields):
            return met.soonest_clear - doubt, met.clear + doubt
        spread = SLOT.queue_spread * max(met.clear - max(met.green.start, now), 0.0)
        return met.soonest_clear - doubt, met.clear + doubt + spread

    def on_crossed(self, track: Track, time: float) -> None:
        leader = self._planned.get(track)
        # One that beat its slot, on yellow say, holds nobody up in the green that it was given.
        if leader is None or leader.green.earliest_start > time:
            self._last_through = None
        else:
            self._last_through = replace(leader, clear=time, soonest_clear=time)

    def _queue_met(self, track: Track, green: Green, red_since: float, now: float) -> _Met:
        discharge, leader, shortest = self._queues.discharge, self._leader, self._shortest
        arrival = track.natural_arrival
        start = green.sure_start if math.isfinite(green.sure_start) else green.start
        follows = leader is not None and leader.green.latest_end >= green.earliest_start
        if track.queued:
            ahead = discharge.place(track.distance)
            first = start + discharge.start_up
            clear, soonest = first + ahead * discharge.headway, first + ahead * shortest
            if leader and follows:
                clear = max(clear, leader.clear + shortest)
                soonest = max(soonest, leader.soonest_clear + shortest)
            release = max(start + ahead * discharge.wave_delay, now)
            return _Met(track, green, arrival, ahead, track.distance, release, clear, soonest, 0.0, False)

        room = track.distance / discharge.spacing
        if leader and follows and leader.clear >= start:
            unseen, variance = self._queues.unseen(leader.natural_arrival, arrival)
            unseen = room if unseen > room else unseen
            headway = self.headway if leader.rolling else discharge.headway
            return _Met(
                track,
                green,
                arrival,
                leader.ahead + 1 + unseen,
                leader.tail + discharge.room_for(leader.track.length) + unseen * discharge.spacing,
                max(leader.release + (1 + unseen) * discharge.wave_delay, start),
                max(leader.clear, start + discharge.start_up) + headway + unseen * discharge.headway,
                leader.soonest_clear + (1 + unseen) * shortest,
                leader.variance + variance,
                leader.rolling,
            )

        since = red_since
        if leader is not None:  # If it is the last through, all that came after it are still here.
            last_through = leader.clear > red_since - discharge.headway
            since = leader.natural_arrival if last_through else max(red_since, leader.natural_arrival)
        unseen, variance = self._queues.unseen(since, arrival)
        if start > now:
            unseen = min(unseen, room)
        first = start + min(unseen, 1.0) * discharge.start_up
        return _Met(
            track,
            green,
            arrival,
            unseen,
            unseen * discharge.spacing,
            start + unseen * discharge.wave_delay,
            first + unseen * discharge.headway,
            first + unseen * shortest,
            variance,
            True,
        )


def _arrivals(track: Track, now: float) -> tuple[float, float]:
    """When the track reaches the line on an empty road: urged to the limits, and left alone."""
    distance, speed = track.distance, track.speed
    if distance <= 0:
        return now, now
    assert track.route is not None
    limit = distance / track.free_time(distance)
    urged = clamp(track.pace, limit - SLOT.shortfall if limit > 2 * SLOT.shortfall else limit / 2, limit)
    own = track.habit * clamp(limit / track.route.limits[-1][1], 0.0, 1.0)
    if own < SLOT.least_habit * limit:
        own = SLOT.usual_habit * limit
    return (
        now + travel_time(distance, speed if speed < urged else urged, urged, SLOT.acceleration),
        now + travel_time(distance, speed if speed < own else own, own, SLOT.acceleration),
    )
