import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from pyproj import Geod

from v2x_messages import SignalReport, VehicleReport
from v2x_messages.errors import first_problem
from v2x_messages.geo import LocalPlane
from v2x_messages.topics import Topics, decode_level, encode_level, level_names

REPORT = {"station_id": "4711", "time": 1767225600, "lat": 52.3, "lon": 13.6, "speed": 13}


def parse(**changes):
    return VehicleReport.model_validate_json(json.dumps(REPORT | changes))


@pytest.mark.parametrize(("sent", "read"), [(7, "7"), ("7", "7"), (7.0, "7"), (0, "0"), ("bus 1", "bus 1")])
def test_an_id_is_a_string_or_a_whole_number(sent, read):
    assert parse(station_id=sent).station_id == read


def test_unknown_fields_are_ignored_and_optional_ones_may_be_null():
    assert parse(colour="blue", heading=None, turn=None) == parse()


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[("station_id", bad) for bad in (True, 1.5, "", "a\0b", "a\nb", "x" * 257, None, [1])],
        *[("speed", bad) for bad in (-1, float("nan"), float("inf"), "fast", True)],
        ("lat", 91),
        ("lon", -181),
        ("time", 1767225600000),
        ("heading", 361),
        ("turn", "sideways"),
    ],
)
def test_a_bad_field_is_named(field, value):
    with pytest.raises(ValidationError) as caught:
        parse(**{field: value})
    assert first_problem(caught.value).startswith(f"{field}: ")


def test_a_group_id_may_be_a_string_of_digits():
    report = SignalReport(intersection_id=1, time=0, groups=[{"id": "2", "events": [{"state": "red"}]}])
    assert (report.intersection_id, report.groups[0].id) == ("1", 2)


def test_forbidden_characters_are_percent_encoded_in_topics():
    assert Topics("a/b").of("spat", "J#1+50%") == "v2x/a%2Fb/spat/J%231%2B50%"


@given(st.text("#+/%235BFbfa ", max_size=12))
def test_any_id_survives_its_topic_level(identifier):
    level = encode_level(identifier)
    assert not set(level) & set("#+/")
    assert decode_level(level) == identifier
    assert level_names(level, identifier)


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(0, 360))
def test_the_flat_map_agrees_with_the_ellipsoid_over_an_approach(lat, lon, bearing):
    far_lon, far_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, bearing, 500)
    assert abs(complex(*LocalPlane(lat, lon).to_xy(far_lat, far_lon))) == pytest.approx(500, abs=0.1)
