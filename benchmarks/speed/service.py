"""The service's figures in docs/results/performance.md. Needs Linux, Mosquitto and an idle machine.

python -m benchmarks.speed.service [throughput] [scaling] [latency] [overload]
"""

import os
import re
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

from benchmarks.speed import traffic
from benchmarks.speed.brokers import mosquitto
from benchmarks.speed.live import play
from benchmarks.speed.processes import Process, rsu_serve, wait_ready
from benchmarks.speed.traffic import TOPICS
from policies.registry import DEFAULT_POLICY, POLICY_NAMES
from rsu_service.loop.pipeline import Pipeline
from rsu_service.mqtt import Message, MqttClient
from rsu_service.mqtt.broker import embedded_broker
from v2x_messages.site import save_site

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
client.connect("127.0.0.1", int(sys.argv[1]))
client.subscribe("v2x/+/cam/+")
cpu = time.process_time()
client.loop_forever()
"""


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


def service_rate(broker: str, site: Path, steps: list[tuple[float, list[Message]]]) -> tuple[float, float]:
    """Seconds on the clock, and of the service's CPU, from the first report to the last `done`."""
    done = threading.Semaphore(0)
    messages = [item for now, step in steps for item in (*step, Message(TOPICS.tick, b'{"time": %r}' % now))]

    def hear(batch: list[Message]) -> None:
        for _ in range(sum(message.topic == TOPICS.done for message in batch)):
            done.release()

    with (
        rsu_serve(site, "--broker", broker, "--clock", "ticks") as service,
        MqttClient(broker, [TOPICS.done, TOPICS.every("advisory")], hear) as client,
    ):
        wait_ready(service.http)
        client.wait_ready(30)
        cpu = cpu_seconds(service.pid)
        client.publish_all(messages)
        began = time.time()
        assert all(done.acquire(timeout=60) for _ in steps)
        spent = time.time() - began, cpu_seconds(service.pid) - cpu
        status = service.http.get("/v1/status").json()
        assert status["counts"]["advisories"] > len(steps) and not status["rejected"], status
        return spent


def bare_rate(port: int, messages: list[Message], reports: int) -> tuple[float, float]:
    with (
        Process([sys.executable, "-c", BARE_SUBSCRIBER, port, reports]) as subscriber,
        MqttClient(f"mqtt://127.0.0.1:{port}") as client,
    ):
        subscriber.expect("subscribed")
        client.wait_ready(30)
        client.publish_all(messages)
        began = time.time()
        ended, cpu = subscriber.expect(r"finished (\S+) (\S+)\n").groups()
        return float(ended) - began, float(cpu)


def throughput(folder: Path) -> None:
    steps, reports = traffic.lockstep(1, 300, 300), 300 * 300
    messages = [message for _, step in steps for message in step]
    with mosquitto(folder) as broker:
        runs = [
            (
                *bare_rate(broker.port, messages, reports),
                *service_rate(broker.url, site_file(folder, 1), steps),
            )
            for _ in range(3)
        ]
    print("Throughput: 300 vehicles, a tick per 300 reports, through Mosquitto; median of 3")
    for name, bare, ours in (("on the clock", 0, 2), ("per CPU second", 1, 3)):
        rates = [reports / median(run[column] for run in runs) for column in (bare, ours)]
        ratios = ", ".join(f"{run[bare] / run[ours]:.2f}" for run in runs)
        print(f"  {name}: bare paho {rates[0]:,.0f}/s, service {rates[1]:,.0f}/s; ratios {ratios}")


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


def latency(folder: Path) -> None:
    print("Latency at 3,000 reports/s with REST polled, in ms (samples); CPU of one core; memory; start-up")
    chosen = os.environ.get("POLICIES", "").split() or [name for name in POLICY_NAMES if name != "silent"]
    with mosquitto(folder) as broker:
        for policy in chosen:
            site, began, seconds = site_file(folder, 1), time.time(), 20 if policy == DEFAULT_POLICY else 11
            with rsu_serve(site, "--broker", broker.url, "--policy", policy) as service:
                wait_ready(service.http)
                start_up, cpu = time.time() - began, cpu_seconds(service.pid)
                run = play(broker.url, service.url, 1, 300, [3000] * seconds, flicker=True)
                load, memory = (cpu_seconds(service.pid) - cpu) / seconds, peak_megabytes(service.pid)
                refused = service.http.get("/v1/status").json()["rejected"]
            figures = [
                f"{cause} median {milliseconds(values, 0.5)}, p99 {milliseconds(values)} ({len(values)})"
                for cause, values in (("report", run.report_latencies()), ("signal", run.signal_latencies()))
            ]
            print(
                f"  {policy}: {'; '.join(figures)}; {load:.0%}; {memory:.0f} MB;",
                f"{start_up:.1f} s ({cpu:.1f} of CPU)",
                refused or "",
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
    print(f"  {run.vehicle_reports:,} sent, {handled:,} handled, {dropped:,} dropped;", status["rejected"])
    print(f"  signal reports: {run.signal_reports} sent, {status['received']['signal']} handled")
    print(f"  oldest advisory on arrival: {1000 * max(ages):.0f} ms; peak memory {memory:.0f} MB")
    for name, since, until in (
        ("during", start, run.load_ended),
        ("after", run.load_ended, run.load_ended + 1),
        ("later", run.load_ended + 1, float("inf")),
    ):
        values = run.report_latencies(since, until)
        print(
            f"  report to advisory {name}: median {milliseconds(values, 0.5)} ms,",
            f"worst {1000 * max(values):.0f} ms",
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (throughput, scaling, latency, overload)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    print(f"Load average before: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores")
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
