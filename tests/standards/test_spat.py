import calendar
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import Advisor
from state_estimation.summary import group_state
from state_estimation.timing.intersection import IntersectionTiming
from state_estimation.timing.replay import bare_intersection
from tests.support.engine import straight_site
from tests.support.standards import (
    GREEN,
    RED,
    T0,
    build_site,
    cam_before_line,
    event,
    j2735_spat,
    mapem,
    signals,
    spatem,
)
from v2x_messages import SignalReport
from v2x_messages.errors import Rejected
from v2x_messages.standards.edge import StandardEdge
from v2x_messages.standards.encode import encode_spatem
from v2x_messages.standards.encodings.payload import read_payload
from v2x_messages.standards.ids import intersection_keys

SITE, _ = build_site()


def read(payload, now=T0, site=SITE):
    (report,) = StandardEdge(site).read(payload, now)
    return report


def first_event(payload, now=T0):
    return read(payload, now).groups[0].events[0]


def advice_after(*payloads):
    """The advice to a car 100 m out, after each signal message in turn, a tenth of a second apart."""
    edge, advisor = StandardEdge(SITE), Advisor(SITE)
    for index, payload in enumerate(payloads):
        now = T0 + index / 10
        for report in edge.read(payload, now) + edge.read(cam_before_line(100, at=now, speed=1380), now):
            advisor.ingest(report)
        advisor.step(now)
    return advisor.advisory("7")


@pytest.mark.parametrize("wrap", [spatem, j2735_spat])
@pytest.mark.parametrize(
    ("stamp", "mark", "ahead"),
    [(3595, 100, 15), (600, 6123, 12.3), (600, 5990, -1), (600, 4550, -145), (2, 35990, -3)],
)
def test_a_mark_is_read_against_the_messages_own_stamp(wrap, stamp, mark, ahead):
    payload = wrap(signals(event(GREEN, mark), at=T0 + stamp))
    assert first_event(payload, T0 + stamp + 2000).min_end == pytest.approx(T0 + stamp + ahead, abs=1e-4)


@pytest.mark.parametrize("mark", [36000, 36001, 36111])
def test_marks_from_36000_are_no_time(mark):
    # pycrate's edition stops at 36001, so the mark is put into the bits afterwards.
    payload = spatem(signals(event(GREEN, 0x5A5A)))
    bits = f"{int.from_bytes(payload):b}".replace(f"{0x5A5A:016b}", f"{mark:016b}")
    assert first_event(payload).min_end is not None
    assert first_event(int(bits, 2).to_bytes(len(payload))).min_end is None


@pytest.mark.parametrize(
    ("absent", "time"),
    [
        ({}, 659.5),
        ({"moy": None}, 659.5),
        ({"moy": 527040}, 659.5),
        ({"timeStamp": None}, 660.0),
        ({"timeStamp": 65535}, 660.0),
        ({"moy": None, "timeStamp": None}, 660.2),
    ],
)
def test_what_a_stamp_lacks_comes_from_our_clock(absent, time):
    report = read(spatem(signals(event(RED, 6700), at=T0 + 659.5, **absent)), T0 + 660.2)
    assert report.time == pytest.approx(T0 + time, abs=1e-4)
    assert report.groups[0].events[0].min_end == T0 + 670


def test_the_minute_may_stand_on_the_whole_message():
    assert read(spatem(signals(event(RED), moy=None), timeStamp=9), T0).time == T0 + 540


def test_the_year_turns_and_leap_years_count():
    assert read(spatem(signals(event(RED), at=T0 - 0.5)), T0 + 0.1).time == T0 - 0.5
    assert read(spatem(signals(event(RED), at=T0 + 0.1)), T0 - 0.1).time == T0 + 0.1
    last_minute = calendar.timegm((2028, 12, 31, 23, 59, 0))
    assert read(spatem(signals(event(RED), moy=527039)), last_minute + 61).time == last_minute


def test_colours_may_come_without_timing_and_only_states_5_and_6_are_green():
    states = ["unavailable", "dark", "stop-Then-Proceed", RED, "pre-Movement", "permissive-Movement-Allowed"]
    states += [GREEN, "permissive-clearance", "protected-clearance", "caution-Conflicting-Traffic"]
    events = read(spatem(signals(*map(event, states)))).groups[0].events
    assert " ".join(found.state for found in events) == (
        "unknown dark flashing red red_yellow green green yellow yellow flashing"
    )
    assert {found.min_end for found in events} == {None}


@pytest.mark.parametrize("bit", range(16))
def test_fault_statuses_withdraw_advice_and_bit_0_is_the_leftmost(bit):
    good = spatem(signals(event(GREEN, 300, 300)))
    flagged = spatem(signals(event(GREEN, 300, 300), at=T0 + 0.1, status=(0x8000 >> bit, 16)))
    advice = advice_after(good, flagged)
    # Manual, stop time, failure flash, pre-emption, standby, failure, off, no valid SPaT.
    expected = ("none", "signal_off") if bit in (0, 1, 2, 3, 7, 8, 9, 13) else ("go", "green_ahead")
    assert (advice.action, advice.reason) == expected


def test_revisions_neither_repeat_a_message_nor_need_to_match_the_map():
    green = spatem(signals(event(GREEN, 300, 300), revision=99))
    red = spatem(signals(event(RED, 600, 600), at=T0 + 0.1, revision=99))
    assert (advice_after(green).action, advice_after(green, red).action) == ("go", "stop")


