"""The compose file's own commands and settings, run as plain processes on free loopback ports."""

import json
import re
import shlex
import socket
import subprocess
from pathlib import Path

import pytest
import yaml

from benchmarks.speed.processes import Process, clean_environment, free_port, http_client, wait_until
from tests.support.brokers import Peer, tool

ROOT = Path(__file__).parents[2]
TEXT = (ROOT / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", TEXT))["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_ports_are_on_loopback_and_every_service_is_checked():
    assert [port for service in SERVICES.values() for port in service.get("ports", [])] == [
        "127.0.0.1:1883:1883",
        "127.0.0.1:8000:8000",
    ]
    assert all("healthcheck" in service for service in SERVICES.values())


def test_no_container_reads_a_file_of_the_clone_whose_mode_depends_on_the_umask():
    mounts = [mount for service in SERVICES.values() for mount in service.get("volumes", [])]
    assert mounts == ["learned:/var/lib/rsu"]


@pytest.mark.slow
def test_the_compose_file_validates():
    subprocess.run([tool("docker-compose"), "config", "--quiet"], cwd=ROOT, check=True, timeout=120)


class Stack:
    """Moves the containers' names, ports and paths to this machine, and puts them behind a proxy."""

    def __init__(self, folder):
        self.folder, self.mqtt, self.http = folder, free_port(), free_port()
        self._no_proxy = socket.socket()  # Bound but not listening, so it refuses all that is sent to it.
        self._no_proxy.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{self._no_proxy.getsockname()[1]}"
        self.proxy = {"http_proxy": address, "HTTP_PROXY": address, "no_proxy": "", "NO_PROXY": ""}

    def local(self, text):
        moves = {
            r"(?<=[/'])mosquitto(?=[:'])|0\.0\.0\.0": "127.0.0.1",
            "^listener 1883$": f"user root\nlistener {self.mqtt} 127.0.0.1",
            r"\b1883\b": str(self.mqtt),
            r"\b8000\b": str(self.http),
            "(?<= )/tmp|/etc/rsu|/var/lib/rsu": str(self.folder),
        }
        for pattern, replacement in moves.items():
            text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
        return text

    def start(self, name):
        command = [
            self.local(word).replace("exec mosquitto", f"exec {tool('mosquitto')}")
            for word in SERVICES[name]["command"]
        ]
        settings = {
            key: self.local(value or "") for key, value in SERVICES[name].get("environment", {}).items()
        }
        return Process(command, settings | self.proxy, cwd=self.folder)

    def await_health(self, name):
        check = list(map(self.local, SERVICES[name]["healthcheck"]["test"][1:]))
        options = {"env": clean_environment(**self.proxy), "capture_output": True, "timeout": 60}
        wait_until(lambda: subprocess.run(check, **options).returncode == 0, f"{name}'s health check")


@pytest.mark.slow
def test_the_three_services_work_together_and_the_bridge_survives_restarts(tmp_path):
    stack = Stack(tmp_path)
    *make_site, _ = shlex.split(re.search(r"^RUN (rsu-sim site .*)$", DOCKERFILE, re.MULTILINE)[1])
    site = stack.local(SERVICES["service"]["environment"]["RSU_SITE"])
    subprocess.run([*make_site, site], env=clean_environment(), check=True, capture_output=True)

    def await_advice():
        with Peer(f"mqtt://127.0.0.1:{stack.mqtt}", "v2x/demo/advisory/+") as peer:
            wait_until(lambda: any(item["action"] != "none" for item in peer.heard("#")), "advice")

    with stack.start("mosquitto") as broker:
        stack.await_health("mosquitto")
        with stack.start("service") as service:
            stack.await_health("service")
            in_image = map(stack.local, json.loads(re.search(r"^ +CMD (.*)$", DOCKERFILE, re.MULTILINE)[1]))
            subprocess.run(list(in_image), env=clean_environment(**stack.proxy), check=True, timeout=60)
            with stack.start("bridge") as bridge:
                stack.await_health("bridge")
                await_advice()
                with http_client(f"http://127.0.0.1:{stack.http}") as http:
                    assert http.get("/v1/status").json()["vehicles"] > 0
                service.kill()
                with stack.start("service") as second:
                    await_advice()
                    assert second.stop() == 0
                broker.kill()
                with stack.start("mosquitto"), stack.start("service"):
                    stack.await_health("mosquitto")
                    await_advice()
                assert bridge.poll() is None, bridge.output
