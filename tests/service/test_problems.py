"""Nothing is withheld in silence: each cause is in the state, the status, the metrics and the log."""

import logging
import time

import pytest

from benchmarks.speed.processes import wait_until
from rsu_service import problems
from rsu_service.health import StatusProblem
from tests.support.engine import T0, car, spat
from tests.support.service import PLAN, live_traffic, reports_now, running_service


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(problems, "FIRST_SILENCE", 0.2)
    monkeypatch.setattr(problems, "LONG_SILENCE", 0.5)


def listed(rsu):
    return {problem["reason"]: problem for problem in rsu.status()["problems"]}


def named_everywhere(rsu, reason, caplog):
    """The problem, once the status, the state, the metrics and the log all name it."""
    problem = wait_until(lambda: listed(rsu).get(reason), reason)
    state = rsu.http.get("/v1/intersections/J1").json()
    assert problem["detail"] in [each["detail"] for each in state["problems"]]
    assert f'reason="{reason}"}} 1' in rsu.http.get("/metrics").text
    wait_until(lambda: problem["detail"] in caplog.text, "the log")
    return problem


def test_a_feed_that_stops_is_named_until_it_returns(rsu, caplog):
    caplog.set_level(logging.INFO)
    rsu.tick(0, spat(*PLAN))
    rsu.tick(20)
    problem = named_everywhere(rsu, "feed_silent", caplog)
    assert problem["intersection_id"] == "J1" and 1 in problem["groups"]
    rsu.tick(21, spat(*PLAN, at=21))
    assert "feed_silent" not in listed(rsu)
    wait_until(lambda: "feed_silent at intersection J1 has ended" in caplog.text)


def test_each_kind_of_silence_is_named_with_what_to_check(broker, impatient, caplog):
    with running_service(broker, clock="wall", input_topics=["quiet/#"]) as rsu:
        detail = named_everywhere(rsu, "nothing_received", caplog)["detail"]
        assert all(words in detail for words in (f"{rsu.topics.prefix}#", "quiet/#", "access list"))
        wait_until(lambda: "nothing_received" in str(rsu.peer.heard(rsu.topics.every("state"))))

        wait_until(lambda: rsu.send(reports_now()[0]) or "no_vehicles" in listed(rsu))
        with live_traffic(rsu):
            assert "quiet/#" in named_everywhere(rsu, "input_topic_silent", caplog)["detail"]
            rsu.peer.send("quiet/radio", reports_now()[1])
            wait_until(
                lambda: not {"input_topic_silent", "no_vehicles", "nothing_received"} & set(listed(rsu))
            )
        named_everywhere(rsu, "reports_stopped", caplog)


def test_late_reports_show_in_the_latency_and_as_refused(broker, caplog):
    with running_service(broker, clock="wall") as rsu:
        rsu.status()
        rsu.send(*(car(250, at=time.time() - T0 - 6, station=number) for number in range(20)))
        assert "stale" in named_everywhere(rsu, "reports_refused", caplog)["detail"]
        assert rsu.status()["latency"]["median"] == pytest.approx(7, abs=1)


def test_a_problem_that_flickers_is_logged_once_a_minute(rsu, caplog):
    watch = problems.ProblemWatch(rsu.service.pipeline, None)
    for number in range(50):
        watch.log_changes([StatusProblem(reason="flicker", detail=f"line\n{number}")] * (number % 2))
    assert [text for text in caplog.messages if "flicker" in text] == ["flicker: line\\n1"]
