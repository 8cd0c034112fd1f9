"""Messages over UDP, as roadside units forward them, and our SPATEM back to those units."""

import ipaddress
import math
import select
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, Self

from rsu_service.loop.rejections import Rejections
from rsu_service.mqtt import Message
from rsu_service.settings import ClockName, Settings
from v2x_messages.errors import InputError
from v2x_messages.standards.edge import is_standard
from v2x_messages.topics import Topics

TOPIC = "udp"  # With the sender's address, it stands for the topic in logs and recordings.
LARGEST_DATAGRAM = 65_535
BUFFER_BYTES = 4 * 2**20
BATCH = 1000
GATHER = 0.005  # Waking for each datagram costs more than reading it.
MOST_UNITS = 32
UNIT_SILENCE = 10.0  # A unit that has sent nothing for this long gets no SPATEM.
_LOOPBACK = ("127.0.0.0/8", "::1")
_COUNT_DROPS = 40  # Linux's SO_RXQ_OVFL, which Python does not name.

Address = tuple[Any, ...]


def resolve(option: str, text: str, family: int = socket.AF_UNSPEC) -> tuple[socket.AddressFamily, Address]:
    """`[HOST:]PORT` as a socket takes it. The host is loopback if left out."""
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) <= 5 and int(port) < 2**16):
        raise InputError(f"{option} {text!r} is not HOST:PORT, such as 127.0.0.1:46800")
    host, mapped = host.strip("[]") or "127.0.0.1", socket.AI_V4MAPPED if family == socket.AF_INET6 else 0
    try:
        found = socket.getaddrinfo(host, int(port), family, socket.SOCK_DGRAM, flags=mapped)[0]
    except (OSError, UnicodeError) as error:
        raise InputError(f"{option} {text!r}: the host has no address that can be used here") from error
    return found[0], found[4]


class UdpLink:
    """`on_messages` gets the datagrams of allowed senders, on a thread of its own."""

    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        rejections: Rejections,
        on_messages: Callable[[list[Message]], None],
        has_room: Callable[[], bool],
    ) -> None:
        self._rejections, self._on_messages, self._has_room = rejections, on_messages, has_room
        self._tick = topics.tick if settings.clock is ClockName.TICKS else None
        self._spatem = topics.of("spatem", "")
        family, address = resolve("--udp", str(settings.udp))
        if not settings.udp_allow and not ipaddress.ip_address(address[0]).is_loopback:
            raise InputError(
                f"--udp {settings.udp} is open to the network; name its senders with --udp-allow"
            )
        try:
            self._allowed = [
                ipaddress.ip_network(name, strict=False) for name in settings.udp_allow or _LOOPBACK
            ]
        except ValueError as error:
            raise InputError(
                f"--udp-allow takes an address or a network, such as 192.0.2.0/24: {error}"
            ) from error
        self._receivers = [resolve("--udp-send", text, family)[1] for text in settings.udp_send or ()]
        self._socket = _bind(family, address, str(settings.udp))
        host, port = self._socket.getsockname()[:2]
        self.address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._verdicts: dict[str, bool] = {}
        self._units: dict[Address, float] = {}
        self._dropped = 0
        self.last_heard: float | None = None
        self.last_failure = -math.inf, ""  # When a send last failed, and why.
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="udp", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._thread.join(timeout=1.0)
        self._socket.close()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def send_spatems(self, outgoing: Iterable[Message]) -> None:
        """Send the SPATEMs among these messages."""
        since = time.monotonic() - UNIT_SILENCE
        receivers = self._receivers or [unit for unit, heard in self._units.copy().items() if heard > since]
        for payload in (message.payload for message in outgoing if message.topic.startswith(self._spatem)):
            for receiver in receivers:
                try:
                    self._socket.sendto(payload, receiver)
                except OSError as error:
                    cause = f"the SPATEM cannot be sent to {receiver[0]}: {error.strerror}"
                    self.last_failure = time.monotonic(), cause

    def _run(self) -> None:
        while not self._stopping:
            if self._tick and not self._has_room():
                time.sleep(GATHER)
            elif select.select([self._socket], [], [], 0.1)[0]:
                if messages := self._read_waiting():
                    self.last_heard = time.monotonic()
                    self._on_messages(messages)
                if not self._tick and len(messages) < BATCH:
                    time.sleep(GATHER)

    def _read_waiting(self) -> list[Message]:
        messages, noted = [], set()
        with suppress(BlockingIOError, ConnectionError):
            for _ in range(BATCH):
                payload, notes, _, sender = self._socket.recvmsg(LARGEST_DATAGRAM, socket.CMSG_SPACE(4))
                for _, _, count in notes:
                    self._note_drops(int.from_bytes(count, sys.byteorder))
                topic = f"{TOPIC}/{sender[0]}"
                if not self._is_allowed(sender[0]):
                    self._rejections.add("sender_not_allowed", "if it is ours, add it to --udp-allow", topic)
                elif self._tick and payload.startswith(b'{"time"') and b"," not in payload:
                    messages.append(Message(self._tick, payload))
                else:
                    messages.append(Message(topic, payload))
                    if sender not in noted and is_standard(payload):
                        noted.add(sender)
                        self._note_unit(sender)
        return messages

    def _is_allowed(self, host: str) -> bool:
        if host not in self._verdicts:
            if len(self._verdicts) > BATCH:
                self._verdicts.clear()
            address = ipaddress.ip_address(host)
            address = getattr(address, "ipv4_mapped", None) or address
            self._verdicts[host] = any(address in network for network in self._allowed)
        return self._verdicts[host]

    def _note_unit(self, sender: Address) -> None:
        self._units.pop(sender, None)
        self._units[sender] = time.monotonic()
        if len(self._units) > MOST_UNITS:
            del self._units[next(iter(self._units))]

    def _note_drops(self, total: int) -> None:
        if fresh := (total - self._dropped) % 2**32:
            self._rejections.add("overload", "datagrams come faster than they can be read", TOPIC, fresh)
        self._dropped = total


def _bind(family: socket.AddressFamily, address: Address, name: str) -> socket.socket:
    listener = socket.socket(family, socket.SOCK_DGRAM)
    try:
        listener.bind(address)
    except OSError as error:
        listener.close()
        raise InputError(f"cannot listen on {name}: {error.strerror}; give --udp another address") from error
    listener.setblocking(False)
    with suppress(OSError):
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        if sys.platform == "linux":
            listener.setsockopt(socket.SOL_SOCKET, _COUNT_DROPS, 1)
    return listener
