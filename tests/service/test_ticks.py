import json
import time

import pytest

from policies import Advisor
from policies.base import Proposal
from rsu_service.mqtt import Message
from tests.support.engine import T0, car, spat, step
from tests.support.service import PLAN, running_service


def traffic(at):
    cars = [car(start - 12 * at, 12.0, at, f"car.{start}") for start in (60, 150, 260, 400)]
    return [spat(*PLAN, at=at), *cars] if at < 12 else cars


def test_lockstep_gives_the_advisories_of_the_engine_in_process(rsu):
    advisor = Advisor(rsu.site)
    actions = set()
    for at in range(20):
        expected = [item.model_dump() for item in step(advisor, at, *traffic(at))]
        assert rsu.tick(at, *traffic(at)) == expected
        actions.update(item["action"] for item in expected)
    assert {"slow", "none"} <= actions


def test_a_simulator_that_does_not_wait_for_done_loses_nothing(rsu):
    advisor, expected = Advisor(rsu.site), []
    times = [number / 20 for number in range(400)]
    for at in times:
        expected += [item.model_dump() for item in step(advisor, at, *traffic(at))]
        rsu.send(*traffic(at))
        rsu.peer.send(rsu.topics.tick, {"time": T0 + at})
    rsu.peer.wait_for(rsu.topics.done, time=T0 + times[-1])
    assert rsu.advisories() == expected
    assert rsu.peer.heard(rsu.topics.done) == [{"time": T0 + at} for at in times]
    assert [state["time"] - T0 for state in rsu.peer.heard(rsu.topics.every("state"))] == list(range(20))


def test_rest_answers_in_the_middle_of_a_long_backlog_of_ticks(rsu, monkeypatch):
    monkeypatch.setattr(rsu.service.pipeline.advisor, "step", lambda now: time.sleep(0.1) or [])
    rsu.service._on_messages([Message(rsu.topics.tick, b'{"time": %d}' % at) for at in range(1000)])
    assert rsu.status()["time"] < 999


def test_advice_and_states_come_before_done(rsu):
    rsu.tick(0, spat(*PLAN), car(250))
    sent = [message.topic.split("/")[2] for message in rsu.peer.messages if "tick" not in message.topic]
    assert sent[-3:] == ["advisory", "state", "clock"]


def test_the_wall_clock_moves_nothing(rsu):
    rsu.tick(0, spat(*PLAN), car(250))
    heard = len(rsu.peer.messages)
    time.sleep(0.3)
    assert (rsu.status()["time"], len(rsu.peer.messages)) == (T0, heard)


def test_a_bad_tick_is_counted_and_the_next_is_answered(rsu):
    rsu.peer.send(rsu.topics.tick, b'{"time": "noon"}')
    assert rsu.tick(0, spat(*PLAN), car(250))[0]["action"] == "slow"
    assert rsu.status()["rejected"] == {"invalid_field": 1}


@pytest.mark.parametrize("jump", [-3600, 86400])
def test_a_clock_step_does_no_lasting_harm(rsu, jump):
    rsu.tick(0, spat(*PLAN), car(250))
    assert [item["action"] for item in rsu.tick(jump)] == ["none"]
    assert rsu.tick(1, spat(*PLAN, at=1), car(236, at=1))[-1]["action"] == "slow"


def test_reports_from_the_far_future_do_no_lasting_harm(rsu):
    rsu.tick(0, spat(*PLAN), car(250))
    rsu.tick(1, spat(*PLAN, at=1e6), car(236, at=1e6))
    assert rsu.post(car(236, at=1e6))["reason"] == "future"
    rsu.tick(3, spat(*PLAN, at=3), car(215, 11.0, at=3))
    advisory = rsu.http.get("/v1/advisories/car").json()
    assert (advisory["action"], advisory["time"]) == ("slow", T0 + 3)


def test_a_failed_cycle_is_counted_and_its_tick_answered(rsu, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(rsu.service.pipeline.advisor, "step", lambda now: 1 / 0)
        assert rsu.tick(0) == []
    assert rsu.tick(1, spat(*PLAN, at=1), car(250, at=1))[0]["action"] == "slow"
    assert rsu.status()["counts"]["engine_errors"] == 1


@pytest.mark.parametrize("fault", ["throws", "nan"])
def test_a_broken_model_falls_back_to_the_rule_and_is_counted(broker, fault, monkeypatch):
    def propose(observations):
        return [Proposal("slow", "", float(fault)) for _ in observations]

    with running_service(broker, policy="glosa") as rsu:
        monkeypatch.setattr(rsu.service.pipeline.advisor.policy, "propose", propose)
        (advisory,) = rsu.tick(0, spat(*PLAN), car(250))
        assert (advisory["action"], advisory["policy"]) == ("slow", "glide")
        assert "rsu_policy_failed_total 1.0" in rsu.http.get("/metrics").text


def test_shadow_computes_advice_but_sends_none(broker):
    with running_service(broker, shadow=True, spatem=True) as rsu:
        rsu.tick(0, spat(*PLAN), car(250))
        answer = rsu.post(car(300, station="other"))
        assert (answer["action"], answer["reason"]) == ("none", "shadow")
        assert [item["action"] for item in rsu.http.get("/v1/advisories").json()] == ["slow", "slow"]
    kinds = {message.topic.split("/")[2] for message in rsu.peer.messages}
    assert kinds == {"status", "spat", "cam", "clock", "state"}
    assert json.loads(rsu.peer.messages[0].payload)["shadow"] is True
