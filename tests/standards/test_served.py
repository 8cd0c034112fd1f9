"""From a MAP file to advice, through the `rsu` command and a broker."""

import json
import subprocess
import sys
import time

import pytest

from benchmarks.speed.processes import rsu_serve, wait_until
from tests.support.brokers import Peer
from tests.support.standards import (
    GREEN,
    PLANE,
    RED,
    T0,
    bsm,
    cam_before_line,
    event,
    gateway_cam,
    mapem,
    signals,
    spatem,
)
from v2x_messages.standards.encodings.payload import read_payload

pytestmark = pytest.mark.slow


def site_from(folder):
    (folder / "map.hex").write_text(mapem(region=3, number=2501).hex())
    command = [sys.executable, "-m", "rsu_service", "site", "map.hex", "-o", "site.json", "--area", "a"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=120)
    return folder / "site.json"


def position(distance):
    lat, lon = PLANE.to_lat_lon(-10 - distance, 0)
    return {"lat": round(lat * 1e7), "lon": round(lon * 1e7)}


def test_advice_holds_over_the_top_of_the_hour_and_the_wrap_of_cam_time(tmp_path):
    start = T0 + 3596  # CAM time wraps at 3603.6, and the green starts at 3620.
    lights = event(RED, 200, 200), event(GREEN, 500, 500)
    options = "--clock", "ticks", "--policy", "glosa", "--spatem"
    with rsu_serve(site_from(tmp_path), *options) as rsu, Peer(rsu.broker, "v2x/a/#") as peer:
        peer.wait_for("v2x/a/status", online=True)
        for second in range(12):
            now = start + second
            peer.send("v2x/a/spat/2501", spatem(signals(*lights, at=now, region=3, number=2501)))
            peer.send("v2x/a/cam/7", cam_before_line(220 - 8 * second, at=now, speed=800).hex())
            peer.send("v2x/a/cam/8", cam_before_line(100, at=now, station=8)[:-3])
            peer.send("v2x/a/clock/tick", {"time": now})
        peer.wait_for("v2x/a/clock/done", time=now)
        advice = peer.heard("v2x/a/advisory/7")
        assert rsu.http.get("/v1/status").json()["rejected"] == {"malformed": 12}
    assert advice[0]["time"] == start and advice[-1]["time"] > start + 8
    assert {(item["action"] in ("go", "slow"), item["green_start"]) for item in advice} == {(True, T0 + 3620)}
    assert [item["distance"] + 8 * (item["time"] - start) for item in advice] == [220] * len(advice)
    sent = [message.payload for message in peer.messages if message.topic == "v2x/a/spatem/2501"]
    assert [read_payload(payload)[0].as_sent("1", start).time - start for payload in sent] == list(range(12))


def test_a_gateway_and_a_radio_on_the_wall_clock(tmp_path):
    with (
        rsu_serve(site_from(tmp_path), "--input-topic", "radio/+", "--state", "none") as rsu,
        Peer(rsu.broker, "v2x/a/#") as peer,
    ):
        peer.wait_for("v2x/a/status", online=True)

        def all_are_advised():
            now = time.time()
            end = round(now * 10 + 900) % 36000
            node = signals(event(6, end, end), number=2501, moy=None, timeStamp=None, status=None)
            lights = {"timestamp": now, "fields": {"spat": {"intersections": [node]}}}
            peer.send("vanetza/out/spatem", json.dumps(lights))
            peer.send("vanetza/out/cam", gateway_cam(now, at=now, station=1, **position(60)))
            peer.send("radio/1", bsm(2, second=int(now % 60 * 1000), **position(140)))
            peer.send("radio/2", cam_before_line(220, at=now - 5, station=3))  # Without leap seconds.
            time.sleep(0.2)
            go = {item["station_id"] for item in peer.heard("v2x/a/advisory/+") if item["action"] == "go"}
            return go == {"1", "00000002", "3"}

        wait_until(all_are_advised, "advice to all three cars")
