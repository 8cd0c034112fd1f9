import json
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.speed.processes import Process, wait_until
from tests.support.engine import T0, car, spat
from tests.support.service import PLAN, live_traffic, reports_now, running_service


def test_the_routes_show_what_mqtt_sent(rsu):
    (advisory,) = rsu.tick(0, spat(*PLAN), car(250))
    (state,) = rsu.peer.heard(rsu.topics.every("state"))
    assert rsu.http.get("/v1/advisories").json() == [advisory]
    assert rsu.http.get("/v1/advisories/car").json() == advisory
    assert rsu.http.get("/v1/intersections").json() == [state]
    assert rsu.http.get("/v1/intersections/J1").json() == state
    assert rsu.http.get("/v1/policies").json()[0]["name"] == "glide"
    for path in ("/v1/advisories/nobody", "/v1/intersections/J9"):
        assert rsu.http.get(path).status_code == 404


def test_every_route_answers_before_any_message(rsu):
    for path in ("/", "/docs", "/healthz", "/metrics", "/v1/advisories", "/v1/intersections", "/v1/status"):
        assert rsu.http.get(path, follow_redirects=True).status_code == 200


def test_a_post_is_answered_before_any_tick(rsu):
    answer = rsu.post(car(250))
    assert (answer["action"], answer["reason"], answer["time"]) == ("none", "timing_unknown", T0)
    rsu.send(spat(*PLAN))
    wait_until(lambda: rsu.post(car(250))["action"] == "slow")


def test_a_post_after_the_last_tick_is_answered_for_its_own_time(rsu):
    rsu.tick(0, spat(*PLAN))
    answer = rsu.post(car(250, at=2))
    assert (answer["action"], answer["time"], answer["distance"]) == ("slow", T0 + 2, 250)
    assert rsu.peer.wait_for(rsu.topics.of("advisory", "car")) == answer


@pytest.mark.parametrize(
    ("report", "reason"),
    [(car(250, beside=50), "off_road"), (car(250, at=-60), "stale"), (car(9, at=900), "future")],
)
def test_a_post_without_advice_says_why(rsu, report, reason):
    rsu.tick(0, spat(*PLAN))
    answer = rsu.post(report)
    assert (answer["action"], answer["speed"], answer["reason"]) == ("none", None, reason)


def test_a_refusal_names_the_field_and_is_counted(rsu):
    good = car(250).model_dump()
    for field, value in [("lat", 91), ("speed", float("nan")), ("time", None), ("station_id", "a/#")]:
        answer = rsu.http.post("/v1/reports", content=json.dumps(good | {field: value}))
        assert (answer.status_code, answer.json()["detail"][0]["loc"]) == (422, ["body", field])
    assert rsu.http.post("/v1/reports", content=b"\xff").status_code == 422
    assert rsu.http.post("/v1/reports", content=b" " * 300_000).status_code == 413
    assert rsu.status()["rejected"] == {"invalid_field": 3, "bad_id": 1, "invalid_utf8": 1, "too_large": 1}


def test_a_posted_id_with_a_space_does_not_cost_the_connection(rsu):
    rsu.tick(0, spat(*PLAN))
    rsu.post(car(250, station="my car"))
    rsu.peer.wait_for(f"{rsu.topics.prefix}advisory/my%20car", station_id="my car")


def test_a_client_that_polls_every_five_seconds_keeps_its_connection(rsu):
    with closing(HTTPConnection(rsu.http.base_url.host, rsu.http.base_url.port, timeout=30)) as connection:
        for pause in (0.0, 5.5):
            time.sleep(pause)
            connection.request("GET", "/v1/status")
            assert "counts" in json.load(connection.getresponse())


def test_another_sites_page_cannot_post(rsu):
    answer = rsu.http.post(
        "/v1/reports", json=car(250).model_dump(), headers={"Sec-Fetch-Site": "cross-site"}
    )
    assert answer.status_code == 403


def test_metrics_hold_each_lanes_queue(rsu):
    for at in range(3):
        rsu.tick(at, spat(*PLAN, at=at), *(car(1 + 7 * n, 0.0, at, f"car{n}") for n in range(3)))
    samples = {
        (sample.name, sample.labels.get("lane") or sample.labels.get("kind")): sample.value
        for family in text_string_to_metric_families(rsu.http.get("/metrics").text)
        for sample in family.samples
    }
    (lane,) = rsu.http.get("/v1/intersections/J1").json()["lanes"]
    assert samples["rsu_queue_length_meters", "in_0"] == lane["queue_length"] > 15
    assert (samples["rsu_reports_total", "vehicle"], samples["rsu_latency_seconds_count", None]) == (9, 3)


def test_the_token_guards_all_data(broker):
    with running_service(broker, token="sesame") as rsu:
        for path in ("/v1/advisories", "/v1/status", "/metrics"):
            for header in ({}, {"Authorization": "Bearer sesam"}, {"Authorization": b"Bearer \xfc"}):
                assert rsu.http.get(path, headers=header).status_code == 401
            assert rsu.http.get(path, headers={"Authorization": "Bearer sesame"}).status_code == 200
        assert rsu.http.post("/v1/reports", json=car(250).model_dump()).status_code == 401
        assert rsu.http.get("/healthz").status_code == 200


def test_on_the_wall_clock_advice_comes_and_is_withdrawn_when_reports_stop(broker):
    with running_service(broker, clock="wall") as rsu:
        with live_traffic(rsu):
            advisory = rsu.peer.wait_for(rsu.topics.of("advisory", "car"), action="slow")
            assert abs(advisory["time"] - time.time()) < 30
            wait_until(lambda: rsu.post(reports_now()[1])["action"] == "slow")
            assert rsu.status()["reports_per_second"] > 0
        wait_until(lambda: rsu.advisories()[-1]["action"] == "none")
        assert len(rsu.peer.heard(rsu.topics.every("state"))) >= 2


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(rsu, tmp_path):
    rsu.tick(0, spat(*PLAN), car(250))
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = ["schemathesis", "run", f"{rsu.http.base_url}/openapi.json", "--checks", checks, "--seed", "1"]
    with Process([*command, "--max-examples", "30", "--phases", "coverage,fuzzing"], cwd=tmp_path) as fuzzer:
        assert fuzzer.wait(300) == 0, fuzzer.output
    status = rsu.status()
    assert status["received"]["vehicle"] > 10
    assert status["counts"]["engine_errors"] == 0


def test_head_is_answered_like_get_without_a_body(rsu):
    for path in ("/healthz", "/readyz", "/metrics", "/v1/status", "/", "/static/main.js"):
        answer = rsu.http.head(path)
        assert (answer.status_code, answer.content) == (200, b""), path
    assert rsu.http.head("/v1/advisories/nobody").status_code == 404
    assert rsu.http.head("/v1/reports").status_code == 405
