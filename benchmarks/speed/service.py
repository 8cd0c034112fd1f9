"""The service's figures in docs/results/performance.md. Needs Linux, Mosquitto and an idle machine.

python -m benchmarks.speed.service [transports] [scaling] [policies] [overload]

`transports` alone takes about a minute, and exits with 1 if TCP or TLS misses its goal.
"""

import math
import os
import re
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.speed import traffic
from benchmarks.speed.brokers import mosquitto, mosquitto_with_tls
from benchmarks.speed.live import load_socket, play, publish_packet
from benchmarks.speed.processes import Process, rsu_serve, wait_ready
from benchmarks.speed.traffic import TOPICS
from policies.registry import DEFAULT_POLICY, POLICY_NAMES
from rsu_service.loop.pipeline import Pipeline
from rsu_service.mqtt import Message, MqttClient
from rsu_service.mqtt.broker import embedded_broker
from v2x_messages.site import save_site

LEAST_RATIO, MOST_P99 = 0.4, 0.1
BARE_SUBSCRIBER = """
import sys, time, paho.mqtt.client as mqtt
left = int(sys.argv[2])
def count(*_):
    global left
    left -= 1
    if not left:
        print("finished", time.time(), time.process_time() - cpu, flush=True)
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_message, client.on_subscribe = count, lambda *_: print("subscribed", flush=True)
if sys.argv[3:]:
    client.tls_set(sys.argv[3])
client.connect("127.0.0.1", int(sys.argv[1].rpartition(":")[2]))
client.subscribe("v2x/+/cam/+")
cpu = time.process_time()
client.loop_forever()
"""


class Seconds(NamedTuple):
    clock: float
    cpu: float


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def milliseconds(values: list[float], share: float = 0.99) -> str:
    return f"{1000 * sorted(values)[int(len(values) * share)]:.0f}"


def site_file(folder: Path, intersections: int) -> Path:
    save_site(traffic.make_site(intersections), folder / "site.json")
    return folder / "site.json"


def service_seconds(broker: str, options: list[object], site: Path, load: bytes, ticks: int) -> Seconds:
    """From the first report to the last `done`."""
    done = threading.Semaphore(0)
    with (
        rsu_serve(site, *options, "--clock", "ticks") as service,
        MqttClient(broker, [TOPICS.done], lambda batch: done.release(len(batch))) as client,
        load_socket(broker) as sender,
    ):
        wait_ready(service.http)
        client.wait_ready(30)
        began, cpu = time.time(), cpu_seconds(service.pid)
        sender.sendall(load)
        assert all(done.acquire(timeout=60) for _ in range(ticks))
        spent = Seconds(time.time() - began, cpu_seconds(service.pid) - cpu)
        status = service.http.get("/v1/status").json()
        assert status["counts"]["advisories"] > ticks and not status["rejected"], status
        return spent


def bare_seconds(broker: str, url: str, ca_files: list[Path], load: bytes, reports: int) -> Seconds:
    with (
        Process([sys.executable, "-c", BARE_SUBSCRIBER, url, reports, *ca_files]) as subscriber,
        load_socket(broker) as sender,
    ):
        subscriber.expect("subscribed")
        began = time.time()
        sender.sendall(load)
        ended, cpu = subscriber.expect(r"finished (\S+) (\S+)\n").groups()
        return Seconds(float(ended) - began, float(cpu))


def transports(folder: Path) -> None:
    """The subscriber's own link is TCP or TLS. The load always enters the broker by TCP."""
    site, ticks, met = site_file(folder, 1), 200, True
    load = b"".join(
        publish_packet(*message)
        for now, step in traffic.lockstep(1, 300, ticks)
        for message in (*step, Message(TOPICS.tick, b'{"time": %r}' % now))
    )
    print("Transports: 300 vehicles through Mosquitto; reports a second, median of 3; latency in ms")
    with mosquitto_with_tls(folder) as broker:
        for name, url, ca_files in (("TCP", broker.url, []), ("TLS", broker.tls_url, [broker.ca_file])):
            options = ["--broker", url, *(f"--ca-file={file}" for file in ca_files)]
            runs = [
                (
                    bare_seconds(broker.url, url, ca_files, load, 300 * ticks),
                    service_seconds(broker.url, options, site, load, ticks),
                )
                for _ in range(3)
            ]
            for column, basis in enumerate(("on the clock", "per CPU second")):
                rates = [300 * ticks / median(run[side][column] for run in runs) for side in (0, 1)]
                ratios = [bare[column] / ours[column] for bare, ours in runs]
                met &= median(ratios) >= LEAST_RATIO
                print(
                    f"  {name} {basis}: bare paho {rates[0]:,.0f}, service {rates[1]:,.0f};",
                    f"ratios {', '.join(f'{ratio:.2f}' for ratio in ratios)}",
                )
            met &= latency(f"{name} at 3,000 a second", broker.url, options, site, 15) < MOST_P99
    if not met:
        sys.exit(f"missed: {LEAST_RATIO} of bare paho, with p99 under {1000 * MOST_P99:.0f} ms")


