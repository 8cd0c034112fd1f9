"""The lines of a recording, and the names of its rotated parts."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from rsu_service.mqtt import Message
from v2x_messages.fields import Time

FORMAT, VERSION = "rsu-recording", 1


class Header(BaseModel):
    """Opens each run and each rotated part, with what the engine had learned by then."""

    format: Literal["rsu-recording"] = "rsu-recording"
    version: int = VERSION
    area: str
    site: str
    policy: str
    shadow: bool = False
    trial: bool = False
    continues: bool = False
    learned: dict[str, Any] = {}


class Received(BaseModel, extra="forbid"):
    """A message, as text, or as hex where it is not UTF-8. One that is `posted` came over REST."""

    topic: str
    text: str | None = None
    hex: str | None = Field(None, pattern="^([0-9a-f]{2})*$")
    posted: bool = False

    def message(self) -> Message:
        return Message(self.topic, bytes.fromhex(self.hex) if self.hex else (self.text or "").encode())


class Step(BaseModel, extra="forbid"):
    """The engine handled the messages above at this time."""

    step: Time


class Withdrawal(BaseModel, extra="forbid"):
    """All advice was withdrawn, for this reason."""

    withdraw: str


def received_line(message: Message, posted: bool = False) -> str:
    """`Received` as JSON, without building one for each of thousands of messages a second."""
    try:
        content = f'"text":{json.dumps(message.payload.decode())}'
    except UnicodeDecodeError:
        content = f'"hex":"{message.payload.hex()}"'
    if posted:
        content += ',"posted":true'
    return f'{{"topic":{json.dumps(message.topic)},{content}}}\n'


def part(path: Path, age: int) -> Path:
    """FILE is the newest part, FILE.1 the one before it, and so on."""
    return path.with_name(f"{path.name}.{age}") if age else path
