import json

import pytest

from rsu_service.loop.intake import Intake
from rsu_service.loop.pipeline import Pipeline
from rsu_service.mqtt import Message
from tests.support.engine import T0, car, spat, straight_site
from tests.support.service import PLAN, running_service
from tests.support.standards import bsm, gateway_cam
from v2x_messages.errors import Rejected
from v2x_messages.standards.encode import encode_cam, encode_spatem
from v2x_messages.standards.ids import intersection_keys

CAM = encode_cam(car(250, station=7))
SPATEM = encode_spatem(spat(*PLAN), intersection_keys(straight_site())["J1"])


@pytest.mark.parametrize(
    ("signal", "vehicle"),
    [
        (("{prefix}spat/J1", SPATEM), ("{prefix}cam/7", CAM.hex())),
        (("vanetza/out/spatem", SPATEM.hex()), ("radio/1/in", CAM)),
        (("radio/2/in", spat(*PLAN)), ("radio/2/in", car(250, station=7))),
        (("{prefix}radio", SPATEM), ("{prefix}radio", CAM)),
    ],
    ids=["own topics", "shared topics", "native on shared topics", "shared under our prefix"],
)
def test_any_format_on_any_input_topic_is_advised(broker, signal, vehicle):
    with running_service(broker, input_topics=("radio/+/in", "v2x/+/radio")) as rsu:
        for topic, payload in (signal, vehicle):
            rsu.peer.send(topic.format(prefix=rsu.topics.prefix), payload)
        (advisory,) = rsu.tick(0)
        assert (advisory["station_id"], advisory["action"]) == ("7", "slow")
        assert advisory["green_start"] == pytest.approx(T0 + 25, abs=0.1)


@pytest.mark.parametrize(
    ("topic", "payload", "reason"),
    [
        ("v2x/test/cam/7", SPATEM, "wrong_topic"),
        ("v2x/test/cam/8", CAM, "id_mismatch"),
        ("v2x/test/spat/J1", CAM, "wrong_topic"),
        ("v2x/test/detector/7", CAM, "wrong_topic"),
        ("v2x/test/cam/7", CAM[:12], "malformed"),
        ("radio", car(250, station="a/#").model_dump_json().encode(), "bad_id"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_a_payload_cannot_claim_more_than_its_topic(topic, payload, reason):
    with pytest.raises(Rejected) as refusal:
        Intake(straight_site()).read(topic, payload, T0)
    assert refusal.value.reason == reason


@pytest.mark.parametrize("level", ["bea10000", "BEA10000", str(0xBEA10000)])
def test_a_bsm_may_spell_its_id_in_hex_or_decimal(public_data, level):
    intake = Intake(straight_site())
    (report,) = intake.read(
        f"v2x/test/cam/{level}", (public_data / "v2x/us/bsm.hex").read_bytes().split()[0], T0
    )
    assert intake.reply_level(report.station_id) == level


def test_spatem_goes_out_when_asked_for(broker):
    with running_service(broker, spatem=True) as rsu:
        rsu.tick(0, spat(*PLAN), car(250))
    (sent,) = [message for message in rsu.peer.messages if message.topic == rsu.topics.of("spatem", "J1")]
    assert sent.payload[:2] == SPATEM[:2]


def test_a_sender_whose_clock_is_off_is_reported(rsu, caplog):
    for at in range(25):
        rsu.tick(at, car(250, 0.0, at - 20))
    assert rsu.status()["clock_offsets"] == {"station car": pytest.approx(-20, abs=0.5)}
    assert "station car" in caplog.text


def test_a_bsm_id_is_spelt_over_rest_as_in_a_topic(rsu):
    rsu.peer.send(rsu.topics.of("cam", "BEA10000"), bsm(station=0xBEA10000))
    rsu.tick(0, car(100))
    for spelling in ("bea10000", "BEA10000", str(0xBEA10000)):
        assert rsu.http.get(f"/v1/advisories/{spelling}").json()["station_id"] == "bea10000"
    assert rsu.http.get("/v1/advisories/CAR").status_code == 404


@pytest.mark.parametrize("short_first", [True, False])
@pytest.mark.parametrize("step", [0, 130], ids=["standing", "moving"])
def test_a_cam_that_vanetza_sends_in_two_forms_is_one_report(short_first, step):
    pipeline = Pipeline(straight_site(), "glide")
    for number in range(10):
        at, lon = T0 + number / 10, 129970000 + number * step
        full = gateway_cam(at + 0.004, at=at, station=7, lat=520000000, lon=lon, speed=7 * step)
        short = {"stationID": 7, "latitude": 52.0, "longitude": lon / 1e7, "speed": 0.07 * step}
        pair = [
            Message("vanetza/out/cam", json.dumps(short | {"timestamp": at + 0.004}).encode()),
            Message("vanetza/out/cam_full", full),
        ]
        pipeline.step(pair if short_first else pair[::-1], [], at + 0.01)
    assert (pipeline.received, pipeline.rejections.counts()) == ({"vehicle": 10}, {})
    assert pipeline.report_times == [pytest.approx(at, abs=0.002)], "the full form is the one that is kept"


def test_a_cam_that_two_gateways_hear_is_one_report_and_either_gateway_will_do():
    pipeline = Pipeline(straight_site(), "glide")
    for number, gateways in enumerate(["ab", "ba", "b", "a"]):
        cam = encode_cam(car(250 - 14 * number, at=number, station=7))
        pipeline.step([Message(f"radio/{name}", cam) for name in gateways], [], T0 + number)
    assert (pipeline.received, pipeline.rejections.counts()) == ({"vehicle": 4}, {})
