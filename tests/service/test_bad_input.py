import codecs
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rsu_service.loop.intake import Intake
from tests.support.brokers import Peer
from tests.support.engine import T0, car, spat, straight_site
from tests.support.service import PLAN, running_service
from v2x_messages.errors import Rejected

GOOD = car(250).model_dump_json().encode()


def altered(**fields):
    return json.dumps(json.loads(GOOD) | fields).encode()


BAD = [
    (b"", "empty"),
    (b'{"station_id": "\xff\xfe"}', "invalid_utf8"),
    (GOOD[:40], "invalid_json"),
    (b"[]", "not_an_object"),
    (altered(speed=float("nan")), "invalid_field"),
    (altered(lat=91), "invalid_field"),
    (altered(station_id="line\nbreak"), "invalid_field"),
    (altered(station_id="a/#"), "id_mismatch"),
    (altered(station_id="another"), "id_mismatch"),
    (b'{"station_id": ' + b"[" * 50_000, "too_deep"),
    (altered(padding="x" * 900_000), "too_large"),
]


def test_each_bad_payload_is_counted_by_reason_and_the_next_report_answered(rsu):
    for at, (payload, reason) in enumerate(BAD):
        before = rsu.status()["rejected"]
        rsu.peer.send(rsu.topics.of("cam", "car"), payload)
        answers = rsu.tick(at, spat(*PLAN, at=at), car(400 - 20 * at, at=at, station=f"good{at}"))
        assert f"good{at}" in [item["station_id"] for item in answers]
        assert rsu.status()["rejected"] == {**before, reason: before.get(reason, 0) + 1}
    assert 'rsu_rejected_total{reason="invalid_field"} 3.0' in rsu.http.get("/metrics").text


def test_a_decoder_that_throws_costs_one_message_only(rsu, monkeypatch):
    monkeypatch.setattr("rsu_service.loop.intake.is_standard", lambda payload: 1 / 0)
    rsu.peer.send(rsu.topics.of("cam", "car"), b"{")
    assert rsu.tick(0, spat(*PLAN), car(250))[0]["action"] == "slow"
    assert rsu.status()["rejected"] == {"decoder_error": 1}


def test_a_flood_of_bad_payloads_is_logged_once(rsu, caplog):
    for _ in range(500):
        rsu.peer.send(rsu.topics.of("cam", "car"), b"{")
    rsu.tick(0)
    assert rsu.status()["rejected"] == {"invalid_json": 500}
    assert sum("invalid_json" in record.getMessage() for record in caplog.records) == 1


@pytest.mark.parametrize(
    ("station", "level"),
    [("a/#", "a%2F%23"), ("a b", "a%20b"), ("flow.1", "flow.1"), (0, "0"), ("ü+", "%C3%BC%2b")],
)
def test_advice_goes_back_on_the_level_that_the_vehicle_used(rsu, station, level):
    rsu.peer.send(f"{rsu.topics.prefix}cam/{level}", altered(station_id=station))
    rsu.tick(0, spat(*PLAN))
    assert rsu.peer.heard(f"{rsu.topics.prefix}advisory/{level}")[0]["station_id"] == str(station)


def test_a_retained_report_is_old(broker):
    with Peer(broker) as early:
        early.send("v2x/retaining/cam/car", GOOD, retain=True, qos=1).wait_for_publish(30)
    with running_service(broker, area="retaining") as rsu:
        assert rsu.tick(0, spat(*PLAN)) == []
        assert rsu.status()["rejected"] == {"retained": 1}


def test_a_byte_order_mark_and_line_ends_read_like_clean_json():
    intake = Intake(straight_site())
    assert intake.read("v2x/test/cam/car", codecs.BOM_UTF8 + GOOD + b"\r\n", T0) == [car(250)]


def test_the_topic_names_a_detector():
    (report,) = Intake(straight_site()).read("v2x/test/detector/loop%231", b'{"time": 5, "speed": 9}', T0)
    assert report.detector_id == "loop#1"


@given(
    st.sampled_from(["v2x/test/cam/car", "v2x/test/spat/J1", "v2x/test/detector/d", "other"]),
    st.sampled_from([GOOD, spat(*PLAN).model_dump_json().encode(), b""]),
    st.integers(0, 200),
    st.integers(0, 400),
    st.binary(max_size=8),
)
def test_altered_bytes_give_a_report_or_a_rejection(topic, payload, start, cut, inserted):
    try:
        reports = Intake(straight_site()).read(topic, payload[:start] + inserted + payload[start + cut :], T0)
    except Rejected as rejection:
        assert rejection.reason.isidentifier()
    else:
        assert all(0 <= report.time < 1e11 for report in reports)
