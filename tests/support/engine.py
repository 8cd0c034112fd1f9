"""A small site drawn by hand, and reports on it. Its stop line is at (0, 0), and traffic drives east."""

from policies import Advisor
from v2x_messages import SignalReport, Site, VehicleReport
from v2x_messages.geo import LocalPlane
from v2x_messages.site import Approach, Intersection, Lane, Movement

T0 = 1767225600.0
LIMIT = 13.89
PLANE = LocalPlane(52.0, 13.0)


def lane(name, *points, road=None, limit=LIMIT, **more):
    shape = [PLANE.to_lat_lon(*point) for point in points]
    return Lane(id=name, road=road or name, shape=shape, speed_limit=limit, **more)


def signal_at(name, x, *movements):
    lat, lon = PLANE.to_lat_lon(x, 0)
    moves = [Movement(lane=lane_id, turn=turn, signal_group=group) for lane_id, turn, group in movements]
    return Intersection(id=name, lat=lat, lon=lon, approaches=[Approach(id=f"{name}_in", movements=moves)])


def straight_site(lanes=1, limit=LIMIT, **more):
    """Lane `in_0` has group 1 straight on and group 2 left; `in_1`, to its left, has group 3."""
    roads = []
    for n in range(lanes):
        roads.append(
            lane(f"in_{n}", (-500, 3.2 * n), (0, 3.2 * n), road="in", limit=limit, next=[f"out_{n}"])
        )
        roads.append(lane(f"out_{n}", (0, 3.2 * n), (200, 3.2 * n), road="out", limit=limit))
    movements = [("in_0", "straight", 1), ("in_0", "left", 2), ("in_1", "straight", 3)][: lanes + 1]
    return Site(area="test", intersections=[signal_at("J1", 0, *movements)], lanes=roads, **more)


def joined_at(metres):
    """One lane, which a side street joins this far before the line."""
    lanes = [
        lane("main", (-500, 0), (-metres, 0), next=["last"]),
        lane("side", (-metres, -60), (-metres, 0), next=["last"]),
        lane("last", (-metres, 0), (0, 0)),
    ]
    return Site(area="test", intersections=[signal_at("J1", 0, ("last", "straight", 1))], lanes=lanes)


def car(distance, speed=LIMIT, at=0.0, station="car", beside=0.0, heading=90.0, **more):
    lat, lon = PLANE.to_lat_lon(-distance, beside)
    return VehicleReport(
        station_id=station, time=T0 + at, lat=lat, lon=lon, speed=speed, heading=heading, **more
    )


def until(state, end):
    return {"state": state, "min_end": T0 + end, "likely_end": T0 + end, "max_end": T0 + end}


def spat(*events, at=0.0, intersection="J1", others=None):
    """A report with these events for group 1, less those that are over, and `others` by group id."""
    groups = [
        {"id": group, "events": [e for e in plan if e.get("max_end") is None or e["max_end"] > T0 + at]}
        for group, plan in {1: events, **(others or {})}.items()
    ]
    return SignalReport(intersection_id=intersection, time=T0 + at, groups=groups)


def green_between(start, end, cycle=90):
    """Fixed-time events for this green and the next."""
    return [
        event
        for shift in (0, cycle)
        for event in (
            until("red", start + shift),
            until("green", end + shift),
            until("yellow", end + shift + 3),
        )
    ]


def step(advisor, at, *reports):
    for report in reports:
        advisor.ingest(report)
    return advisor.step(T0 + at)


def advise(*reports, policy="glide", site=None):
    """What a new engine tells `car` at time 0."""
    advisor = Advisor(site or straight_site(), policy)
    step(advisor, 0, *reports)
    return advisor.advisory("car")
