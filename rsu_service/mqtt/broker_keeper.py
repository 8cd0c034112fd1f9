"""Runs a broker for as long as standard input stays open, then removes its folder.

The pipe closes however the parent ends, even by SIGKILL, so no broker is ever left behind.
Run as a script with the standard library alone: `broker_keeper.py FOLDER COMMAND...`.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading


def keep(folder: str, command: list[str]) -> None:
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as broker:

        def stop_with_parent() -> None:
            os.read(sys.stdin.fileno(), 1)
            broker.kill()

        signal.signal(signal.SIGTERM, lambda *_: broker.kill())
        threading.Thread(target=stop_with_parent, daemon=True).start()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    keep(sys.argv[1], sys.argv[2:])
