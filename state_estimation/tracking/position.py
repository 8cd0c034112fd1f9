"""A vehicle's position with the noise taken out, from its reported speed and heading."""

import math
from dataclasses import dataclass

from state_estimation.kinematics import clamp


@dataclass(frozen=True)
class FilterParameters:
    """A Kalman filter with one variance for both axes. Variances are m²."""

    least_noise: float = 0.04
    most_noise: float = 25.0
    noise_gain: float = 0.1
    standing_growth: float = 0.02  # Variance added each second.
    moving_growth: float = 0.002  # More each second, for each unit of the speed squared.
    leash_sigmas: float = 3.0  # The estimate stays this close to the report, whatever the speeds say.
    course_baseline: float = 4.0  # Metres moved, beyond the noise, before positions give a course.
    standing_speed: float = 0.5
    derived_course_trust: float = 0.4
    road_course_spread: float = 0.06  # Radians by which a vehicle's course may differ from the one assumed.
    derived_course_spread: float = 0.3


FILTER = FilterParameters()


class Position:
    """Metres east and north, with a course in radians clockwise from north.

    Its errors are variances on each axis. `noise` is new in each report, and `variance` is what the filter
    leaves of it. `drift` changes too slowly for any filter to take it out.
    """

    __slots__ = (
        "_anchor", "course", "course_trust", "drift", "noise", "reported", "road_course", "speed",
        "variance", "x", "y",
    )  # fmt: skip

    def __init__(self, x: float, y: float, speed: float, heading: float | None, noise: float) -> None:
        self.x, self.y, self.speed = x, y, speed
        self.noise = self.variance = noise
        self.course = math.radians(heading or 0.0)
        self.course_trust = 0.0 if heading is None else 1.0
        self.road_course: float | None = None  # The matched lane's, which stands in for a missing heading.
        self._anchor = self.reported = (x, y)
        self.drift = 0.0

    @property
    def sigma(self) -> float:
        """The standard deviation of its whole error on each axis, in metres."""
        return math.sqrt(self.variance + self.drift)

    def reported_left(self, course: float) -> float:
        """Metres by which the last report lay to the left of this estimate, looking along `course`."""
        x, y = self.reported
        return (y - self.y) * math.sin(course) - (x - self.x) * math.cos(course)

    def update(self, x: float, y: float, speed: float, heading: float | None, elapsed: float) -> float:
        """Take a report, and return the metres by which the last one fails to explain it."""
        before, self.reported = self.course, (x, y)
        steered = heading is not None and self.course_trust == 1.0
        if heading is None:
            self._derive_course(x, y)
        elif (
            speed > FILTER.standing_speed or self.course_trust < 1.0
        ):  # A standing receiver's heading wanders.
            self.course, self.course_trust, self._anchor = math.radians(heading), 1.0, (x, y)

        mean_speed = (self.speed + speed) / 2
        step = mean_speed * elapsed
        variance = self.variance + elapsed * (FILTER.standing_growth + FILTER.moving_growth * mean_speed**2)
        variance += ((speed - self.speed) * elapsed / 2) ** 2
        self.speed = speed
        turned = (self.course - before + math.pi) % math.tau - math.pi if steered else 0.0
        if heading is not None:
            course, spread = self.course - turned / 2, turned / 2
        elif self.road_course is not None:
            course, spread = self.road_course, FILTER.road_course_spread
        else:
            course, spread = self.course, FILTER.derived_course_spread if self.course_trust else math.pi
        east, north = math.sin(course), math.cos(course)
        ahead = step if spread < math.pi else 0.0
        variance += (step * spread) ** 2
        miss_x, miss_y = x - self.x - ahead * east, y - self.y - ahead * north
        miss = math.hypot(miss_x, miss_y)

        # Only the sideways miss tells of noise: the miss along the road also holds any error in speed.
        sideways = (miss_x * north - miss_y * east) ** 2 * self.noise / (self.noise + variance)
        outlier = 6 * self.noise + 1
        noise = self.noise + FILTER.noise_gain * ((sideways if sideways < outlier else outlier) - self.noise)
        self.noise = noise = clamp(noise, FILTER.least_noise, FILTER.most_noise)

        kept = noise / (variance + noise)
        self.variance = variance * kept
        leash = FILTER.leash_sigmas * math.sqrt(noise)
        if miss * kept > leash:
            kept, self.variance = leash / miss, noise
        self.x, self.y = x - miss_x * kept, y - miss_y * kept
        return miss if ahead else max(miss - step, 0.0)

    def _derive_course(self, x: float, y: float) -> None:
        east, north = x - self._anchor[0], y - self._anchor[1]
        baseline = FILTER.course_baseline + 6 * math.sqrt(self.noise)
        if self.speed > FILTER.standing_speed and math.hypot(east, north) > baseline:
            self.course, self.course_trust = math.atan2(east, north), FILTER.derived_course_trust
            self._anchor = (x, y)
