"""Whether a green is sure enough to promise.

The guard asks whether a vehicle makes its green if all goes as predicted. This asks how far off that
prediction may be. Only a new promise needs the margin: withdrawing one would make the miss more likely.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from operator import attrgetter

from policies.glide.bystanders import stream_size
from state_estimation.view import View


@dataclass(frozen=True)
class PromiseParameters:
    """Tuned in SUMO on seeds below 1000."""

    per_vehicle: float = 2.0  # The time that those ahead need to cross is at most this many seconds each.
    queue_share: float = 0.35  # It may be longer by this share,
    open_queue_share: float = 0.7  # or by this where others can join from another lane or road,
    cutting_in: float = 0.2  # and then by this many seconds for each vehicle ahead, moving or not.
    giving_way: float = 10.0  # Seconds for each vehicle that must find a gap,
    busy_opposite: float = 30.0  # in a stream of this many or more.
    unseen_leader: float = 0.3  # Of the driving time, behind a slow driver who does not report,
    crawling: float = 0.3  # and for a vehicle that crawls.
    busy_stream: float = 4.0  # With this many other vehicles, a junction on the way may double that time.
    bus_length: float = 8.0  # A longer vehicle may be a bus, with a stop to make:
    bus_stop: float = 30.0  # of this many seconds,
    bus_share: float = 2.0  # or this multiple of its driving time if that is less.
    crawl: float = 4.5  # m/s,
    crawl_share: float = 0.33  # or this share of a low limit.
    queue_reach: float = 30.0  # Crawling further than this from its place means an unknown obstacle.
    crowd: float = 7.0  # Behind more vehicles a lane than this, and than this share of what a green serves,
    crowd_share: float = 0.45  # lane changes decide who gets through.


def is_safe_to_promise(seen: View, p: PromiseParameters) -> bool:
    """Whether the green has room for all that may delay the vehicle."""
    slot, lanes = seen.slot, seen.approach.lanes
    before_junction = seen.distance > seen.approach.junction
    is_slow = seen.speed < min(p.crawl, p.crawl_share * seen.speed_limit)
    crawls = is_slow and (before_junction or seen.leader is not None)
    if crawls and seen.distance - slot.tail > p.queue_reach:
        return False
    if _is_behind_a_crowd(seen, p):
        return False
    if slot.green.end is None:  # The end that is assumed is a careful one already.
        return True
    share = p.unseen_leader * (1 - seen.scene.connected_share) + p.crawling * crawls
    if before_junction:
        others = stream_size(seen, seen.approach) - 1
        share += min(others / p.busy_stream, 1.0) + 1 - seen.vehicle.route_share
    driving = slot.earliest - seen.now
    is_open = before_junction or len(lanes) > 1
    margin = share * driving + _queue_margin(seen, is_open, p) + _wait_for_gaps(seen, p)
    if seen.vehicle.length > p.bus_length:
        margin += min(p.bus_stop, p.bus_share * driving)
    return slot.crossing + margin <= slot.green.end


def unseen_sigma(seen: View) -> float:
    """The standard deviation of the number of vehicles before this one in its green."""
    return math.sqrt((1 - seen.scene.connected_share) * (seen.slot.ahead + 1))


def _queue_margin(seen: View, is_open: bool, p: PromiseParameters) -> float:
    slot = seen.slot
    margin = unseen_sigma(seen) * seen.lane.headway
    if slot.crossing > slot.earliest + 0.5:  # Others set its time.
        clearing = slot.crossing - max(slot.green.start, seen.now)
        share = p.open_queue_share if is_open else p.queue_share
        margin += share * min(clearing, p.per_vehicle * (slot.ahead + 1))
    return margin + (p.cutting_in * slot.ahead if is_open else 0.0)


def _wait_for_gaps(seen: View, p: PromiseParameters) -> float:
    if not seen.vehicle.movement.yields:
        return 0.0
    # A site does not say to whom a turn gives way, so the busiest other approach stands in.
    others = (
        each for each in seen.scene.intersections[seen.approach.intersection_id] if each is not seen.approach
    )
    opposite = max((stream_size(seen, approach) for approach in others), default=0.0)
    return p.giving_way * (seen.slot.ahead + 1) * min(opposite / p.busy_opposite, 1.0)


def _is_behind_a_crowd(seen: View, p: PromiseParameters) -> bool:
    lanes = seen.approach.lanes
    if len(lanes) == 1:
        return False
    green = seen.slot.green
    served = (green.sure_end - green.start) / seen.lane.headway
    ahead = sum(
        bisect_left(lane.vehicles, seen.distance, key=attrgetter("distance"))
        + lane.unseen_rate * seen.distance / seen.speed_limit
        for lane in lanes
    )
    return ahead / len(lanes) > max(p.crowd, p.crowd_share * served)
