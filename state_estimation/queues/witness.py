"""What each connected vehicle's stand, start and crossing tell about the lane."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from state_estimation.queues.discharge import CAR_LENGTH, LINE_GAP, Discharge, DischargeLearner
from state_estimation.queues.unseen import UNSEEN, Bound, Count, LaneArrivals, Run
from state_estimation.timing.forecast import Forecast
from state_estimation.tracks import Track


@dataclass(frozen=True)
class WitnessParameters:
    whole_vehicle: float = 0.65  # This much of a spacing, left empty, is taken for a vehicle.
    wave_slack: float = 4.0  # Seconds by which a vehicle may start later than twice the wave allows.
    least_interval: float = 1.0  # Seconds; arrivals that seem closer have changed order.
    rolling_slack: float = 0.5  # Vehicles more than its crossing shows that would not have stopped one.
    overflow_delay: float = 12.0  # A vehicle this late at the end of green may have left others behind.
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


@dataclass(frozen=True, slots=True)
class Crossing:
    station_id: str
    time: float
    natural_arrival: float
    stood: bool


def vehicles_in(metres: float, discharge: Discharge) -> int:
    """How many vehicles fill an empty stretch of a queue."""
    return max(int(metres / discharge.spacing + 1 - WITNESS.whole_vehicle), 0)


class Witness:
    def __init__(self, arrivals: LaneArrivals, learner: DischargeLearner, yields: bool) -> None:
        self._arrivals, self._learner, self._yields = arrivals, learner, yields
        self.stands: dict[str, Stand] = {}
        self.crossings: deque[Crossing] = deque(maxlen=UNSEEN.most_counted)

    def reset(self) -> None:
        self.stands.clear()
        self.crossings.clear()

    def note(self, queued: Sequence[Track], now: float) -> None:
        for track in queued:
            assert track.halted_since is not None
            self.stands[track.station_id] = Stand(
                track.distance, track.length, track.natural_arrival, track.halted_since, now
            )
        if len(self.stands) > len(queued):
            for name in [
                name for name, stand in self.stands.items() if now - stand.seen > WITNESS.forget_after
            ]:
                del self.stands[name]

    def on_moved_off(self, track: Track, time: float, tracks: Sequence[Track], signal: Forecast) -> None:
        """Count the unseen before it now: the longer it has stood, the surer its lane and place."""
        stand = self.stands.get(track.station_id)
        if stand is None or signal.colour in ("red", "red_yellow", "yellow"):
            return
        discharge = self._learner.estimate()
        green = signal.since if signal.colour == "green" else None
        if green is not None and time > green + 2 * discharge.place(stand.distance) * discharge.headway + 15:
            return  # Something other than the red held it.
        # Timing that was estimated from such starts cannot teach how they follow the green.
        if green is not None and signal.source != "estimated" and stand.halted < green:
            self._learner.on_move(stand.distance, time - green)
            stand.started_in = green

        ahead = self._stand_before(stand, time, discharge)
        front = ahead.distance if ahead else -1.0
        rolling = sum(
            front < other.distance < stand.distance and other.station_id not in self.stands
            for other in tracks
        )
        if ahead is not None:
            pitch = stand.distance - ahead.distance
            if ahead.length <= CAR_LENGTH:
                self._learner.on_pair(pitch)
            empty, since = pitch - discharge.room_for(ahead.length), ahead.natural_arrival
        else:
            start = stand.halted if green is None else green
            rolling += sum(crossing.time > start for crossing in self.crossings)
            empty, since = stand.distance - LINE_GAP, self._queue_began(signal)
        unseen = min(max(vehicles_in(empty, discharge) - rolling, 0), UNSEEN.most_counted)
        if green is not None and since is not None and (ahead or stand.natural_arrival > since):
            self._arrivals.observe(Count(unseen, max(stand.natural_arrival - since, WITNESS.least_interval)))
        elif not track.advised and not rolling and (ahead or unseen):
            self._arrivals.observe(Run(unseen, closed=ahead is not None))

    def on_crossed(self, track: Track, time: float, signal: Forecast) -> None:
        self._arrivals.connected.add()
        stand = self.stands.get(track.station_id)
        green = signal.since if signal.colour == "green" else None
        if stand is not None and green is not None and stand.started_in == green:
            self._learner.on_crossing(stand.distance, time - green, self._yields)
        stood = stand is not None or track.waited > 0
        if green is not None and not stood:
            self._bound(track, time, green, signal)
        self.crossings.append(Crossing(track.station_id, time, track.natural_arrival, stood))

    def _bound(self, track: Track, time: float, green: float, signal: Forecast) -> None:
        """All who came since the last vehicle that stood, or since the red began, have crossed before it."""
        discharge = self._learner.estimate()
        opened, since = green + discharge.start_up - discharge.headway, self._queue_began(signal)
        rolled = 0
        for crossing in reversed(self.crossings):
            if crossing.time < green:
                break
            if crossing.stood:
                opened, since = crossing.time, crossing.natural_arrival
                break
            rolled += 1
        room = max((time - opened) / discharge.headway - 1 - rolled + WITNESS.rolling_slack, 0.0)
        if since is not None and track.natural_arrival > since and room < UNSEEN.most_counted - 1:
            # Bounds from one start share their vehicles, so each further one says less.
            self._arrivals.observe(Bound(room, track.natural_arrival - since), 1 / (1 + rolled))

    def _stand_before(self, stand: Stand, time: float, discharge: Discharge) -> Stand | None:
        """The nearest connected vehicle ahead that the same discharge wave released."""
        nearest = None
        for other in self.stands.values():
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
                    late = last.stood and last.time - last.natural_arrival > WITNESS.overflow_delay
                    return None if late and last.time > red - WITNESS.wave_slack else red
        return red
