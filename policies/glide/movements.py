"""What it would cost a vehicle to make another movement than its likeliest one."""

import math
from typing import NamedTuple

from state_estimation.view import SeenLane, SeenVehicle, View
from v2x_messages.site import Movement

PLAUSIBLE = 0.03  # A green that the vehicle has this chance of using is never given up.
# Nobody is slowed who is this likely to turn on red. A site that has shown nothing yet stays just below it.
MOST_ON_RED = 0.12
SOONER = 3.0  # Seconds by which another movement's turn must come first to count as sooner.


class OtherMovements(NamedTuple):
    """Each chance is that of making a movement for which the statement holds."""

    sooner: float  # The chance that it could cross sooner than planned.
    seconds_sooner: float  # The expected seconds that the plan would cost it.
    loses_green: float  # The chance that the plan misses a green that it could have used.
    not_green: float  # The chance that its signal is not surely green at the planned time.
    deadline: float  # The end of such a green, if the vehicle may well be able to use it; else infinite.


_NO_OTHERS = OtherMovements(0.0, 0.0, 0.0, 0.0, math.inf)


def other_movements(seen: View) -> OtherMovements:
    slot, group = seen.slot, seen.vehicle.movement.signal_group
    if len(seen.vehicle.chances) == 1:
        return _NO_OTHERS
    sooner = seconds = not_green = 0.0
    missed = []
    for movement, chance in seen.vehicle.chances:
        if movement.signal_group == group or _is_unreported(seen, movement):
            continue
        opens, closes = turn_of(seen, movement, slot.earliest)
        gain = slot.green.start - max(opens, slot.earliest)
        if gain > SOONER:
            sooner, seconds = sooner + chance, seconds + chance * gain
        if closes < slot.crossing:
            missed.append((closes, chance))
        opens, closes = turn_of(seen, movement, slot.crossing)
        not_green += chance * (opens > slot.crossing or closes < slot.crossing + SOONER)
    loses, deadline = 0.0, math.inf
    for closes, chance in sorted(missed):
        loses += chance
        if loses >= PLAUSIBLE:
            deadline = min(deadline, closes)
    return OtherMovements(sooner, seconds, loses, not_green, deadline)


def chance_of_blocked_lane(seen: View) -> float:
    """That it, or a connected vehicle before it in its green, must wait in their lane for another signal."""
    if len({way.signal_group for way in seen.lane.movements}) == 1:
        return 0.0
    ahead = [
        other
        for other in seen.lane.vehicles
        if other.distance < seen.vehicle.distance and other.slot and other.slot.green is seen.slot.green
    ]
    return 1 - math.prod(1 - _chance_of_other_red(seen, each) for each in (seen.vehicle, *ahead))


def _chance_of_other_red(seen: View, vehicle: SeenVehicle) -> float:
    assert vehicle.slot is not None
    crossing, likeliest = vehicle.slot.crossing, vehicle.movement
    return sum(
        chance * (1 - seen.scene.on_red.get(way.turn, 0.0))
        for way, chance in vehicle.chances
        if way.lane == likeliest.lane and way.signal_group != likeliest.signal_group
        if not _is_unreported(seen, way) and turn_of(seen, way, crossing)[0] > crossing + SOONER
    )


def chance_of_turning_on_red(seen: View) -> float:
    return sum([chance * seen.scene.on_red.get(way.turn, 0.0) for way, chance in seen.vehicle.chances])


def may_turn_on_red(seen: View) -> bool:
    """Such a driver waits for no green, so all the time that slowing takes is lost."""
    return chance_of_turning_on_red(seen) > MOST_ON_RED


def _is_unreported(seen: View, movement: Movement) -> bool:
    if movement.signal_group is None:
        return False
    signal = seen.scene.signals[seen.approach.intersection_id][movement.signal_group]
    return signal.colour == "unknown" and not signal.greens


def has_green_around(lane: SeenLane, time: float) -> bool:
    return any(
        green.start - SOONER < time < (green.end or green.latest_end) + SOONER for green in lane.signal.greens
    )


def turn_of(seen: View, movement: Movement, arrival: float) -> tuple[float, float]:
    """The likely start and end of the first green that this movement might use from `arrival` on."""
    if movement.signal_group is None:
        return -math.inf, math.inf
    for green in seen.scene.signals[seen.approach.intersection_id][movement.signal_group].greens:
        end = green.latest_end if green.end is None else green.end
        if end >= arrival:
            return green.start, end
    return math.inf, math.inf
