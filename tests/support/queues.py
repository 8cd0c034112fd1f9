"""A lane of cars that follow Newell's model to a fixed-time signal, on the hand-drawn site."""

import random
from dataclasses import dataclass

from state_estimation.traffic import Traffic
from tests.support.engine import LIMIT, T0, car, green_between, spat, straight_site
from v2x_messages import DetectorReport
from v2x_messages.site import Detector

CYCLE, RED = 60, 30
LOOPS = {"middle": 150.0, "line": 0.5}


def site_with_loops():
    return straight_site(
        detectors=[Detector(id=name, lane="in_0", position=500 - d) for name, d in LOOPS.items()]
    )


def signal(at):
    start = at // CYCLE * CYCLE
    return spat(*green_between(start + RED, start + CYCLE - 3, CYCLE), at=at)


def passage(loop, at, speed=LIMIT):
    return DetectorReport(detector_id=loop, time=T0 + at, speed=speed)


def show(traffic, at, *reports):
    """Give the reports and the signal; return the lane."""
    traffic.update([signal(at), *reports], T0 + at)
    return traffic.lanes["in_0"]


def standing(distances, at=0.0, **more):
    return [car(distance, 0, at, f"car{n}", **more) for n, distance in enumerate(distances)]


@dataclass
class Car:
    name: str
    connected: bool
    distance: float = 300.0
    speed: float = LIMIT


class Road:
    """Each car repeats its leader's path a second later and `spacing` further back."""

    def __init__(self, share, flow=600, spacing=7.5, acceleration=2.0, loops=False, seed=1):
        self.traffic = Traffic(site_with_loops())
        self.share, self.flow, self.spacing, self.acceleration = share, flow, spacing, acceleration
        self.loops, self.chance, self.cars, self.time, self.due = loops, random.Random(seed), [], 0, 0

    @property
    def lane(self):
        return self.traffic.lanes["in_0"]

    def queue(self, connected_only=False):
        still = [each for each in self.cars if each.speed < 0.8 and (each.connected or not connected_only)]
        return max((each.distance + 5 for each in still), default=0.0)

    def run(self, seconds):
        for _ in range(seconds):
            self.step()
        return self

    def step(self):
        self.time += 1
        self.due += self.chance.random() < self.flow / 3600
        reports, limit = [], -1000.0
        for each in self.cars:
            before, red = each.distance, not RED < self.time % CYCLE < CYCLE - 1
            room = min(before - limit, before - 1 if red and before > 0.9 else LIMIT)
            each.speed = max(min(LIMIT, each.speed + self.acceleration, room), 0.0)
            each.distance, limit = before - each.speed, before + self.spacing
            for name, at in LOOPS.items() if self.loops else ():
                if each.distance <= at < before:
                    reports.append(passage(name, self.time - (at - each.distance) / each.speed, each.speed))
        self.cars = [each for each in self.cars if each.distance > -60]
        if self.due and limit < 290:
            self.due -= 1
            self.cars.append(Car(str(self.time), self.chance.random() < self.share))
        reports += [
            car(each.distance, each.speed, self.time, each.name) for each in self.cars if each.connected
        ]
        show(self.traffic, self.time, *reports)
