"""Greens read from the end times in a signal report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from state_estimation.timing.forecast import Green
from v2x_messages.inbound import SignalEvent

OUT_OF_SERVICE = ("dark", "flashing", "unknown")


@dataclass(frozen=True)
class FeedParameters:
    confidence: float = 0.98
    # For a green whose end is not sent: long enough to aim at its start, too short to promise more.
    assumed_green: float = 15.0
    unbounded_confidence: float = 0.8
    # A `likely_end` that stands alone is all the controller says, so it is taken with this slack.
    likely_slack: float = 1.0
    # Reports and switches are not simultaneous, so an end this recently passed is not yet a contradiction.
    overrun: float = 1.0


FEED = FeedParameters()


def _end_bounds(event: SignalEvent, earliest: float, sent: float) -> tuple[float, float | None, float]:
    """The earliest, likely and latest end of an event that began no sooner than `earliest`."""
    passed = sent - FEED.overrun
    low = event.min_end
    likely = event.likely_end if event.likely_end is not None and event.likely_end >= passed else None
    high = event.max_end if event.max_end is not None and event.max_end >= max(passed, low or 0) else None
    if likely is not None and high is None and low in (None, likely):
        low, high = likely - FEED.likely_slack if low is None else low, likely + FEED.likely_slack
    low = earliest if low is None else max(low, earliest)
    high = math.inf if high is None else max(high, low)
    if likely is None and low == high:
        likely = low
    return low, None if likely is None else min(max(likely, low), high), high


def greens_from_events(events: Sequence[SignalEvent], sent: float, since: float | None) -> tuple[Green, ...]:
    """The greens in one group's events. `since` is when the present colour began, if known."""
    greens: list[Green] = []
    earliest = start = latest = sent if since is None else since
    previous = None
    for event in events:
        if event.state in OUT_OF_SERVICE:
            return tuple(greens)
        low, likely, high = _end_bounds(event, max(earliest, sent), sent)
        if event.state == "green":
            if previous == "green":  # Protected, then permitted: one green to a driver.
                first = greens.pop()
                earliest, start, latest = first.earliest_start, first.start, first.sure_start
            if previous is not None and not greens and low <= earliest and math.isinf(high):
                greens.append(_open_ended(earliest, start, latest))
            else:
                end = likely if likely is not None else (low if low > max(start, sent) else None)
                greens.append(Green(start, end, latest, low, FEED.confidence, earliest, high))
        earliest, latest, previous = low, high, event.state
        start = likely if likely is not None else (high if math.isfinite(high) else low)
    if not greens and previous in ("red", "red_yellow") and math.isfinite(latest) and latest > sent:
        greens.append(_open_ended(earliest, start, latest))
    return tuple(green for green in greens if green.latest_end > max(green.earliest_start, sent))


def _open_ended(earliest: float, start: float, latest: float) -> Green:
    sure_end = earliest + FEED.assumed_green
    return Green(start, None, latest, sure_end, FEED.unbounded_confidence, earliest, math.inf)
