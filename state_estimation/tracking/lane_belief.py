"""Which of the lanes side by side a vehicle is in, when its position may be a lane's width out.

A satellite position's error drifts slowly, so many reports say little more than one. Each lane therefore
keeps the error that would explain the reports, in a Kalman filter of its own. A lane is likely while that
error stays small and steady, and a sudden step sideways is read as a change of lane.
"""

import math
from dataclasses import dataclass

from state_estimation.roads.graph import RoadLane
from state_estimation.roads.matching import Match
from state_estimation.tracking.position import Position


@dataclass(frozen=True)
class BeliefParameters:
    drift_time: float = 30.0  # Seconds in which a position's error becomes another.
    period: float = 1.9  # Seconds; reports closer than this add little, unless the lane seems to change.
    wander: float = 0.1  # The variance of a driver's place in the lane, m².
    change_rate: float = 0.01  # The chance each second of moving to a given other lane.
    bay_entry: float = 0.3  # The chance of moving into a bay between two weighings at its start.
    bay_start: float = 30.0  # Metres.
    sigmas: float = 4.0  # A lane further off than this is ruled out.
    least_chance: float = 1e-4
    end_slack: float = 5.0  # Metres by which lanes that begin together may differ in length.
    assumed_drift: float = 1.0  # The fleet's variance before any report, m².
    assumed_weight: int = 20  # That guess counts as this many reports.
    memory: int = 500  # Reports over which the fleet's variance is averaged.


BELIEF = BeliefParameters()


class LaneBelief:
    """One vehicle's chance of being in each lane of its road."""

    __slots__ = ("_course", "_matched", "_time", "_variance", "abreast", "guesses")

    def __init__(self) -> None:
        self._time = -math.inf
        self.abreast: tuple[RoadLane, ...] = ()  # The road's lanes that have begun where the vehicle is.
        self.guesses: list[tuple[RoadLane, float, float]] = []  # A lane, its chance, and the error it needs.
        self._course = self._variance = 0.0
        self._matched: RoadLane | None = None

    def is_due(self, match: Match, time: float) -> bool:
        # Lanes cross and split in a junction, so the belief from before it is kept until the road beyond.
        return not match.lane.junction and (
            match.lane is not self._matched or time - self._time >= BELIEF.period
        )

    def update(self, match: Match, position: Position, time: float) -> float:
        """Take a report, and return the square of its likely sideways error."""
        matched, elapsed = match.lane, min(time - self._time, 10 * BELIEF.drift_time)
        to_end = matched.length - max(match.along, 0.0) - BELIEF.end_slack
        self._matched, self.abreast = matched, matched.abreast
        if to_end > self.abreast[0].length:
            self.abreast = tuple(lane for lane in self.abreast if lane.length >= to_end)

        # After a bend, sideways is another direction, with an error of its own.
        kept = math.exp(-elapsed / BELIEF.drift_time) * math.cos(match.course - self._course)
        variance = kept * kept * self._variance + (1 - kept * kept) * position.drift
        noise = position.noise + BELIEF.wander
        gain, width = variance / (variance + noise), 2 * (variance + noise)
        self._time, self._course, self._variance = time, match.course, variance * (1 - gain)

        left = matched.left + match.left + position.reported_left(match.course)
        widest = BELIEF.sigmas**2 * (position.drift + noise)
        change = min(BELIEF.change_rate * elapsed, 1.0)
        longest = matched.abreast[-1].length - BELIEF.end_slack
        options, total, squares = [], 0.0, 0.0
        for lane in self.abreast:
            offset = left - lane.left
            if offset * offset > widest and lane is not matched:
                continue
            opening = lane.length < longest and lane.length - to_end < BELIEF.bay_start
            weight, error = 1e-200, 0.0
            for before, chance, old_error in self.guesses or [(lane, 1.0, 0.0)]:
                miss = offset - kept * old_error
                part = chance * math.exp(-miss * miss / width)
                if lane is not before and lane not in before.onward:
                    part *= BELIEF.bay_entry if opening else change
                weight += part
                error += part * (offset - (1 - gain) * miss)
            options.append((lane, weight, error / weight))
            total += weight
            squares += weight * offset * offset
        least = BELIEF.least_chance * total
        self.guesses = [(lane, weight / total, error) for lane, weight, error in options if weight > least]
        return squares / total


class FleetDrift:
    """The variance of the slow error in this site's positions, from how far reports lie off their lanes."""

    def __init__(self) -> None:
        self.variance = self._mean = BELIEF.assumed_drift
        self._reports = BELIEF.assumed_weight

    def add(self, squared_error: float, noise: float) -> None:
        if self._reports < BELIEF.memory:
            self._reports += 1
        self._mean += (squared_error - noise - self._mean) / self._reports
        self.variance = self._mean if self._mean > 0.0 else 0.0
