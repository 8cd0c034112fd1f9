import threading

import pytest

from rsu_service import turns
from rsu_service.turns import turn


def take_a_turn():
    """Starts a thread that takes one. The event is set once it has."""
    had = threading.Event()

    def take():
        with turn():
            had.set()

    threading.Thread(target=take, daemon=True).start()
    return had


def test_a_thread_waits_until_the_turn_before_it_ends_even_by_an_error(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_WAIT", 60.0)
    with pytest.raises(ZeroDivisionError), turn():
        had = take_a_turn()
        assert not had.wait(0.1)
        raise ZeroDivisionError
    assert had.wait(10)


def test_a_turn_that_never_ends_holds_nobody_up():
    with turn():
        assert take_a_turn().wait(10)
        assert take_a_turn().wait(10)
