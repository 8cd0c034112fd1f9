"""Faults, with real processes."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from benchmarks.speed.processes import free_port, rsu_serve, wait_ready, wait_until
from policies import Advisor
from state_estimation.memory import load_memory
from tests.support.brokers import Peer, mosquitto
from tests.support.engine import T0, car, spat, step, straight_site
from tests.support.service import PLAN, Driver, live_traffic

ALL, STATUS, ADVICE = "v2x/test/#", "v2x/test/status", "v2x/test/advisory/car"


def driver(peer, service):
    return Driver(peer, service.http, straight_site())


@pytest.mark.parametrize("number", [signal.SIGTERM, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
def test_a_signal_withdraws_advice_and_ends_cleanly_with_the_embedded_broker(site_file, tmp_path, number):
    recording = tmp_path / "run.jsonl"
    with rsu_serve(site_file, "--clock", "ticks", env={"RSU_RECORD": str(recording)}) as service:
        with Peer(service.broker, ALL) as peer:
            peer.wait_for(STATUS, online=True)
            driver(peer, service).tick(0, spat(*PLAN), car(250))
            service.send_signal(number)
            peer.wait_for(STATUS, online=False)
        assert [(item["action"], item["reason"]) for item in peer.heard(ADVICE)][1:] == [("none", "shutdown")]
        assert service.wait(60) == 0
        assert "Traceback" not in service.output
    command = [sys.executable, "-m", "rsu_service", "replay", recording, "--site", site_file]
    assert list(map(json.loads, subprocess.check_output(command).splitlines())) == peer.heard(ADVICE)


def test_a_killed_service_leaves_no_broker_and_no_file(site_file, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with rsu_serve(site_file, env={"TMPDIR": str(scratch)}) as service:
        assert list(scratch.iterdir())
        service.kill()
        # The folder goes only once the broker has ended.
        wait_until(lambda: not list(scratch.iterdir()), "the broker's folder to go")


LOG_AFTER_EVERY_WRITE = """
import io, os, sys
class Interrupted(io.TextIOBase):
    def write(self, text):
        os.write(1, text.encode())
        os.write(2, b"WARNING from another thread\\n" if text else b"")
        return len(text)
