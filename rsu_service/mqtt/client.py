"""A network thread that keeps a session up: it reconnects at once, and subscribes again."""

import contextlib
import itertools
import logging
import secrets
import socket
import threading
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Self

from rsu_service.mqtt.address import BrokerAddress
from rsu_service.mqtt.frames import Message, publish_packet
from rsu_service.mqtt.session import Session

RETRY_DELAY = 0.5
PAUSE = 0.004  # Before asking again whether there is room.
MAX_BACKLOG_BYTES = 16 * 2**20

log = logging.getLogger(__name__)


class MqttClient:
    """QoS 0 in and out, in order. Nothing is kept for later while the broker is away.

    The callbacks run on the network thread. `on_messages` gets each batch as it arrives; `on_ready` is
    called whenever the subscriptions stand anew. While `has_room` is false, messages wait at the broker.
    The broker may refuse `optional_filters`. Of several addresses, the next is tried when one fails.
    """

    def __init__(
        self,
        broker: str | BrokerAddress | Sequence[BrokerAddress],
        filters: Sequence[str] = (),
        on_messages: Callable[[list[Message]], object] = lambda _: None,
        *,
        optional_filters: Sequence[str] = (),
        on_ready: Callable[[], object] = lambda: None,
        has_room: Callable[[], bool] = lambda: True,
        will: Message | None = None,
    ) -> None:
        nodes = BrokerAddress.parse_all(broker) if isinstance(broker, str) else broker
        self._nodes = itertools.cycle([nodes] if isinstance(nodes, BrokerAddress) else nodes)
        self.address = next(self._nodes)
        self.problem = ""  # Why the broker cannot be used just now.
        self._logged: dict[str, str] = {}
        self.connections = 0
        self.dropped = 0  # Messages that could not be sent.
        # One id for the client's life: a reconnect then replaces a half-open connection and its will.
        client_id = f"rsu{secrets.token_hex(8)}"
        self._connect = partial(Session, client_id, filters, optional_filters, will)
        self._on_messages, self._on_ready, self._has_room = on_messages, on_ready, has_room
        self._ready, self._closing = threading.Event(), threading.Event()
        self._lock = threading.Lock()
        self._outgoing = bytearray()
        self._wake, self._waker = socket.socketpair()
        self._waker.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._rouse()
        self._thread.join(timeout=3.0)
        self._waker.close()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def ready(self) -> bool:
        """Connected and subscribed."""
        return self._ready.is_set()

    def wait_ready(self, timeout: float) -> bool:
        return self._ready.wait(timeout)

    def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> bool:
        """Send one message. False, and counted, if the broker is away."""
        return self.publish_all(
            [Message(topic, payload.encode() if isinstance(payload, str) else payload, retain)]
        )

    def publish_all(self, messages: Iterable[Message]) -> bool:
        """Send messages in one write, which is much cheaper than one by one."""
        packets = [publish_packet(*message) for message in messages]
        with self._lock:
            if not self.ready or len(self._outgoing) > MAX_BACKLOG_BYTES:
                self.dropped += len(packets)
                return False
            idle = not self._outgoing
            self._outgoing += b"".join(packets)
        if idle and packets:
            self._rouse()
        return True

    def _rouse(self) -> None:
        with contextlib.suppress(OSError):
            self._waker.send(b"\0")

    def _take_outgoing(self) -> bytes:
        with self._lock:
            packets = bytes(self._outgoing)
            self._outgoing.clear()
        return packets

    def _run(self) -> None:
        with self._wake:
            while not self._closing.is_set():
                try:
                    with contextlib.closing(self._connect(self.address)) as session:
                        self._serve(session)
                except OSError as error:
                    self._note_problem(error.strerror or str(error) or type(error).__name__)
                finally:
                    self._ready.clear()
                    self._take_outgoing()
                self._closing.wait(RETRY_DELAY)
                self.address = next(self._nodes)

    def _serve(self, session: Session) -> None:
        while not self._closing.is_set():
            if self._outgoing and session.backlog < MAX_BACKLOG_BYTES:
                session.queue(self._take_outgoing())
            read = not self.ready or self._has_room()
            messages = session.exchange(self._wake, 0.5 if read else PAUSE, read=read)
            if session.subscribed and not self.ready:
                if self.problem:
                    log.info("connected to the broker at %s", self.address)
                self.problem, self._logged = "", {}
                self.connections += 1
                self._ready.set()
                self._call(self._on_ready)
            if messages:
                self._call(self._on_messages, messages)
        session.queue(self._take_outgoing())
        session.say_goodbye()

    def _note_problem(self, problem: str) -> None:
        if self._logged.get(str(self.address)) != problem and not self._closing.is_set():
            self._logged[str(self.address)] = problem
            log.warning("cannot use the broker at %s: %s; trying again", self.address, problem)
        self.problem = problem

    @staticmethod
    def _call(callback: Callable[..., object], *arguments: object) -> None:
        try:
            callback(*arguments)
        except Exception:
            log.exception("a message handler failed")
