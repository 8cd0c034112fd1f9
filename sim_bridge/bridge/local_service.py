"""A throw-away `rsu serve`, with its embedded broker."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rsu_service.mqtt import BrokerAddress
from sim_bridge.bridge.discovery import Service, find_service
from v2x_messages.errors import InputError
from v2x_messages.site import Site, save_site

START_TIMEOUT = 120.0
STOP_TIMEOUT = 15.0


@dataclass(frozen=True)
class LocalService:
    broker: BrokerAddress
    dashboard: str
    service: Service


@contextmanager
def local_service(site: Site, policy: str, clock: str, http: str = "127.0.0.1:0") -> Iterator[LocalService]:
    """Serve the site from another process, which ends with the block."""
    with tempfile.TemporaryDirectory(prefix="rsu-demo-") as folder:
        site_file, log = Path(folder) / "site.json", Path(folder) / "service.log"
        save_site(site, site_file)
        command = [
            sys.executable,
            "-u",
            "-m",
            "rsu_service",
            "serve",
            "--site",
            str(site_file),
            "--state",
            "none",
        ]
        command += ["--policy", policy, "--clock", clock, "--http", http]
        # Settings meant for the user's real service must not point this one at the real broker.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("RSU_")}
        with log.open("wb") as output:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=environment
            )
        try:
            broker, dashboard = _addresses(process, log)
            yield LocalService(
                broker, dashboard, find_service(broker, site.area, or_only=False, wait=START_TIMEOUT)
            )
        finally:
            process.terminate()
            try:
                process.wait(STOP_TIMEOUT)
            finally:
                process.kill()


def _addresses(process: "subprocess.Popen[bytes]", log: Path) -> tuple[BrokerAddress, str]:
    deadline = time.monotonic() + START_TIMEOUT
    while True:
        ended = process.poll() is not None or time.monotonic() > deadline
        text = log.read_text(encoding="utf-8", errors="replace")
        if ended:
            cause = text.strip().rpartition("\n")[2].removeprefix("error: ")
            raise InputError(f"the service did not start: {cause or 'it gave no cause'}")
        broker, dashboard = re.search(r"MQTT broker: (\S+)\s", text), re.search(r"REST: (\S+)\s", text)
        if broker and dashboard:
            return BrokerAddress.parse(broker[1]), dashboard[1]
        time.sleep(0.02)
