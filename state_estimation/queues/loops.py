"""Induction loops: the flow over each, and the unconnected vehicles that it has counted."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from state_estimation.queues.rates import Rate, Watch
from state_estimation.roads.graph import RoadLane, Route
from state_estimation.tracking.tracks import Track


@dataclass(frozen=True)
class LoopParameters:
    """Flow, density and arrival times follow Li et al. (2023), equations 12 to 16."""

    at_line: float = 10.0  # A loop this near the stop line counts departures, not arrivals.
    least_route_share: float = 0.5
    match_metres: float = 3.5  # A track this near a loop, as it fires, is the vehicle on it,
    match_seconds: float = 0.3  # give or take this much of its travel and twice its position's error.
    sure_lane_sigma: float = 0.6  # A track with a larger error, in metres, may be in the next lane.
    speed_gain: float = 0.2
    least_speed_share: float = 0.7  # Of the limit. Slower passages show a queue, not the road's pace.
    silent_headways: float = 10.0  # A loop that is silent for this many mean headways has failed,
    silence: tuple[float, float] = (120.0, 900.0)  # within these seconds.
    most_kept: int = 200


LOOP = LoopParameters()
_JUST = 0.01  # Seconds that keep arrivals in their order.


class Loop:
    def __init__(self, lane: RoadLane, position: float, route: Route, watch: Watch) -> None:
        self.lane, self.route = lane, route
        self.distance = route.offset + max(lane.length - position, 0.0)
        self.passages = Rate(watch)
        self.speed = lane.spec.speed_limit  # The mean of recent passages.
        self.reset()

    def reset(self) -> None:
        self.last_passage = -math.inf
        self.first_passage = math.inf
        self.arrivals: deque[float] = deque(maxlen=LOOP.most_kept)  # Of the unconnected, at the line.
        self._matched: deque[str] = deque(maxlen=16)
        self._last_arrival = -math.inf

    @property
    def at_line(self) -> bool:
        return self.distance <= LOOP.at_line

    @property
    def flow(self) -> float:
        return self.passages.per_second()

    @property
    def travel_time(self) -> float:
        """Seconds to the stop line at the traffic's effective speed, which is flow over density."""
        limit = self.lane.spec.speed_limit
        return self.distance / min(max(self.speed, LOOP.least_speed_share * limit), limit)

    def works(self, now: float) -> bool:
        silent = now - self.last_passage
        return silent < LOOP.silence[0] or (
            silent < LOOP.silence[1] and silent * self.flow < LOOP.silent_headways
        )

    def on_passage(
        self, time: float, speed: float, nearby: Sequence[tuple[Track, float]], just_crossed: Iterable[str]
    ) -> bool:
        """Count a vehicle, and say whether it is connected. `nearby` gives tracks' distances at `time`."""
        self.passages.add()
        self.speed += LOOP.speed_gain * (speed - self.speed)
        self.first_passage, self.last_passage = min(self.first_passage, time), time
        track = self._track_on_it(nearby)
        if track is not None:
            self._matched.append(track.key)
            self._last_arrival = track.natural_arrival
            return True
        if self.at_line:
            name = next((name for name in just_crossed if name not in self._matched), None)
            self._matched.extend([name] if name else [])
            return name is not None
        # Vehicles keep their order, however long a slow one ahead has held them up.
        behind = [
            track.natural_arrival
            for track, distance in nearby
            if distance > self.distance and track.lane not in self.lane.beside
        ]
        arrival = min([time + self.travel_time, *(arrival - _JUST for arrival in behind)])
        self._last_arrival = max(arrival, self._last_arrival + _JUST / 10)
        self.arrivals.append(self._last_arrival)
        return False

    def counted(self, since: float, until: float) -> int:
        """Unconnected vehicles due at the line in this time."""
        count = 0
        for arrival in reversed(self.arrivals):
            if arrival <= since:
                break
            count += arrival <= until
        return count

    def _track_on_it(self, nearby: Sequence[tuple[Track, float]]) -> Track | None:
        best, least = None, math.inf
        for track, distance in nearby:
            sigma = track.position.sigma
            miss = abs(distance - self.distance)
            if miss > LOOP.match_metres + LOOP.match_seconds * track.speed + 2 * sigma:
                continue
            beside = track.lane in self.lane.beside
            if track.key in self._matched or (beside and sigma < LOOP.sure_lane_sigma):
                continue
            if miss + beside * LOOP.match_metres < least:
                best, least = track, miss + beside * LOOP.match_metres
        return best
