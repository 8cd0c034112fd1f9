"""Messages a second of CPU time, from payload to native report, for each input format.

Run `python benchmarks/speed/decode_rate.py` with RSU_TEST_DATA naming the folder of public data.
"""

import itertools
import json
import os
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from rsu_service.loop.pipeline import Pipeline
from rsu_service.mqtt import Message
from v2x_messages import SignalEvent, SignalGroup, SignalReport, Site, VehicleReport
from v2x_messages.geo import LocalPlane
from v2x_messages.site import Approach, Intersection, Lane, Movement
from v2x_messages.standards.captures.reader import Tally, read_capture
from v2x_messages.standards.edge import StandardEdge
from v2x_messages.standards.encode import encode_cam, encode_spatem
from v2x_messages.standards.encodings import asn1
from v2x_messages.standards.encodings.payload import read_payload
from v2x_messages.standards.ids import IntersectionKey
from v2x_messages.standards.map.site_builder import site_from_maps
from v2x_messages.standards.map.topology import MapMessage

NOW = 1767225600.0
SECONDS = 0.25
ROUNDS = 3


def rate(read: Callable[[bytes], object], payloads: Sequence[bytes]) -> float:
    """The best of a few rounds, as other work on the machine only ever slows one."""
    read(payloads[0])
    rates = []
    for _ in range(ROUNDS):
        start = time.process_time()
        for count, payload in enumerate(itertools.cycle(payloads), 1):
            read(payload)
            if count % 10 == 0 and (spent := time.process_time() - start) >= SECONDS:
                rates.append(count / spent)
                break
    return max(rates)


def rate_with_advice() -> float:
    """CAMs a second through intake and engine: 300 cars at 10 Hz on six lanes, with a SPATEM each step."""
    plane, lanes = LocalPlane(52, 13), range(6)
    shapes = [[plane.to_lat_lon(x, 3.2 * lane) for x in (-500, 0)] for lane in lanes]
    movements = [Movement(lane=str(lane), turn="straight", signal_group=1) for lane in lanes]
    site = Site(
        area="a",
        intersections=[
            Intersection(id="1", lat=52, lon=13, approaches=[Approach(id="in", movements=movements)])
        ],
        lanes=[Lane(id=str(lane), road="in", shape=shapes[lane], speed_limit=13.9) for lane in lanes],
    )
    ends = {"red": NOW + 20, "green": NOW + 140}
    events = [SignalEvent(state=state, min_end=end, max_end=end) for state, end in ends.items()]
    pipeline, spent, cars, steps = Pipeline(site, "glide"), 0.0, 300, 50
    for step in range(steps):
        now = NOW + step / 10
        signal = SignalReport(intersection_id="1", time=now, groups=[SignalGroup(id=1, events=events)])
        messages = [Message("v2x/a/spat/1", encode_spatem(signal, IntersectionKey(None, 1)))]
        for car in range(cars):
            lat, lon = plane.to_lat_lon(step / 2 - 40 - 9 * (car // 6), 3.2 * (car % 6))
            report = VehicleReport(station_id=str(car), time=now, lat=lat, lon=lon, speed=5, heading=90)
            messages.append(Message(f"v2x/a/cam/{car}", encode_cam(report)))
        start = time.process_time()
        pipeline.step(messages, [], now)
        spent += time.process_time() - start
    if pipeline.rejections.counts() or not pipeline.advisor.advisories():
        sys.exit("error: the engine refused the reports or gave no advice, so the rate would mean nothing")
    return cars * steps / spent


def main() -> None:
    if not (folder := os.environ.get("RSU_TEST_DATA")):
        sys.exit("error: set RSU_TEST_DATA to the folder of public data")

    def text(name: str) -> list[bytes]:
        return [heard.payload for heard in read_capture(Path(folder, "v2x", name), Tally(print))]

    def uper(name: str) -> list[bytes]:
        return [bytes.fromhex(line.decode()) for line in text(name)]

    def compact(name: str) -> list[bytes]:
        return [json.dumps(json.loads(payload)).encode() for payload in text(f"vanetza-nap/{name}")]

    decoded = [read_payload(payload)[0] for payload in uper("hamburg/mapem.hex") + uper("us/map.hex")]
    maps = [message for message in decoded if isinstance(message, MapMessage)]
    maps.append(maps[0].model_copy(update={"key": IntersectionKey(None, 1)}))  # The gateway's example.
    edge = StandardEdge(site_from_maps(maps, "benchmark")[0])
    known = {message.key for message in maps}
    spats = [line for line in uper("us/spat.hex") if getattr(read_payload(line)[0], "key", None) in known]
    moving = [
        json.dumps({**json.loads(cam), "stationID": 1}).encode() for cam in compact("v1.4.1/in_cam.json")
    ]

    def read(payload: bytes) -> object:
        return edge.read(payload, NOW)

    cams = uper("hamburg/cam.hex")
    native = [report.model_dump_json().encode() for report in edge.read(cams[0], NOW)]
    cases: dict[str, tuple[Callable[[bytes], object], list[bytes]]] = {
        "native vehicle report": (VehicleReport.model_validate_json, native),
        "CAM, bytes": (read, cams),
        "CAM, hex": (read, text("hamburg/cam.hex")),
        "CAM by pycrate alone": (lambda payload: asn1.decode("CAM", payload), cams),
        "BSM": (read, uper("us/bsm.hex")),
        "gateway CAM": (read, moving),
        "SPATEM": (read, uper("hamburg/spatem.hex")),
        "J2735 SPaT": (read, spats),
        "gateway SPATEM": (read, compact("v1.4.1/out_spatem.json")),
        "MAPEM by pycrate alone": (lambda payload: asn1.decode("MAPEM", payload), uper("hamburg/mapem.hex")),
        "J2735 MAP by pycrate alone": (lambda frame: asn1.decode("MAP", frame[4:]), uper("us/map.hex")[1:2]),
        "MAPEM, repeated": (read, uper("hamburg/mapem.hex")),
        "gateway MAPEM": (read, compact("v1.4.1/out_mapem.json")),
    }
    rates = {name: rate(*case) for name, case in cases.items()}
    rates["CAM, with advice"] = rate_with_advice()
    print(f"{'':28}{'a second':>10}{'cost in native reports':>25}")
    for name, found in rates.items():
        print(f"{name:28}{found:10,.0f}{rates['native vehicle report'] / found:25,.0f}")


if __name__ == "__main__":
    main()
