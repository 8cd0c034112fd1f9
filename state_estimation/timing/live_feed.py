"""Forecasts while a feed is heard: its own end times, filled out with what its colours have taught."""

import math
from collections.abc import Collection

from state_estimation.timing.claims import Claims
from state_estimation.timing.colours.history import LETTERS, OFF
from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.colours.predictor import ColourPredictor
from state_estimation.timing.end_times import (
    NOTHING_SENT,
    OUT_OF_SERVICE,
    Event,
    Reading,
    read_events,
    spans_without_green,
    with_assumed_end,
)
from state_estimation.timing.forecast import Forecast, Green
from state_estimation.timing.merge import merge, outside
from state_estimation.timing.problems import Cause
from state_estimation.timing.shown import ShownGroup
from v2x_messages.fields import Colour, Fault, TimingSource
from v2x_messages.inbound import FEED_TIMEOUT, SignalReport

_MOST_OTHER_GROUPS = 32  # Groups that the site lacks, for people on foot say, still tell where the cycle is.
_REFRESH = 1.0
_EARLY = 0.05  # A report that is due may be stamped this much too soon.
_LATE = 4.0  # Longer than any red-yellow.
_LASTING = 300.0  # A problem that comes and goes with the colours is judged over the longest cycle.
_MISSING = Forecast("unknown", "none", reason="group_missing")
_SHOWN_UNDER: dict[Fault, Colour] = {"failureFlash": "flashing", "off": "dark"}


