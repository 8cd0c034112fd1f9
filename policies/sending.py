"""When advice is worth sending, and the message that carries it."""

from dataclasses import dataclass

from policies.base import Observation, Proposal
from policies.guard import Ruling, judge
from state_estimation.tracking.tracks import Track
from v2x_messages.outbound import Advisory


@dataclass(frozen=True)
class SendingParameters:
    validity: float = 5.0
    renew_within: float = 2.0  # Leaves time for a late or second copy.
    speed_change: float = 0.5
    rate_change: float = 0.25
    green_shift: float = 2.0
    assumed_lane_confidence: float = 0.8


SENDING = SendingParameters()


def is_news(
    ruling: Ruling, sent: Advisory | None, track: Track, seen: Observation | None, now: float
) -> bool:
    """Whether the advice last sent is about to expire, differs from this, or no longer passes the guard."""
    assert track.route is not None and track.movement is not None
    advice = ruling.advice
    if sent is None or sent.action != advice.action:
        return True
    if (sent.intersection_id, sent.signal_group) != (
        track.route.intersection.id,
        track.movement.signal_group,
    ):
        return True
    if ruling.green is None or seen is None:
        return sent.reason != advice.reason
    if sent.valid_until - now <= SENDING.renew_within + 1e-3:
        return True
    if ruling.green.start > now and abs(ruling.green.start - (sent.green_start or 0)) > SENDING.green_shift:
        return True
    if advice.speed is None or sent.speed is None:
        return advice.speed != sent.speed
    if abs(advice.speed - sent.speed) > SENDING.speed_change:
        return True
    rate_change = abs(abs(advice.acceleration or 0) - abs(sent.acceleration or 0))
    if rate_change > SENDING.rate_change:
        return True
    if advice.speed == sent.speed and rate_change == 0:
        return False
    again = judge(Proposal(sent.action, sent.reason, sent.speed, sent.acceleration), seen)
    return again.corrected or again.withheld or again.advice.speed != sent.speed


def write_advisory(station_id: str, track: Track | None, ruling: Ruling, policy: str, now: float) -> Advisory:
    advice, green = ruling.advice, ruling.green
    route, movement = (track.route, track.movement) if track else (None, None)
    confidence = green.confidence if green else 0.0
    if track and track.lane and track.lane.spec.assumed:
        confidence *= SENDING.assumed_lane_confidence
    return Advisory(
        station_id=station_id,
        time=now,
        valid_until=now + SENDING.validity,
        intersection_id=route.intersection.id if route else None,
        signal_group=movement.signal_group if movement else None,
        action=advice.action,
        speed=advice.speed,
        acceleration=advice.acceleration,
        distance=round(track.distance, 1) if track and route else None,
        green_start=green.start if green else None,
        green_end=green.end if green else None,
        confidence=round(confidence, 3),
        policy=policy,
        reason=advice.reason,
    )
