"""What the service knows and advises, as a SPATEM for standard on-board units."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from v2x_messages.inbound import SignalEvent, SignalReport
from v2x_messages.outbound import Advisory, GroupState, IntersectionState
from v2x_messages.site import Intersection
from v2x_messages.standards.encode import LAST_GROUP, MOST_LIST_ITEMS, movement_events, spatem_of
from v2x_messages.standards.ids import IntersectionKey
from v2x_messages.standards.signals.spat import OWN_NAME


@dataclass(frozen=True)
class SpatemParameters:
    # A zone covers the road that its vehicle drives until the next message, and its position error.
    period: float = 1.0
    margin: float = 5.0
    # The chance that each TimeIntervalConfidence from 0 to 15 stands for (ISO/TS 19091).
    confidence_classes: tuple[int, ...] = (21, 36, 47, 56, 62, 68, 73, 77, 81, 85, 88, 91, 94, 96, 98, 100)


SPATEM = SpatemParameters()
_FARTHEST = 10_000
_FASTEST = 499
_UNKNOWN_CONNECTION = 0


def encode_advice(
    node: Intersection,
    key: IntersectionKey,
    state: IntersectionState,
    feed: SignalReport | None,
    advisories: Iterable[Advisory],
) -> bytes | None:
    """The SPATEM, or None if no group fits one. `feed` is the controller's newest report."""
    sent = {group.id: group.events for group in feed.groups} if feed else {}
    advised = [advisory for advisory in advisories if advisory.intersection_id == node.id]
    states = []
    for group in state.groups:
        if not 0 < group.id < LAST_GROUP:  # Both ends of the range are reserved.
            continue
        events = _events(group, sent.get(group.id, []), state.time)
        if zones := _zones([advice for advice in advised if advice.signal_group == group.id], state.time):
            events[0]["speeds"] = zones
        movement = {"movementName": group.source, "signalGroup": group.id, "state-time-speed": events}
        if queues := _queues(node, state, group.id):
            movement["maneuverAssistList"] = queues
        states.append(movement)
    return spatem_of(states, key, state.time, OWN_NAME) if states else None


def _events(group: GroupState, sent: list[SignalEvent], now: float) -> list[dict[str, Any]]:
    """Only the controller gives a present colour, or a minimum or maximum end. Ours is a `likelyTime`."""
    if group.source in ("feed", "none") and sent and sent[0].state == group.state:
        return movement_events(sent, now)
    colour = "unknown" if group.source == "estimated" else group.state
    events = [SignalEvent(state=colour)]
    if colour == "green":
        events[0].likely_end = group.green_end
    elif group.green_start is not None and group.green_start > now:
        if colour == "yellow":
            events.append(SignalEvent(state="red"))
        events[-1].likely_end = group.green_start
        events.append(SignalEvent(state="green", likely_end=group.green_end))
    values = movement_events(events, now)
    reached = sum(chance <= group.confidence * 100 for chance in SPATEM.confidence_classes)
    for value in values:
        if "timing" in value:
            # The top class reads as certain, which only a controller can be.
            value["timing"]["confidence"] = min(max(reached - 1, 0), len(SPATEM.confidence_classes) - 2)
    return values


def _zones(advisories: list[Advisory], now: float) -> list[dict[str, Any]]:
    """Speed zones, from the stop line upstream. Each reaches from the one before to its `distance`.

    A speed meets green only from where it was worked out, so the road between vehicles gets none.
    """
    advised = sorted(
        (advisory.distance - advisory.speed * max(now - advisory.time, 0), advisory.speed)
        for advisory in advisories
        if advisory.speed and advisory.distance is not None and _meets_green(advisory)
    )
    zones: list[dict[str, Any]] = []
    reached = 0
    for index, (distance, speed) in enumerate(advised):
        gap_behind = advised[index + 1][0] - distance if index + 1 < len(advised) else math.inf
        near = math.floor(distance - speed * SPATEM.period - SPATEM.margin)
        far = min(math.ceil(distance + min(SPATEM.margin, gap_behind / 2)), _FARTHEST)
        if far <= reached:
            continue
        if near > reached:
            zones.append({"type": "none", "distance": near})
        zones.append({"type": "ecoDrive", "speed": min(int(speed * 10 + 1e-6), _FASTEST), "distance": far})
        reached = far
    return zones[:MOST_LIST_ITEMS]


def _meets_green(advisory: Advisory) -> bool:
    """Whether the speed also works if taken up at once, as a zone cannot say how gently to reach it."""
    if advisory.action not in ("go", "slow") or not advisory.speed or advisory.green_start is None:
        return False
    arrival = advisory.time + (advisory.distance or 0) / advisory.speed
    return advisory.green_start <= arrival <= (advisory.green_end or math.inf)


def _queues(node: Intersection, state: IntersectionState, group: int) -> list[dict[str, int]]:
    """Each connection's queue. Connections that the MAP does not number share the longest of theirs."""
    lengths = {lane.id: min(round(lane.queue_length), _FARTHEST) for lane in state.lanes}
    queues: dict[int, int] = {}
    for approach in node.approaches:
        for movement in approach.movements:
            if movement.signal_group == group and movement.lane in lengths:
                connection = movement.connection_id or _UNKNOWN_CONNECTION
                queues[connection] = max(queues.get(connection, 0), lengths[movement.lane])
    return [{"connectionID": key, "queueLength": length} for key, length in queues.items()][:MOST_LIST_ITEMS]
