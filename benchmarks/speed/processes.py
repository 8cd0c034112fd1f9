"""Real processes for tests and benchmarks: started, waited for, and always ended."""

import os
import re
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

DEADLINE = 60.0  # Only a failing test waits this long, so it can be generous.
QUIET_PORTS = range(12_000, 32_768)  # Linux picks its own ports from above these.


def wait_until(condition, what="the condition", timeout=DEADLINE):
    """The first true value of `condition()`."""
    end = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def free_port():
    """A port that the system will not give to another connection before its server starts."""
    for _ in range(100):
        port = secrets.choice(QUIET_PORTS)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError(f"no free port was found in {QUIET_PORTS}")


def clean_environment(**more):
    """This environment, with this Python's commands on PATH, and without a developer's RSU_* settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RSU_")}
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    return {**kept, "PATH": path, "NO_PROXY": "*", "no_proxy": "*", **more}


class Process(subprocess.Popen):
    """A process whose output and errors go to one file, so that it never blocks on a pipe."""

    def __init__(self, command, env=None, **options):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "output")
        with self._log.open("ab") as log:
            environment = clean_environment(**(env or {}))
            super().__init__(list(map(str, command)), stdout=log, stderr=log, env=environment, **options)

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def expect(self, pattern):
        def found():
            ended = self.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, f"it ended without printing {pattern!r}"
            return match

        try:
            return wait_until(found, pattern)
        except AssertionError as error:
            error.add_note(f"It printed:\n{self.output}")
            raise

    def kill(self):
        """Return only once it has ended, so that a successor finds its ports free."""
        super().kill()
        self.wait()

    def stop(self):
        self.terminate()
        try:
            return self.wait(15)
        except subprocess.TimeoutExpired:
            self.kill()
            return self.wait()

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()


@contextmanager
def rsu_serve(site, *options, env=None, patch="", **popen):
    """`rsu serve` on a free port, with `.http` and `.broker`. `patch` is Python that it runs first."""
    program = f"{patch}\nfrom rsu_service.cli import main\nmain()"
    settings = {"RSU_HTTP": "127.0.0.1:0", "RSU_STATE": "none", **(env or {})}
    with Process(
        [sys.executable, "-c", program, "serve", "--site", site, *options], settings, **popen
    ) as process:
        process.url = process.expect(r"REST: (\S+)\n")[1]
        process.broker = process.expect(r"MQTT broker: (\S+)")[1]
        with http_client(process.url) as process.http:
            yield process


def http_client(url):
    return httpx.Client(base_url=url, timeout=DEADLINE, trust_env=False, verify=False)


def wait_ready(http):
    wait_until(lambda: http.get("/readyz").status_code == 200, "/readyz")
