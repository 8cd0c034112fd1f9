"""When a vehicle will reach its queue and its stop line. The guard and the policies share these."""

import math

from state_estimation.kinematics import speed_for_arrival, travel_time
from state_estimation.timing.forecast import Green
from state_estimation.view import END_MARGIN, View

USUAL_RATE = 1.5  # How a driver changes speed when no rate is given, m/s².
QUEUE_ACCELERATION = 1.0  # How a queue gathers speed, m/s².
START_MARGIN = 0.5  # Seconds into a coming green before a vehicle may reach the line.
LEAST_CONFIDENCE = 0.7  # Nobody is sent to a green that is less sure.
RANGE_DELAY = 4.0  # The slowest speed of a range costs at most this many seconds, as others follow.


def opening(green: Green) -> float:
    """When the green has surely begun or, failing that, the best guess."""
    return green.sure_start if math.isfinite(green.sure_start) else green.start


def likely_release(seen: View) -> float:
    """When the queue's tail will probably move off. The slot's own `release` takes the latest green."""
    green = seen.slot.green
    return seen.slot.release - (opening(green) - green.start)


def own_arrival(seen: View) -> tuple[float, float]:
    """The soonest and latest that a driver left alone reaches the line. The latest allows for a queue."""
    slot = seen.slot
    soonest = min(slot.earliest, seen.now + seen.distance / max(seen.speed, 0.1))
    latest = max(slot.unhurried, slot.crossing)
    if slot.crossing <= slot.earliest and not seen.vehicle.waited:  # Unhindered, it may not speed up.
        latest = max(latest, seen.now + seen.distance / max(seen.speed, 1.0))
    return soonest, latest


def at_tail(seen: View, speed: float, acceleration: float | None = None) -> float:
    """When the vehicle reaches the queue's tail if it moves to `speed`."""
    rate = abs(acceleration or USUAL_RATE)
    return seen.now + travel_time(seen.distance - seen.slot.tail, seen.speed, speed, rate)


def green_met(seen: View, speed: float, acceleration: float | None) -> Green | None:
    """The green in whose sure window the vehicle crosses if it moves to `speed`."""
    slot = seen.slot
    arrival = latest = seen.now + travel_time(
        seen.distance, seen.speed, speed, abs(acceleration or USUAL_RATE)
    )
    if slot.ahead >= 1 and seen.distance > slot.tail and slot.release > seen.now:
        # Behind a queue the speed is held only to its tail; from there it goes with the others.
        onward = travel_time(slot.tail, speed, seen.speed_limit, QUEUE_ACCELERATION)
        latest = min(latest, max(at_tail(seen, speed, acceleration) + onward, slot.earliest))
    latest = max(latest, slot.crossing)
    for green in seen.signal.greens:
        if is_within(green, arrival, latest, seen.now) and not (green is slot.green and slot.doubtful):
            return green
    return None


def is_within(green: Green, soonest: float, latest: float, now: float) -> bool:
    """Whether both of these crossings lie in the green's sure window."""
    begun = green.sure_start <= now or soonest >= green.sure_start + START_MARGIN
    return green.confidence >= LEAST_CONFIDENCE and begun and latest <= green.sure_end - END_MARGIN


def must_stop(seen: View) -> bool:
    """Whether even the floor, and the earliest possible green, leave the vehicle standing."""
    slot, green = seen.slot, seen.slot.green
    if green.earliest_start <= seen.now:
        return False
    if slot.doubtful and green.earliest_start <= seen.now + travel_time(
        seen.distance, seen.speed, seen.speed_limit, USUAL_RATE
    ):
        return False
    soonest_release = slot.release - (opening(green) - green.earliest_start)
    return seen.vehicle.queued or at_tail(seen, seen.min_speed) < soonest_release + START_MARGIN


def speed_range(seen: View, green: Green, speed: float | None, rate: float | None) -> tuple[float, float]:
    """The speeds that meet the green without catching up with its queue. They include the advised one."""
    slot, rate = seen.slot, abs(rate or USUAL_RATE)
    floor, limit = speed_bounds(seen)

    def arriving(distance: float, time: float) -> float:
        """The speed to cover the distance by then; a bound, where no speed does."""
        exact = speed_for_arrival(distance, time - seen.now, seen.speed, rate)
        if exact is None:
            return floor if seen.speed * (time - seen.now) > distance else limit
        return min(max(exact, floor), limit)

    planned = max(slot.crossing, slot.unhurried)
    low = arriving(seen.distance, min(green.sure_end - END_MARGIN, planned + RANGE_DELAY))
    high = arriving(seen.distance, green.sure_start + START_MARGIN) if green.sure_start > seen.now else limit
    if slot.release > seen.now and seen.distance > slot.tail:
        high = min(high, arriving(seen.distance - slot.tail, slot.release))
    low, high = math.ceil(low * 10 - 1e-6) / 10, math.floor(high * 10 + 1e-6) / 10
    if speed is None:
        return min(low, limit), max(min(low, limit), high)
    return (min(low, speed), max(high, speed)) if green is slot.green else (speed, speed)


def speed_bounds(seen: View) -> tuple[float, float]:
    """The floor and the limit, rounded inward to the 0.1 m/s of an advisory."""
    return math.ceil(seen.min_speed * 10 - 1e-6) / 10, math.floor(seen.speed_limit * 10 + 1e-6) / 10