def seconds_per_report(intersections: int, vehicles: int, steps: int) -> float:
    pipeline, load = (
        Pipeline(traffic.make_site(intersections), DEFAULT_POLICY),
        traffic.lockstep(intersections, vehicles, steps),
    )
    began = time.process_time()
    for now, messages in load:
        pipeline.step(messages, [], now)
    return (time.process_time() - began) / (vehicles * steps)


def scaling(_: Path) -> None:
    print("Scaling: CPU time per report, from payload to advisory, in process")
    base = None
    for intersections, vehicles in ((1, 300), (10, 300), (10, 3000)):
        cost = seconds_per_report(intersections, vehicles, 50)
        base = base or cost
        print(f"  {intersections} signal(s), {vehicles} vehicles: {cost * 1e6:.1f} us ({cost / base:.2f}x)")


def latency(name: str, broker: str, options: list[object], site: Path, seconds: int) -> float:
    """Print one row, for 3,000 reports a second with REST polled. Returns the worse of its two p99."""
    began = time.time()
    with rsu_serve(site, *options) as service:
        wait_ready(service.http)
        start_up, cpu = time.time() - began, cpu_seconds(service.pid)
        run = play(broker, service.url, 1, 300, [3000] * seconds, flicker=True)
        load, memory = (cpu_seconds(service.pid) - cpu) / seconds, peak_megabytes(service.pid)
        refused = service.http.get("/v1/status").json()["rejected"]
    causes = {"report": run.report_latencies(), "signal": run.signal_latencies()}
    figures = [
        f"{cause} median {milliseconds(values, 0.5)}, p99 {milliseconds(values)} ({len(values)} samples)"
        for cause, values in causes.items()
    ]
    print(
        f"  {name}: {'; '.join(figures)}; {load:.0%} of a core; {memory:.0f} MB; ready in {start_up:.1f} s",
        refused or "",
    )
    return max(float(milliseconds(values)) for values in causes.values()) / 1000


def policies(folder: Path) -> None:
    print("Policies: latency in ms at 3,000 reports a second, over TCP")
    chosen = os.environ.get("POLICIES", "").split() or [name for name in POLICY_NAMES if name != "silent"]
    with mosquitto(folder) as broker:
        for policy in chosen:
            latency(
                policy, broker.url, ["--broker", broker.url, "--policy", policy], site_file(folder, 1), 11
            )


def overload(folder: Path) -> None:
    # Mosquitto cannot deliver five times what the service takes on two cores, so nats-server carries this.
    capacity = 1 / seconds_per_report(3, 900, 40)
    with embedded_broker() as broker, rsu_serve(site_file(folder, 3), "--broker", broker) as service:
        wait_ready(service.http)
        run = play(broker, service.url, 3, 900, [9000] * 2 + [5 * capacity] * 6 + [9000] * 3)
        status, memory = service.http.get("/v1/status").json(), peak_megabytes(service.pid)
    start, handled = run.began + 2, status["received"]["vehicle"]
    offered = (run.vehicle_reports - 5 * 9000) / (run.load_ended - start)
    dropped = sum(status["rejected"].get(reason, 0) for reason in ("overload", "rate_limited"))
    ages = [when - advisory["time"] for when, advisory in run.advisories()]
    print(
        f"Overload: 900 vehicles; capacity {capacity:,.0f}/s;",
        f"{offered:,.0f}/s ({offered / capacity:.1f}x) for 6 s",
    )
    print(
        f"  {run.vehicle_reports:,} sent, {handled:,} handled, {dropped:,} shed once read;",
        status["rejected"],
    )
    print(f"  signal reports: {run.signal_reports} sent, {status['received']['signal']} handled")
    print(f"  oldest advisory on arrival: {1000 * max(ages):.0f} ms; peak memory {memory:.0f} MB")
    for name, since, until in (
        ("during", start, run.load_ended),
        ("after", run.load_ended, run.load_ended + 1),
        ("later", run.load_ended + 1, float("inf")),
    ):
        values = run.report_latencies(since, until)
        answered = [value for value in values if value < math.inf] or [math.inf]
        print(
            f"  first report to advisory {name}: {values.count(math.inf)} of {len(values)} lost;",
            f"median {milliseconds(answered, 0.5)} ms, worst {1000 * max(answered):.0f} ms",
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (transports, scaling, policies, overload)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    print(f"Load average before: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores")
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
