"""Load on the wall clock, with the time from each cause to the advisory that it brings."""

import itertools
import json
import socket
import threading
import time
import urllib.request
from dataclasses import dataclass, field

from benchmarks.speed import traffic
from benchmarks.speed.traffic import PROBES, STEP, TOPICS
from rsu_service.mqtt import BrokerAddress, Message, MqttClient

SLICES = 10  # Vehicles do not report in unison, so each round is spread over this many writes.
POLLED = ("/v1/advisories", "/v1/intersections", "/metrics")
_CONNECT = b"\x10\x10\x00\x04MQTT\x04\x02\x00\x00\x00\x04load"


def publish_packet(topic: str, payload: bytes, retain: bool = False) -> bytes:
    """An MQTT PUBLISH packet. Load is framed ahead of time, as no paho sender outruns a paho reader."""
    name = topic.encode()
    length, header = 2 + len(name) + len(payload), bytearray((0x30 | retain,))
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    return b"".join((header, bytes((length,)), len(name).to_bytes(2), name, payload))


def load_socket(broker: str) -> socket.socket:
    """A plain connection that has logged in, for `publish_packet`'s bytes."""
    address = BrokerAddress.parse(broker)
    sender = socket.create_connection((address.host, address.port))
    sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sender.sendall(_CONNECT)
    sender.recv(4)
    return sender


@dataclass
class Run:
    """What was sent, and what came back when."""

    began: float = 0.0
    vehicle_reports: int = 0
    signal_reports: int = 0
    probes: dict[str, float] = field(default_factory=dict)
    changes: list[tuple[float, bool]] = field(default_factory=list)  # When, and whether to dark.
    heard: list[tuple[float, list[Message]]] = field(default_factory=list)
    load_ended: float = 0.0

    def advisories(self) -> list[tuple[float, dict]]:
        return [(when, json.loads(message.payload)) for when, batch in self.heard for message in batch]

    def report_latencies(self, since: float = 0.0, until: float = float("inf")) -> list[float]:
        """From a new vehicle's first report to its first advisory; infinite if none came."""
        first = {advisory["station_id"]: when for when, advisory in reversed(self.advisories())}
        return [
            first.get(name, float("inf")) - sent
            for name, sent in self.probes.items()
            if since <= sent < until
        ]

    def signal_latencies(self) -> list[float]:
        """From a signal going dark, or coming back, to each vehicle's hearing of it."""
        latencies, told = [], set()
        for when, advisory in self.advisories():
            dark, station = advisory["reason"] == "signal_off", advisory["station_id"]
            if advisory["intersection_id"] == "J0" and dark != (station in told):
                told ^= {station}
                cause = max(sent for sent, to_dark in self.changes if to_dark == dark and sent <= when)
                # A vehicle that first appears in the dark hears of it because of its own report.
                if not dark or advisory["distance"] < traffic.LENGTH - 10:
                    latencies.append(when - cause)
        return latencies


def play(
    broker: str, http: str, intersections: int, vehicles: int, rates: list[float], flicker: bool = False
) -> Run:
    """For each second in `rates`, send that many vehicle reports, while REST is polled ten times a second."""
    run = Run()
    steps = [
        [[publish_packet(*report) for report in reports[part::SLICES]] for part in range(SLICES)]
        for reports in itertools.islice(traffic.rounds(intersections, vehicles), round(len(rates) / STEP))
    ]
    finished = threading.Event()
    poller = threading.Thread(target=_poll, args=(http, finished))
    with (
        MqttClient(
            broker, [TOPICS.every("advisory")], lambda got: run.heard.append((time.time(), got))
        ) as ear,
        load_socket(broker) as sender,
    ):
        ear.wait_ready(30)
        poller.start()
        try:
            run.began = time.time()
            for number, slices in enumerate(steps):
                repeats = round(rates[int(number * STEP)] * STEP / vehicles)
                _send_round(sender, run, number, slices, repeats, intersections, flicker)
                run.load_ended = time.time() if repeats > 1 else run.load_ended
            time.sleep(1.0)
        finally:
            finished.set()
            poller.join()
    return run


def _send_round(
    sender: socket.socket,
    run: Run,
    number: int,
    slices: list[list[bytes]],
    repeats: int,
    nodes: int,
    flicker: bool,
) -> None:
    for part in range(SLICES * max(repeats, 1)):
        due = run.began + (number + part / (SLICES * max(repeats, 1))) * STEP
        time.sleep(max(due - time.time(), 0))
        now, packets = time.time(), list(slices[part % SLICES]) if repeats else []
        if part == 0:
            dark = flicker and number >= 10 and number % 10 in (3, 4, 5)
            if dark != (bool(run.changes) and run.changes[-1][1]):
                run.changes.append((now, dark))
            signals = [
                traffic.signal_report(node, run.began, now - run.began, dark and node == 0)
                for node in range(PROBES, nodes)
            ]
            sender.sendall(b"".join(publish_packet(*signal) for signal in signals))
            run.signal_reports += len(signals)
        if part == number % SLICES and number >= 10:
            name, heading = f"probe{number}", number % 4 * 90
            place = traffic.position(PROBES, heading, number % 3, 200 + number % 7 * 40)
            packets.append(publish_packet(*traffic.vehicle_report(name, place, 12.0, heading)))
            run.probes[name] = now
        sender.sendall(traffic.stamped(b"".join(packets), now))
        run.vehicle_reports += len(packets)


def _poll(http: str, finished: threading.Event) -> None:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for path in itertools.cycle(POLLED):
        if finished.wait(0.1):
            return
        with opener.open(http + path, timeout=30) as answer:
            answer.read()
