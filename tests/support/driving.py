"""A lone driver who follows advice to the letter, on the hand-drawn site."""

import itertools
import math
import random
from dataclasses import dataclass, field

from policies import Advisor
from tests.support.engine import LIMIT, car, spat, step, straight_site


def arrival(advisory, speed):
    """Seconds to the stop line under this advisory, found by stepping, not by the engine's formulas."""
    distance, elapsed = advisory.distance, 0.0
    while distance > 0:
        speed = toward(speed, advisory.speed, advisory.acceleration, 0.01)
        distance, elapsed = distance - speed * 0.01, elapsed + 0.01
    return elapsed


def toward(speed, target, acceleration, period):
    most = abs(acceleration or 1.5) * period
    return speed + min(max(target - speed, -most), most)


@dataclass
class Trip:
    advisories: list = field(default_factory=list)
    errors: list = field(default_factory=list)  # Advised distance less the true one.
    crossed: float = math.inf
    slowest: float = math.inf

    @property
    def changes(self):
        told = [advisory for advisory in self.advisories if advisory.reason != "passed"]
        return sum(
            a.action != b.action or abs((a.speed or 0) - (b.speed or 0)) > 1
            for a, b in itertools.pairwise(told)
        )


def drive(events, policy="glide", period=1.0, noise=0.0, seed=0, heading=90.0, distance=480.0):
    advisor, trip, chance = Advisor(straight_site(), policy), Trip(), random.Random(seed)
    speed, target, rate = LIMIT, LIMIT, None
    for count in range(round(200 / period)):
        now = count * period
        report = car(
            distance + chance.gauss(0, noise), speed, now, beside=chance.gauss(0, noise), heading=heading
        )
        for advisory in step(advisor, now, report, spat(*events, at=now)):
            trip.advisories.append(advisory)
            target, rate = advisory.speed or LIMIT, advisory.acceleration
            if advisory.distance is not None:
                trip.errors.append(advisory.distance - distance)
        if distance < -20:
            break
        before, speed = speed, toward(speed, target, rate, period)
        moved = (before + speed) / 2 * period
        if 0 < distance <= moved:
            trip.crossed = now + period * distance / moved
        distance, trip.slowest = distance - moved, min(trip.slowest, speed)
    return trip
