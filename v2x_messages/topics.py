"""MQTT topic names."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

# A percent sign is escaped only where it would read as one of our escapes, so "50%" stays as it is.
_NEEDS_ESCAPE = re.compile(r"[#+/]|%(?=2[35BbFf])")
_ESCAPE = re.compile(r"%2[35BbFf]")


def encode_level(identifier: str) -> str:
    """An id as one topic level."""
    return _NEEDS_ESCAPE.sub(lambda found: f"%{ord(found[0]):02X}", identifier)


def decode_level(level: str) -> str:
    """The id in a topic level."""
    return _ESCAPE.sub(lambda found: unquote(found[0]), level) if "%" in level else level


def level_names(level: str, identifier: str) -> bool:
    """Whether the level stands for this id. Senders that escape more than they must are understood."""
    return identifier in (level, decode_level(level), unquote(level))


@dataclass(frozen=True)
class Topics:
    """The topics of one area."""

    area: str

    @property
    def prefix(self) -> str:
        return f"v2x/{encode_level(self.area)}/"

    def of(self, kind: str, identifier: str) -> str:
        """The topic of one `cam`, `spat`, `detector`, `advisory` or `state` id."""
        return f"{self.prefix}{kind}/{encode_level(identifier)}"

    def every(self, kind: str) -> str:
        """The filter for all ids of one kind."""
        return f"{self.prefix}{kind}/+"

    @property
    def status(self) -> str:
        return f"{self.prefix}status"

    @property
    def tick(self) -> str:
        return f"{self.prefix}clock/tick"

    @property
    def done(self) -> str:
        return f"{self.prefix}clock/done"
