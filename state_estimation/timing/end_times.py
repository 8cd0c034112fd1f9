"""Greens read from the end times in a signal report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from state_estimation.timing.forecast import Green
from v2x_messages.fields import Colour

OUT_OF_SERVICE = ("dark", "flashing", "unknown")

Event = tuple[Colour, float | None, float | None, float | None]  # State; min, likely and max end.
_UNTIMED = (None, None, None)


@dataclass(frozen=True)
class FeedParameters:
    confidence: float = 0.98
    # For a green whose end is not sent: long enough to aim at its start, too short to promise more.
    assumed_green: float = 15.0
    assumed_confidence: float = 0.8
    # A `likely_end` that stands alone is all the controller says, so it is taken with this slack.
    likely_slack: float = 1.0
    likely_confidence: float = 0.85
    # Reports and switches are not simultaneous, so an end this recently passed is not yet a contradiction.
    overrun: float = 1.0


FEED = FeedParameters()


class Reading(NamedTuple):
    """What one group's events say."""

    greens: tuple[Green, ...]
    open_ended: bool  # The last green's end was not sent.
    not_before: float  # No further green starts sooner. Infinite if the signal is to go off.


class _End(NamedTuple):
    low: float
    likely: float | None
    high: float
    confidence: float


def read_events(events: Sequence[Event], sent: float, since: float, red_yellow: float | None) -> Reading:
    """`since` is when the present colour was first seen.

    A green is taken to follow a last red after `red_yellow` seconds; None says that it may not follow at all.
    """
    if all(event[1:] == _UNTIMED for event in events) and not any(e[0] in OUT_OF_SERVICE for e in events):
        return Reading((), False, -math.inf)
    greens: list[Green] = []
    began = _End(since, since, since, FEED.confidence)
    previous, open_ended = None, False
    for event in events:
        state = event[0]
        if state in OUT_OF_SERVICE:
            return Reading(_coming(greens, sent), False, math.inf)
        end = _end_bounds(event, max(began.low, sent), sent)
        if state == "green":
            green = _green(began, end, sent)
            if previous == "green":  # Protected, then permitted: one green to a driver.
                last = green.end if green.end is not None and green.end > greens[-1].start else None
                greens[-1] = replace(greens[-1], end=last, sure_end=end.low, latest_end=end.high)
            else:
                greens.append(green)
            open_ended = previous not in (None, "green") and event[1:] == _UNTIMED
        else:
            open_ended = False
        began, previous = end, state
    timed = began.likely is not None or math.isfinite(began.high)
    only_red = previous in ("red", "red_yellow") and sum(event[0] == "red" for event in events) <= 1
    if only_red and timed and began.high > sent and red_yellow is not None:
        wait = red_yellow if previous == "red" else 0.0
        likely = None if began.likely is None else began.likely + wait
        began = _End(began.low + wait, likely, began.high + wait, began.confidence)
        greens.append(_green(began, _End(began.low, None, math.inf, FEED.confidence), sent))
        open_ended = True
    return Reading(_coming(greens, sent), open_ended, began.low)


def with_assumed_end(green: Green, shortest_seen: float | None) -> Green:
    """Promise the first moments of a green whose end was not sent."""
    length = FEED.assumed_green if shortest_seen is None else shortest_seen
    confidence = min(green.confidence, FEED.assumed_confidence)
    return replace(green, sure_end=green.earliest_start + length, confidence=confidence)


def _end_bounds(event: Event, earliest: float, sent: float) -> _End:
    """The end of an event that cannot end before `earliest`. Times long past say nothing."""
    state, low, likely, high = event
    passed, confidence = sent - FEED.overrun, FEED.confidence
    likely = likely if likely is not None and likely >= passed else None
    high = high if high is not None and high >= passed else None
    if low is not None and high is not None and high < low:  # They contradict: promise the least.
        low, high = (high, low) if state == "green" else (high, None)
    elif likely is not None and high is None and low in (None, likely):
        low, high = likely - FEED.likely_slack if low is None else low, likely + FEED.likely_slack
        confidence = FEED.likely_confidence
    low = earliest if low is None else max(low, earliest)
    high = math.inf if high is None else max(high, low)
    if likely is None and low == high:
        likely = low
    return _End(low, None if likely is None else min(max(likely, low), high), high, confidence)


def _green(began: _End, end: _End, sent: float) -> Green:
    start = began.likely if began.likely is not None else began.high if began.high < math.inf else began.low
    last = end.likely if end.likely is not None else end.low
    known = last > max(start, sent)
    confidence = min(began.confidence, end.confidence)
    return Green(start, last if known else None, began.high, end.low, confidence, began.low, end.high)


def _coming(greens: list[Green], sent: float) -> tuple[Green, ...]:
    return tuple(green for green in greens if green.latest_end > max(green.earliest_start, sent))
