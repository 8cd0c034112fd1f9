"""The feed's greens and the predicted ones, made one list. The feed's bounds always hold."""

import math
from collections.abc import Sequence
from dataclasses import replace

from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.end_times import FEED, Reading, with_assumed_end
from state_estimation.timing.forecast import SHARP, Green
from state_estimation.timing.plan import GREENS_AHEAD

_AGREEMENT = 2.0  # Seconds by which a prediction may lie outside the feed's bounds and still be believed.
_UNPROMISED = 0.75  # The confidence of a green of which the feed gives only a bound: enough to advise a stop.


def merge(
    reading: Reading, predicted: Sequence[Green], shortest_seen: float | None, now: float
) -> tuple[Green, ...]:
    greens = []
    agreed = True
    for index, sent in enumerate(reading.greens):
        open_ended = reading.open_ended and index == len(reading.greens) - 1
        guess = predicted[index] if index < len(predicted) else None
        agreed = agreed and guess is not None and _agree(sent, guess)
        green = sent if guess is None or sent.is_fixed else _informed(sent, guess, agreed, open_ended)
        if open_ended and green.sure_end == sent.sure_end:
            green = with_assumed_end(green, shortest_seen)
        if green.sure_end <= max(green.sure_start, now):
            green = replace(green, confidence=min(green.confidence, _UNPROMISED))
        greens.append(green)
    if agreed:  # Otherwise the feed tells of a change, and what was learned is no guide to later greens.
        for guess in predicted[len(greens) : GREENS_AHEAD]:
            if guess.start < reading.not_before - _AGREEMENT and (
                guess.fixed or reading.not_before == math.inf
            ):
                break
            greens.append(_not_before(guess, reading.not_before))
    # Only `start` is published, so a high confidence must vouch for that too.
    return tuple(
        green
        if green.is_sharp or green.confidence <= COLOURS.blunt_confidence
        else replace(green, confidence=COLOURS.blunt_confidence)
        for green in greens
    )


def _agree(sent: Green, guess: Green) -> bool:
    return (
        guess.earliest_start <= sent.sure_start + _AGREEMENT
        and guess.sure_start >= sent.earliest_start - _AGREEMENT
        and guess.sure_end <= sent.latest_end + _AGREEMENT
        and guess.latest_end >= sent.sure_end - _AGREEMENT
    )


def _informed(sent: Green, guess: Green, agreed: bool, open_ended: bool) -> Green:
    """The feed's green with better guesses, and a wider promise if the predictions have earned it."""
    if not agreed:
        return sent

    def starting(time: float) -> float:
        return min(max(time, sent.earliest_start), sent.sure_start)

    def ending(time: float) -> float:
        return min(max(time, sent.sure_end), sent.latest_end)

    # A guess that is only a bound gives way to the prediction; the controller's `likely_end` does not.
    start = starting(guess.start) if sent.start in (sent.earliest_start, sent.sure_start) else sent.start
    end = ending(guess.end) if guess.end is not None and sent.end in (None, sent.sure_end) else sent.end
    end = end if end is not None and end > start else None
    green = replace(sent, start=start, end=end, learned=(start, end) != (sent.start, sent.end))
    earned = guess.confidence >= COLOURS.earned
    # With no end sent, any fair prediction of it is better than an assumption.
    if not earned and not (open_ended and guess.confidence >= FEED.assumed_confidence):
        return green
    actuated = (
        SHARP < sent.sure_start - sent.earliest_start < math.inf
        or SHARP < sent.latest_end - sent.sure_end < math.inf
    )
    if earned:
        earliest, sure_start = starting(guess.earliest_start), starting(guess.sure_start)
        start = min(max(start, earliest), sure_start)
        green = replace(green, start=start, earliest_start=earliest, sure_start=sure_start)
    return replace(
        green,
        end=end if end is not None and end > start else None,
        sure_end=ending(guess.sure_end),
        latest_end=ending(guess.latest_end),
        confidence=min(sent.confidence, guess.confidence),
        learned=True,
        fixed=bool(guess.fixed) and not actuated,
    )


def _not_before(green: Green, first: float) -> Green:
    if green.earliest_start >= first:
        return green
    start = max(green.start, first)
    return replace(
        green,
        start=start,
        end=green.end if green.end is not None and green.end > start else None,
        sure_start=max(green.sure_start, first),
        earliest_start=first,
        confidence=green.confidence if green.sure_start >= first else 0.0,
    )
