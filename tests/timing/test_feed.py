"""Timing that the controller sends, and what learning may add to it."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.estimation.synthetic_signals import (
    T0,
    actuated,
    fixed,
    is_kept,
    new_timing,
    promised,
    report,
    tell,
)


def until(state, end):
    return {"state": state, "min_end": end, "max_end": end}


def window(green):
    return green.sure_start - T0, green.sure_end - T0


def present_event(signal, time):
    end = next(later for later in range(time, time + 300) if signal(later) != signal(time))
    return [until(signal(time), end)]


def test_fixed_events_give_each_green_and_the_cycle():
    timing = new_timing()
    events = [
        until("red", 10),
        until("green", 40),
        until("yellow", 43),
        until("red", 80),
        until("green", 110),
    ]
    forecast = tell(timing, 0, events)
    assert [window(green) for green in forecast.greens] == [(10, 40), (80, 110)]
    assert (forecast.source, timing.cycle) == ("feed", 70)
    assert all(green.is_fixed and green.confidence > 0.9 and not green.learned for green in forecast.greens)


def test_an_actuated_green_is_promised_from_the_latest_start_to_the_earliest_end():
    red = {"state": "red", "min_end": 12, "likely_end": 15, "max_end": 30}
    (green,) = tell(new_timing(), 0, [red, {"state": "green", "min_end": 40}]).greens
    assert (window(green), green.start - T0, green.is_fixed) == ((30, 40), 15, False)
    assert 0.7 <= green.confidence < 0.9  # The start that is published may be 15 s out.


@pytest.mark.parametrize(
    "events",
    [
        [{"state": "red", "min_end": 5}],
        [{"state": "red", "min_end": 5}, {"state": "green", "min_end": 60}],
        [{"state": "red", "min_end": 5, "likely_end": 12}],
        [{"state": "red", "min_end": 30, "max_end": 10}],
        [until("red", -20)],
        [until("red", 10), {"state": "green", "min_end": 10}],
        [until("red", 10), {"state": "dark"}],
        [{"state": "green", "min_end": -145, "likely_end": 12}],
        [{"state": "red"}, {"state": "green"}],
    ],
)
def test_these_promise_nothing(events):
    assert not [green for green in promised(tell(new_timing(), 0, events)) if green.sure_end > T0]


def test_a_green_whose_times_contradict_is_sure_until_the_earlier():
    (green,) = tell(new_timing(), 0, [{"state": "green", "min_end": 30, "max_end": 10}]).greens
    assert window(green) == (0, 10)


def test_protected_then_permitted_is_one_green():
    (green,) = tell(new_timing(), 0, [until("red", 5), until("green", 15), until("green", 40)]).greens
    assert window(green) == (5, 40)


def test_no_green_is_assumed_after_a_red_that_outlasted_its_end():
    timing = new_timing()
    assert promised(tell(timing, 0, [until("red", 10)]))
    for time in range(1, 20):
        forecast = tell(timing, time, [until("red", 10 if time < 10 else 70)])
    assert not forecast.greens


def test_one_short_green_seen_shortens_the_assumed_one():
    timing, signal = new_timing(), fixed(60, (10, 16))
    for time in range(30):
        forecast = tell(timing, time, present_event(signal, time))
    assert promised(forecast) and all(is_kept(green, signal, 29) for green in promised(forecast))


def test_a_feed_of_present_events_gets_its_later_greens_from_learning():
    timing, signal = new_timing(), fixed(60, (10, 40))
    for time in range(245):
        forecast = tell(timing, time, present_event(signal, time))
    assert [(g.start - T0, g.end - T0) for g in promised(forecast)] == [(250, 280), (310, 340), (370, 400)]
    assert (forecast.source, timing.cycle) == ("feed", 60)
    assert not promised(tell(timing, 245, [until("red", 270)]))[1:]  # The feed tells of a new plan.


def test_predictions_narrow_the_bounds_only_once_earned_and_never_leave_them():
    timing, signals = new_timing(), actuated(1, 1500, shortest=20, longest=24)
    narrowed = []
    for time in range(1500):
        end = present_event(signals[0], time)[0]["max_end"]
        loose = [{"state": signals[0](time), "min_end": end - 8, "max_end": end + 12}]
        forecast = tell(timing, time, loose, [{"state": signals[1](time)}])
        if forecast.colour == "red":
            green = forecast.greens[0]
            assert (
                end - 8 <= green.earliest_start - T0 <= green.start - T0 <= green.sure_start - T0 <= end + 12
            )
            assert not green.is_fixed
            if green.sure_start - T0 < end + 12:
                narrowed.append((time, is_kept(green, signals[0], time)))
    assert narrowed[0][0] > 110 and len(narrowed) > 100
    assert sum(kept for _, kept in narrowed) > 0.95 * len(narrowed)


def test_a_feed_that_keeps_breaking_its_word_loses_trust():
    timing = new_timing()
    for time in range(600):
        forecast = tell(timing, time, [until("red", time + 10), until("green", time + 40)])
    assert forecast.greens and not promised(forecast)


def test_repeated_news_leaves_the_revision_still():
    timing = new_timing()
    events = [until("red", 30), {"state": "green", "min_end": 50}], [{"state": "green", "min_end": 1}]
    tell(timing, 2, *events)
    revision = timing.revision
    for tenth in range(21, 200):
        tell(timing, tenth / 10, *events)
    assert timing.revision == revision
    tell(timing, 20, [until("red", 35), {"state": "green", "min_end": 50}], events[1])
    assert timing.revision > revision


def test_an_older_report_is_refused():
    timing = new_timing()
    assert timing.on_report(report(5, [until("red", 30)]))
    assert not timing.on_report(report(4, [until("green", 30)]))


ENDS = st.floats(-100, 200)
EVENTS = st.fixed_dictionaries(
    {"state": st.sampled_from(["red", "red_yellow", "green", "green", "yellow", "dark"])},
    optional={"min_end": ENDS, "likely_end": ENDS, "max_end": ENDS},
)


@given(st.lists(st.tuples(st.sampled_from([0, 0.1, 1, 2, 9]), st.lists(EVENTS, max_size=4)), max_size=15))
def test_any_feed_gives_greens_that_are_well_formed(reports):
    timing, time = new_timing(), 0
    for wait, events in reports:
        time += wait
        forecast = tell(timing, time, events)
        assert bool(forecast.greens) != bool(forecast.reason)
        for green in forecast.greens:
            assert math.isfinite(green.start) and math.isfinite(green.sure_end)
            assert green.earliest_start <= green.start <= green.sure_start
            assert green.end is None or green.start < green.end < math.inf
            assert 0 <= green.confidence <= 1
