"""The signal as the traffic ahead leaves it to one vehicle (Li et al. 2023, section III.B)."""

import math
from dataclasses import dataclass
from typing import Literal

from state_estimation.view import SeenLane, View


@dataclass(frozen=True)
class ModifiedSignalParameters:
    buffer: float = 1.0  # The paper's δt, in seconds; it gives no value.
    least_ahead: float = 0.5  # Fewer expected vehicles count as none.


MODIFIED = ModifiedSignalParameters()


@dataclass(frozen=True, slots=True)
class ModifiedSignal:
    """The effective stop line and green. Cases I, II and III are `standing`, `forming` and `moving`."""

    case: Literal["clear", "standing", "forming", "moving"]
    distance: float  # Metres from the vehicle to the effective stop line.
    queue_length: float
    green_start: float  # The effective signal is red until then.
    green_end: float  # The real green's sure end.


def modified_signal(seen: View) -> ModifiedSignal:
    """Those ahead come from connected vehicles, and from loops if there are any."""
    vehicle, lane, slot, green, now = seen.vehicle, seen.lane, seen.slot, seen.slot.green, seen.now
    if slot.ahead < MODIFIED.least_ahead:
        return ModifiedSignal("clear", seen.distance, 0.0, green.start, green.sure_end)

    leader, arrival = None, now
    for other in lane.vehicles:
        if other is vehicle:
            break
        if other.slot is not None and other.slot.green == green:
            leader = other
    since = -math.inf
    if leader is not None and leader.slot is not None:
        since, arrival = leader.natural_arrival, now if leader.queued else leader.slot.unhurried
    unseen = slot.ahead - (leader.slot.ahead + 1 if leader and leader.slot else 0.0)
    if unseen >= MODIFIED.least_ahead:
        arrival = max(arrival, _last_unseen(lane, since, vehicle.natural_arrival))

    length = min(slot.tail, seen.distance)
    freed = green.start + length / wave_speed(lane.spacing, lane.headway, lane.speed_limit)
    if max(arrival, now) < freed:
        case: Literal["standing", "forming"] = "standing" if arrival <= now else "forming"
        return ModifiedSignal(case, seen.distance - length, length, freed + MODIFIED.buffer, green.sure_end)
    discharged = green.start + lane.start_up + (slot.ahead - 1) * lane.headway
    return ModifiedSignal("moving", seen.distance, 0.0, max(arrival, discharged), green.sure_end)


def wave_speed(spacing: float, headway: float, free_speed: float) -> float:
    """The discharge wave's speed upstream in the LWR model (equation 11), m/s."""
    capacity, jam_density = 1 / headway, 1 / spacing
    return capacity / max(jam_density - capacity / free_speed, jam_density / 4)


def _last_unseen(lane: SeenLane, since: float, until: float) -> float:
    """The natural arrival of the last unconnected vehicle in this time, given that there is one."""
    if until <= lane.counted_until:
        return max((arrival for arrival in lane.counted if since < arrival <= until), default=since)
    return max(until - 1 / lane.unseen_rate, since) if lane.unseen_rate else since
