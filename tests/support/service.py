"""A whole service inside the test's process, and traffic for the site in `engine.py`."""

import itertools
import threading
import time
from contextlib import contextmanager
from pathlib import Path

from benchmarks.speed.processes import http_client, wait_ready, wait_until
from rsu_service.http.app import create_app
from rsu_service.http.server import listen, serving, url_of
from rsu_service.loop.pipeline import Pipeline
from rsu_service.mqtt import BrokerAddress
from rsu_service.service import Service
from rsu_service.settings import ClockName, Settings
from state_estimation.effects.monitor import Mode
from tests.support.brokers import Peer
from tests.support.engine import T0, car, green_between, spat, straight_site
from v2x_messages import SignalReport
from v2x_messages.topics import Topics

PLAN = green_between(25, 55)
_AREAS = (f"area{number}" for number in itertools.count())


class Driver:
    """Talks to one area's service, through a peer that hears all of that area."""

    def __init__(self, peer, http, site):
        self.peer, self.http, self.site, self.topics = peer, http, site, Topics(site.area)

    def send(self, *reports):
        for report in reports:
            if isinstance(report, SignalReport):
                self.peer.send(self.topics.of("spat", report.intersection_id), report)
            else:
                self.peer.send(self.topics.of("cam", report.station_id), report)

    def tick(self, at, *reports):
        """Send the reports and a tick. Returns the advisories that came before `done`."""
        start = len(self.peer.messages)
        self.send(*reports)
        before = len(self.advisories())
        self.peer.send(self.topics.tick, {"time": T0 + at})
        wait_until(lambda: self.topics.done in [item.topic for item in self.peer.messages[start:]], "done")
        return self.advisories()[before:]

    def advisories(self):
        return self.peer.heard(self.topics.every("advisory"))

    def post(self, report):
        return self.http.post("/v1/reports", content=report.model_dump_json()).json()

    def status(self):
        return self.http.get("/v1/status").json()


@contextmanager
def running_service(broker, site=None, clock="ticks", area=None, **settings):
    """Yields a `Driver`. Each service gets an area of its own, so that all can share a broker."""
    site = (site or straight_site()).model_copy(update={"area": area or next(_AREAS)})
    chosen = Settings(site=Path(), clock=ClockName(clock), **settings)
    service = Service(
        Pipeline(site, chosen.policy, Mode.of(shadow=chosen.shadow, trial=chosen.trial)),
        chosen,
        [BrokerAddress.parse(broker)],
    )
    with (
        listen("0") as listener,
        Peer(broker, f"v2x/{site.area}/#") as peer,
        serving(create_app(service), listener),
        http_client(url_of(listener)) as http,
    ):
        driver = Driver(peer, http, site)
        driver.service = service
        with service:
            wait_ready(http)
            peer.wait_for(service.topics.status, online=True)
            yield driver
        wait_until(lambda: peer.heard(service.topics.status)[-1] == {"online": False}, "the goodbye")


def reports_now():
    """On the wall clock: a red that ends in 25 s, and a car that should slow for it."""
    at = time.time() - T0
    return spat(*green_between(at + 25, at + 55), at=at), car(250, at=at)


@contextmanager
def live_traffic(driver):
    """Send `reports_now` five times a second, for two minutes at most."""
    stop = threading.Event()

    def run():
        for _ in range(600):
            driver.send(*reports_now())
            if stop.wait(0.2):
                return

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
