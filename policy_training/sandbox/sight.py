"""What the engine would tell a policy about the sandbox's vehicles, were its estimates exact."""

from dataclasses import dataclass

import numpy as np

from policies.onnx.features import LONGEST_GAP
from policy_training.record import Flags, Indices, Outlook, Values
from policy_training.sandbox.motion import FAR, Motion
from policy_training.sandbox.roads import Signals
from state_estimation.queue_physics import CAR_LENGTH, SLOT
from state_estimation.risk import RISK

OVERFLOWS = 3  # Greens that a vehicle may have to let go by because those ahead fill them.


@dataclass(frozen=True)
class Sight:
    """The vehicles before a stop line, leaders first."""

    now: float
    vehicle: Indices
    signal: Signals
    outlook: Outlook
    ahead: Indices  # Those before it in the same green.
    earliest: Values  # Seconds to the line on an empty road.
    queued: Flags


def travel_time(distance: Values, speed: Values, target: Values | float, rate: Values | float) -> Values:
    """`state_estimation.kinematics.travel_time`, for arrays."""
    distance, change = np.maximum(distance, 0), target - speed
    ramp_time = np.abs(change) / rate
    beyond = distance - (speed + change / 2) * ramp_time
    reached = np.sqrt(np.maximum(speed**2 + 2 * np.copysign(rate, change) * distance, 1e-9))
    return np.where(beyond >= 0, ramp_time + beyond / target, 2 * distance / (speed + reached))


def look(motion: Motion) -> Sight:
    roads, now, discharge = motion.roads, motion.time, motion.roads.driver.discharge
    count = roads.signals.line.shape[1]
    vehicle = motion.on[motion.passed[motion.on] < count]
    lane, number = roads.demand.lane[vehicle], motion.passed[vehicle]
    signal, approach = roads.signals.of_rows(lane * count + number), lane * count - number
    distance, speed, limit = (
        signal.line - motion.position[vehicle],
        motion.speed[vehicle],
        motion.limit[vehicle],
    )
    urged = limit - SLOT.shortfall
    earliest = travel_time(distance, np.minimum(speed, urged), urged, SLOT.acceleration)

    # Each crosses a headway after the one ahead, which is a running maximum within each approach.
    order = discharge.headway * np.arange(len(vehicle)) - FAR * approach
    crossing = now + earliest
    for _ in range(OVERFLOWS):
        crossing = np.maximum(crossing, signal.green_start(crossing - SLOT.yellow_use))
        crossing = np.maximum.accumulate(crossing - order) + order
    start = signal.green_start(crossing - SLOT.yellow_use)

    rows = np.arange(len(vehicle))
    leads = (np.diff(approach, prepend=-count) != 0) | (np.diff(start, prepend=0) != 0)
    ahead = rows - np.maximum.accumulate(rows * leads)
    # Once a green has begun, those who have left still count: the wave that frees the queue began with them.
    standing = speed < RISK.standing_speed
    head = rows - ahead
    gone = np.where(start <= now, np.maximum(crossing[head] - start, 0) / discharge.headway, 0)
    place = ahead + gone * (earliest[head] < 2 * discharge.headway) * (ahead > 0)
    tail = np.where(standing, distance, np.minimum(place * discharge.spacing, distance))
    release = start - now + discharge.wave_delay * np.where(standing, distance / discharge.spacing, place)
    floor = np.full(len(vehicle), roads.floor)
    opens = start - now
    outlook = Outlook(
        distance, speed, limit, floor, opens, opens + signal.green, tail, release, crossing - now
    )
    return Sight(now, vehicle, signal, outlook, ahead, earliest, standing)


def features(sight: Sight, motion: Motion, sensed: Flags) -> dict[str, Values]:
    """Those of `policies.onnx.features` that the papers use. Only a `sensed` vehicle counts as a leader."""
    seen, vehicle = sight.outlook, sight.vehicle
    phase = sight.signal.green_start(sight.now) - sight.now
    rows = np.arange(len(vehicle))
    leader = np.roll(np.maximum.accumulate(np.where(sensed[vehicle], rows, -1)), 1)
    lanes = motion.roads.demand.lane[vehicle]
    led = (leader >= 0) & (leader < rows) & (lanes[leader] == lanes)
    led &= sight.signal.line[leader] == sight.signal.line
    gap = np.clip(seen.distance - seen.distance[leader] - CAR_LENGTH, 0, LONGEST_GAP)
    return {
        "distance": seen.distance,
        "speed": seen.speed,
        "leader_gap": np.where(led, gap, LONGEST_GAP),
        "leader_speed": np.where(led, seen.speed[leader], seen.limit),
        "red": (phase > 0).astype(float),
        "phase_left": np.where(phase > 0, phase, phase + sight.signal.green),
        "time_to_next_green": np.where(phase > 0, phase, phase + sight.signal.cycle),
        "green_showing": (seen.opens <= 0).astype(float),
        "green_timer": np.abs(seen.opens),
        "queue_ahead": np.where(seen.release > 0, seen.tail, 0.0),
    }
