import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycrate_asn1dir import ITS, ITS_CAM_2

from tests.support.standards import (
    PLANE,
    T0,
    bsm,
    build_site,
    cam,
    cam_values,
    delta_time,
    gateway_cam,
    low_frequency,
    mapem,
)
from v2x_messages import InputError, VehicleReport
from v2x_messages.errors import Rejected
from v2x_messages.standards.edge import StandardEdge, is_standard, vehicle_key
from v2x_messages.standards.encode import encode_cam
from v2x_messages.standards.times import from_delta_time, to_delta_time

SITE, _ = build_site()
SCHEMAS = {1: ITS.CAM_PDU_Descriptions.CAM, 2: ITS_CAM_2.CAM_PDU_Descriptions.CAM}
OPTIONAL = {
    "accelerationControl": (32, 7),
    "lanePosition": 3,
    "steeringWheelAngle": {"steeringWheelAngleValue": -5, "steeringWheelAngleConfidence": 1},
    "lateralAcceleration": {"lateralAccelerationValue": 1, "lateralAccelerationConfidence": 102},
    "verticalAcceleration": {"verticalAccelerationValue": 1, "verticalAccelerationConfidence": 102},
    "performanceClass": 1,
    "cenDsrcTollingZone": {"protectedZoneLatitude": 1, "protectedZoneLongitude": 2},
}
BUS = {"specialVehicleContainer": ("publicTransportContainer", {"embarkationStatus": True})}


def read(payload, now=T0):
    (report,) = StandardEdge(SITE).read(payload, now)
    return report


def refusal(payload):
    with pytest.raises(Rejected) as caught:
        read(payload)
    return caught.value.reason


def test_cam_units():
    report = read(cam(lat=-335000001, lon=1512000002, speed=1277, heading=1994, acceleration=-15, length=42))
    assert report == VehicleReport(
        station_id=7,
        time=T0,
        lat=-33.5000001,
        lon=151.2000002,
        speed=12.77,
        heading=199.4,
        acceleration=-1.5,
        length=4.2,
        station_type="car",
    )


def test_bsm_units():
    report = read(bsm(0xBEA1, lat=411642143, lon=-1048434120, speed=338, heading=15290, acceleration=-58))
    assert (report.station_id, report.lat, report.lon) == ("0000bea1", 41.1642143, -104.843412)
    assert (report.speed, report.heading, report.acceleration) == (6.76, 191.125, -0.58)


@pytest.mark.parametrize(
    "payload",
    [cam(heading=3601, acceleration=161, length=1023), bsm(heading=28800, acceleration=2001, length=0)],
)
def test_unavailable_optional_values_are_absent(payload):
    report = read(payload)
    assert (report.heading, report.acceleration, report.length, report.speed) == (None, None, None, 10)


@pytest.mark.parametrize("build", [cam, bsm])
def test_a_vehicle_without_position_or_speed_is_refused(build):
    no_speed = 16383 if build is cam else 8191
    for fields in ({"lat": 900000001}, {"lon": 1800000001}, {"speed": no_speed}):
        assert refusal(build(**fields)) == "unavailable"


def test_a_cam_gives_the_front_and_a_bsm_the_centre():
    front, centre = read(cam(length=120)), read(bsm(length=1200))
    assert PLANE.to_xy(front.lat, front.lon) == (0, 0)
    assert PLANE.to_xy(centre.lat, centre.lon) == pytest.approx((6, 0), abs=0.02)
    assert front.length == centre.length == 12


def test_cam_time_counts_five_leap_seconds():
    assert to_delta_time(T0) == 904


@given(st.integers(0, 10**11), st.integers(-32_000, 32_000))
def test_cam_time_is_found_on_either_side_of_its_wrap(milliseconds, lag):
    sent = T0 + milliseconds / 1000
    assert from_delta_time(delta_time(sent), sent + lag / 1000) == pytest.approx(sent, abs=1e-4)


@pytest.mark.parametrize(("second", "now", "time"), [(59_900, 0.1, -0.1), (50, 59.9, 60.05), (65535, 7, 7)])
def test_bsm_time_is_in_the_nearest_minute_or_unavailable(second, now, time):
    assert read(bsm(second=second), T0 + now).time == pytest.approx(T0 + time, abs=1e-4)


