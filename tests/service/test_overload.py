import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from rsu_service.limits import LIMITS
from rsu_service.loop import tick_clock, wall_clock
from rsu_service.loop.rejections import Rejections
from rsu_service.mqtt import Message
from tests.support.engine import car
from v2x_messages.standards.encode import encode_cam
from v2x_messages.topics import Topics

TOPICS = Topics("test")
SIGNAL = Message(TOPICS.of("spat", "J1"), b"signal")


@pytest.fixture
def rejections():
    return Rejections()


@pytest.fixture
def clock(rejections):
    return wall_clock.WallClock(TOPICS, rejections)


def next_messages(clock):
    time.sleep(wall_clock.CATCH_UP)
    (cycle,) = clock.cycles([])
    return cycle.messages


def cams(round_number, vehicles=300):
    return [Message(TOPICS.of("cam", str(number)), b"%d" % round_number) for number in range(vehicles)]


def test_nothing_is_shed_under_ordinary_load(clock, rejections):
    clock.put(cams(0) + cams(1))
    assert next_messages(clock) == cams(0) + cams(1)
    assert not rejections.counts()


def test_overload_keeps_every_signal_and_each_vehicles_newest_and_counts_the_rest(clock, rejections):
    for number in range(100):
        clock.put([*cams(number), SIGNAL])
    assert next_messages(clock) == [SIGNAL] * 100 + cams(99)
    assert rejections.counts() == {"overload": 99 * 300}
    clock.put(cams(100) + cams(101))
    assert next_messages(clock) == cams(100) + cams(101)


@pytest.mark.parametrize("encode", [encode_cam, lambda report: report.model_dump_json().encode()])
def test_vehicles_that_share_a_topic_each_keep_their_newest(clock, encode):
    rounds = [[Message("shared", encode(car(250, at=at, station=n))) for n in range(300)] for at in range(6)]
    clock.put([Message("shared", b'{"groups": []}'), *(message for cars in rounds for message in cars)])
    assert next_messages(clock) == [Message("shared", b'{"groups": []}'), *rounds[-1]]


def test_the_backlog_is_bounded_in_vehicles_and_in_bytes(clock):
    clock.put([SIGNAL, *cams(0, LIMITS.waiting_vehicles + 500)])
    assert len(next_messages(clock)) == LIMITS.waiting_vehicles + 1
    large = b"x" * LIMITS.payload_bytes
    clock.put([Message(TOPICS.of(kind, str(n)), large) for n in range(500) for kind in ("cam", "spat")])
    assert sum(len(message.payload) for message in next_messages(clock)) <= 2 * LIMITS.waiting_bytes


def test_a_station_that_sends_too_often_is_held_back_but_its_newest_gets_through(clock, rejections):
    flood = [Message(TOPICS.of("cam", "noisy"), b"%d" % number) for number in range(200)]
    clock.put(flood + cams(0, 3))
    assert next_messages(clock) == flood[:50] + cams(0, 3)
    time.sleep(1)
    assert next_messages(clock) == flood[-1:]
    assert rejections.counts() == {"rate_limited": 149}


def test_what_waits_for_a_tick_is_bounded(rejections, monkeypatch):
    monkeypatch.setattr(tick_clock, "LIMITS", replace(LIMITS, waiting_for_tick=100))
    clock = tick_clock.TickClock(TOPICS.tick, rejections)
    clock.put([*cams(0), Message(TOPICS.tick, b'{"time": 1}')])
    (cycle,) = clock.cycles([])
    assert (cycle.messages, rejections.counts()) == (cams(0, 100), {"overload": 200})


def test_a_signals_report_does_not_wait_for_a_batch_of_vehicles(monkeypatch, rejections):
    now = [100.0]
    monkeypatch.setattr(wall_clock, "time", SimpleNamespace(monotonic=lambda: now[0], time=time.time))
    clock = wall_clock.WallClock(TOPICS, rejections)
    now[0] += wall_clock.BUSY_PERIOD / 2
    assert not clock.put(cams(0, 3))
    assert not list(clock.cycles([]))
    assert clock.put([SIGNAL])
    (cycle,) = clock.cycles([])
    assert cycle.messages == [SIGNAL, *cams(0, 3)]
