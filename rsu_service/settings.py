"""The settings of `rsu serve`, and the checks that need no running part."""

import hashlib
import math
import os
import re
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from paho.mqtt.client import topic_matches_sub

from v2x_messages.errors import InputError
from v2x_messages.site import Site
from v2x_messages.topics import Topics


class ClockName(StrEnum):
    WALL = "wall"
    TICKS = "ticks"


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


@dataclass(frozen=True)
class Settings:
    site: Path
    broker: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    http: str | None = None
    token: str | None = field(default=None, repr=False)
    policy: str = "glide"
    clock: ClockName = ClockName.WALL
    shadow: bool = False
    state: str | None = None
    record: Path | None = None
    record_size: float = 100.0
    record_keep: int = 9
    input_topics: tuple[str, ...] = ()
    spatem: bool = False

    def __post_init__(self) -> None:
        if self.token is not None and not re.fullmatch(r"[!-~]+", self.token):
            raise InputError("the token must be ASCII without spaces; try `openssl rand -hex 24`")
        if math.isnan(self.record_size):
            raise InputError("--record-size must be a number of megabytes")

    def state_file(self, site: Site) -> Path | None:
        """Where learned timing is kept. A run on ticks starts afresh unless told otherwise."""
        if self.state is not None:
            return None if self.state.lower() == "none" else Path(self.state).expanduser()
        if self.clock is ClockName.TICKS:
            return None
        home = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"))  # noqa: PTH111
        name = re.sub(r"[^A-Za-z0-9_-]", "_", site.area)[:40]
        return home / "rsu-advisory" / f"{name}-{site_digest(site)}.json" if home.is_absolute() else None


def site_digest(site: Site) -> str:
    """Tells sites apart by their signals. Adjusting a lane's shape or limit does not change it."""
    signals = site.model_dump_json(include={"area", "intersections"})
    return hashlib.sha256(signals.encode()).hexdigest()[:12]


def check_input_topic(topic_filter: str, topics: Topics) -> None:
    levels = topic_filter.split("/")
    wildcards_alone = all(level in ("+", "#") or not {"+", "#"} & set(level) for level in levels)
    if not (topic_filter and topic_filter.isprintable() and wildcards_alone) or "#" in levels[:-1]:
        raise InputError(f"--input-topic {topic_filter!r} is not an MQTT topic filter, such as gateway/+/cam")
    # The service would hear its own output, and each report twice.
    kinds = ("cam", "spat", "detector", "advisory", "state", "spatem")
    own = [topics.status, topics.tick, topics.done, *(topics.of(kind, levels[-1]) for kind in kinds)]
    if any(topic_matches_sub(topic_filter, topic) for topic in own):
        raise InputError(
            f"--input-topic {topic_filter!r} overlaps the service's own topics under {topics.prefix}"
        )
