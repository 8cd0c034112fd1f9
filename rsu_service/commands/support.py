"""What the three commands share: safe lines of output, and a one-line end for bad input."""

import sys
from collections.abc import Callable
from typing import TextIO

from v2x_messages.errors import InputError


def one_line(text: str, limit: int = 1000) -> str:
    """Outside text made safe for a terminal or a log: bounded, with control characters spelt out."""
    clipped = text if len(text) <= limit else f"{text[:limit]}…"
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in clipped)


def say(*lines: str, stream: TextIO | None = None) -> None:
    """Write safe lines whole. An unbuffered `print` lets another thread's log in before its newline."""
    stream = stream or sys.stdout
    stream.write("".join(f"{one_line(line)}\n" for line in lines))
    stream.flush()


def run_command(command: Callable[[], object]) -> None:
    """Run a Typer app. Bad input exits with 2, as a bad option does; a failing system call with 1."""
    try:
        command()
    except InputError as error:
        say(f"error: {error}", stream=sys.stderr)
        raise SystemExit(2) from None
    except OSError as error:
        say(f"error: {error}", stream=sys.stderr)
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None
