"""Forecasts while a feed is heard: its own end times, filled out with what its colours have taught."""

import math
from collections import deque
from dataclasses import dataclass, field, replace

from state_estimation.timing.colours.history import LETTERS, OFF
from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.colours.predictor import ColourPredictor
from state_estimation.timing.end_times import OUT_OF_SERVICE, Event, Reading, read_events
from state_estimation.timing.forecast import Forecast, Green
from state_estimation.timing.merge import merge
from v2x_messages.fields import Colour, TimingSource
from v2x_messages.inbound import SignalReport

FEED_TIMEOUT = 2.5  # Advice must be withdrawn within 3 s of the last report.
_MOST_OTHER_GROUPS = 32  # Groups that the site lacks, for people on foot say, still tell where the cycle is.
_REFRESH = 1.0
_EARLY = 0.05  # A report that is due may be stamped this much too soon.
_LATE = 4.0  # Longer than any red-yellow.
_MISSING = Forecast("unknown", "none", reason="group_missing")


@dataclass(slots=True)
class _Group:
    """One group's present colour, and its last few greens."""

    colour: Colour = "unknown"
    first_seen: float = 0.0
    since: float | None = None
    red_since: float | None = None
    red_yellow: float = 0.0
    green_due: float = math.inf  # A red's end was announced for then. Once it passes, no green is assumed.
    lengths: deque[float] = field(default_factory=lambda: deque(maxlen=8))

    def show(self, colour: Colour, time: float, slack: float) -> None:
        witnessed = slack <= FEED_TIMEOUT and self.colour not in OUT_OF_SERVICE
        if witnessed and self.since is not None and colour not in OUT_OF_SERVICE:
            if self.colour == "green":
                self.lengths.append(time - self.since - slack)
            elif colour == "green":
                self.red_yellow = time - self.since if self.colour == "red_yellow" else 0.0
        if not witnessed or "green" in (colour, self.colour):
            self.green_due = math.inf
        if not witnessed or self.colour == "green":
            self.red_since = time if witnessed else None
        self.colour, self.first_seen, self.since = colour, time, time if witnessed else None