def test_an_intersections_key_is_region_and_id():
    site, _ = build_site(mapem(region=3), mapem(region=4, east=2000), mapem(region=3, number=2, east=4000))
    assert [node.id for node in site.intersections] == ["3-1", "4-1", "2"]
    for key, name in (({"region": 4}, "4-1"), ({"region": 3, "number": 2}, "2"), ({"number": 2}, "2")):
        assert read(spatem(signals(event(RED), **key)), site=site).intersection_id == name
    for key in ({}, {"region": 5}, {"region": 4, "number": 2}):
        with pytest.raises(Rejected) as caught:
            read(spatem(signals(event(RED), **key)), site=site)
        assert caught.value.reason == "unknown_intersection"


def test_a_neighbour_in_the_same_message_is_passed_over():
    assert (
        read(spatem(signals(event(GREEN), number=8), signals(event(RED)))).groups[0].events[0].state == "red"
    )


@given(
    st.integers(0, 10**9) | st.integers(35_000, 37_000),
    st.lists(st.none() | st.integers(-3000, 17_000), min_size=3, max_size=3),
    st.sampled_from(["red", "red_yellow", "green", "yellow", "flashing", "dark", "unknown"]),
)
def test_a_native_report_survives_uper_at_any_time_and_under_any_name(tenths, ahead, state):
    site, start = straight_site(), round(T0 * 10) + tenths
    ends = [None if end is None else (start + end) / 10 for end in ahead]
    events = [{"state": state, **dict(zip(("min_end", "likely_end", "max_end"), ends, strict=True))}]
    report = SignalReport(intersection_id="J1", time=start / 10, groups=[{"id": 4, "events": events}])
    assert read(encode_spatem(report, intersection_keys(site)["J1"]), report.time + 1, site) == report


def test_an_end_too_far_for_a_mark_is_never_sent_as_passed():
    events = [{"state": "green", "min_end": T0 + 3000, "max_end": T0 + 3000}]
    report = SignalReport(intersection_id="1", time=T0, groups=[{"id": 1, "events": events}])
    found = first_event(encode_spatem(report, intersection_keys(SITE)["1"]))
    assert (found.min_end, found.max_end) == (T0 + 1790, None)


def test_a_gateway_may_write_whole_numbers_with_a_point():
    text = json.dumps({"intersections": [signals(event(6, 300), status=None)]})
    assert read(re.sub(r"(\d+)", r"\1.0", text).encode()) == read(spatem(signals(event(GREEN, 300))))


@pytest.mark.parametrize(
    ("more", "advised"),
    [
        ({}, True),
        ({"confidence": 15}, True),
        ({"confidence": 0}, False),
        ({"confidence": 5}, False),
        ({"maxEndTime": 36000}, False),
        ({"maxEndTime": 36001}, False),
        ({"maxEndTime": 36000, "confidence": 15}, False),
    ],
)
def test_a_likely_end_is_trusted_no_further_than_the_controller_says(more, advised):
    red = event(RED, 120, likely=120)
    red["timing"] |= more
    advice = advice_after(spatem(signals(red)))
    assert (advice.action == "slow", advice.speed is not None) == (advised, advised)


def fixed_order(*starts):
    """Yellow, red, red-yellow and green, each with its start and end in tenths of a second."""
    phases = ("permissive-clearance", RED, "pre-Movement", GREEN)
    timings = ({"startTime": start, "minEndTime": end} for start, end in starts)
    return [{"eventState": phase, "timing": timing} for phase, timing in zip(phases, timings, strict=True)]


@pytest.mark.parametrize(
    ("events", "colours", "first_end"),
    [
        (fixed_order((940, 970), (970, 1420), (220, 240), (240, 940)), "red red_yellow green yellow red", 22),
        (fixed_order((300, 330), (330, 600), (600, 620), (50, 300)), "green yellow red red_yellow", 30),
        (
            fixed_order((300, 330), (330, 600), (600, 620), (620, 900)),
            "green yellow red red_yellow green",
            30,
        ),
        (fixed_order((10, 40), (40, 600), (600, 620), (620, 900)), "red red_yellow green", 60),
        # Starts that are all alike are placeholders, so the order stands.
        (fixed_order((0, 120), (0, 600), (0, 620), (0, 900)), "yellow red red_yellow green", 12),
    ],
)
def test_events_that_give_their_starts_are_put_in_order(events, colours, first_end):
    found = read(spatem(signals(*events, at=T0 + 10)), T0 + 10).groups[0].events
    assert (" ".join(each.state for each in found), found[0].min_end - T0) == (colours, first_end)


def published_groups(path):
    (message,) = read_payload(path.read_bytes())
    report = message.as_sent("signal", T0)
    timing = IntersectionTiming(bare_intersection(group.id for group in report.groups))
    timing.on_report(report)
    timing.update(report.time)
    return report.time, {n: group_state(n, timing.forecast(n), report.time) for n in timing.groups}


def test_birminghams_fixed_order_shows_no_yellow(public_data):
    now, groups = published_groups(public_data / "v2x-field/birmingham/SPAT-2112-WiFi.hex")
    assert {group.state for group in groups.values()} == {"red"}
    first = groups[1]
    times = first.green_start, first.sure_start, first.sure_end, first.green_end
    assert [time - now for time in times] == pytest.approx([14, 15, 84, 84])


def test_hamburgs_green_is_not_sure_while_its_red_may_last(public_data):
    now, groups = published_groups(public_data / "v2x/hamburg/spatem.hex")
    assert (groups[4].green_start - now, groups[4].sure_start) == (pytest.approx(36), None)
    assert groups[7].sure_end - now == pytest.approx(19)
