"""The signal as the traffic ahead leaves it to one vehicle (Li et al. 2023, section III.B)."""

import math
from dataclasses import dataclass
from typing import Literal

from state_estimation.lanes import LaneTraffic
from state_estimation.tracking.tracks import Track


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


def modified_signal(track: Track, lane: LaneTraffic, now: float) -> ModifiedSignal | None:
    """None if the track has no green in sight. Those ahead come from tracks, and from loops if any."""
    slot = track.slot
    if slot is None or track.route is None:
        return None
    green, discharge = slot.green, lane.queues.discharge
    if slot.ahead < MODIFIED.least_ahead:
        return ModifiedSignal("clear", track.distance, 0.0, green.start, green.sure_end)

    leader, arrival = None, now
    for other in lane.tracks:
        if other is track:
            break
        if other.slot is not None and other.slot.green == green:
            leader = other
    since = -math.inf
    if leader is not None and leader.slot is not None:
        since, arrival = leader.natural_arrival, now if leader.queued else leader.slot.unhurried
    unseen = slot.ahead - (leader.slot.ahead + 1 if leader and leader.slot else 0.0)
    if unseen >= MODIFIED.least_ahead:
        arrival = max(arrival, lane.queues.last_unseen(since, track.natural_arrival))

    length = min(slot.tail, track.distance)
    freed = green.start + length / discharge.lwr_wave_speed(track.route.limit_at(0.0))
    if max(arrival, now) < freed:
        case: Literal["standing", "forming"] = "standing" if arrival <= now else "forming"
        return ModifiedSignal(case, track.distance - length, length, freed + MODIFIED.buffer, green.sure_end)
    discharged = green.start + discharge.start_up + (slot.ahead - 1) * discharge.headway
    return ModifiedSignal("moving", track.distance, 0.0, max(arrival, discharged), green.sure_end)
