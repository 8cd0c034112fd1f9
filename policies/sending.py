"""When advice is worth sending, and the message that carries it."""

from dataclasses import dataclass
from typing import NamedTuple

from policies.arrivals import speed_range
from policies.base import Proposal
from policies.guard import Ruling, judge
from state_estimation.view import View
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


class Place(NamedTuple):
    """What an advisory says about where its vehicle is."""

    intersection_id: str | None = None
    signal_group: int | None = None
    distance: float | None = None
    assumed: bool = False  # The shape of its lane is a guess.


def is_news(ruling: Ruling, sent: Advisory | None, place: Place, seen: View | None, now: float) -> bool:
    """Whether the advice last sent is about to expire, differs from this, or no longer passes the guard."""
    advice = ruling.advice
    if sent is None or sent.action != advice.action:
        return True
    if (sent.intersection_id, sent.signal_group) != (place.intersection_id, place.signal_group):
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


def write_advisory(
    station_id: str, place: Place, ruling: Ruling, policy: str, now: float, seen: View | None = None
) -> Advisory:
    advice, green = ruling.advice, ruling.green
    confidence = green.confidence if green else 0.0
    if place.assumed:
        confidence *= SENDING.assumed_lane_confidence
    aimed = advice.action in ("go", "slow")
    band = speed_range(seen, green, advice.speed, advice.acceleration) if aimed and seen and green else None
    return Advisory(
        station_id=station_id,
        time=now,
        valid_until=now + SENDING.validity,
        intersection_id=place.intersection_id,
        signal_group=place.signal_group,
        action=advice.action,
        speed=advice.speed,
        acceleration=advice.acceleration,
        distance=None if place.distance is None else round(place.distance, 1),
        green_start=green.start if green else None,
        green_end=green.end if green else None,
        confidence=round(confidence, 3),
        speed_range=band,
        chance=None if advice.chance is None else round(advice.chance, 3),
        policy=policy,
        reason=advice.reason,
    )