@given(
    version=st.sampled_from([1, 2]),
    fields=st.fixed_dictionaries(
        {
            "station": st.integers(0, 2**32 - 1),
            "lat": st.integers(-900000000, 900000000),
            "lon": st.integers(-1800000000, 1800000000),
            "speed": st.integers(0, 16382),
            "heading": st.integers(0, 3600),
            "acceleration": st.integers(-160, 160),
            "length": st.integers(1, 1022),
        }
    ),
    optional=st.sets(st.sampled_from(sorted(OPTIONAL))),
    path=st.none() | st.lists(st.sampled_from([None, 1, 500, 65535, 70000]), max_size=40),
    special=st.sampled_from([{}, {}, {}, BUS]),
)
def test_every_layout_that_pycrate_writes_is_read_to_its_exact_end(version, fields, optional, path, special):
    containers = {**special, **({} if path is None else low_frequency(path))}
    values = cam_values(**fields, optional={name: OPTIONAL[name] for name in optional}, containers=containers)
    values["header"]["protocolVersion"] = version
    payload = SCHEMAS[version].to_uper(values)
    report = read(payload)
    scales = {"lat": 1e7, "lon": 1e7, "speed": 100, "heading": 10, "acceleration": 10, "length": 10}
    found = {name: round(getattr(report, name) * scale) for name, scale in scales.items()}
    assert {"station": int(report.station_id), **found} == fields
    assert refusal(payload[:-1]) == refusal(payload + b"\x01") == "malformed"


def test_pycrate_reads_our_cam():
    report = VehicleReport(station_id=9, time=T0 + 70, lat=52, lon=-13, speed=8.123, heading=359.99, length=5)
    fields = {"lon": -130000000, "speed": 812, "heading": 0, "acceleration": 161, "length": 50}
    SCHEMAS[2].from_uper(encode_cam(report))
    assert SCHEMAS[2].get_val() == cam_values(station=9, at=T0 + 70, **fields)
    with pytest.raises(InputError, match="whole number"):
        encode_cam(report.model_copy(update={"station_id": "flow.1"}))


def test_pedestrians_and_roadside_units_are_not_traffic():
    assert refusal(cam(station_type=1)) == refusal(cam(station_type=15, speed=0)) == "not_a_vehicle"
    assert (
        refusal(cam(containers={"highFrequencyContainer": ("rsuContainerHighFrequency", {})}))
        == "unavailable"
    )
    assert read(cam(station_type=15)).speed == 10


def test_hex_and_an_unsigned_envelope_read_like_bytes():
    payload = bsm()
    forms = [
        payload.hex().encode(),
        b"\xef\xbb\xbf0x" + payload.hex().upper().encode() + b"\r\n",
        payload.hex(" ").encode(),
        b"\x03\x80" + bytes([len(payload)]) + payload,
        payload + b"\0\0",
    ]
    for form in forms:
        assert is_standard(form)
        assert (read(form), vehicle_key(form)) == (read(payload), (7).to_bytes(4))


def test_a_gateway_scales_all_values_but_unavailable():
    assert read(gateway_cam(T0)) == read(cam(acceleration=161))
    flat = {
        "stationID": 7,
        "latitude": 52.0,
        "longitude": 13.0,
        "speed": 10,
        "timestamp": T0,
        "stationType": 5,
    }
    unavailable = {"heading": 3601, "acceleration": 161, "length": 1023}
    assert read(json.dumps(flat | unavailable).encode()) == read(cam(**unavailable))
    assert refusal(json.dumps(flat | {"speed": 16383}).encode()) == "unavailable"


def test_only_vehicles_have_a_key_and_native_json_is_not_standard():
    assert vehicle_key(cam(station=1)) != vehicle_key(cam(station=2))
    assert (vehicle_key(gateway_cam()), vehicle_key(mapem())) == (b"7", None)
    assert not any(map(is_standard, [read(cam()).model_dump_json().encode(), b"", b"[]", b"{}", b"\xff\xfe"]))
