"""A network split into sites, each in a process of its own, over three nats-server nodes.

python -m benchmarks.speed.cluster [SCENARIO]
"""

import itertools
import queue
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import mean

from benchmarks.speed import traffic
from benchmarks.speed.brokers import nats_cluster
from benchmarks.speed.processes import rsu_serve, wait_ready
from rsu_service.mqtt import Message, MqttClient
from rsu_service.splitting import split_site
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from v2x_messages.inbound import Report, SignalReport, VehicleReport
from v2x_messages.outbound import Advisory
from v2x_messages.site import Site, save_site
from v2x_messages.topics import Topics

CONFIG = Path(__file__).parents[2] / "deploy/nats-cluster.conf"
SCENARIO = "corridor:signals=3,flow=400,emission_class=HBEFA3/PC_G_EU4"
SEEDS = (1000, 1001, 1002)
RADIO_RANGE = 600.0


class Radio:
    """Passes each report to the sites that would hear it, and ticks them all in lockstep."""

    def __init__(self, url: str, sites: list[Site]) -> None:
        self._sites, self._plane = sites, sites[0].plane()
        self._outgoing: list[Message] = []
        self._heard: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._advised_by: dict[str, str] = {}
        filters = ["v2x/+/advisory/+", "v2x/+/clock/done"]
        self.client = MqttClient(url, filters, lambda batch: [self._heard.put(item) for item in batch])

    def ingest(self, report: Report) -> None:
        for site in self._sites:
            if address := self._address(report, site):
                self._outgoing.append(
                    Message(Topics(site.area).of(*address), report.model_dump_json().encode())
                )

    def _address(self, report: Report, site: Site) -> tuple[str, str] | None:
        if isinstance(report, VehicleReport):
            here = complex(*self._plane.to_xy(report.lat, report.lon))
            gap = min(
                abs(here - complex(*self._plane.to_xy(node.lat, node.lon))) for node in site.intersections
            )
            return ("cam", report.station_id) if gap <= RADIO_RANGE else None
        if isinstance(report, SignalReport):
            own = any(node.id == report.intersection_id for node in site.intersections)
            return ("spat", report.intersection_id) if own else None
        return next((("detector", loop.id) for loop in site.detectors if loop.id == report.detector_id), None)

    def step(self, now: float) -> list[Advisory]:
        ticks = [Message(Topics(site.area).tick, b'{"time": %r}' % now) for site in self._sites]
        self.client.publish_all([*self._outgoing, *ticks])
        self._outgoing, heard, waiting = [], [], len(ticks)
        while waiting:
            topic, payload, _ = self._heard.get(timeout=60)
            if topic.endswith("/done"):
                waiting -= 1
            else:
                heard.append((topic, Advisory.model_validate_json(payload)))
        advisories = []
        # As a vehicle must: one site's `none` withdraws only that site's advice.
        for topic, advisory in sorted(heard, key=lambda item: (item[1].action != "none", item[0])):
            if advisory.action != "none":
                self._advised_by[advisory.station_id] = topic
            if self._advised_by.get(advisory.station_id, topic) == topic:
                advisories.append(advisory)
        return advisories


@contextmanager
def services(folder: Path, urls: list[str], sites: list[Site], *options: str) -> Iterator[None]:
    """A process for each site. Each prefers a different node, and knows the others."""
    with ExitStack() as stack:
        for number, site in enumerate(sites):
            save_site(site, folder / f"{number}.json")
            first = number % len(urls)
            brokers = ",".join(urls[first:] + urls[:first])
            wait_ready(
                stack.enter_context(rsu_serve(folder / f"{number}.json", "--broker", brokers, *options)).http
            )
        yield


def benefit(folder: Path, urls: list[str], name: str) -> None:
    scenario, options = load_scenario(name), Options(end=600, noise=1)
    parts = split_site(scenario.site, -(-len(scenario.site.intersections) // 3))
    scores = defaultdict(list)
    for seed in SEEDS:
        scores["no advice"].append(run(scenario, seed, options).scores())
        for label, sites in (("one process", [scenario.site]), (f"{len(parts)} processes", parts)):
            radio = Radio(urls[0], sites)
            with services(folder, urls, sites, "--clock", "ticks"), radio.client:
                radio.client.wait_ready(60)
                time.sleep(0.5)  # Subscriptions take a moment to reach the other nodes.
                scores[label].append(run(scenario, seed, options, radio).scores())
    print(f"{name}, seeds {SEEDS}: stops a trip, fuel in g/km, travel time in s")
    for label, runs in scores.items():
        print(
            f"  {label}:",
            *(f"{mean(one[key] for one in runs):.3f}" for key in ("stops", "fuel", "travel_time")),
        )


def node_loss(folder: Path, nodes: list) -> None:
    sites = split_site(traffic.make_site(2), 1)
    heard: dict[str, list[float]] = defaultdict(list)
    start, numbers = time.time(), itertools.count()

    def hear(batch: list[Message]) -> None:
        for message in batch:
            heard[message.topic.split("/")[1]].append(time.time())

    def send_for(seconds: float) -> None:
        """A new vehicle at every site, ten times a second, each of which is answered."""
        for _ in range(round(seconds * 10)):
            for site in sites:
                node, name, now = int(site.intersections[0].id[1:]), f"car{next(numbers)}", time.time()
                report = traffic.vehicle_report(name, traffic.position(node, 0, 0, 300), 12.0, 0)
                client.publish(
                    Topics(site.area).of("spat", f"J{node}"),
                    traffic.signal_report(node, start, now - start).payload,
                )
                client.publish(Topics(site.area).of("cam", name), traffic.stamped(report.payload, now))
            time.sleep(0.1)

    urls = [node.url for node in nodes]
    with services(folder, urls, sites), MqttClient(urls[0], ["v2x/+/advisory/+"], hear) as client:
        client.wait_ready(60)
        send_for(2)
        print("Longest silence, in s, of the sites that began on nodes 0, 1 and 2; vehicles are on node 0")
        for number in (1, 2):
            nodes[number].kill()
            lost = time.time()
            send_for(25)
            times = [
                [lost, *(when for when in heard[site.area] if when > lost), time.time()] for site in sites
            ]
            gaps = [max(b - a for a, b in itertools.pairwise(each)) for each in times]
            print(f"  in the 25 s after node {number} is killed:", *(f"{gap:.1f}" for gap in gaps))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, nats_cluster(Path(scratch), CONFIG) as cluster:
        benefit(Path(scratch), [node.url for node in cluster], sys.argv[1] if sys.argv[1:] else SCENARIO)
        node_loss(Path(scratch), cluster)
