"""Starting SUMO and its tools, and putting their failures in one line."""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import sumo

from sim_bridge.requirements import missing_library
from v2x_messages.errors import InputError


class SumoError(InputError):
    """SUMO refused its input, or stopped."""


def binary(name: str) -> str:
    return str(Path(sumo.SUMO_HOME) / "bin" / name)


def cause(output: str) -> str:
    """The first error that SUMO printed, with the lines that say where."""
    found = re.search(r"Error: (.*(?:\n .*)*)", output)
    return " ".join((found[1] if found else output).split())[:400] or "no cause given"


def run_tool(name: str, *arguments: str, folder: Path | None = None) -> str:
    """What the tool printed."""
    done = subprocess.run(
        [binary(name), *arguments],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        raise SumoError(missing_library(done.stderr) or f"{name} failed: {cause(done.stderr)}")
    return done.stdout


def outputs_into(folder: Path) -> list[str]:
    """Options that send every output to the folder, even one named inside an additional file.

    SUMO puts the prefix between an output's folder and its name, so the prefix first climbs to the root.
    """
    return ["--output-prefix", "../" * 40 + folder.resolve().relative_to(folder.anchor).as_posix() + "/"]


def start(arguments: list[str], gui: bool = False, remote: tuple[str, int] | None = None) -> Any:
    """A running simulation's TraCI interface: libsumo, or a socket for the GUI or a SUMO elsewhere."""
    if gui or remote:
        return _connect(arguments, remote)
    import libsumo

    if libsumo.simulation.isLoaded():
        raise RuntimeError("libsumo runs one simulation in a process; close the other World first")
    with _captured_stderr() as printed:
        try:
            libsumo.start(["sumo", *arguments])
        except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
            libsumo.close()
            printed.seek(0)
            text = f"{printed.read().decode(errors='replace')}\nError: {error}"
            raise SumoError(f"SUMO cannot load the scenario: {cause(text)}") from error
    return libsumo


def failures() -> tuple[type[Exception], ...]:
    """What a simulation that cannot go on raises, through either interface."""
    modules = [sys.modules[name] for name in ("libsumo", "traci") if name in sys.modules]
    return tuple(
        getattr(module, name) for module in modules for name in ("TraCIException", "FatalTraCIError")
    )


def _connect(arguments: list[str], remote: tuple[str, int] | None) -> Any:
    import sumolib
    import traci

    process = None
    host, port = remote or ("127.0.0.1", sumolib.miscutils.getFreeSocketPort())
    if not remote:
        if sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise SumoError("--gui needs a display, and DISPLAY is not set")
        options = ["--start", "--quit-on-end", "--delay", "100", "--remote-port", str(port)]
        process = subprocess.Popen([binary("sumo-gui"), *arguments, *options])
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # traci prints each retry.
            return traci.connect(port, 60 if process else 10, host, process, waitBetweenRetries=0.5)
    except Exception as error:
        if process:
            process.kill()
        raise SumoError(f"no SUMO answers at {host}:{port}; start it with --remote-port {port}") from error


@contextlib.contextmanager
def _captured_stderr() -> Iterator[IO[bytes]]:
    """libsumo prints the cause of a failure from C++, and raises only "Process Error"."""
    with tempfile.TemporaryFile() as file:
        saved = os.dup(2)
        os.dup2(file.fileno(), 2)
        try:
            yield file
        finally:
            os.dup2(saved, 2)
            os.close(saved)