class LiveFeed:
    def __init__(self, predictor: ColourPredictor, site_groups: int, ignored: Collection[Fault]) -> None:
        self.predictor = predictor
        self._claims = Claims(predictor.scores)
        self._ignored = ignored
        self.revision = 0
        self._most_groups = site_groups + _MOST_OTHER_GROUPS
        self._groups = {group: ShownGroup() for group in predictor.groups}
        # Many groups switch together, above all in SUMO. The first of them is worked out for all.
        self._twins = predictor.twins()
        self.reset()

    def reset(self) -> None:
        self.reported = self._next_refresh = self._predicted = self._noted = -math.inf
        self._due = math.inf  # When a green that is not showing yet is next promised to be.
        self._faults: list[Fault] = []
        self._events: dict[int, list[Event]] = {}
        self._forecasts: dict[int, Forecast] = {}
        self._letters = ""
        self._sent_cycle: float | None = None
        self._predictions: dict[int, tuple[Green, ...]] = {}
        for group in self._groups.values():
            group.promised = group.contradicted = -math.inf

    @property
    def cycle(self) -> float | None:
        return self.predictor.planned_cycle or self._sent_cycle or self.predictor.actuated_cycle

    def forecast(self, group: int) -> Forecast:
        return self._forecasts.get(group, _MISSING)

    def causes(self, number: int) -> list[Cause]:
        """What lastingly withholds advice for one of the site's groups, or sets its times aside."""
        if self._faults:
            return [("controller_fault", fault) for fault in self._faults]
        forecast, twin, now = self.forecast(number), self._twins[number], self.reported
        if forecast.reason in ("signal_off", "group_missing", "plan_changed"):
            return [(forecast.reason, "")]
        group = self._groups[twin]
        causes: list[Cause] = [("times_distrusted", kind) for kind in self._claims.broken.get(twin, ())]
        if now - group.contradicted < _LASTING:
            causes.append(("times_contradict", ""))
        if now - group.promised >= _LASTING and not _promises(forecast, now):
            causes.append((forecast.reason or "no_sure_green", ""))
        return causes

    def on_report(self, report: SignalReport) -> None:
        time, slack = report.time, report.time - self.reported
        self.reported = time
        events = self._events_in(report)
        if slack > FEED_TIMEOUT:
            self.predictor.interrupt()
            self._claims.drop()
        news = slack > FEED_TIMEOUT or events != self._events
        if news:
            before, self._events = self._events, events
            self._note_colours(before, time, slack)
        if self.predictor.observe(self._letters, time) or time >= self._due:
            news, self._predicted = True, -math.inf
        if news or time >= self._next_refresh - _EARLY:
            self._refresh(time)

    def _events_in(self, report: SignalReport) -> dict[int, list[Event]]:
        """Under a fault no group has a colour that advice could rest on."""
        if report.faults or self._faults:
            self._faults = [fault for fault in dict.fromkeys(report.faults) if fault not in self._ignored]
        if self._faults:
            colour = _SHOWN_UNDER.get(self._faults[0], "unknown")
            return {group.id: [(colour, None, None, None, None, False)] for group in report.groups}
        return {
            group.id: [
                (e.state, e.min_end, e.likely_end, e.max_end, e.likely_confidence, e.unbounded)
                for e in group.events
            ]
            for group in report.groups
        }

    def _note_colours(self, before: dict[int, list[Event]], time: float, slack: float) -> None:
        for number in self._events:
            if number not in self._groups and len(self._groups) < self._most_groups:
                self._groups[number] = ShownGroup()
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
                if self._twins[number] == number:
                    self._mark_claims(number, before.get(number), colour, slack)
                group.show(colour, time, slack)
        self._letters = "".join(LETTERS.get(group.colour, OFF) for group in self._groups.values())

    def _mark_claims(self, number: int, before: list[Event] | None, colour: Colour, slack: float) -> None:
        if not before or slack > FEED_TIMEOUT or colour in OUT_OF_SERVICE:
            self._claims.drop(number)
            return
        shown, _, _, latest, _, _ = before[0]
        if latest is not None:
            self._claims.note_delay(self.reported - latest)
        if "green" in (shown, colour):
            self._claims.on_switch(number, self.reported, slack)

    def _refresh(self, now: float) -> None:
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
        timed = any(each.greens for each in readings.values())
        if complete or self.predictor.is_fixed_time:  # Nothing is left to change between switches.
            self._next_refresh = now + COLOURS.note_period
        else:
            still_until = self._first_end() if timed else now
            self._next_refresh = max(now + _REFRESH, min(still_until, self._noted + COLOURS.note_period))
        # A prediction stays true as it ages. Beside a feed's own times it need not sharpen every second.
        period = math.inf if timed else _REFRESH - _EARLY
        if complete and not self.predictor.is_fixed_time:
            self._predictions, self._predicted = {}, -math.inf
        elif note or now - self._predicted >= period:
            self._predicted = now
            self._predictions = self.predictor.predict({n: g.first_seen for n, g in distinct.items()}, note)
        forecasts = {
            number: self._forecast(number, group, readings.get(number))
            for number, group in distinct.items()
            if number in self._events
        }
        coming = (each.greens[0] for each in forecasts.values() if each.greens and each.colour != "green")
        self._due = min((green.sure_start for green in coming), default=math.inf)
        # A group with two greens in a cycle comes round sooner than the others.
        if cycles := [cycle for forecast in forecasts.values() for cycle in _cycles_sent(forecast)]:
            self._sent_cycle = round(max(cycles), 1)
        before = self._forecasts
        self._forecasts = {n: forecasts[twin] for n, twin in self._twins.items() if twin in forecasts}
        self.revision += self._forecasts.keys() != before.keys() or any(
            _differs(forecast, before[number], now) for number, forecast in forecasts.items()
        )

    def _first_end(self) -> float:
        """The same events read the same until the first of them may end."""
        return min(events[0][1] or -math.inf for events in self._events.values() if events)

    def _read(self, number: int, group: ShownGroup, note: bool) -> Reading:
        """The group's events, trusted as far as the controller has kept its word."""
        now, scores, showing = self.reported, self.predictor.scores, group.colour == "green"
        red_yellow = group.red_yellow if now < group.green_due + _LATE else None
        reading = read_events(self._events[number], now, group.first_seen, red_yellow)
        if reading.contradictory:
            group.contradicted = now
        if note:
            self._claims.note(number, reading, showing, now)
        reading = self._claims.believed(number, reading, showing, now)
        if not reading.greens:
            return reading
        if reading.open_ended and not showing:
            group.green_due = min(group.green_due, reading.greens[-1].sure_start)
        if note:
            first = reading.greens[0]
            if reading.open_ended and len(reading.greens) == 1:
                first = with_assumed_end(first, group.assumed_green)
            scores.note(number, "feed", _trimmed(first), now)
        if (trust := scores.confidence(number, "feed")) == 1:
            return reading
        doubted = (green._replace(confidence=green.confidence * trust) for green in reading.greens)
        return reading._replace(greens=tuple(doubted))

    def _forecast(self, number: int, group: ShownGroup, reading: Reading | None) -> Forecast:
        if reading is None:
            return Forecast(group.colour, "none", reason="signal_off")
        now, predicted = self.reported, self._predictions.get(number, ())
        greens = merge(reading, predicted, group.assumed_green, now)
        if predicted and reading is not NOTHING_SENT and any(map(_has_learned_window, greens)):
            spans = spans_without_green(self._events[number], now)
            greens = tuple(outside(green, spans) if green.learned else green for green in greens)
        source: TimingSource = "feed" if reading.greens else "predicted" if greens else "none"
        reason = "" if greens else "plan_changed" if now < self.predictor.silent_until else "timing_unknown"
        forecast = Forecast(group.colour, source, greens, reason, group.since, group.red_since)
        if self._noted == now and _promises(forecast, now):
            group.promised = now
        return forecast


def _has_learned_window(green: Green) -> bool:
    return green.learned and green.sure_start < green.sure_end


def _promises(forecast: Forecast, now: float) -> bool:
    return any(green.is_promised(now) for green in forecast.greens)


def _trimmed(green: Green) -> Green:
    """A controller is not blamed for a report that was stamped a moment from its switch."""
    return green._replace(sure_start=green.sure_start + 1.0, sure_end=green.sure_end - 1.0)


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
    for a, b in zip(new.greens, old.greens, strict=True):
        if (
            (a.sure_start != b.sure_start and abs(max(a.sure_start, now) - max(b.sure_start, now)) > 0.5)
            or (a.sure_end != b.sure_end and abs(max(a.sure_end, now) - max(b.sure_end, now)) > 0.5)
            or abs(a.confidence - b.confidence) > 0.05
        ):
            return True
    return False
