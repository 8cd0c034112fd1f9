"""The rule by which advice is said to help or to harm, in a study and in a trial alike."""

from collections.abc import Mapping
from typing import Protocol

# A change counts when its interval excludes zero and it is at least this many per cent.
NOTABLE = {"stops": 5.0, "fuel": 1.0, "energy": 1.0, "travel_time": 2.0, "conflicts": 5.0}


class Compared(Protocol):
    """One measure without advice, and what advice does to it. Less is better in every measure."""

    @property
    def before(self) -> float: ...

    @property
    def change(self) -> float: ...

    @property
    def is_clear(self) -> bool:
        """Whether the change's interval excludes zero."""


def notable_changes(compared: Mapping[str, Compared]) -> tuple[list[str], list[str]]:
    """The measures that are notably better, and those that are notably worse."""
    notable = {
        name: each.change
        for name, each in compared.items()
        if each.is_clear and abs(each.change) >= NOTABLE[name] / 100 * abs(each.before)
    }
    return [name for name in notable if notable[name] < 0], [name for name in notable if notable[name] > 0]
