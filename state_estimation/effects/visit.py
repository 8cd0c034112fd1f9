"""One connected vehicle's way along one approach, as its reports show it."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal, NamedTuple

from state_estimation.effects.fuel import fuel_rate, run_out
from state_estimation.timing.forecast import Forecast
from state_estimation.tracking.tracks import TRACK, Track
from v2x_messages.outbound import Advisory


@dataclass(frozen=True)
class VisitParameters:
    sample: float = 0.9  # Least seconds between the reports used, so that speed noise does not burn fuel.
    longest: float = 600.0  # Seconds after which a vehicle counts with what it has taken so far.
    standing: float = 0.25  # A vehicle has stopped when it is slower than this, m/s.
    moving: float = 0.8  # It can stop again only after it has been faster than this, m/s.
    # Advice has failed if this many samples average below `standing`. One alone is as often a noisy crawl.
    stand_samples: int = 4
    astray: float = 40.0  # Metres driven off the approach that show that a vehicle has turned off.
    backed_up: float = 0.5  # A vehicle that enters below this share of the limit has been held up before.
    reaction: float = 3.0  # Seconds that a driver may take to begin following.
    default_rate: float = 1.5  # The change of speed expected where advice names none, m/s².
    tolerance: float = 1.5  # A driver may be this much faster than advised, m/s.
    lapses: float = 0.25  # The share of the advised time for which a follower may be too fast.
    green_overrun: float = 5.0  # Seconds past a green's forecast end in which a crossing is still on it.
    most_statements: int = 60


VISIT = VisitParameters()


class Cost(NamedTuple):
    """What a visit took. `backed_up` is 1 if the queue or slow traffic reached back to its start."""

    stops: float
    travel_time: float
    fuel: float
    backed_up: float


class Statement(NamedTuple):
    """One `go` or `slow`, with the policy's `chance` and the one that was sent."""

    action: Literal["go", "slow"]
    proposed: float | None
    stated: float | None
    carries_on: bool  # It asks for no change of speed.
    stood_before: int  # The samples in which the vehicle had stood by then.
    green_end: float


class Visit:
    """Call `watch` at least once a second, until it says how the visit has ended."""

    def __init__(self, track: Track, signal: Forecast) -> None:
        assert track.route is not None
        self.track, self._approach = track, track.route.approach
        self.entered = self._time = track.report.time
        self.statements: list[Statement] = []
        self.advised = False
        self._speed, self._remaining = track.speed, track.reported_distance
        self._limit = track.route.limit_at(0.0)
        self._backed_up = track.speed < VISIT.backed_up * track.route.limit_at(self._remaining)
        self._standing = track.speed < VISIT.standing
        self._stops, self._fuel, self._astray = 0, 0.0, 0.0
        self._speeds = deque([track.speed], maxlen=VISIT.stand_samples)
        self._stood, self._crossed = 0, math.inf
        arrival = self.entered + track.free_time(self._remaining)
        ends = (green.end for green in signal.greens if green.end is not None and green.end > arrival)
        self._first_green_end = next(ends, math.inf)
        self._advice: Advisory | None = None
        self._expected, self._expected_from = track.speed, math.inf
        self._seconds_advised = self._seconds_too_fast = 0.0

    def told(self, advisory: Advisory, proposed_chance: float | None) -> None:
        """Note an advisory as it is sent."""
        self.advised |= advisory.action in ("go", "slow") or advisory.speed is not None
        if advisory.action != "go" and advisory.action != "slow":
            self._advice = None
            return
        if advisory.speed is not None and (self._advice is None or self._advice.speed is None):
            self._expected, self._expected_from = self.track.speed, advisory.time + VISIT.reaction
        self._advice = advisory
        if not self._standing and len(self.statements) < VISIT.most_statements:
            green_end = math.inf if advisory.green_end is None else advisory.green_end
            steady = advisory.speed is None or abs(advisory.speed - self.track.speed) <= VISIT.tolerance
            carries_on = advisory.action == "go" and steady
            self.statements.append(
                Statement(
                    advisory.action,
                    proposed_chance,
                    advisory.chance,
                    carries_on,
                    self._stood,
                    green_end,
                )
            )

    def watch(self, now: float) -> Literal["finished", "lost"] | None:
        """Take in the track's newest report."""
        track, report = self.track, self.track.report
        elapsed = report.time - self._time
        if elapsed < VISIT.sample:
            return "lost" if abs(now - self._time) > TRACK.forget_after else None
        pace = (self._speed + report.speed) / 2
        burning = fuel_rate(report.speed, (report.speed - self._speed) / elapsed)
        self._fuel += burning * elapsed
        self._time, self._speed = report.time, report.speed
        self._note_standing()
        self._note_following(elapsed)
        if track.route is not None and track.route.approach is self._approach:
            self._remaining, self._astray = track.reported_distance, 0.0
        else:
            # Dead reckoning decides, as position error can carry a waiting vehicle over the line.
            if self._astray > VISIT.astray:
                return "lost"
            self._remaining -= pace * elapsed
            self._astray += pace * elapsed
            if self._remaining <= 0 and not self._standing:
                beyond = min(-self._remaining / max(report.speed, VISIT.standing), elapsed)
                self._crossed = self._time = report.time - beyond
                self._fuel -= burning * beyond
                return "finished"
        return "finished" if self._time - self.entered > VISIT.longest else None

    def cost(self) -> Cost:
        seconds, grams = run_out(self._speed, self._limit)
        return Cost(self._stops, self._time - self.entered + seconds, self._fuel + grams, self._backed_up)

    @property
    def followed(self) -> bool:
        """Whether the driver was seldom faster than advised. Going slower may be the traffic's doing."""
        return self._seconds_too_fast <= max(VISIT.lapses * self._seconds_advised, VISIT.sample)

    @property
    def missed_green(self) -> bool:
        """Whether it failed to cross on the first green that it could have reached on an empty road."""
        return self._time > self._first_green_end + VISIT.green_overrun

    def came_true(self, statement: Statement) -> bool:
        """Whether the vehicle went on to cross on that green without standing."""
        in_time = self._crossed < math.inf and self._crossed <= statement.green_end + VISIT.green_overrun
        return in_time and self._stood == statement.stood_before

    def _note_standing(self) -> None:
        self._speeds.append(self._speed)
        self._stood += sum(self._speeds) / len(self._speeds) < VISIT.standing
        if self._standing:
            self._standing = self._speed <= VISIT.moving
        elif self._speed < VISIT.standing:
            self._standing, self._stops = True, self._stops + 1

    def _note_following(self, elapsed: float) -> None:
        advice = self._advice
        if (
            advice is None
            or advice.speed is None
            or not self._expected_from < self._time < advice.valid_until
        ):
            return
        slowest = self._expected - abs(advice.acceleration or VISIT.default_rate) * elapsed
        self._expected = max(advice.speed, slowest)
        self._seconds_advised += elapsed
        if self._speed > self._expected + VISIT.tolerance:
            self._seconds_too_fast += elapsed
