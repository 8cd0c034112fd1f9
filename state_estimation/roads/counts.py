"""Counts of vehicles by where they went. Old ones fade, so that a changed pattern shows."""

from collections import Counter
from typing import Any

MEMORY = 400  # Vehicles.


def faded(counts: Counter[str], vehicles: int) -> Counter[str]:
    """The counts, halved once they stand for as many vehicles as are remembered."""
    return counts if vehicles < MEMORY else Counter({name: count // 2 for name, count in counts.items()})


def restored(saved: dict[str, Any]) -> Counter[str]:
    return Counter({name: max(int(count), 0) for name, count in saved.items()})
