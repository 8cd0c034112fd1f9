"""How well drivers follow advice to slow."""

from dataclasses import dataclass

from policies.arrivals import USUAL_RATE
from state_estimation.view import View


@dataclass(frozen=True)
class FollowingParameters:
    ignored_excess: float = 2.5  # m/s above the advised profile, beyond what a rough driver strays.
    ignored_drop: float = 0.8  # m/s; a driver who has slowed by more is following, if late.
    patience: float = 7.0  # Seconds that a driver is given to react.
    first_seconds: tuple[float, float] = (2.0, 6.0)  # After these, a late driver is behind the profile.
    assumed_lateness: float = 0.5  # m/s
    prompt_lateness: float = 0.15  # m/s; automated vehicles stay far below it, and people far above.
    assumed_weight: float = 3.0  # The assumed lateness counts as this many reports.
    memory: float = 0.995  # What the site keeps at each report.


FOLLOWING = FollowingParameters()


@dataclass(slots=True)
class Follower:
    """One driver, since being told to slow."""

    since: float
    first_speed: float
    checked: float
    expected: float  # The speed of a driver who had followed exactly.
    excess: float = 0.0

    def update(self, seen: View) -> None:
        told, elapsed, self.checked = seen.previous, seen.now - self.checked, seen.now
        if told is None or told.speed is None:
            # A plan may be withheld, and a driver cannot follow or ignore what was not said.
            self.since, self.first_speed, self.expected = seen.now, seen.speed, seen.speed
        else:
            self.expected = max(told.speed, self.expected - abs(told.acceleration or USUAL_RATE) * elapsed)
        self.excess = seen.speed - self.expected

    def ignores(self, seen: View) -> bool:
        return (
            seen.now - self.since > FOLLOWING.patience
            and self.excess > FOLLOWING.ignored_excess
            and self.first_speed - seen.speed < FOLLOWING.ignored_drop
        )


class Lateness:
    """How far this site's drivers lag behind new advice, in m/s. It is 0 for automated vehicles."""

    def __init__(self) -> None:
        self._sum = self._count = 0.0

    @property
    def mean(self) -> float:
        weight = FOLLOWING.assumed_weight
        return (self._sum + weight * FOLLOWING.assumed_lateness) / (self._count + weight)

    @property
    def is_prompt(self) -> bool:
        return self.mean < FOLLOWING.prompt_lateness

    def note(self, follower: Follower) -> None:
        first, last = FOLLOWING.first_seconds
        if first <= follower.checked - follower.since <= last:
            self._sum = FOLLOWING.memory * self._sum + min(max(follower.excess, 0.0), 2.0)
            self._count = FOLLOWING.memory * self._count + 1
