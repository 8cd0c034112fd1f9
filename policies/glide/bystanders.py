"""The green that a slowed vehicle would take from those behind it, here or at the signal before."""

import math

from policies.glide.movements import SOONER, turn_of
from state_estimation.queue_physics import ASSUMED
from state_estimation.view import SeenLane, View


def make_way_by(seen: View) -> float:
    """When it must be at its queue, so that those bound for other lanes are not late for their turn."""
    if seen.vehicle.lanes_abreast >= len(seen.approach.lanes):
        return math.inf
    shared = [lane for lane in seen.approach.lanes if lane.id in seen.vehicle.leads_to]
    turns = [_first_turn_behind(seen, lane) for lane in shared if lane is not seen.lane]
    soonest = min(turns, default=math.inf)
    return soonest if soonest < seen.slot.crossing - SOONER else math.inf


def _first_turn_behind(seen: View, lane: SeenLane) -> float:
    """An unseen vehicle counts if one is expected in the time that this one has to lose."""
    slot = seen.slot
    turns = [other.slot.crossing for other in lane.vehicles if other.slot and other.distance > seen.distance]
    if lane.unseen_rate * (slot.crossing - slot.earliest) > 1:
        usual, _ = max(lane.shares, key=lambda way: way[1])
        turns.append(max(turn_of(seen, usual, slot.earliest)[0], slot.earliest))
    return min(turns, default=math.inf)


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
