"""What the `glide` model reads. Models depend on these columns, so new ones are added only at the end."""

import math
from typing import Annotated, NamedTuple, get_type_hints

from policies.arrivals import likely_release
from policies.glide.movements import chance_of_turning_on_red, other_movements
from policies.glide.profile import TYPICAL_RED
from policies.glide.progress import LaneRecord, Progress
from policies.glide.surroundings import FAR, hold_ups, neighbours, next_signal, sooner_flow
from policies.onnx.card import columns
from state_estimation.view import View

Seconds = Annotated[float, "s"]
Metres = Annotated[float, "m"]
Speed = Annotated[float, "m/s"]
Acceleration = Annotated[float, "m/s2"]
Flow = Annotated[float, "1/s"]
Number = Annotated[float, "1"]

LONG = 120.0  # This stands for a time that is greater, or unknown.


class Inputs(NamedTuple):
    # The vehicle.
    distance: Metres
    speed: Speed
    speed_limit: Speed
    habit: Speed
    length: Metres
    waited: Seconds
    position_sigma: Metres
    excess: Speed  # Over the profile that it was advised.
    # Its slot.
    ahead: Number
    room: Metres  # To the queue's tail.
    wait: Seconds  # At the tail, if it drove on at the limit.
    needed_share: Number  # The steady speed that would meet the tail, as a share of the limit.
    until_green: Seconds
    spare: Seconds  # From its crossing to the end of the sure window.
    own_spare: Seconds  # The same, at its own pace on an empty road.
    missed_by: Seconds  # How late it is for the green before its own.
    doubtful: Number
    # Its signal.
    may_start_sooner: Seconds
    may_start_later: Seconds
    likely_extension: Seconds  # From the end of the sure window to the likely end.
    green_length: Seconds
    red_length: Seconds
    confidence: Number
    fixed: Number
    # Its movement.
    left: Number
    right: Number
    yields: Number
    sooner: Number
    seconds_sooner: Seconds
    loses_green: Number
    not_green: Number
    route_share: Number
    through_share: Number
    # The road.
    lanes_abreast: Number
    stop_lanes: Number
    on_last_lane: Number
    to_junction: Metres  # Positive before the last junction, negative after it.
    room_behind: Metres  # To the signal upstream.
    next_distance: Metres  # From the stop line to the next one.
    next_wait: Seconds  # What it would wait there.
    next_room: Metres  # What the queue there leaves of that distance.
    # The traffic.
    leader_gap: Metres
    leader_speed: Speed
    ahead_per_lane: Number
    followers: Number
    sooner_followers: Number  # Those whose green comes before this vehicle's.
    sooner_flow: Flow  # Of all such movements.
    lane_flow: Flow
    approach_flow: Flow
    other_flow: Flow  # On the intersection's other approaches.
    saturation: Number  # The lane's flow over what its greens serve.
    headway: Seconds
    # The site.
    connected_share: Number
    experience: Number  # The logarithm of the vehicles that it has learned from.
    lateness: Speed
    # The advice that is being weighed.
    slowed: Number
    urged: Number
    advised_share: Number  # The advised speed, as a share of the limit.
    advised_lag: Seconds  # From the release of the queue's tail to the vehicle being there.
    # Its chances of crossing before its green, and what a new site shows first.
    on_red: Number  # That it turns, and does so on red.
    own_missed_by: Seconds  # As `missed_by`, at its present speed.
    in_view: Number  # The connected vehicles at the intersection, for each lane.
    # How it is getting on.
    queued: Number
    acceleration: Acceleration
    seen_for: Seconds
    green_now: Number
    until_crossing: Seconds
    pace_lag: Seconds  # From the start of its green to its reaching the line at its present speed.
    pace_spare: Seconds  # From then to the end of the sure window.
    slip: Seconds
    # What may hold it up.
    slowest_ahead: Speed
    yielders: Number  # The expected vehicles before it that must wait for oncoming traffic.
    oncoming_flow: Flow  # What they, or this vehicle, would wait for.
    lane_stalled: Number
    lane_lost: Number


INPUTS = columns(
    {name: hint.__metadata__[0] for name, hint in get_type_hints(Inputs, include_extras=True).items()}
)


class Advised(NamedTuple):
    """The advice that the model is asked about."""

    slowed: bool
    urged: bool
    speed: float
    at_tail: float


