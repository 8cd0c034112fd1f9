"""The feed's greens and the predicted ones, made one list. The bounds that the feed keeps always hold."""

import math
from collections.abc import Sequence

from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.end_times import FEED, Reading, with_assumed_end
from state_estimation.timing.forecast import SHARP, USABLE, Green
from state_estimation.timing.plan import GREENS_AHEAD

_AGREEMENT = 2.0  # Seconds by which a prediction may lie outside the feed's bounds and still be believed.
_UNPROMISED = 0.75  # The confidence of a green of which the feed gives only a bound: enough to advise a stop.


def merge(
    reading: Reading, predicted: Sequence[Green], assumed_green: float, now: float
) -> tuple[Green, ...]:
    greens = []
    agreed = True
    for index, sent in enumerate(reading.greens):
        open_ended = reading.open_ended and index == len(reading.greens) - 1
        guess = predicted[index] if agreed and index < len(predicted) else None
        agreed = guess is not None and _agree(sent, guess)
        green = with_assumed_end(sent, assumed_green) if open_ended else sent
        if guess is not None and sent.confidence < USABLE <= guess.confidence:
            green, agreed = guess, True
        elif guess is not None and not sent.is_fixed:
            green = _with_better_guesses(green, sent, guess)
            if agreed:
                green = _with_better_promise(green, sent, guess, open_ended, now)
        if green.confidence > _UNPROMISED and (green.sure_end <= green.sure_start or green.sure_end <= now):
            green = green._replace(confidence=_UNPROMISED)
        greens.append(green)
    if agreed:  # Otherwise the feed tells of a change, and what was learned is no guide to later greens.
        for guess in predicted[len(greens) : GREENS_AHEAD]:
            if guess.start < reading.not_before - _AGREEMENT and (
                guess.fixed or reading.not_before == math.inf
            ):
                break
            greens.append(_not_before(guess, reading.not_before))
    # A high confidence vouches for `start` too, as that is all that an advisory gives.
    return tuple(
        green
        if green.confidence <= COLOURS.blunt_confidence or green.is_sharp
        else green._replace(confidence=COLOURS.blunt_confidence)
        for green in greens
    )


def outside(green: Green, spans: Sequence[tuple[float, float]]) -> Green:
    """The green, with its promise cut back so that it touches none of the spans."""
    first, last = green.sure_start, green.sure_end
    for begins, ends in spans:
        if begins > first:
            last = min(last, begins)
        elif ends > first:
            first = ends
    if (first, last) == (green.sure_start, green.sure_end):
        return green
    return green._replace(sure_start=first, sure_end=last, confidence=green.confidence * (first < last))


def _agree(sent: Green, guess: Green) -> bool:
    return (
        guess.earliest_start <= sent.sure_start + _AGREEMENT
        and guess.sure_start >= sent.earliest_start - _AGREEMENT
        and guess.sure_end <= sent.latest_end + _AGREEMENT
        and guess.latest_end >= sent.sure_end - _AGREEMENT
    )


def _starting(time: float, sent: Green) -> float:
    return min(max(time, sent.earliest_start), sent.sure_start)


def _ending(time: float, sent: Green) -> float:
    return min(max(time, sent.sure_end), sent.latest_end)


def _with_better_guesses(green: Green, sent: Green, guess: Green) -> Green:
    """A start or end that is only a bound gives way to the prediction; a `likely_end` does not."""
    start, end = sent.start, sent.end
    if start in (sent.earliest_start, sent.sure_start):
        start = _starting(guess.start, sent)
    if guess.end is not None and end in (None, sent.sure_end):
        end = _ending(guess.end, sent)
    end = end if end is not None and end > start else None
    return (
        green
        if (start, end) == (sent.start, sent.end)
        else green._replace(start=start, end=end, learned=True)
    )


def _with_better_promise(green: Green, sent: Green, guess: Green, open_ended: bool, now: float) -> Green:
    """The prediction's promise within the feed's bounds, if it has earned that or the feed has none."""
    # A minimum green says nothing of the end. If it hid the prediction, advice would lapse at each green.
    only_minimum = sent.sure_start <= now and sent.latest_end == math.inf and guess.sure_end > sent.sure_end
    fills_in = guess.is_promised(now) and (only_minimum or not green.is_promised(now))
    whole = guess.confidence >= COLOURS.earned or fills_in
    # With no end sent, any fair prediction of it is better than an assumption.
    if not whole and not (open_ended and guess.confidence >= FEED.assumed_confidence):
        return green
    if whole:
        earliest, sure_start = _starting(guess.earliest_start, sent), _starting(guess.sure_start, sent)
        start = min(max(green.start, earliest), sure_start)
        green = green._replace(start=start, earliest_start=earliest, sure_start=sure_start)
    actuated = (
        SHARP < sent.sure_start - sent.earliest_start < math.inf
        or SHARP < sent.latest_end - sent.sure_end < math.inf
    )
    sure_end = _ending(guess.sure_end, sent)
    assumed = open_ended and sure_end == sent.sure_end
    return green._replace(
        end=green.end if green.end is not None and green.end > green.start else None,
        sure_end=green.sure_end if assumed else sure_end,
        latest_end=_ending(guess.latest_end, sent),
        confidence=min(green.confidence if assumed else sent.confidence, guess.confidence),
        learned=True,
        fixed=bool(guess.fixed) and not actuated,
    )


def _not_before(green: Green, first: float) -> Green:
    if green.earliest_start >= first:
        return green
    start = max(green.start, first)
    return green._replace(
        start=start,
        end=green.end if green.end is not None and green.end > start else None,
        sure_start=max(green.sure_start, first),
        earliest_start=first,
        confidence=green.confidence if green.sure_start >= first else 0.0,
    )
