"""One signal group's MovementEvents, and the native events that they stand for."""

from typing import Any

from v2x_messages.fields import Colour
from v2x_messages.inbound import SignalEvent
from v2x_messages.standards import times
from v2x_messages.standards.encodings.values import enumerated, whole

MovementEvent = dict[str, Any]  # As pycrate encodes it: `eventState`, and perhaps `timing`.

COLOURS: dict[str, Colour] = {
    "unavailable": "unknown",
    "dark": "dark",
    "stop-Then-Proceed": "flashing",
    "stop-And-Remain": "red",
    "pre-Movement": "red_yellow",
    "permissive-Movement-Allowed": "green",
    "protected-Movement-Allowed": "green",
    "permissive-clearance": "yellow",
    "protected-clearance": "yellow",
    "caution-Conflicting-Traffic": "flashing",
}
_PHASES = tuple(COLOURS)
_MARKS = ("startTime", "minEndTime", "likelyTime", "maxEndTime", "nextTime")
# The chance that each TimeIntervalConfidence from 0 to 15 stands for (ISO/TS 19091).
_CHANCES = (0.21, 0.36, 0.47, 0.56, 0.62, 0.68, 0.73, 0.77, 0.81, 0.85, 0.88, 0.91, 0.94, 0.96, 0.98, 1.0)
_SUCCESSIONS = {
    ("red", "red_yellow"),
    ("red", "green"),
    ("red_yellow", "green"),
    ("green", "yellow"),
    ("yellow", "red"),
}


def confidence_class(chance: float) -> int:
    """The highest TimeIntervalConfidence that claims no more than `chance`, or else the lowest."""
    return max(sum(each <= chance for each in _CHANCES) - 1, 0)


def checked_event(event: dict[str, Any]) -> MovementEvent:
    """A decoded event's state and timing, in one spelling whoever decoded it."""
    phase = enumerated(event["eventState"], _PHASES)
    if phase is None:
        raise ValueError("an eventState is out of range")
    sent = event.get("timing") or {}
    timing = {
        name: times.checked_mark(mark) for name in _MARKS if (mark := whole(sent.get(name))) is not None
    }
    if (confidence := whole(sent.get("confidence"))) is not None:
        if not 0 <= confidence < len(_CHANCES):
            raise ValueError("a timing's confidence is out of range")
        timing["confidence"] = confidence
    if not timing:
        return {"eventState": phase}
    return {"eventState": phase, "timing": {"minEndTime": times.UNKNOWN_MARK} | timing}


def native_events(sent: list[MovementEvent], stamp: float) -> list[SignalEvent]:
    """The present event, then the later ones.

    That is the standard's order. Some controllers keep a fixed order instead, and give each `startTime`.
    """
    events = [_native(event, stamp) for event in sent]
    starts = {
        start: event
        for each, event in zip(sent, events, strict=True)
        if (start := times.from_mark(each.get("timing", {}).get("startTime"), stamp)) is not None
        and start <= (event.max_end or event.likely_end or event.min_end or start)
    }
    return _by_start(starts, stamp) if len(starts) == len(events) > 1 else events


def _native(event: MovementEvent, stamp: float) -> SignalEvent:
    timing = event.get("timing", {})
    latest = times.from_mark(timing.get("maxEndTime"), stamp)
    return SignalEvent(
        state=COLOURS[event["eventState"]],
        min_end=times.from_mark(timing.get("minEndTime"), stamp),
        likely_end=times.from_mark(timing.get("likelyTime"), stamp),
        max_end=latest,
        likely_confidence=_CHANCES[timing["confidence"]] if "confidence" in timing else None,
        unbounded=latest is None and "maxEndTime" in timing,
    )


def _by_start(events: dict[float, SignalEvent], stamp: float) -> list[SignalEvent]:
    """The events in order of their starts, from the one that holds at `stamp`."""
    starts = sorted(events)
    ordered = [events[start] for start in starts]
    if starts[0] > stamp:
        # The present colour is listed for its next showing, which closes the cycle.
        last, first = ordered[-1].state, ordered[0].state
        present = last if (last, first) in _SUCCESSIONS else "unknown"
        ordered.insert(0, SignalEvent(state=present, min_end=starts[0]))
        starts.insert(0, stamp)
    for event, following in zip(ordered, starts[1:], strict=False):
        if event.likely_end is None:
            event.likely_end = following
    begun = sum(start <= stamp for start in starts)
    return ordered[begun - 1 :]