class Observed(NamedTuple):
    """What the policy has noticed over time."""

    excess: float
    lateness: float
    progress: Progress
    lane: LaneRecord


def read_inputs(seen: View, advised: Advised, observed: Observed) -> Inputs:
    now, vehicle, slot, lane, limit = seen.now, seen.vehicle, seen.slot, seen.lane, seen.speed_limit
    green, release, others = slot.green, likely_release(seen), other_movements(seen)
    room, end = seen.distance - slot.tail, green.sure_end if green.end is None else green.end
    green_length, red_length, last_end = _cycle(seen, end)
    ahead, followers, sooner_followers = neighbours(seen)
    approach_flow = sum([each.flow for each in seen.approach.lanes])
    all_lanes = [
        each for way in seen.scene.intersections[seen.approach.intersection_id] for each in way.lanes
    ]
    leader, at_line = seen.leader, now + seen.distance / max(seen.speed, 1.0)
    next_distance, next_wait, next_room = next_signal(seen)
    return Inputs(
        seen.distance,
        seen.speed,
        limit,
        vehicle.habit,
        vehicle.length,
        vehicle.waited,
        vehicle.position_sigma,
        observed.excess,
        slot.ahead,
        room,
        _bounded(release - now - room / limit),
        min(room / limit / max(release - now, 0.1), 2.0),
        _bounded(green.start - now),
        _bounded(green.sure_end - slot.crossing),
        _bounded(green.sure_end - slot.unhurried),
        _bounded(slot.earliest - last_end),
        slot.doubtful,
        _bounded(green.start - green.earliest_start),
        _bounded(green.sure_start - green.start),
        _bounded(end - green.sure_end),
        green_length,
        red_length,
        green.confidence,
        green.is_fixed,
        sum([chance for way, chance in vehicle.chances if way.turn in ("left", "u_turn")]),
        sum([chance for way, chance in vehicle.chances if way.turn == "right"]),
        sum([chance for way, chance in vehicle.chances if way.yields]),
        others.sooner,
        others.seconds_sooner,
        others.loses_green,
        others.not_green,
        vehicle.route_share,
        vehicle.through_share,
        vehicle.lanes_abreast,
        len(seen.approach.lanes),
        vehicle.on_last_lane,
        max(seen.distance - seen.approach.junction, -FAR),
        min([FAR, *(entry - seen.distance for _, entry in seen.approach.feeders)]),
        next_distance,
        _bounded(next_wait),
        next_room,
        FAR if leader is None else seen.distance - leader.distance,
        limit if leader is None else leader.speed,
        ahead / len(seen.approach.lanes),
        followers,
        sooner_followers,
        sooner_flow(seen),
        lane.flow,
        approach_flow,
        sum([each.flow for each in all_lanes]) - approach_flow,
        lane.flow * lane.headway * (green_length + red_length) / max(green_length, 4.0),
        lane.headway,
        seen.scene.connected_share,
        math.log1p(seen.scene.crossed),
        observed.lateness,
        advised.slowed,
        advised.urged,
        advised.speed / limit,
        _bounded(advised.at_tail - release),
        chance_of_turning_on_red(seen),
        _bounded(at_line - last_end),
        sum([len(each.vehicles) for each in all_lanes]) / len(all_lanes),
        vehicle.queued,
        observed.progress.acceleration,
        _bounded(now - observed.progress.since),
        seen.signal.colour == "green",
        _bounded(slot.crossing - now),
        _bounded(at_line - green.start),
        _bounded(green.sure_end - at_line),
        _bounded(observed.progress.slip),
        *hold_ups(seen),
        observed.lane.stalled.share,
        observed.lane.lost.share,
    )


def _bounded(seconds: float) -> float:
    return -LONG if seconds < -LONG else seconds if seconds < LONG else LONG


def _cycle(seen: View, end: float) -> tuple[float, float, float]:
    """The lengths of the vehicle's green and of a red, and when the coming green before it ends, if any."""
    green, greens = seen.slot.green, seen.signal.greens
    index = greens.index(green)
    before = seen.signal.red_since
    if index:
        before = greens[index - 1].end or greens[index - 1].sure_end
    if before is not None and before < green.start:
        red = green.start - before
    else:
        red = greens[index + 1].start - end if index + 1 < len(greens) else TYPICAL_RED
    return _bounded(end - green.start), _bounded(red), -math.inf if before is None or not index else before
