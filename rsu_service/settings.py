"""The settings of `rsu serve`, and the checks that need no running part."""

import hashlib
import math
import os
import re
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from paho.mqtt.client import topic_matches_sub
from typer import Option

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


def option(flag: str, metavar: str | None, meaning: str, **checks: Any) -> Any:
    """An option that is a variable too: --ca-file is RSU_CA_FILE."""
    variable = "RSU_" + flag.removeprefix("--").upper().replace("-", "_")
    return Option(flag, envvar=variable, metavar=metavar, help=meaning, **checks)


SiteOption = Annotated[Path, option("--site", "FILE", "A site file, from `rsu site` or `rsu-sim site`.")]
_BROKER = (
    "mqtt://HOST:PORT or mqtts://USER:PASSWORD@HOST:PORT. For a cluster, several with commas."
    " Without it, a broker is started on loopback, on port 1883 if that is free."
)
_STATE = "Keeps learned timing over restarts. Default: under ~/.local/state/rsu-advisory; with ticks, none."


@dataclass(frozen=True, repr=False)  # A repr would show the token and the broker's password.
class Settings:
    """Each field is an option of `rsu serve` and an RSU_* variable. To add one, add a field."""

    site: SiteOption
    broker: Annotated[str | None, option("--broker", "URL", _BROKER)] = None
    ca_file: Annotated[
        Path | None, option("--ca-file", "FILE", "CA certificates for mqtts://, in place of the system's.")
    ] = None
    cert_file: Annotated[
        Path | None, option("--cert-file", "FILE", "A client certificate, for a broker that asks for one.")
    ] = None
    key_file: Annotated[
        Path | None, option("--key-file", "FILE", "The client certificate's key, unless its file holds it.")
    ] = None
    http: Annotated[
        str | None,
        option("--http", "HOST:PORT", "For REST and the dashboard. Default: 127.0.0.1:8000, or a free port."),
    ] = None
    token: Annotated[
        str | None, option("--token", None, "A bearer token that REST requires. Best given as the variable.")
    ] = None
    policy: Annotated[str, option("--policy", "NAME|FILE.onnx", "A built-in policy, or a model.")] = "glide"
    clock: Annotated[
        ClockName, option("--clock", None, "With ticks, a simulator sets the time, in lockstep.")
    ] = ClockName.WALL
    shadow: Annotated[bool, option("--shadow", None, "Compute advice, but send none to vehicles.")] = False
    trial: Annotated[
        bool, option("--trial", None, "Withhold advice in random blocks, to measure whether it helps.")
    ] = False
    state: Annotated[str | None, option("--state", "FILE|none", _STATE)] = None
    record: Annotated[
        Path | None, option("--record", "FILE", "Append all input, positions included, for `rsu replay`.")
    ] = None
    record_size: Annotated[
        float, option("--record-size", "MB", "Rotate the recording at this size.", min=0.001, max=1e6)
    ] = 100.0
    record_keep: Annotated[
        int, option("--record-keep", "N", "Older parts to keep: FILE.1, FILE.2 and on.", min=1, max=1000)
    ] = 9
    input_topics: Annotated[
        list[str] | None,
        option("--input-topic", "FILTER", "Another topic with reports, in any format. Repeatable."),
    ] = None
    udp: Annotated[
        str | None, option("--udp", "HOST:PORT", "Also take messages over UDP, as roadside units send them.")
    ] = None
    udp_allow: Annotated[
        list[str] | None,
        option("--udp-allow", "ADDRESS[/BITS]", "Who may send over UDP. Repeatable. Default: this machine."),
    ] = None
    udp_send: Annotated[
        list[str] | None,
        option("--udp-send", "HOST:PORT", "Where the SPATEM goes over UDP. Default: to whoever sends."),
    ] = None
    radio_verifies: Annotated[
        bool, option("--radio-verifies", None, "Use signed messages, as the radio has checked them.")
    ] = False
    spatem: Annotated[
        bool, option("--spatem", None, "Also publish timing, queues and speeds as ETSI SPATEM.")
    ] = False
    log_level: Annotated[
        LogLevel, option("--log-level", None, "The least that is logged.", case_sensitive=False)
    ] = LogLevel.INFO

    def __post_init__(self) -> None:
        if self.token is not None and not re.fullmatch(r"[!-~]+", self.token):
            raise InputError("the token must be ASCII without spaces; try `openssl rand -hex 24`")
        if self.trial and self.shadow:
            raise InputError("--trial compares traffic with and without advice, so it cannot run in --shadow")
        if (self.udp_allow or self.udp_send) and not self.udp:
            raise InputError("--udp-allow and --udp-send need --udp HOST:PORT")
        if self.udp_send and not self.spatem:
            raise InputError("--udp-send needs --spatem, as nothing else is sent over UDP")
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
    """Tells sites apart by their signals. Lane shapes, limits and advice settings do not change it."""
    settings = dict.fromkeys(("advice", "reach", "min_speed"), True)
    signals = site.model_dump_json(
        include={"area", "intersections"},
        exclude={"intersections": {"__all__": {**settings, "approaches": {"__all__": settings}}}},
    )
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
