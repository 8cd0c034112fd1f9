"""Greens read from the end times in a signal report. Times that contradict each other promise nothing."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from state_estimation.timing.forecast import Green
from v2x_messages.fields import Colour

OUT_OF_SERVICE = ("dark", "flashing", "unknown")

# The fields of a `SignalEvent`: state; min, likely and max end; `likely_confidence`; `unbounded`.
Event = tuple[Colour, float | None, float | None, float | None, float | None, bool]
_UNTIMED = (None, None, None)


@dataclass(frozen=True)
class FeedParameters:
    confidence: float = 0.98
    # For a green whose end is not sent: long enough to aim at its start, too short to promise more.
    assumed_green: float = 15.0
    assumed_confidence: float = 0.8
    # The shortest green seen takes its place, but may lengthen it only once there have been enough.
    greens_kept: int = 32
    greens_enough: int = 6
    # A `likely_end` that stands alone is all the controller says, so it is taken with this slack.
    likely_slack: float = 1.0
    likely_confidence: float = 0.85
    # Reports and switches are not simultaneous, so times this close are not yet a contradiction.
    overrun: float = 1.0
    # A wait that may last longer than this is a controller's way to say that it does not know.
    horizon: float = 900.0


FEED = FeedParameters()


class Reading(NamedTuple):
    """What one group's events say."""

    greens: tuple[Green, ...]
    open_ended: bool  # The last green's end was not sent.
    not_before: float  # No further green starts sooner. Infinite if the signal is to go off.
    contradictory: bool = False


class _End(NamedTuple):
    low: float
    likely: float | None
    high: float
    confidence: float
    in_doubt: bool = False  # Later ends may be counted from a guess at this one, so they bound nothing.
    contradictory: bool = False


NOTHING_SENT = Reading((), False, -math.inf)


def read_events(events: Sequence[Event], sent: float, since: float, red_yellow: float | None) -> Reading:
    """`since` is when the present colour was first seen.

    A green is taken to follow a last red after `red_yellow` seconds; None says that it may not follow at all.
    """
    if all(event[1:4] == _UNTIMED and event[0] not in OUT_OF_SERVICE for event in events):
        return NOTHING_SENT
    greens: list[Green] = []
    began = _End(since, since, since, FEED.confidence)
    latest = since  # The latest end that any event so far may have, as far as one was stated.
    previous, open_ended, contradictory = None, False, False
    for index, event in enumerate(events):
        state = event[0]
        if state in OUT_OF_SERVICE:
            return Reading(_coming(greens, sent), False, math.inf, contradictory)
        end = _in_turn(_own_end(event, sent), state, began, latest, sent)
        if state == "green":
            limit = _soonest_limit(events[index:], sent)
            green = _green(began, end if end.low <= limit else end._replace(low=limit), sent)
            greens.append(_joined(greens.pop(), green) if previous == "green" else green)
        open_ended = state == "green" and previous not in (None, "green") and event[1:4] == _UNTIMED
        began, previous, contradictory = end, state, contradictory or end.contradictory
        if end.high < math.inf:
            latest = end.high
    timed = began.likely is not None or began.high < math.inf
    only_red = previous in ("red", "red_yellow") and sum(event[0] == "red" for event in events) <= 1
    if only_red and timed and red_yellow is not None:
        wait = red_yellow if previous == "red" else 0.0
        likely = None if began.likely is None else began.likely + wait
        began = _End(began.low + wait, likely, began.high + wait, began.confidence)
        greens.append(_green(began, _End(began.low, None, math.inf, FEED.confidence), sent))
        open_ended = True
    return Reading(_coming(greens, sent), open_ended, began.low, contradictory)


def with_assumed_end(green: Green, length: float) -> Green:
    """Promise the first moments of a green whose end was not sent."""
    confidence = min(green.confidence, FEED.assumed_confidence)
    return green._replace(sure_end=green.earliest_start + length, confidence=confidence)


