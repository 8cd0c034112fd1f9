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
from typing import IO

from rsu_service.mqtt import BrokerAddress, broker_keeper
from sim_bridge.bridge.discovery import Service, find_service
from v2x_messages.errors import InputError
from v2x_messages.site import Site, save_site

START_TIMEOUT = 120.0


@dataclass(frozen=True)
class LocalService:
    broker: BrokerAddress
    dashboard: str
    service: Service


@contextmanager
def local_service(site: Site, policy: str, clock: str, http: str = "127.0.0.1:0") -> Iterator[LocalService]:
    """Serve the site from another process. A keeper ends it with the block, or with this process."""
    folder = Path(tempfile.mkdtemp(prefix="rsu-demo-"))
    keeper_command = [sys.executable, "-I", "-S", broker_keeper.__file__, str(folder)]
    command = [sys.executable, "-u", "-m", "rsu_service", "serve", "--site", str(folder / "site.json")]
    command += ["--state", "none", "--policy", policy, "--clock", clock, "--http", http]
    # Settings meant for the user's real service must not point this one at the real broker.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RSU_")}
    save_site(site, folder / "site.json")
    with (
        tempfile.TemporaryFile("a+b") as log,
        subprocess.Popen(
            [*keeper_command, *command],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment,
            start_new_session=True,  # A signal to the whole terminal must not end the keeper first.
        ) as keeper,
    ):
        try:
            broker, dashboard = _addresses(keeper, log)
            service = find_service(broker, site.area, or_only=False, wait=START_TIMEOUT)
            yield LocalService(broker, dashboard, service)
        finally:
            keeper.communicate(b"\n")


def _addresses(process: subprocess.Popen[bytes], log: IO[bytes]) -> tuple[BrokerAddress, str]:
    deadline = time.monotonic() + START_TIMEOUT
    while True:
        ended = process.poll() is not None or time.monotonic() > deadline
        log.seek(0)
        text = log.read().decode(errors="replace")
        if ended:
            cause = text.strip().rpartition("\n")[2].removeprefix("error: ")
            raise InputError(f"the service did not start: {cause or 'it gave no cause'}")
        broker, dashboard = re.search(r"MQTT broker: (\S+)\s", text), re.search(r"REST: (\S+)\s", text)
        if broker and dashboard:
            return BrokerAddress.parse(broker[1]), dashboard[1]
        time.sleep(0.02)
