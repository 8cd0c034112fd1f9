"""A feed's times are claims: checked against each other, and against what the colours then do."""

import copy
import json
import math
import random

import pytest

from benchmarks.estimation.synthetic_signals import T0, fixed, new_timing, show, tell
from state_estimation.summary import group_state
from v2x_messages import SignalEvent, SignalGroup, SignalReport

SIGNAL = fixed(60, (30, 50))


def ends(state, low=None, likely=None, high=None):
    times = {"min_end": low, "likely_end": likely, "max_end": high}
    return {"state": state} | {name: time for name, time in times.items() if time is not None}


def published(forecast, time=0):
    return group_state(1, forecast, T0 + time)


def window(state):
    return None if state.sure_start is None else (state.sure_start - T0, state.sure_end - T0)


def problems(timing):
    return {problem.reason: problem.detail for problem in timing.problems() if 1 in problem.groups}


def next_switch(signal, time):
    return next(later for later in range(time, time + 300) if signal(later) != signal(time))


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([ends("red", 10, 10, 10), ends("green", 40, 40, 40)], (10, 40)),
        # The red-yellow is counted from the red's likely end, so it may end 10 s later than it says.
        ([ends("red", 24, 35, 45), ends("red_yellow", 35, 36, 36), ends("green", 70)], (46, 70)),
        ([ends("yellow", 3, 3, 30), ends("red", 10, None, 20), ends("green", 70)], (47, 70)),
        ([ends("red", 24, 35), ends("red_yellow", 36, 36, 36), ends("green", 70)], None),
        ([ends("red", 24), ends("red_yellow", 26, 26, 26), ends("green", 70)], None),
        ([ends("yellow"), ends("red", 20, 20, 20), ends("green", 50)], (20, 50)),
        ([ends("red", 10, 40, 20), ends("green", 70)], None),
        ([ends("red", None, 10, -20), ends("green", 70)], None),
        ([ends("yellow", 30), ends("red", 10, 10, 10), ends("green", 70)], None),
        ([ends("green", 40), ends("yellow", 20, 20, 20)], (0, 20)),
        ([ends("green", 40, 15, 60)], (0, 15)),
        ([ends("green", 40, None, -30)], None),
    ],
)
def test_the_published_window_is_what_all_the_times_allow(events, expected):
    state = published(tell(new_timing(), 0, events))
    assert window(state) == expected
    assert (state.confidence >= 0.7, state.reason is None) == (expected is not None,) * 2
    assert expected or state.confidence == 0


@pytest.mark.parametrize(
    "red", [ends("red", 40, None, 3600), ends("red", None, None, 3600), ends("red", 3600, 3600, 3600)]
)
@pytest.mark.parametrize("later", [[], [ends("green")]])
def test_a_red_that_may_last_an_hour_has_an_unknown_end(red, later):
    timing = new_timing()
    state = published(tell(timing, 0, [red, *later]))
    assert (state.green_start, state.sure_start, state.confidence) == (None, None, 0)
    assert problems(timing).keys() & {"timing_unknown", "no_sure_green"}


def test_contradictory_times_are_named():
    timing = new_timing()
    tell(timing, 0, [ends("red", 30, None, 10)])
    assert "times_contradict" in problems(timing)


def overrunning(time):
    """Group 1's event. Its red ends 12 s after the `max_end` given, which is put right at the last."""
    end = next_switch(SIGNAL, time)
    if SIGNAL(time) == "red" and end - time > 14:
        return [ends("red", time + 1, None, end - 12)]
    return [ends(SIGNAL(time), end, end, end)]


def test_only_the_kind_of_claim_and_the_group_that_fail_are_set_aside():
    timing, other = new_timing(), fixed(60, (55, 85))

    def honest(signal, time):
        return [ends(signal(time), *[next_switch(signal, time)] * 3)]

    for time in range(120):
        tell(timing, time, overrunning(time), honest(other, time))
    (problem,) = timing.problems()
    assert (problem.reason, problem.groups) == ("times_distrusted", [1])
    assert "latest end of red" in problem.detail
    for time in range(120, 330):
        state = published(tell(timing, time, overrunning(time), honest(other, time)), time)
        if state.state == "red" and (window(state) or next_switch(SIGNAL, time) - time <= 14):
            assert window(state)[0] >= next_switch(SIGNAL, time)

    again = new_timing()
    again.restore(json.loads(json.dumps(timing.learned())))
    tell(again, 330, overrunning(330), honest(other, 330))
    assert "times_distrusted" in problems(again)


def test_a_green_is_announced_only_by_a_latest_start_that_the_controller_keeps():
    assert tell(new_timing(), 0, [ends("red", 30, 40, 120)]).greens[0].announced
    assert not tell(new_timing(), 0, [ends("red", 30, 40)]).greens[0].announced
    timing = new_timing()
    forecasts = [tell(timing, time, overrunning(time)) for time in range(305)]
    assert forecasts[0].greens[0].announced
    assert not forecasts[-1].greens[0].announced