def spans_without_green(events: Sequence[Event], sent: float) -> list[tuple[float, float]]:
    """The spans in which the events, taken at their word, rule green out."""
    spans = []
    begins = -math.inf
    for state, low, _, high, _, _ in events:
        if state == "green":
            begins = high if high is not None and high >= sent - FEED.overrun else math.inf
        elif begins < math.inf:
            spans.append((begins, math.inf if state in OUT_OF_SERVICE else max(low or sent, begins)))
    if events[-1][0] == "green" and begins < math.inf:
        spans.append((begins, begins))
    return spans


def _own_end(event: Event, sent: float) -> _End:
    """An event's end by its own times. A minimum or likely end that has passed says nothing."""
    state, low, likely, high, stated_confidence, unbounded = event
    if low and high and likely in (None, low) and sent <= low <= high < sent + FEED.horizon:
        return _End(low, likely, high, FEED.confidence)  # The usual case, in which there is nothing to mend.
    passed, confidence = sent - FEED.overrun, FEED.confidence
    likely = likely if likely is not None and likely >= passed else None
    stated = [time for time in (low, likely, high) if time is not None]
    overran = high is not None and high < passed
    if overran or any(a > b + FEED.overrun for a, b in itertools.combinations(stated, 2)):
        return _End(min(stated), None, math.inf, confidence, in_doubt=True, contradictory=True)
    if likely is not None and high is None and low in (None, likely) and not unbounded:
        low, high = likely - FEED.likely_slack if low is None else low, likely + FEED.likely_slack
        confidence = FEED.likely_confidence if stated_confidence is None else stated_confidence
    earliest = -math.inf if low is None else min(low, *stated)
    latest = math.inf if high is None else max(high, *stated)
    if state != "green" and sent + FEED.horizon < latest < math.inf:
        latest, unbounded = math.inf, True
    in_doubt = latest == math.inf and (unbounded or likely is not None)
    return _End(earliest, likely, latest, min(confidence, FEED.confidence), in_doubt)


def _in_turn(end: _End, state: Colour, began: _End, latest: float, sent: float) -> _End:
    """An event's end, given that it cannot come before the end of any earlier one."""
    low, likely, high, confidence, in_doubt, contradictory = end
    if high < began.low - FEED.overrun:
        low, likely, high, in_doubt, contradictory = began.low, None, math.inf, True, True
    elif high < latest or (began.low < low == began.likely and low < began.high):
        # It was counted from the likely end of the event before, which may come sooner or later.
        guess = began.low if began.likely is None else began.likely
        contradictory = contradictory or high < latest - FEED.overrun
        low, high = low - (guess - began.low), max(latest, guess) + max(high - guess, 0.0)
    if began.in_doubt or (state == "red_yellow" and began.high == math.inf):
        high, in_doubt = math.inf, in_doubt or began.in_doubt
    if high <= sent and state != "green":  # It is due, and still showing.
        high = sent + FEED.overrun
    if low < began.low or low < sent or high < low:
        low = max(low, began.low, sent)
        high = max(high, low)
    likely = (low if low == high else None) if likely is None else min(max(likely, low), high)
    found = low, likely, high, min(confidence, began.confidence), in_doubt, contradictory
    return end if found == end else _End(*found)


def _green(began: _End, end: _End, sent: float) -> Green:
    start = began.likely if began.likely is not None else began.high if began.high < math.inf else began.low
    last = end.likely if end.likely is not None else end.low
    known = last > max(start, sent)
    confidence = min(began.confidence, end.confidence)
    times = start, last if known else None, began.high, end.low
    return Green(*times, confidence, began.low, end.high, announced=began.high < math.inf)


def _soonest_limit(events: Sequence[Event], sent: float) -> float:
    """A green is not sure beyond the latest or likely end of any later event, whatever its own minimum."""
    limit = math.inf
    for _, _, likely, high, _, _ in events:
        if high is not None and high < limit:
            limit = high
        if likely is not None and sent - FEED.overrun <= likely < limit:
            limit = likely
    return limit


def _joined(first: Green, second: Green) -> Green:
    """Protected, then permitted: one green to a driver."""
    return first._replace(
        end=second.end if second.end is not None and second.end > first.start else None,
        sure_end=second.sure_end,
        confidence=second.confidence,
        latest_end=second.latest_end,
    )


def _coming(greens: list[Green], sent: float) -> tuple[Green, ...]:
    return tuple(green for green in greens if green.latest_end > max(green.earliest_start, sent))
