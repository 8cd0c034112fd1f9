"""UPER has no checksum, so an altered message may still be a valid one. Nothing else may come of it."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pycrate_asn1dir import ITS_IS

from rsu_service.loop.pipeline import Pipeline
from rsu_service.mqtt import Message
from tests.support import standards as build
from tests.support.standards import GREEN, RED, T0, event, signals
from v2x_messages import InputError
from v2x_messages.errors import Rejected
from v2x_messages.standards.edge import REASONS, StandardEdge, vehicle_key

SITE, _ = build.build_site()
STATE = signals(event(GREEN, 300, 300, 300), event(RED, 900))
SAMPLES = {
    "cam": build.cam(containers=build.low_frequency([10, None, 30])),
    "bsm": build.bsm(),
    "spatem": build.spatem(STATE),
    "spat": build.j2735_spat(STATE),
    "mapem": build.mapem(),
    "map": build.frame(18, ITS_IS.DSRC.MapData.to_uper(build.map_values())),
}
GATEWAY = [
    json.loads(build.gateway_cam(T0)),
    {"stationID": 7, "latitude": 52.0, "longitude": 13.0, "speed": 10, "timestamp": T0},
    json.loads(json.dumps({"timestamp": T0, "fields": {"spat": {"intersections": [STATE]}}})),
    json.loads(json.dumps({"fields": {"map": build.map_values(refPoint={"lat": 52.0, "long": 13.0})}})),
]


def reason_for(payload, now=T0):
    """Why the payload is refused, or None."""
    vehicle_key(payload)
    try:
        StandardEdge(SITE).read(payload, now)
    except Rejected as refusal:
        assert refusal.reason in REASONS and "\n" not in str(refusal)
        return refusal.reason
    return None


@pytest.mark.parametrize("name", SAMPLES)
def test_every_cut_is_counted_and_the_next_good_report_is_answered(name):
    whole, pipeline = SAMPLES[name], Pipeline(SITE, "glide")
    cuts = [whole[:size] for size in range(len(whole))]
    cuts += [whole.hex()[:size].encode() for size in range(0, 2 * len(whole), 7)]
    good = [SAMPLES["spatem"], build.cam_before_line(100)]
    advice = pipeline.step([Message("radio", payload) for payload in cuts + good], [], T0)
    assert sum(pipeline.rejections.counts().values()) == len(cuts)
    assert [advisory.action for advisory in advice] == ["go"]


@settings(max_examples=300)
@given(st.sampled_from(sorted(SAMPLES)), st.lists(st.integers(0, 10**4), min_size=1, max_size=6))
def test_flipped_bits_give_a_valid_message_or_a_rejection(name, flips):
    data = bytearray(SAMPLES[name])
    for flip in flips:
        data[flip // 8 % len(data)] ^= 1 << flip % 8
    if reason_for(bytes(data)) is None and "map" in name:
        with suppress(InputError):
            build.build_site(bytes(data), extend_to=400)
    assert reason_for(SAMPLES[name]) is None


@settings(max_examples=200)
@given(st.sampled_from([b""] + [sample[:2] for sample in SAMPLES.values()] + [b"\x03\x80"]), st.binary())
def test_noise_after_any_header(header, noise):
    assert reason_for(header + noise) in (None, *REASONS)


def _places(value):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, child in list(children):
        yield value, key
        yield from _places(child)


@pytest.mark.parametrize("message", GATEWAY)
def test_any_part_of_gateway_json_may_be_wrong(message):
    assert reason_for(json.dumps(message).encode()) is None
    reasons = set()
    for holder, key in _places(message):
        good = holder[key]
        for wrong in (None, "x", [], {}, -1, 1e300, float("nan"), 10**30, True):
            holder[key] = wrong
            reasons.add(reason_for(json.dumps(message).encode()))
        holder[key] = good
    assert "malformed" in reasons


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"\x03\x81\x00\x40\x03\x80\x28" + SAMPLES["bsm"] + bytes(70), "signed"),
        (b"\x12\x00\x1a\x01\x03\x81\x00\x40\x03\x80\x28" + SAMPLES["cam"], "signed"),
        (b"\x03\x00\x20\x7f\x03\x81\x00\x40\x03\x80\x28" + SAMPLES["bsm"], "signed"),
        (b"\x11\x00\x1a\x01" + bytes(40) + SAMPLES["cam"], "unsupported"),
        (b"\x02\x01" + bytes(40), "unsupported"),
        (build.frame(31, bytes(9)), "unsupported"),
        (SAMPLES["cam"] + bytes(20_000), "too_large"),
        (b'{"fields":' + b"[" * 100_000, "malformed"),
        (SAMPLES["cam"] * 2, "malformed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_we_cannot_use_is_named(payload, reason):
    assert reason_for(payload) == reason


def test_a_wrapped_time_needs_a_clock():
    assert (reason_for(SAMPLES["cam"], None), reason_for(SAMPLES["mapem"], None)) == ("no_clock", None)
