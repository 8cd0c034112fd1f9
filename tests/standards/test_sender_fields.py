"""A sender's kind, indicator and position error, from a CAM or a BSM."""

import json
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pycrate_asn1dir import ITS_CAM_2

from tests.support.engine import PLANE, advise, green_between, spat, until
from tests.support.standards import T0, bsm, build_site, cam, cam_values, gateway_cam, low_frequency
from v2x_messages import VehicleReport
from v2x_messages.fields import Indicator, StationType
from v2x_messages.standards.edge import StandardEdge
from v2x_messages.standards.encode import encode_cam

SITE, _ = build_site()
BUS = {"specialVehicleContainer": ("publicTransportContainer", {"embarkationStatus": True})}
LEFT, RIGHT = 0b0010_0000, 0b0001_0000
LIGHTS = [(0b1100_1111, "off"), (LEFT, "left"), (RIGHT | 0b1000_0000, "right"), (LEFT | RIGHT, "hazard")]

# The pieces of a BSM's safety extension, in the order of their fields.
EVENTS, MORE_EVENTS = "0" + "1" * 13, "1" + f"{14:08b}" + "1" * 14
POINT, FULL_POINT = "0000" + "1" * 64, "0111" + "1" * (64 + 13 + 32 + 8)
PATH = "000" + f"{1:05b}" + POINT + FULL_POINT
LONG_PATH = "011" + "0" + "1" * (8 + 7 + 59 + 63 + 101) + "1" * 8 + f"{22:05b}" + POINT * 23
PREDICTION = "0" + "1" * 24


def read(payload):
    (report,) = StandardEdge(SITE).read(payload, T0)
    return report


def safety(lights, events="", path="", prediction=""):
    present = "".join("1" if part else "0" for part in (events, path, prediction, lights))
    return 0, "0" + present + events + path + prediction + lights


@pytest.mark.parametrize(("lights", "indicator"), LIGHTS)
@pytest.mark.parametrize("special", [{}, BUS], ids=["read directly", "read by pycrate"])
def test_a_cams_lights_error_and_kind(lights, indicator, special):
    report = read(cam(containers=low_frequency([1, None], lights) | special, error=523, station_type=6))
    assert (report.indicator, report.position_error, report.station_type) == (indicator, 5.23, "bus")


@pytest.mark.parametrize("error", [0, 4095])
def test_what_a_cam_does_not_say_is_absent(error):
    report = read(cam(error=error, station_type=200))
    assert (report.indicator, report.position_error, report.station_type) == (None, None, None)


def test_a_gateways_lights_and_error():
    message = json.loads(gateway_cam(T0))
    parameters = message["fields"]["cam"]["camParameters"]
    lights = {"leftTurnSignalOn": False, "rightTurnSignalOn": True}
    parameters["lowFrequencyContainer"] = {"basicVehicleContainerLowFrequency": {"exteriorLights": lights}}
    ellipse = {"semiMajorAxisLength": 310, "semiMinorAxisLength": 120, "semiMajorAxisOrientation": 900}
    parameters["basicContainer"]["referencePosition"]["positionConfidenceEllipse"] = ellipse
    report = read(json.dumps(message).encode())
    assert (report.indicator, report.position_error) == ("right", 3.1)
    flat = {"stationID": 7, "latitude": 52.0, "longitude": 13.0, "speed": 6, "stationType": 2}
    report = read(json.dumps(flat | {"semiMajorConf": 4094, "semiMinorConf": 4095}).encode())
    assert (report.station_type, report.position_error) == ("cyclist", 40.94)


@pytest.mark.parametrize(
    ("fields", "group", "reason"),
    [
        ({}, 1, None),
        ({"containers": low_frequency([], LEFT)}, 2, None),
        ({"station_type": 11}, None, "not_car_traffic"),
        ({"station_type": 2, "speed": 600}, None, "not_car_traffic"),
        ({"error": 4094}, None, "position_unsure"),
    ],
)
def test_what_a_cam_says_reaches_the_advice(fields, group, reason):
    report = read(cam(lon=round(PLANE.to_lat_lon(-100, 0)[1] * 1e7), **fields))
    signals = spat(until("green", 500), others={2: green_between(60, 80)})
    advisory = advise(report.model_copy(update={"station_id": "car"}), signals)
    assert (advisory.signal_group, advisory.action == "go") == (group, group == 1)
    assert reason in (None, advisory.reason)


@pytest.mark.parametrize("indicator", get_args(Indicator))
def test_our_cam_carries_them(indicator):
    said = {"indicator": indicator, "station_type": "tram", "position_error": 5.23}
    report = VehicleReport(station_id=7, time=T0, lat=52, lon=13, speed=10, heading=90, length=4.5, **said)
    lights = {"off": 0, "left": LEFT, "right": RIGHT, "hazard": LEFT | RIGHT}[indicator]
    expected = cam_values(containers=low_frequency([], lights), error=523, station_type=11, acceleration=161)
    assert encode_cam(report) == ITS_CAM_2.CAM_PDU_Descriptions.CAM.to_uper(expected)


@pytest.mark.parametrize("kind", sorted(set(get_args(StationType)) - {"pedestrian", "roadside_unit"}))
def test_every_kind_and_an_error_beyond_the_range_survive_our_cam(kind):
    report = VehicleReport(
        station_id=7, time=T0, lat=52, lon=13, speed=1, station_type=kind, position_error=99
    )
    assert read(encode_cam(report)) == report.model_copy(update={"position_error": 40.94})


@pytest.mark.parametrize(("sigma", "error"), [(40, 4.9), (254, 31.11), (255, None), (0, None)])
def test_a_bsms_accuracy_is_one_standard_deviation(sigma, error):
    assert read(bsm(sigma=sigma)).position_error == pytest.approx(error, abs=0.02)


@pytest.mark.parametrize(
    ("lights", "indicator"),
    [("110001111", "off"), ("001000000", "left"), ("100100000", "right"), ("000010000", "hazard")],
)
@pytest.mark.parametrize("before", [(), (EVENTS, PATH, PREDICTION), (MORE_EVENTS, LONG_PATH)])
def test_a_bsms_lights_are_found_behind_whatever_precedes_them(lights, indicator, before):
    assert read(bsm(parts=[(1, "1" * 20), safety("0" + lights, *before)])).indicator == indicator


@pytest.mark.parametrize(
    ("number", "kind"), [(10, "car"), (54, "bus"), (56, "tram"), (85, "cyclist"), (0, None)]
)
@pytest.mark.parametrize(
    "start", ["01" + "0" * 9, "001" + "0" * 8 + "01" + "0" * 8], ids=["class", "details"]
)
def test_a_bsms_class_of_vehicle(number, kind, start):
    report = read(bsm(parts=[safety("", path=PATH), (2, f"{start}{number:08b}")]))
    assert (report.station_type, report.indicator) == (kind, None)


@settings(derandomize=True)
@given(
    st.lists(st.tuples(st.just(0) | st.integers(3, 63), st.text("01", max_size=200)), min_size=1, max_size=8)
)
def test_a_bsm_with_any_second_part_keeps_its_core(parts):
    assert read(bsm(parts=parts)).model_copy(update={"indicator": None}) == read(bsm())


@pytest.mark.parametrize(("number", "kind"), [(5, "car"), (11, "tram"), (12, "cyclist"), (200, "unknown")])
def test_a_native_report_may_give_etsis_number_for_its_kind(number, kind):
    assert (
        VehicleReport(station_id=7, time=T0, lat=52, lon=13, speed=1, station_type=number).station_type
        == kind
    )
