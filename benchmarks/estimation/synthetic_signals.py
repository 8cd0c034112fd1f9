"""Signals and their traffic without SUMO: colour feeds, and the evidence of a simple queue."""

import random
from collections import defaultdict

from state_estimation.timing.evidence import Evidence
from state_estimation.timing.intersection import IntersectionTiming
from v2x_messages import SignalReport
from v2x_messages.site import Approach, Intersection, Movement

T0 = 1767225600.0


def junction(groups=2):
    """Each group has a lane and an approach of its own."""
    approaches = [
        Approach(id=f"arm{n}", movements=[Movement(lane=f"lane{n}", turn="straight", signal_group=n)])
        for n in range(1, groups + 1)
    ]
    return Intersection(id="J1", lat=52.0, lon=13.0, approaches=approaches)


def new_timing(groups=2):
    return IntersectionTiming(junction(groups))


def fixed(cycle, *greens):
    """A colour for each time, from greens given as (start, end) within the cycle."""

    def colour(time):
        if any((time - start) % cycle < end - start for start, end in greens):
            return "green"
        return "yellow" if any((time - end) % cycle < 3 for _, end in greens) else "red"

    return colour


def changing(before, at, after):
    return lambda time: before(time) if time < at else after(time)


def actuated(seed, seconds, shortest=10, longest=30):
    """Two groups that take turns, each with a green of random length, 3 s of yellow and 2 s of all-red."""
    chance, shown = random.Random(seed), ([], [])
    while len(shown[0]) < seconds + 300:
        for own, other in (shown, shown[::-1]):
            stage = ["green"] * chance.randint(shortest, longest) + ["yellow"] * 3 + ["red"] * 2
            own += stage
            other += ["red"] * len(stage)
    return [lambda time, colours=colours: colours[int(time)] for colours in shown]


def report(time, *events):
    """One list of events for each group, from 1 up. End times count from T0."""
    groups = [
        {"id": n, "events": [{k: v if k == "state" else T0 + v for k, v in event.items()} for event in own]}
        for n, own in enumerate(events, 1)
    ]
    return SignalReport(intersection_id="J1", time=T0 + time, groups=groups)


def tell(timing, time, *events):
    timing.on_report(report(time, *events))
    timing.update(T0 + time)
    return timing.forecast(1)


def show(timing, signals, times):
    """Feed colours alone, and return group 1's last forecast."""
    for time in times:
        tell(timing, time, *([{"state": signal(time)}] for signal in signals))
    return timing.forecast(1)


def traffic(signals, first, last, seed=0, flow=600, connected=0.25):
    """The connected vehicles' evidence by second. Queues move off at 0.17 s a metre, and cross 2 s apart."""
    chance, seconds = random.Random(seed), defaultdict(list)
    for group, signal in enumerate(signals, 1):
        arrival, free, queue_start, place = first, first, None, 0
        while (arrival := arrival + 1 + chance.expovariate(1 / (3600 / flow - 1))) < last:
            crossing, start = max(arrival, free), None
            while signal(crossing) != "green" and signal(crossing - 1.5) != "green":
                crossing = start = int(crossing) + 1
            if start is not None:
                queue_start, place, crossing = start, 0, start + 2
            else:
                place += 1
            free, distance = crossing + 2, 1 + 7.5 * place
            events = [("crossed", crossing, 0.0)]
            if queue_start is not None:
                halted, moved = (
                    arrival - distance / 14,
                    queue_start + 1 + 0.17 * distance + chance.gauss(0, 0.6),
                )
                if halted < moved:
                    waits = [("waiting", time, distance) for time in range(int(halted) + 1, int(moved))]
                    events = [("halted", halted, distance), *waits, ("moved_off", moved, distance), *events]
            if chance.random() < connected:
                where = (f"car{group}-{arrival}", f"arm{group}", f"lane{group}", (group,))
                for kind, time, metres in events:
                    seconds[int(time) + 1].append(Evidence(kind, T0 + time, *where, metres, 0.0, 0.0, False))
    return seconds


def watch(timing, evidence, times):
    """Feed the evidence, and return group 1's last forecast."""
    for time in times:
        timing.update(T0 + time)
        for each in evidence.get(time, ()):
            timing.on_evidence(each)
    return timing.forecast(1)


def is_kept(green, signal, now):
    first, last = max(green.sure_start - T0, now), green.sure_end - T0
    return all(signal(first + n / 2) == "green" for n in range(int(2 * (last - first)) + 1) if first < last)


def promised(forecast):
    """The greens that the guard would aim at."""
    return [
        green for green in forecast.greens if green.confidence >= 0.7 and green.sure_start < green.sure_end
    ]