sys.stdout = Interrupted()
"""


def test_a_warning_cannot_cut_into_the_printed_addresses(site_file):
    with rsu_serve(site_file, patch=LOG_AFTER_EVERY_WRITE) as service:
        assert "WARNING from another thread" in service.expect(r"REST: \S+\n(.+)")[1]
        assert service.http.get("/healthz").status_code == 200


@pytest.mark.slow
def test_the_broker_starts_late_and_is_killed_and_restarted(site_file, tmp_path):
    port = free_port()
    with rsu_serve(site_file, "--broker", f"mqtt://127.0.0.1:{port}") as service:
        for _ in range(2):
            wait_until(lambda: service.http.get("/readyz").status_code == 503)
            assert service.http.get("/healthz").status_code == 200
            time.sleep(4)  # Long enough for a client that backs off to be late, and for advice to go stale.
            with mosquitto(tmp_path, port) as broker:
                back = time.time()
                with Peer(broker.url, ALL) as peer, live_traffic(driver(peer, service)):
                    assert peer.wait_for(ADVICE, action="slow")["time"] < back + 5
                    assert service.http.get("/readyz").status_code == 200
                    assert peer.heard(STATUS)[-1]["online"]
                    sent = peer.heard(ADVICE) + peer.heard("v2x/test/state/+")
                    assert min(item["time"] for item in sent) > back - 1
                    broker.kill()
        assert service.http.get("/v1/status").json()["broker"]["reconnects"] == 1


def colours(at):
    return spat({"state": "green" if at % 60 < 27 else "yellow" if at % 60 < 30 else "red"}, at=at)


def predicts_green(state):
    advisor = Advisor(straight_site())
    load_memory(state, advisor)
    for at in range(685, 696):
        step(advisor, at, colours(at))
    return [advisory.action for advisory in step(advisor, 695, car(250, at=695))] == ["slow"]


@pytest.mark.slow
def test_a_killed_service_leaves_its_will_and_keeps_what_it_learned(site_file, tmp_path):
    state = tmp_path / "state.json"
    with mosquitto(tmp_path) as broker, Peer(broker.url, ALL) as peer:
        options = ("--broker", broker.url, "--clock", "ticks", "--state", state)
        with rsu_serve(site_file, *options) as service:
            wait_ready(service.http)
            rsu = driver(peer, service)
            for at in range(635):
                rsu.send(colours(at))
                peer.send(rsu.topics.tick, {"time": T0 + at})
            peer.wait_for(rsu.topics.done, time=T0 + 634)
            (advisory,) = rsu.tick(635, colours(635), car(250, at=635))
            assert (advisory["action"], advisory["valid_until"]) == ("slow", T0 + 640)
            wait_until(lambda: predicts_green(state), "the plan to be saved")
            service.kill()
            peer.wait_for(STATUS, online=False)
        with Peer(broker.url, STATUS) as latecomer:
            assert latecomer.wait_for(STATUS) == {"online": False}
        with rsu_serve(site_file, *options) as service:
            wait_ready(service.http)
            rsu = driver(peer, service)
            for at in range(685, 695):
                rsu.tick(at, colours(at))
            (advisory,) = rsu.tick(695, colours(695), car(250, at=695))
            assert (advisory["action"], advisory["green_start"]) == ("slow", pytest.approx(T0 + 720, abs=1.5))
    assert '"car"' not in state.read_text()


def test_a_subscriber_that_missed_the_status_hears_it_again(site_file, tmp_path):
    with mosquitto(tmp_path) as broker, Peer(broker.url, STATUS) as peer:
        with rsu_serve(site_file, "--broker", broker.url, "--clock", "ticks"):
            wait_until(lambda: len(peer.heard(STATUS)) == 2, "the status to be repeated")
        peer.wait_for(STATUS, online=False)
    assert [item["online"] for item in peer.heard(STATUS)][:3] == [True, True, False]


def test_a_predecessors_late_will_is_corrected(rsu):
    rsu.peer.send(rsu.topics.status, {"online": False}, retain=True)
    wait_until(
        lambda: [item["online"] for item in rsu.peer.heard(rsu.topics.status)][-3:] == [True, False, True]
    )


@pytest.mark.slow
def test_a_dead_worker_fails_the_health_check_and_then_ends_the_process(site_file):
    patch = (
        "import policies, rsu_service.commands.lifecycle as s;"
        "policies.Advisor.step = lambda *_: 1 / 0; s.SICK_FOR = 5"
    )
    with rsu_serve(site_file, patch=patch) as service:
        wait_until(lambda: service.http.get("/healthz").status_code == 503)
        assert "died" in service.http.get("/readyz").json()["detail"]
        assert service.wait(60) == 1


@pytest.mark.slow
def test_a_disk_that_fills_stops_recording_but_not_advice(site_file, tmp_path):
    # From its start on, the process cannot write past 20 kB into any file.
    patch = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"
    with mosquitto(tmp_path) as broker, Peer(broker.url, ALL) as peer:
        options = ("--broker", broker.url, "--clock", "ticks", "--record", tmp_path / "run")
        with rsu_serve(site_file, *options, patch=patch, env={"PYTHONDONTWRITEBYTECODE": "1"}) as service:
            wait_ready(service.http)
            rsu = driver(peer, service)
            assert rsu.status()["recording"] is True
            for number in range(50):
                rsu.tick(number / 10, spat(*PLAN, at=number / 10))
            assert rsu.tick(5, spat(*PLAN, at=5), car(250, at=5))[0]["action"] == "slow"
            assert "rsu_recording 0.0" in service.http.get("/metrics").text
            assert service.output.count("recording to") == 1


@pytest.mark.slow
def test_a_step_of_the_wall_clock_does_no_lasting_harm(site_file, tmp_path):
    patch = (
        "import os, time; real = time.time\n"
        f"time.time = lambda: real() + 3600 * os.path.exists({str(tmp_path / 'ahead')!r})"
    )
    with (
        mosquitto(tmp_path) as broker,
        Peer(broker.url, ALL) as peer,
        rsu_serve(site_file, "--broker", broker.url, patch=patch) as service,
        live_traffic(driver(peer, service)),
    ):
        peer.wait_for(ADVICE, action="slow")
        (tmp_path / "ahead").touch()
        wait_until(lambda: peer.heard(ADVICE)[-1]["action"] == "none")
        (tmp_path / "ahead").unlink()
        wait_until(lambda: peer.heard(ADVICE)[-1]["action"] == "slow")


def test_secrets_stay_out_of_the_output_and_positions_off_the_disk(site_file, tmp_path, broker):
    (home := tmp_path / "home").mkdir()
    url = broker.replace("//", "//me:hunter2@")
    settings = {"RSU_BROKER": url, "RSU_TOKEN": "sesame", "RSU_STATE": "", "XDG_STATE_HOME": str(home)}
    with rsu_serve(site_file, "--log-level", "debug", env=settings, cwd=home) as service:
        wait_ready(service.http)
        service.http.headers["Authorization"] = "Bearer sesame"
        report = car(250, at=time.time() - T0, station="private")
        assert service.http.post("/v1/reports", json=report.model_dump()).status_code == 200
        shown = service.http.get("/v1/status").text + service.http.get("/metrics").text
        assert service.stop() == 0
        shown += service.output
    assert not [secret for secret in ("hunter2", "sesame") if secret in shown]
    written = "".join(path.read_text() for path in Path(home).rglob("*") if path.is_file())
    assert "private" not in written + shown
    assert str(report.lon)[:7] not in written + shown


@pytest.mark.slow
def test_listening_beyond_loopback_without_a_token_warns(site_file, broker):
    # The address is judged as foreign, so that the test opens no port to the network.
    patch = (
        "import rsu_service.commands.lifecycle as s;"
        "real = s.is_loopback; s.is_loopback = lambda own: not real(own)"
    )
    with rsu_serve(site_file, "--broker", broker, patch=patch) as service:
        assert "without a token" in service.output
