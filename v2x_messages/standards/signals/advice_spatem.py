"""What the service knows and advises, as a SPATEM for standard on-board units."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from v2x_messages.inbound import SignalEvent
from v2x_messages.outbound import Advisory, GroupState, IntersectionState
from v2x_messages.site import Intersection
from v2x_messages.standards.encode import LAST_GROUP, MOST_LIST_ITEMS, movement_events
from v2x_messages.standards.signals.movement_events import MovementEvent


@dataclass(frozen=True)
class SpatemParameters:
    # A zone covers the road that its vehicle drives until the next message, and its position error.
    period: float = 1.0
    margin: float = 5.0
    most_confidence: float = 0.98  # The top class reads as certain, which only a controller can be.


SPATEM = SpatemParameters()
_FARTHEST = 10_000
_FASTEST = 499
_UNKNOWN_CONNECTION = 0


def movement_states(
    node: Intersection,
    state: IntersectionState,
    sent: dict[int, list[MovementEvent]],
    advisories: Iterable[Advisory],
) -> list[dict[str, Any]]:
    """A MovementState for each group of the site or the controller. `sent` has the controller's events."""
    advised = [advisory for advisory in advisories if advisory.intersection_id == node.id]
    known = {group.id: group for group in state.groups}
    states = []
    for number in sorted(known.keys() | sent.keys()):
        if not 0 < number < LAST_GROUP:  # Both ends of the range are reserved.
            continue
        group = known.get(number) or GroupState(id=number, state="unknown", source="feed")
        source, events = _events(group, sent.get(number, []), state.time)
        if zones := _zones([advice for advice in advised if advice.signal_group == number], state.time):
            events[0]["speeds"] = zones
        movement = {"movementName": source, "signalGroup": number, "state-time-speed": events}
        if queues := _queues(node, state, number):
            movement["maneuverAssistList"] = queues
        states.append(movement)
    return states


def _events(group: GroupState, sent: list[MovementEvent], now: float) -> tuple[str, list[dict[str, Any]]]:
    """The source of the times, and the events. Ours only fill in where the controller names no end."""
    relayed = [dict(event) for event in sent[:MOST_LIST_ITEMS]]
    if not relayed:
        return group.source, _own_events(group, now)
    if group.source != "predicted":
        return group.source, relayed
    timing = sent[0].get("timing", {})
    if len(sent) > 1 or timing.keys() - {"startTime", "minEndTime"}:
        return "feed", relayed
    present, *later = _own_events(group, now)
    if "timing" in present:
        relayed[0]["timing"] = present["timing"] | timing
    return group.source, relayed + later


def _own_events(group: GroupState, now: float) -> list[dict[str, Any]]:
    """Only the controller gives a present colour, or a minimum or maximum end. Ours is a `likelyTime`."""
    colour = "unknown" if group.source == "estimated" else group.state
    events = [SignalEvent(state=colour)]
    if colour == "green":
        events[0].likely_end = group.green_end
    elif group.green_start is not None and group.green_start > now:
        if colour == "yellow":
            events.append(SignalEvent(state="red"))
        events[-1].likely_end = group.green_start
        events.append(SignalEvent(state="green", likely_end=group.green_end))
    for event in events:
        if event.likely_end is not None:
            event.likely_confidence = min(group.confidence, SPATEM.most_confidence)
    return movement_events(events, now)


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
    """Each connection's queue. A MAP's unnumbered connections cannot be named, and get none.

    A site that was not built from a MAP has no numbers to keep to, and gives the group's longest queue.
    """
    lengths = {lane.id: min(round(lane.queue_length), _FARTHEST) for lane in state.lanes}
    queues: dict[int, int] = {}
    for approach in node.approaches:
        for movement in approach.movements:
            nameable = movement.connection_id is not None or node.revision is None
            if movement.signal_group == group and movement.lane in lengths and nameable:
                connection = movement.connection_id or _UNKNOWN_CONNECTION
                queues[connection] = max(queues.get(connection, 0), lengths[movement.lane])
    return [{"connectionID": key, "queueLength": length} for key, length in queues.items()][:MOST_LIST_ITEMS]
