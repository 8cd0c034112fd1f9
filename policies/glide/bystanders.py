"""Whom a slowed vehicle would hold up: in other lanes, at a junction, or at the signal before."""

import math
from collections.abc import Sequence

from policies.glide.movements import SOONER, has_green_around, turn_of
from state_estimation.queue_physics import ASSUMED
from state_estimation.view import SeenLane, View

JUNCTION_SHARE = 0.8  # Of the limit: the least mean speed to which a vehicle is slowed before a junction.


def make_way_by(seen: View) -> float:
    """When it must be at its queue, so that traffic which does not share its wait is not held up."""
    soonest = _without_crawling_through_junction(seen)
    if seen.vehicle.lanes_abreast < len(seen.approach.lanes):
        soonest = min(soonest, _first_turn_in_other_lanes(seen), _to_fill_the_added_lanes(seen))
    return soonest if soonest < seen.slot.crossing - SOONER else math.inf


def _without_crawling_through_junction(seen: View) -> float:
    """A crawling stream holds up those who turn off there, and those who join it."""
    if not seen.slot.tail < seen.approach.junction < seen.distance:
        return math.inf
    return seen.now + (seen.distance - seen.slot.tail) / (JUNCTION_SHARE * seen.speed_limit)


def _first_turn_in_other_lanes(seen: View) -> float:
    shared = [lane for lane in seen.approach.lanes if lane.id in seen.vehicle.leads_to]
    return min([_first_turn_behind(seen, lane) for lane in shared if lane is not seen.lane], default=math.inf)


def _first_turn_behind(seen: View, lane: SeenLane) -> float:
    """An unseen vehicle counts if one is expected in the time that this one has to lose."""
    slot = seen.slot
    turns = [other.slot.crossing for other in lane.vehicles if other.slot and other.distance > seen.distance]
    if lane.unseen_rate * (slot.crossing - slot.earliest) > 1:
        usual, _ = max(lane.shares, key=lambda way: way[1])
        turns.append(max(turn_of(seen, usual, slot.earliest)[0], slot.earliest))
    return min(turns, default=math.inf)


def _to_fill_the_added_lanes(seen: View) -> float:
    """A road that widens serves more in a green than it can deliver, but only if some are there early."""
    slot, abreast = seen.slot, seen.vehicle.lanes_abreast
    end = slot.green.end or slot.green.sure_end
    lanes = [lane for lane in seen.approach.lanes if has_green_around(lane, slot.crossing)]
    if len(lanes) <= abreast or not math.isfinite(end):
        return math.inf
    most = sum([(end - slot.crossing) / lane.headway for lane in lanes])
    return end - min(_still_to_come(seen, lanes, end), most) * seen.lane.rolling_headway / abreast


def _still_to_come(seen: View, lanes: Sequence[SeenLane], end: float) -> float:
    """Those behind it who could reach the line by `end`. The unseen count one standard deviation over."""
    behind = [
        other.slot.earliest
        for lane in lanes
        for other in lane.vehicles
        if other.slot and other.distance > seen.distance and other.slot.earliest < end
    ]
    own = seen.slot.earliest
    last = max(behind, default=own)
    unseen = max(sum([lane.unseen_rate * (last - own) + lane.flow * (end - last) for lane in lanes]), 0.0)
    return len(behind) + unseen + math.sqrt(unseen)


def holds_up_last_signal(seen: View) -> bool:
    """Whether slowing now would spread back to the signal before, while that still lets traffic through."""
    for way, entry in seen.approach.feeders:
        if entry >= seen.distance:
            felt = seen.now + ASSUMED.place(entry - seen.distance) * ASSUMED.wave_delay
            for green in seen.scene.lanes[way.lane].signal.greens:
                # A green that never ends has no queue to let through.
                if green.start <= seen.now and felt < (green.end or green.sure_end) < math.inf:
                    return True
    return False
