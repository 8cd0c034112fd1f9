"""What the dashboard costs a service that runs flat out on 300 vehicles. Needs Linux and Mosquitto.

python -m benchmarks.dashboard_cost

One service for each audience gets the same traffic, a block at a time and in turn, so that a machine whose
speed drifts treats all alike. Two services have no audience: their difference is the noise.
"""

import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import fmean, stdev

import httpx

from benchmarks import speed_traffic as traffic
from benchmarks.speed import cpu_seconds, site_file
from benchmarks.speed_traffic import TOPICS
from rsu_service.mqtt_client import Message, MqttClient
from tests.support.brokers import mosquitto
from tests.support.processes import rsu_serve, wait_ready

VEHICLES, BLOCKS, TICKS_A_BLOCK = 300, 10, 120
PAGE_PERIOD = 0.5  # As in static/connection.js.
LIVE = "/dashboard/live"
AUDIENCES = {  # Open pages, and stalled ones.
    "nobody": (0, 0),
    "nobody, again": (0, 0),
    "1 open page": (1, 0),
    "10 open pages": (10, 0),
    "10 stalled pages": (0, 10),
}


class Subject:
    """A service with a broker of its own."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        broker = stack.enter_context(mosquitto(folder))
        options = ("--broker", broker.url, "--clock", "ticks")
        self.service = stack.enter_context(rsu_serve(site_file(folder, 1), *options))
        self._done = threading.Semaphore(0)
        self._client = stack.enter_context(
            MqttClient(broker.url, [TOPICS.done], lambda batch: self._done.release(len(batch)))
        )
        wait_ready(self.service.http)
        self._client.wait_ready(30)

    def work(self, messages: list[Message]) -> tuple[float, float]:
        """The service's CPU seconds for a block, and those on the clock."""
        cpu, began = cpu_seconds(self.service.pid), time.monotonic()
        self._client.publish_all(messages)
        assert all(self._done.acquire(timeout=60) for _ in range(TICKS_A_BLOCK))
        return cpu_seconds(self.service.pid) - cpu, time.monotonic() - began


@contextmanager
def open_pages(http: httpx.Client, count: int) -> Iterator[None]:
    """Asks as that many pages do, spread over the period. A real browser would take the service's core."""
    closed, shown = threading.Event(), []

    def ask() -> None:
        due = time.monotonic()
        while count and not closed.wait(max(due - time.monotonic(), 0)):
            shown.append(len(http.get(LIVE).json()["vehicles"]))
            due += PAGE_PERIOD / count

    thread = threading.Thread(target=ask)
    thread.start()
    try:
        yield
    finally:
        closed.set()
        thread.join()
    assert not count or max(shown) >= VEHICLES


@contextmanager
def stalled_pages(http: httpx.Client, count: int) -> Iterator[None]:
    """Each has asked for a snapshot, and reads none of it."""
    with ExitStack() as stack:
        for _ in range(count):
            page = stack.enter_context(socket.socket())
            page.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            page.connect((http.base_url.host, http.base_url.port))
            page.sendall(f"GET {LIVE} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            assert page.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 200"
        yield


def main() -> None:
    steps = traffic.lockstep(1, VEHICLES, (BLOCKS + 1) * TICKS_A_BLOCK)
    ticked = [[*step, Message(TOPICS.tick, b'{"time": %r}' % now)] for now, step in steps]
    blocks = [
        [message for step in ticked[first : first + TICKS_A_BLOCK] for message in step]
        for first in range(0, len(ticked), TICKS_A_BLOCK)
    ]
    spent: dict[str, list[tuple[float, float]]] = {name: [] for name in AUDIENCES}
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        subjects = {name: Subject(Path(folder), stack) for name in AUDIENCES}
        for subject in subjects.values():
            subject.work(blocks[0])
        for number, block in enumerate(blocks[1:]):
            for name in list(AUDIENCES)[:: -1 if number % 2 else 1]:
                http, (watching, stalled) = subjects[name].service.http, AUDIENCES[name]
                with stalled_pages(http, stalled), open_pages(http, watching):
                    spent[name].append(subjects[name].work(block))
    report(spent)


def report(spent: dict[str, list[tuple[float, float]]]) -> None:
    print(
        f"{VEHICLES} vehicles; reports per CPU second of the service; mean of {BLOCKS} blocks, 95% interval"
    )
    for name, blocks in spent.items():
        cpu, clock = (sum(column) for column in zip(*blocks, strict=True))
        losses = [1 - alone / ours for (alone, _), (ours, _) in zip(spent["nobody"], blocks, strict=True)]
        margin = 2.26 * stdev(losses) / BLOCKS**0.5  # Student's t for ten.
        print(
            f"  {name:17} {VEHICLES * TICKS_A_BLOCK * BLOCKS / cpu:7,.0f}/s,"
            f" loss {fmean(losses):+.1%} ±{margin:.1%}, had {cpu / clock:.0%} of a core"
        )
    print("Pages ask by the clock, so a service that had less than a whole core overstates their cost.")


if __name__ == "__main__":
    main()
