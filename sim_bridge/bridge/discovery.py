"""Finding the service on a broker, by its retained status."""

import json
import time
from dataclasses import dataclass

from rsu_service.mqtt import BrokerAddress, Message, MqttClient
from v2x_messages.errors import InputError
from v2x_messages.topics import Topics, decode_level

SETTLE = 2.0  # Seconds for which the expected area is awaited before the only other one is taken.


@dataclass(frozen=True)
class Service:
    """An online service. `clock` is None when its status does not say."""

    area: str
    clock: str | None


def read_status(message: Message) -> Service | None:
    """The service that a status message announces; None when it is offline."""
    try:
        status = json.loads(message.payload)
    except ValueError, RecursionError:
        return None
    if not isinstance(status, dict) or status.get("online") is not True:
        return None
    return Service(decode_level(message.topic.split("/")[1]), status.get("clock"))


def find_service(broker: BrokerAddress, area: str, *, or_only: bool, wait: float) -> Service:
    """The service of this area or, with `or_only`, the only one on the broker."""
    deadline = time.monotonic() + wait
    while True:
        # nats-server can lose a status published at the moment of subscribing, so subscribe anew each time.
        online = _listen(broker, area, max(deadline - time.monotonic(), min(wait, SETTLE)))
        if area in online:
            return online[area]
        if or_only and len(online) == 1:
            return next(iter(online.values()))
        if time.monotonic() >= deadline:
            break
    remedy = (
        f"choose with --area from {', '.join(sorted(online))}" if online else "start one with `rsu serve`"
    )
    raise InputError(f"no service for area {area!r} is online at {broker}; {remedy}")


def _listen(broker: BrokerAddress, area: str, connect_within: float) -> dict[str, Service]:
    """The services online, by area, once that of `area` is among them or `SETTLE` has passed."""
    statuses: dict[str, Service | None] = {}

    def note(messages: list[Message]) -> None:
        statuses.update({message.topic: read_status(message) for message in messages})

    with MqttClient(broker, [], note, optional_filters=[Topics(area).status, "v2x/+/status"]) as client:
        if not client.wait_ready(connect_within):
            raise InputError(f"cannot use the broker at {broker}: {client.problem or 'it does not answer'}")
        settled = time.monotonic() + SETTLE
        while True:
            online = {service.area: service for service in statuses.copy().values() if service}
            if area in online or time.monotonic() >= settled:
                return online
            time.sleep(0.01)