def test_trust_is_earned_again():
    timing = new_timing()
    for time in range(1500):
        end = next_switch(SIGNAL, time)
        loose = [ends(SIGNAL(time), end - 5, None, end + 2)]
        tell(timing, time, overrunning(time) if time < 35 else loose)
        if time == 40:
            assert "times_distrusted" in problems(timing)
    assert problems(timing) == {}


@pytest.mark.parametrize("offset", [-12, 12])
def test_a_feed_whose_times_are_all_shifted_gives_way_to_its_colours(offset):
    timing, verdicts = new_timing(), []
    for time in range(600):
        end = next_switch(SIGNAL, time) + offset
        state = published(tell(timing, time, [ends(SIGNAL(time), end, end, end)]), time)
        if time >= 300 and state.state == "red":
            assert state.green_start - T0 == pytest.approx(next_switch(SIGNAL, time), abs=1.5)
            if window(state):
                first, last = window(state)
                verdicts.append(SIGNAL(first) == SIGNAL(last - 0.01) == "green")
    assert len(verdicts) > 100 and all(verdicts)


def test_a_window_waits_for_a_feed_whose_switches_come_a_moment_late():
    timing = new_timing()
    for time in range(60):
        end = next_switch(SIGNAL, time) - 0.3
        forecast = tell(timing, time, [ends(SIGNAL(time), end, end, end)])
    assert window(published(forecast, 59))[0] == pytest.approx(90)


def test_no_window_is_open_while_the_red_that_was_due_still_shows():
    timing, events = (
        new_timing(),
        [ends("red", 3, 3, 3), ends("green", 30, 30, 30), ends("red", 60, 60, 60), ends("green", 90, 90, 90)],
    )
    for tenth in range(80):
        state = published(tell(timing, tenth / 10, events), tenth / 10)
        assert window(state) is None or window(state)[0] > tenth / 10


def arbitrary_events(chance, now, first):
    """Half of the lists are nearly in order, as few wholly random ones would give any window."""
    events, cursor, orderly = [], now, chance.random() < 0.5
    for index in range(chance.randint(1, 5)):
        colour = chance.choice(["red", "red", "green", "green", "yellow", "red_yellow", "dark"])
        cursor += chance.randint(0, 25)
        times = [
            cursor + chance.choice([0, 0, 0, 0.5, 3, 12, -6]) if orderly else now + chance.randint(-20, 90)
            for _ in "lmh"
        ]
        low, likely, high = (
            time if chance.random() < 0.7 else None for time in (sorted(times) if orderly else times)
        )
        events.append(
            SignalEvent(
                state=first if first and not index else colour,
                min_end=low,
                likely_end=likely,
                max_end=high,
                likely_confidence=chance.choice([None, None, None, 0.21, 1.0]),
                unbounded=high is None and chance.random() < 0.2,
            )
        )
    return events


def fits(green, events, now, *, learned):
    """Whether some green of the list, or one after it, can hold the whole window.

    What was learned may lie anywhere within the bounds. Otherwise the window must lie within the sure ones.
    """
    first, last = max(green.sure_start, now), green.sure_end
    for index, event in enumerate([*events, SignalEvent(state="green")]):
        earlier, rest = events[:index], events[index:]
        if any(each.state == "dark" for each in earlier):
            return learned and last <= max(
                each.max_end or math.inf for each in earlier if each.state == "green"
            )
        if event.state != "green" or (earlier and earlier[-1].state == "green" and rest):
            continue
        run = next((rest[:n] for n, each in enumerate(rest) if each.state != "green"), rest)
        waits = [each for each in earlier if each.state != "green"]
        after = [each.min_end for each in waits] + [each.max_end for each in earlier if not learned]
        limits = [each.max_end for each in rest[max(len(run) - 1, 0) :]]
        if learned:
            limits = [limit for limit in limits[:1] if limit is not None and limit >= now - 1]
        begun = first >= max((time for time in after if time is not None), default=now)
        over = last > min((time for time in limits if time is not None), default=math.inf)
        if begun and not over and (first > now or not earlier):
            return True
    return False


@pytest.mark.parametrize("taught", [False, True], ids=["from a cold start", "with a plan learned"])
def test_no_sure_window_contradicts_an_arbitrary_event_list(taught):
    chance, windows, start = random.Random(15), 0, new_timing()
    if taught:
        show(start, [SIGNAL], range(200))
    for _ in range(30 if taught else 500):
        timing = copy.deepcopy(start) if taught else new_timing()
        for time in range(200, 260 if taught else 204):
            now = T0 + time
            events = arbitrary_events(chance, now, SIGNAL(time) if taught else None)
            timing.on_report(
                SignalReport(intersection_id="J1", time=now, groups=[SignalGroup(id=1, events=events)])
            )
            timing.update(now)
            for green in timing.forecast(1).greens:
                if green.is_promised(now):
                    windows += 1
                    assert fits(green, events, now, learned=green.learned), f"{green} {events}"
    assert windows > 400
