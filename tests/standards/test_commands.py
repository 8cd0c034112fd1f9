import json
import subprocess
import sys

import pytest

from tests.support.standards import (
    GREEN,
    T0,
    bsm,
    cam,
    crossing_lanes,
    event,
    gateway_cam,
    mapem,
    signals,
    spatem,
)
from v2x_messages import SignalReport, VehicleReport, load_site


def hex_lines(*payloads):
    return "".join(f"{payload.hex()}\n" for payload in payloads)


def test_decode_prints_native_messages(rsu):
    content = hex_lines(spatem(signals(event(GREEN, 300))), cam(), bsm(), mapem())
    status, out, errors = rsu("decode", content, "--time", "2026-01-01T00:00:00Z")
    lights, car, other, lanes = map(json.loads, out.splitlines())
    assert (status, errors) == (0, "")
    assert [line["type"] for line in (lights, car, other, lanes)] == ["spat", "cam", "cam", "map"]
    assert SignalReport(**lights).groups[0].events[0].min_end == T0 + 30
    assert VehicleReport(**car).time == VehicleReport(**other).time == T0
    assert lanes["intersection_id"] == "1"


def test_decode_keeps_time_running_over_many_wraps(rsu):
    times = [T0 + 20 * step for step in range(12)]
    _, out, _ = rsu("decode", hex_lines(*(cam(at=time) for time in times)), "--time", str(T0))
    assert [json.loads(line)["time"] for line in out.splitlines()] == times


PRETTY = json.dumps(json.loads(gateway_cam(T0)), indent=2)
TWO_CARS = {
    "windows": ("\ufeff" + hex_lines(cam(), cam()).upper().replace("\n", "\r\n\r\n")).encode(),
    "utf-16": hex_lines(cam(), cam()).encode("utf-16"),
    "labels and comments": f'Cars\n# A note.\nA = "{cam().hex()}"\nv2x/a/cam/7 {cam().hex()}',
    "spaced": f"{cam().hex(' ')}\n{cam().hex(':')}",
    "json lines after a topic": f"vanetza/out/cam {gateway_cam(T0).decode()}\n" * 2,
    "pretty json": f"{PRETTY}\n{PRETTY}",
    "json list": f"[\n{PRETTY},\n{PRETTY}\n]\n",
}


@pytest.mark.parametrize("form", TWO_CARS)
def test_decode_reads_files_as_people_save_them(rsu, form):
    status, out, errors = rsu("decode", TWO_CARS[form])
    assert (status, errors, [json.loads(line)["speed"] for line in out.splitlines()]) == (0, "", [10, 10])


def test_decode_reads_one_message_as_bytes(rsu):
    assert json.loads(rsu("decode", bsm())[1])["station_id"] == "00000007"


@pytest.mark.parametrize("bad", [cam().hex()[:-6], "not hex", PRETTY[:90], gateway_cam().decode()[:50]])
def test_decode_names_a_bad_line_and_goes_on(rsu, bad):
    status, out, errors = rsu("decode", f"{cam().hex()}\n\n{bad}\n{cam().hex()}\n")
    assert (status, len(out.splitlines())) == (1, 2)
    assert "line 3" in errors and "1 of 3" in errors


def test_decode_marks_a_signed_message_as_unverified(rsu):
    status, out, errors = rsu("decode", hex_lines(b"\x03\x81\x00\x40\x03\x80\x28" + bsm()))
    assert (status, json.loads(out)["signature"]) == (0, "unverified")
    assert "not checked" in errors


def test_without_the_extra_uper_names_it_and_gateway_json_works(tmp_path):
    (tmp_path / "mixed").write_text(f"{gateway_cam(T0).decode()}\n{cam().hex()}")
    program = "import sys; sys.modules['pycrate_asn1dir'] = None; from rsu_service.cli import main; main()"
    command = [sys.executable, "-c", program, "decode", tmp_path / "mixed"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, json.loads(done.stdout)["speed"]) == (2, 10)
    assert done.stderr == "error: UPER needs the asn1 extra: pip install 'rsu-advisory[asn1]'\n"


def test_site_prints_what_it_found_and_offers_to_extend(rsu, tmp_path):
    status, out, errors = rsu("site", hex_lines(cam(), mapem(crossing_lanes(44))), "-o", "site.json")
    assert status == 0
    assert "eastbound, 1 lane, 44 m, limit 13.9 m/s; group 1 straight, group 2 left" in out
    assert "--extend" in out and "--speed-limit" in errors
    assert load_site(tmp_path / "site.json").area == "input"


def test_site_options_and_geojson(rsu, tmp_path):
    options = ["--area", "a", "--intersection", "2", "--extend", "600", "--speed-limit", "20"]
    _, out, _ = rsu(
        "site", hex_lines(mapem(), mapem(number=2)), "-o", "site.json", "--geojson", "a", *options
    )
    site = load_site(tmp_path / "site.json")
    assert (site.area, site.approach_length, [node.id for node in site.intersections]) == ("a", 600, ["2"])
    assert "300 m + 300 m assumed, limit 20.0" in out
    features = json.loads((tmp_path / "a").read_text())["features"]
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [13, 52]}
    assert sum(feature["geometry"]["type"] == "LineString" for feature in features) == len(site.lanes)
    assert rsu("site", (tmp_path / "site.json").read_bytes(), "--geojson", "b")[0] == 0
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text()


@pytest.mark.parametrize(
    ("payload", "options", "cause"),
    [
        (cam(), [], "no readable MAP"),
        (mapem(), ["--speed-limit", "50"], "m/s"),
        (mapem(), ["--extend", "nan"], "--extend"),
        (mapem(), ["--intersection", "9"], "only of 1"),
        (mapem(), ["--area", ""], "area"),
        (mapem(), ["--geojson", "input.hex"], "overwrite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_site_refuses_in_one_line_and_keeps_the_old_file(rsu, tmp_path, payload, options, cause):
    (tmp_path / "site.json").write_text("old")
    status, _, errors = rsu("site", hex_lines(payload), "-o", "site.json", *options)
    assert (status, errors.count("\n"), (tmp_path / "site.json").read_text()) == (2, 1, "old")
    assert cause in errors


@pytest.mark.parametrize("start", ["// My site\n", "# My site\n", None])
@pytest.mark.parametrize("option", ["--geojson", "-o"])
def test_a_site_file_that_is_not_json_is_named_with_its_line(rsu, tmp_path, start, option):
    rsu("site", hex_lines(mapem()), "-o", "site.json")
    content = "" if start is None else start + (tmp_path / "site.json").read_text()
    status, _, errors = rsu("site", content, option, "out")
    assert (status, errors.count("\n")) == (2, 1)
    assert "not JSON" in errors and "line 1" in errors
