"""What the dashboard costs a service with 300 vehicles. Needs Linux and Mosquitto.

python -m benchmarks.speed.dashboard_cost

Audiences take turns on one service, in an order that reverses, so that a drifting machine treats all alike.
"""

import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import fmean, stdev

import httpx

from benchmarks.speed import traffic
from benchmarks.speed.brokers import mosquitto
from benchmarks.speed.processes import rsu_serve, wait_ready
from benchmarks.speed.service import cpu_seconds, site_file
from benchmarks.speed.traffic import TOPICS
from rsu_service.mqtt import Message, MqttClient

VEHICLES, ROUNDS = 300, 10
STUDENT_T = 2.26  # For a 95% interval from ten rounds.
PAGE_PERIOD = 0.5  # As in static/connection.js.
PACED_TICKS, FLAT_OUT_TICKS = 4, 45  # In each turn.
LIVE = "/dashboard/live"
AUDIENCES = {  # Open pages, and stalled ones.
    "nobody": (0, 0),
    "1 open page": (1, 0),
    "10 open pages": (10, 0),
    "10 stalled pages": (0, 10),
}


class Subject:
    """A service on ticks, each of which brings a report from every vehicle."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        broker = stack.enter_context(mosquitto(folder))
        options = ("--broker", broker.url, "--clock", "ticks")
        self._service = stack.enter_context(rsu_serve(site_file(folder, 1), *options))
        self._done = threading.Semaphore(0)
        self._client = stack.enter_context(
            MqttClient(broker.url, [TOPICS.done], lambda batch: self._done.release(len(batch)))
        )
        ticks = FLAT_OUT_TICKS + ROUNDS * (len(AUDIENCES) * PACED_TICKS + 2 * FLAT_OUT_TICKS)
        self._steps = iter(traffic.lockstep(1, VEHICLES, ticks))
        wait_ready(self._service.http)
        self._client.wait_ready(30)
        self._turn("nobody", FLAT_OUT_TICKS, 0.0)

    def compare(self, names: list[str], ticks: int, period: float) -> dict[str, list[tuple[float, float]]]:
        """For each audience and round, the service's CPU seconds and those on the clock."""
        spent: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
        for number in range(ROUNDS):
            for name in names[:: -1 if number % 2 else 1]:
                spent[name].append(self._turn(name, ticks, period))
        return spent

    def _turn(self, name: str, ticks: int, period: float) -> tuple[float, float]:
        http, pid, (watching, stalled) = self._service.http, self._service.pid, AUDIENCES[name]
        with stalled_pages(http, stalled):
            cpu, began = cpu_seconds(pid), time.monotonic()
            with open_pages(http, watching):
                for count in range(1, ticks + 1):
                    now, reports = next(self._steps)
                    self._client.publish_all([*reports, Message(TOPICS.tick, b'{"time": %r}' % now)])
                    assert self._done.acquire(timeout=60)
                    time.sleep(max(began + count * period - time.monotonic(), 0))
            return cpu_seconds(pid) - cpu, time.monotonic() - began


@contextmanager
def open_pages(http: httpx.Client, count: int) -> Iterator[None]:
    """Asks as that many pages do, spread over the period. A real browser would take the service's core."""
    closed = threading.Event()

    def watch(number: int) -> None:
        due = time.monotonic() + PAGE_PERIOD * (number + 0.5) / count
        while not closed.wait(max(due - time.monotonic(), 0)):
            due = time.monotonic() + PAGE_PERIOD
            assert len(http.get(LIVE).raise_for_status().json()["vehicles"]) >= VEHICLES

    with ThreadPoolExecutor(count or 1) as pool:
        pages = [pool.submit(watch, number) for number in range(count)]
        try:
            yield
        finally:
            closed.set()
    for page in pages:
        page.result()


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


def interval(shares: list[float]) -> str:
    return f"{fmean(shares):+.1%} ±{STUDENT_T * stdev(shares) / len(shares) ** 0.5:.1%}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        subject = Subject(Path(folder), stack)
        paced = subject.compare(list(AUDIENCES), PACED_TICKS, PAGE_PERIOD)
        alone, watched = subject.compare(["nobody", "1 open page"], FLAT_OUT_TICKS, 0.0).values()

    print("Share of a core beyond that with nobody watching, at two ticks a second:")
    unwatched = paced.pop("nobody")
    for name, turns in paced.items():
        extra = [(cpu - base) / clock for (cpu, clock), (base, _) in zip(turns, unwatched, strict=True)]
        print(f"  {name}: {interval(extra)}")

    cpu, clock = (sum(column) for column in zip(*watched, strict=True))
    losses = [1 - base / ours for (base, _), (ours, _) in zip(alone, watched, strict=True)]
    print(f"Flat out, reports per CPU second lost to 1 open page: {interval(losses)}")
    print(
        f"  The service had {cpu / clock:.0%} of a core. Pages ask by the clock, so less overstates the loss."
    )


if __name__ == "__main__":
    main()
