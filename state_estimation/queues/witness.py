"""What each connected vehicle's stand, start and crossing tell about the lane."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from state_estimation.queue_physics import CAR_LENGTH, LINE_GAP, Discharge
from state_estimation.queues.discharge import DischargeLearner
from state_estimation.queues.observations import MOST_COUNTED, Count, Gap, Run
from state_estimation.queues.unseen import LaneArrivals
from state_estimation.timing.forecast import Forecast
from state_estimation.tracking.tracks import Track

STOP_COLOURS = ("red", "red_yellow", "yellow")


@dataclass(frozen=True)
class WitnessParameters:
    wave_slack: float = 4.0  # Seconds about the discharge wave in which a vehicle may be meeting it.
    late_start: float = 15.0  # A vehicle that starts this much later than it could was not held by the red.
    least_interval: float = 1.0  # Seconds; arrivals that seem closer have changed order.
    slowed: float = 0.65  # Slower than this share of the limit, at the wave, is slowed by the signal.
    crawl: float = 3.0  # No advice is this slow, m/s.
    dip: float = 1.0  # Slower by this, m/s, than when advice ended is slowed by traffic,
    held_delay: float = 0.8  # and so is crossing this many seconds later than it then could.
    overflow_delay: float = 12.0  # A vehicle this late at the end of green may have left others behind.
    settling: float = 4.0  # Seconds after which a halted vehicle has crept into its place.
    forget_after: float = 90.0


WITNESS = WitnessParameters()


@dataclass(slots=True)
class Stand:
    """Where a vehicle last stood in the queue."""

    distance: float
    length: float
    natural_arrival: float
    halted: float
    seen: float
    started_in: float | None = None  # The start of the green in which it moved off.
    counted: bool = False  # The unseen vehicles before it have been counted.


@dataclass(slots=True)
class Roll:
    """How a vehicle came through without standing."""

    seen: float
    slowest: float = math.inf  # As the discharge wave met it.
    advised_speed: float = math.inf  # Its speed when it was last slow by advice,
    free_crossing: float = -math.inf  # and when it could then have crossed.


@dataclass(frozen=True, slots=True)
class Departure:
    key: str
    time: float
    natural_arrival: float
    slowed: bool  # So all who arrived soon after it are bunched behind it.
    car: bool


class Witness:
    def __init__(self, arrivals: LaneArrivals, learner: DischargeLearner, limit: float, yields: bool) -> None:
        self._arrivals, self._learner, self._yields = arrivals, learner, yields
        self._slow = WITNESS.slowed * limit
        self._stands: dict[str, Stand] = {}
        self._rolls: dict[str, Roll] = {}
        self.crossings: deque[Departure] = deque(maxlen=MOST_COUNTED)

    def reset(self) -> None:
        self._stands.clear()
        self._rolls.clear()
        self.crossings.clear()

    def note(self, tracks: Sequence[Track], green: float | None, discharge: Discharge, now: float) -> None:
        """Follow the slow vehicles. `green` is when the present green began."""
        for track in tracks:
            if track.queued and track.halted_since is not None:
                self._stands[track.key] = Stand(
                    track.distance, track.length, track.natural_arrival, track.halted_since, now
                )
            elif (speed := track.speed) < self._slow and track.slot is not None:
                roll = self._rolls.get(track.key) or self._rolls.setdefault(track.key, Roll(now))
                roll.seen = now
                if track.steered and track.slot.release > now - WITNESS.wave_slack:
                    roll.advised_speed, roll.free_crossing = speed, track.slot.unhurried
                if (
                    green is not None
                    and abs(now - discharge.release(green, track.distance)) < WITNESS.wave_slack
                ):
                    roll.slowest = min(roll.slowest, speed)

    def forget_old(self, now: float) -> None:
        oldest = now - WITNESS.forget_after
        self._stands = {name: stand for name, stand in self._stands.items() if stand.seen > oldest}
        self._rolls = {name: roll for name, roll in self._rolls.items() if roll.seen > oldest}

    def on_moved_off(self, track: Track, time: float, tracks: Sequence[Track], signal: Forecast) -> None:
        """Count the unseen before it now: the longer it has stood, the surer its lane and place."""
        stand = self._stands.get(track.key)
        if stand is None or signal.colour in STOP_COLOURS:
            return
        discharge, green = self._learner.estimate(), green_since(signal)
        if green is not None:
            if time > green + discharge.place(stand.distance) * discharge.headway + WITNESS.late_start:
                stand.counted = True
                return
            # Timing that was estimated from such starts cannot teach how they follow the green.
            if signal.source != "estimated" and stand.halted < green:
                self._learner.on_move(stand.distance, time - green)
                stand.started_in = green

        ahead = self._stand_before(stand, time, discharge)
        front = ahead.distance if ahead else -1.0
        if any(front < other.distance < stand.distance and other.key not in self._stands for other in tracks):
            return  # Its place is no count, as the connected vehicle ahead never stood. Its crossing is.
        if ahead is not None:
            pitch = stand.distance - ahead.distance
            if ahead.length <= CAR_LENGTH and time - stand.halted > WITNESS.settling:
                self._learner.on_pair(pitch, 2 * track.position.sigma**2)
            empty = pitch - discharge.room_for(ahead.length)
        elif self.crossings and self.crossings[-1].time > (stand.halted if green is None else green):
            return
        else:
            empty = stand.distance - LINE_GAP
        stand.counted = True
        unseen, doubt = min(discharge.vehicles_in(empty), MOST_COUNTED), track.lane_doubt
        since = ahead.natural_arrival if ahead else self._queue_began(signal)
        if green is not None and since is not None and (ahead or stand.natural_arrival > since):
            seconds = max(stand.natural_arrival - since, WITNESS.least_interval)
            self._arrivals.observe(Count(unseen, seconds, doubt))
        elif not track.advised and (ahead or unseen):
            self._arrivals.observe(Run(unseen, ahead is not None, doubt))

    def on_crossed(self, track: Track, time: float, signal: Forecast) -> None:
        self._arrivals.connected.add()
        stand, roll = self._stands.get(track.key), self._rolls.pop(track.key, Roll(time))
        slowed = stand is not None or roll.slowest < self._slow
        green = green_since(signal)
        if green is not None:
            if stand is not None and stand.started_in == green:
                self._learner.on_crossing(stand.distance, time - green, self._yields)
            gives_way = track.movement is not None and track.movement.yields
            if not gives_way and not (stand and stand.counted):
                held = stand is not None or (slowed and _was_held(track, roll, time))
                self._time_gap(track, time, held, green, signal)
        self.crossings.append(
            Departure(track.key, time, track.natural_arrival, slowed, track.length <= CAR_LENGTH)
        )

    def _time_gap(self, track: Track, time: float, held: bool, green: float, signal: Forecast) -> None:
        """The time since the last connected vehicle crossed, or the green began, holds the unseen between."""
        discharge = self._learner.estimate()
        opened, since = green + discharge.start_up - discharge.headway, self._queue_began(signal)
        if self.crossings and (last := self.crossings[-1]).time >= green:
            if not (last.slowed and last.car):
                return
            opened, since = last.time, last.natural_arrival
            if held and not self._yields:
                self._learner.on_follower(time - opened)
        elif since is None or track.natural_arrival <= since:
            return
        room = max((time - opened) / discharge.headway - 1, 0.0)
        if room < MOST_COUNTED / 2:
            seconds = max(track.natural_arrival - since, WITNESS.least_interval)
            self._arrivals.observe(Gap(room, seconds, held, track.lane_doubt))

    def _stand_before(self, stand: Stand, time: float, discharge: Discharge) -> Stand | None:
        """The nearest connected vehicle ahead that the same discharge wave released."""
        nearest = None
        for other in self._stands.values():
            places = (stand.distance - other.distance) / discharge.spacing
            in_wave = time - other.seen <= 2 * places * discharge.wave_delay + WITNESS.wave_slack
            if places > 0 and in_wave and (nearest is None or other.distance > nearest.distance):
                nearest = other
        return nearest

    def _queue_began(self, signal: Forecast) -> float | None:
        """When the last red began; None if that is unknown, or it may have found a queue."""
        red = signal.red_since
        if red is not None:
            for last in reversed(self.crossings):
                if last.time < red + WITNESS.wave_slack:
                    late = last.slowed and last.time - last.natural_arrival > WITNESS.overflow_delay
                    return None if late and last.time > red - WITNESS.wave_slack else red
        return red


def green_since(signal: Forecast) -> float | None:
    return signal.since if signal.colour == "green" else None


def _was_held(track: Track, roll: Roll, crossing: float) -> bool:
    """Whether traffic, and not advice alone, set its time at the line."""
    if roll.slowest < max(roll.advised_speed - WITNESS.dip, WITNESS.crawl):
        return True
    straight = track.movement is not None and track.movement.turn == "straight"  # A turn is slow anyway.
    return straight and crossing > roll.free_crossing + WITNESS.held_delay
