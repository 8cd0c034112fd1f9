"""Seeded load for the speed benchmarks: busy four-arm intersections, with queues that form and clear."""

import json
import random
from collections.abc import Iterator

from rsu_service.mqtt import Message
from v2x_messages.geo import LocalPlane
from v2x_messages.site import Approach, Intersection, Lane, Movement, Site
from v2x_messages.topics import Topics

PLANE, TOPICS = LocalPlane(52.0, 13.0), Topics("speed")
ARMS = {0: (0, 1), 90: (1, 0), 180: (0, -1), 270: (-1, 0)}  # Heading, and its direction east and north.
LANES, LENGTH, SPACING, LIMIT = 3, 500.0, 1200.0, 13.89
CYCLE, GREEN, YELLOW = 60, 27, 3
STEP, NOISE = 0.1, 1.0
STAMP = b"T" * 14  # Stands for the time, which is filled in when a report is sent.
PROBES = -1  # An extra intersection that is empty but for the vehicles whose first advice is timed.


def position(node: int, heading: int, lane: int, distance: float) -> tuple[float, float]:
    east, north = ARMS[heading]
    back, right = distance + 15, 2 + 3.2 * lane
    return node * SPACING - east * back + north * right, -north * back - east * right


def make_site(intersections: int) -> Site:
    lanes, nodes = [], []
    for node in (*range(intersections), PROBES):
        approaches = []
        for group, heading in enumerate(ARMS, start=1):
            road, movements = f"J{node}_{heading}", []
            for lane in range(LANES):
                shape = [PLANE.to_lat_lon(*position(node, heading, lane, end)) for end in (LENGTH, 0)]
                lanes.append(Lane(id=f"{road}_{lane}", road=road, shape=shape, speed_limit=LIMIT))
                movements.append(Movement(lane=lanes[-1].id, turn="straight", signal_group=group))
            approaches.append(Approach(id=road, movements=movements))
        lat, lon = PLANE.to_lat_lon(node * SPACING, 0)
        nodes.append(Intersection(id=f"J{node}", lat=lat, lon=lon, approaches=approaches))
    return Site(area=TOPICS.area, intersections=nodes, lanes=lanes)


def into_cycle(heading: int, elapsed: float) -> float:
    """Seconds since this arm's green began."""
    return (elapsed + (CYCLE / 2 if heading % 180 else 0) + 10) % CYCLE


def signal_report(node: int, start: float, elapsed: float, dark: bool = False) -> Message:
    groups = []
    for group, heading in enumerate(ARMS, start=1):
        into = into_cycle(heading, elapsed)
        ends = [("green", GREEN), ("yellow", GREEN + YELLOW), ("red", CYCLE)]
        events = [
            {
                "state": state,
                **dict.fromkeys(("min_end", "max_end"), round(start + elapsed - into + shift + end, 2)),
            }
            for shift in (0, CYCLE)
            for state, end in ends
            if shift + end > into
        ]
        groups.append({"id": group, "events": [{"state": "dark"}] if dark else events})
    report = {"intersection_id": f"J{node}", "time": start + elapsed, "groups": groups}
    return Message(TOPICS.of("spat", f"J{node}"), json.dumps(report).encode())


def vehicle_report(station: str, place: tuple[float, float], speed: float, heading: int) -> Message:
    lat, lon = PLANE.to_lat_lon(*place)
    payload = (
        f'{{"station_id": "{station}", "time": {STAMP.decode()}, "lat": {lat:.7f}, "lon": {lon:.7f},'
        f' "speed": {speed:.2f}, "heading": {heading}, "length": 4.5}}'
    )
    return Message(TOPICS.of("cam", station), payload.encode())


def stamped(data: bytes, now: float) -> bytes:
    return data.replace(STAMP, b"%.3f" % now)


def rounds(intersections: int, vehicles: int) -> Iterator[list[Message]]:
    """One report from each vehicle every 0.1 s, without end. One that crosses the line comes back as new."""
    chance = random.Random(1)
    keys = [
        (node, heading, lane) for node in range(intersections) for heading in ARMS for lane in range(LANES)
    ]
    cars: dict[tuple[int, int, int], list[list[float]]] = {key: [] for key in keys}
    per_lane = -(-vehicles // len(keys))
    for number in range(vehicles):
        distance = LENGTH * (number // len(keys) + chance.uniform(0.4, 0.6)) / per_lane
        cars[keys[number % len(keys)]].append([number, distance, 8.0])
    for step in range(10**9):
        reports = []
        for (node, heading, lane), queue in cars.items():
            ahead = -1e3 if into_cycle(heading, step * STEP) < GREEN + 1 else -6.0
            for car in queue:
                station, distance, speed = car
                room = max(distance - ahead - 7, 0)
                car[2] = speed = min(speed + 2 * STEP, LIMIT, room / 1.2)
                car[1] = ahead = distance - speed * STEP
                x, y = position(node, heading, lane, ahead)
                place = (x + chance.gauss(0, NOISE), y + chance.gauss(0, NOISE))
                reports.append(vehicle_report(str(station), place, speed, heading))
            if queue and queue[0][1] < 0:
                queue.append([queue.pop(0)[0] + vehicles, LENGTH, 10.0])
        yield reports


def lockstep(intersections: int, vehicles: int, steps: int) -> list[tuple[float, list[Message]]]:
    """Each step's time and messages, with signal reports once a second."""
    start, result = 1767225600.0, []
    for step, reports in zip(range(steps), rounds(intersections, vehicles), strict=False):
        now = start + step * STEP
        signals = [signal_report(node, start, step * STEP) for node in range(intersections) if step % 10 == 0]
        result.append((now, [*signals, *(Message(topic, stamped(data, now)) for topic, data, _ in reports)]))
    return result