class LiveFeed:
    def __init__(self, predictor: ColourPredictor, site_groups: int) -> None:
        self.predictor = predictor
        self.revision = 0
        self._most_groups = site_groups + _MOST_OTHER_GROUPS
        self._groups = {group: _Group() for group in predictor.groups}
        # Many groups switch together, above all in SUMO. The first of them is worked out for all.
        self._twins = predictor.twins()
        self.reset()

    def reset(self) -> None:
        self.reported = self._refreshed = self._predicted = self._noted = -math.inf
        self._events: dict[int, list[Event]] = {}
        self._forecasts: dict[int, Forecast] = {}
        self._letters = ""
        self._sent_cycle: float | None = None
        self._predictions: dict[int, tuple[Green, ...]] = {}
        self._steady = False  # Nothing is left to change between switches.

    @property
    def cycle(self) -> float | None:
        return self.predictor.planned_cycle or self._sent_cycle or self.predictor.actuated_cycle

    def forecast(self, group: int) -> Forecast:
        return self._forecasts.get(group, _MISSING)

    def on_report(self, report: SignalReport) -> None:
        time, slack = report.time, report.time - self.reported
        self.reported = time
        events: dict[int, list[Event]] = {
            group.id: [(e.state, e.min_end, e.likely_end, e.max_end) for e in group.events]
            for group in report.groups
        }
        if slack > FEED_TIMEOUT:
            self.predictor.interrupt()
        news = slack > FEED_TIMEOUT or events != self._events
        if news:
            self._events = events
            self._note_colours(time, slack)
        if self.predictor.observe(self._letters, time):
            news, self._predicted = True, -math.inf
        if news or time - self._refreshed >= (COLOURS.note_period if self._steady else _REFRESH) - _EARLY:
            self._refresh(time)

    def _note_colours(self, time: float, slack: float) -> None:
        for number in self._events:
            if number not in self._groups and len(self._groups) < self._most_groups:
                self._groups[number] = _Group()
                self.predictor.groups.append(number)
        first: dict[tuple[int, tuple[Event, ...] | None], int] = {}
        for number, group in self._groups.items():
            events = self._events.get(number)
            twin = self._twins.get(number, number)
            self._twins[number] = first.setdefault((twin, None if events is None else tuple(events)), number)
            if self._twins[number] != twin:
                group.green_due, self._predicted = self._groups[twin].green_due, -math.inf
            colour = events[0][0] if events else "unknown"
            if colour != group.colour or slack > FEED_TIMEOUT:
                group.show(colour, time, slack)
        self._letters = "".join(LETTERS.get(group.colour, OFF) for group in self._groups.values())

    def _refresh(self, now: float) -> None:
        self._refreshed = now
        note = now - self._noted >= COLOURS.note_period - _EARLY
        if note:
            self._noted = now
            self.predictor.mark()
        distinct = {n: group for n, group in self._groups.items() if self._twins[n] == n}
        readings = {
            number: self._read(number, group, note)
            for number, group in distinct.items()
            if group.colour not in OUT_OF_SERVICE
        }
        complete = all(sum(green.is_fixed for green in each.greens) >= 2 for each in readings.values())
        self._steady = complete or self.predictor.is_fixed_time
        # A prediction stays true as it ages. Beside a feed's own times it need not sharpen every second.
        period = math.inf if any(each.greens for each in readings.values()) else _REFRESH - _EARLY
        if complete and not self.predictor.is_fixed_time:
            self._predictions, self._predicted = {}, -math.inf
        elif note or now - self._predicted >= period:
            self._predicted = now
            self._predictions = self.predictor.predict({n: g.first_seen for n, g in distinct.items()}, note)
        forecasts = {
            number: self._forecast(group, readings.get(number), self._predictions.get(number, ()))
            for number, group in distinct.items()
            if number in self._events
        }
        # A group with two greens in a cycle comes round sooner than the others.
        if cycles := [cycle for forecast in forecasts.values() for cycle in _cycles_sent(forecast)]:
            self._sent_cycle = round(max(cycles), 1)
        before = self._forecasts
        self._forecasts = {n: forecasts[twin] for n, twin in self._twins.items() if twin in forecasts}
        self.revision += self._forecasts.keys() != before.keys() or any(
            _differs(forecast, before[number], now) for number, forecast in forecasts.items()
        )

    def _read(self, number: int, group: _Group, note: bool) -> Reading:
        """The group's events, trusted as far as the controller has kept its word."""
        now, scores = self.reported, self.predictor.scores
        red_yellow = group.red_yellow if now < group.green_due + _LATE else None
        reading = read_events(self._events[number], now, group.first_seen, red_yellow)
        if not reading.greens:
            return reading
        if reading.open_ended and group.colour != "green":
            group.green_due = min(group.green_due, reading.greens[-1].sure_start)
        if note:
            scores.note(number, "feed", _trimmed(reading.greens[0]), now)
        if (trust := scores.confidence(number, "feed")) == 1:
            return reading
        doubted = (replace(green, confidence=green.confidence * trust) for green in reading.greens)
        return reading._replace(greens=tuple(doubted))

    def _forecast(self, group: _Group, reading: Reading | None, predicted: tuple[Green, ...]) -> Forecast:
        if reading is None:
            return Forecast(group.colour, "none", reason="signal_off")
        now = self.reported
        greens = merge(reading, predicted, min(group.lengths, default=None), now)
        source: TimingSource = "feed" if reading.greens else "predicted" if greens else "none"
        reason = "" if greens else "plan_changed" if now < self.predictor.silent_until else "timing_unknown"
        return Forecast(group.colour, source, greens, reason, group.since, group.red_since)


def _trimmed(green: Green) -> Green:
    """A controller is not blamed for a report that was stamped a moment from its switch."""
    return replace(green, sure_start=green.sure_start + 1.0, sure_end=green.sure_end - 1.0)


def _cycles_sent(forecast: Forecast) -> list[float]:
    """The times from one of a group's greens to the next, where the controller has fixed both."""
    sent = [green for green in forecast.greens[:2] if not green.learned]
    starts = [g.start for g in sent if g.sure_start - g.earliest_start <= 2 * _REFRESH]
    ends = [g.end for g in sent if g.end is not None and g.is_fixed]
    if forecast.colour == "green" and forecast.since is None:
        starts = starts[1:]
    elif forecast.colour != "green" and forecast.red_since is not None and len(ends) == 1 == len(sent):
        ends.insert(0, forecast.red_since)
    return next(([times[1] - times[0]] for times in (ends, starts) if len(times) == 2), [])


def _differs(new: Forecast, old: Forecast, now: float) -> bool:
    """Whether advice that rests on the old forecast must be checked at once."""
    if (new.colour, new.source, len(new.greens)) != (old.colour, old.source, len(old.greens)):
        return True
    return any(
        not math.isclose(max(a.sure_start, now), max(b.sure_start, now), rel_tol=0, abs_tol=0.5)
        or abs(max(a.sure_end, now) - max(b.sure_end, now)) > 0.5
        or abs(a.confidence - b.confidence) > 0.05
        for a, b in zip(new.greens, old.greens, strict=True)
    )
