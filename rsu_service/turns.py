"""Busy threads take turns, because sharing the interpreter costs them more than waiting does.

paho gives the interpreter up at every system call, four times for each message. Beside a running engine it
then waits to get it back, and both threads spend their time on being woken.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

LONGEST_WAIT = 0.05  # Seconds. Turns only save time, so a thread that hangs must not hold up the others.

_lock = threading.Lock()


@contextmanager
def turn() -> Iterator[None]:
    """Wait, but not for long, until no other thread is taking its turn."""
    taken = _lock.acquire(timeout=LONGEST_WAIT)
    try:
        yield
    finally:
        if taken:
            _lock.release()
