"""Reports sent over UDP, as a roadside unit forwards them."""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rsu_service.mqtt import Message
from rsu_service.udp import resolve


@contextmanager
def udp_sender(address: str) -> Iterator[Callable[[list[Message]], None]]:
    """Sends each payload as one datagram. A tick goes the same way, so it cannot overtake its reports."""
    family, target = resolve("--udp", address)
    with socket.socket(family, socket.SOCK_DGRAM) as sender:

        def send(messages: list[Message]) -> None:
            for message in messages:
                sender.sendto(message.payload, target)

        yield send
