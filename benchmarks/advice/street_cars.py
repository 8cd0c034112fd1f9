"""Street cars and SUMO's default ones, beside real cars measured at a signal.

The measurements were worked out from 524 stops in michigan-traffic-lab/osaas-public (Fig. 3b).
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from benchmarks.markdown import table
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.study.comparison import FIRST_SEED
from sim_bridge.study.runner import Runner
from sim_bridge.world.fleet import STANDING
from sim_bridge.world.simulation import World

CRUISE = 12.4  # m/s; that of the measured cars.
CYCLE, GREEN = 90, 45
ROAD = f"road:limit={CRUISE},cycle={CYCLE},green={GREEN},flow=550,exit_length=100"
BEFORE = (100, 50, 25)  # Metres before the place where a car stands.
CAR_SPACE = 7.5  # Metres of queue.


@dataclass(frozen=True)
class Driving:
    speeds: tuple[float, ...]  # m/s, at each distance of `BEFORE`.
    start_wave: float  # m/s
    headway: float  # Seconds at the line for each `CAR_SPACE` of queue.
    scatter: float  # Seconds; the standard deviation of crossing times about that line.


MEASURED = Driving((11.7, 9.8, 7.5), 7.0, 2.2, 1.6)


def figure_street_cars(runner: Runner) -> str:
    found = {
        "Measured": MEASURED,
        "Street cars": simulated(street_cars=True, seed=FIRST_SEED, seconds=4 * 3600),
        "SUMO's default cars": simulated(street_cars=False, seed=FIRST_SEED, seconds=4 * 3600),
    }
    rows = [
        [
            title,
            *(f"{value:.1f}" for value in (*each.speeds, each.start_wave)),
            f"{each.headway:.2f}",
            f"{each.scatter:.1f}",
        ]
        for title, each in found.items()
    ]
    speeds = [f"{metres} m before (m/s)" for metres in BEFORE]
    return table(["", *speeds, "Start wave (m/s)", "Headway (s)", "Scatter (s)"], rows)


def simulated(street_cars: bool, seed: int, seconds: float) -> Driving:
    """Over all cars that stand once, and cross on the next green."""
    tracks = defaultdict(list)
    options = Options(street_cars=street_cars, end=seconds)
    with World(load_scenario(ROAD), seed, options, scored=False) as world:
        while not world.finished:
            world.step()
            for name, vehicle in world.vehicles.items():
                if vehicle.crossing:
                    tracks[name].append((world.time, vehicle.distance, vehicle.speed))
    stops = [stop for track in tracks.values() if (stop := _stop(*np.array(track).T))]
    place, moved_off, crossed, *speeds = np.array(stops).T
    line = np.polyfit(place, crossed, 1)
    return Driving(
        speeds=tuple(float(np.mean(each)) for each in speeds),
        start_wave=1 / np.polyfit(place, moved_off, 1)[0],
        headway=line[0] * CAR_SPACE,
        scatter=float(np.std(crossed - np.polyval(line, place))),
    )


def _stop(time: np.ndarray, distance: np.ndarray, speed: np.ndarray) -> tuple[float, ...] | None:
    """Where a car stood, how long after green it moved off and crossed, and its speeds before the stop."""
    standing = np.flatnonzero(speed <= STANDING)
    if not len(standing):
        return None
    first, last = standing[0], standing[-1]
    green = (time[-1] // CYCLE) * CYCLE
    if time[first] < green - CYCLE + GREEN or distance[0] < distance[first] + max(BEFORE):
        return None
    momentary = (speed[:first] + speed[1 : first + 1]) / 2  # SUMO's speed is the mean of the step before.
    speeds = np.interp([-distance[last] - metres for metres in BEFORE], -distance[:first], momentary)
    return (
        distance[last],
        time[last] - green,
        time[-1] + min(distance[-1] / max(speed[-1], 1), 1) - green,
        *speeds,
    )
