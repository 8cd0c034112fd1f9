"""The traffic and the signals around a vehicle, summed up for the `glide` model."""

from policies.arrivals import opening
from policies.glide.movements import SOONER, has_green_around, turn_of
from state_estimation.view import Chances, View

FAR = 500.0  # This stands for a distance that is greater, or unknown.
FOLLOWER_REACH = 150.0  # Metres behind a vehicle in which others would soon catch up with it.


def neighbours(seen: View) -> tuple[int, int, int]:
    """The connected vehicles ahead on the approach, close behind, and behind with a sooner green."""
    ahead = followers = sooner = 0
    own, start = seen.distance, opening(seen.slot.green) - SOONER
    for lane in seen.approach.lanes:
        for other in lane.vehicles:
            if other.distance < own:
                ahead += 1
            elif other.distance > own + FOLLOWER_REACH:
                break
            elif other is not seen.vehicle:
                followers += 1
                sooner += other.slot is not None and other.slot.green.start < start
    return ahead, followers, sooner


def sooner_flow(seen: View) -> float:
    slot, group = seen.slot, seen.vehicle.movement.signal_group
    return sum(
        lane.flow * share
        for lane in seen.approach.lanes
        for movement, share in lane.shares
        if movement.signal_group != group
        and max(turn_of(seen, movement, slot.earliest)[0], slot.earliest) < slot.green.start - SOONER
    )


def next_signal(seen: View) -> tuple[float, float, float]:
    """The distance to the next stop line on the site, the wait there, and the room before its queue."""
    if seen.lane.onward is None:
        return FAR, 0.0, FAR
    name, distance = seen.lane.onward
    lane = seen.scene.lanes[name]
    arrival = seen.slot.crossing + distance / lane.speed_limit
    start = next((green.start for green in lane.signal.greens if green.latest_end > arrival), arrival)
    return distance, max(start - arrival, 0.0), distance - lane.queue_length


def hold_ups(seen: View) -> tuple[float, float, float]:
    """The lowest speed ahead in its lane, how many there must give way, and the flow that they meet."""
    ahead = [other for other in seen.lane.vehicles if other.distance < seen.distance]
    unseen = max(seen.slot.ahead - len(ahead), 0.0)
    yielders = sum([_gives_way(other.chances) for other in ahead]) + unseen * _gives_way(seen.lane.shares)
    oncoming = _oncoming_flow(seen) if yielders or _gives_way(seen.vehicle.chances) else 0.0
    return min([seen.speed_limit, *(other.speed for other in ahead)]), yielders, oncoming


def _gives_way(chances: Chances) -> float:
    return sum([chance for way, chance in chances if way.yields and way.turn != "right"])


def _oncoming_flow(seen: View) -> float:
    """Other approaches' traffic that has green, and the right of way, when this vehicle crosses."""
    return sum(
        lane.flow * (1 - _gives_way(lane.shares))
        for approach in seen.scene.intersections[seen.approach.intersection_id]
        if approach.id != seen.approach.id
        for lane in approach.lanes
        if has_green_around(lane, seen.slot.crossing)
    )
