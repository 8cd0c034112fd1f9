"""A network thread that runs paho's event loop, reconnects at once, and subscribes again."""

import contextlib
import itertools
import logging
import math
import secrets
import select
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from rsu_service.limits import LIMITS
from rsu_service.mqtt.address import BrokerAddress
from rsu_service.mqtt.causes import NO_BROKER, Closed, cause, refusal
from rsu_service.turns import turn

KEEPALIVE, CONNECT_TIMEOUT, RETRY_DELAY = 10, 3.0, 0.5
STALL_TIMEOUT = 5.0  # What a broker has not taken by then is too old to deliver.
MAX_LAG = 1.0  # Seconds for which a client that may skip ahead reads without catching up.
PAUSE = 0.004  # Seconds before asking again whether there is room.
BATCH, BATCH_BYTES = 1000, 2**22  # The most that is read before it is handed on.

log = logging.getLogger(__name__)


class Message(NamedTuple):
    """One message. A received payload over the limit is cut to one byte over it."""

    topic: str
    payload: bytes
    retained: bool = False


class MqttClient:
    """QoS 0 in and out, in order. Nothing is kept for later while the broker is away.

    The callbacks run on the network thread. `on_messages` gets each batch as it arrives; `on_ready` is
    called whenever the subscriptions stand anew. While `has_room` is false, messages wait at the broker.
    With `on_overrun`, a client that cannot catch up connects afresh, which discards what waits there.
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
        on_overrun: Callable[[], object] | None = None,
        will: Message | None = None,
        purpose: str = "",
    ) -> None:
        nodes = BrokerAddress.parse_all(broker) if isinstance(broker, str) else broker
        self._nodes = itertools.cycle([nodes] if isinstance(nodes, BrokerAddress) else nodes)
        self.address = next(self._nodes)
        self.problem = ""  # Why the broker cannot be used just now.
        self.connections = 0
        self.dropped = 0  # Messages that could not be sent.
        self._logged: dict[str, str] = {}
        # One id for the client's life: a reconnect then replaces a half-open connection and its will.
        self._id, self._will = f"rsu{secrets.token_hex(8)}", will
        self._filters, self._optional_filters = filters, optional_filters
        self._on_messages, self._on_ready, self._has_room = on_messages, on_ready, has_room
        self._on_overrun, self._for = on_overrun, purpose and f" for {purpose}"
        self._ready, self._closing = threading.Event(), threading.Event()
        self._outgoing: deque[Message] = deque()
        self._wake, self._waker = socket.socketpair()
        self._waker.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._waker.close()
        self._thread.join(timeout=3.0)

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
        data = payload.encode() if isinstance(payload, str) else payload
        return self.publish_all([Message(topic, data, retain)])

    def publish_all(self, messages: Iterable[Message]) -> bool:
        """Send messages, from any thread. False, and counted, if the broker is away or far behind."""
        messages = list(messages)
        if not self.ready or len(self._outgoing) > LIMITS.waiting_to_send:
            self.dropped += len(messages)
            return False
        if messages:
            self._outgoing.extend(messages)
            with contextlib.suppress(OSError):
                self._waker.send(b"\0")
        return True

    def _run(self) -> None:
        with self._wake:
            while not self._closing.is_set():
                try:
                    client = self._connect()
                    with contextlib.closing(_socket_of(client)):
                        self._serve(client)
                except Exception as error:
                    self._note_problem(cause(error, self.address, was_ready=self.ready))
                    self._ready.clear()
                    self._closing.wait(RETRY_DELAY)
                    self.dropped += len(self._outgoing)
                    self._outgoing.clear()
                    self.address = next(self._nodes)
        self._ready.clear()

    def _connect(self) -> paho.Client:
        address = self.address
        client = paho.Client(CallbackAPIVersion.VERSION2, self._id, reconnect_on_failure=False)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.connect_timeout = _collect, CONNECT_TIMEOUT
        if address.user is not None:
            client.username_pw_set(address.user, address.password)
        if address.tls:
            client.tls_set_context(address.tls)
        if self._will:
            client.will_set(self._will.topic, self._will.payload, retain=self._will.retained)
        client.connect(address.host, address.port, KEEPALIVE)
        _socket_of(client).setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client

    def _on_connect(self, client: paho.Client, _data: Any, _flags: Any, code: Any, _properties: Any) -> None:
        if code.is_failure:
            raise ConnectionError(refusal(code))
        if filters := (*self._filters, *self._optional_filters):
            client.subscribe([(topic_filter, 0) for topic_filter in filters])
        else:
            self._on_subscribe(client, None, 0, [], None)

    def _on_subscribe(self, _client: paho.Client, _data: Any, _id: int, codes: Any, _properties: Any) -> None:
        for topic_filter, code in zip(self._filters, codes, strict=False):
            if code.is_failure:
                raise ConnectionError(f"it refused the subscription to {topic_filter}; check its access list")
        if self.problem:
            log.info("connected to the broker at %s%s", self.address, self._for)
        self.problem, self._logged = "", {}
        self.connections += not self.ready
        self._ready.set()
        _call(self._on_ready)

    def _serve(self, client: paho.Client) -> None:
        """Returns to close or to skip ahead, and raises when the connection fails."""
        sent, behind_since = time.monotonic(), math.inf
        while not self._closing.is_set() or (self.ready and (self._outgoing or client.want_write())):
            now = time.monotonic()
            if self._send(client):
                sent = now
            elif now - sent > STALL_TIMEOUT:
                raise ConnectionError("it stopped taking messages")
            connection, read = _socket_of(client), not self.ready or self._has_room()
            decrypted = read and isinstance(connection, ssl.SSLSocket) and connection.pending() > 0
            readable, _, _ = select.select(
                [self._wake, connection] if read else [self._wake],
                [connection] if self._outgoing or client.want_write() else [],
                [],
                0 if decrypted else 0.5 if read else PAUSE,
            )
            if self._wake in readable:
                self._wake.recv(4096)
            messages = _read(client) if decrypted or connection in readable else []
            if messages:
                _call(self._on_messages, messages)
            behind_since = min(behind_since, now) if len(messages) >= BATCH else math.inf
            if self._on_overrun and now - behind_since > MAX_LAG:
                _call(self._on_overrun)
                return
            if _socket_of(client) and client.loop_misc():
                raise ConnectionError("it stopped answering")
        client.on_socket_close = _linger
        client.disconnect()

    def _send(self, client: paho.Client) -> bool:
        """False if the socket is full. paho's queue has no bound, so it gets only what the socket takes."""
        if client.want_write():
            client.loop_write()
        progress = not client.want_write()
        if progress and self._outgoing:
            with turn():
                self._send_batch(client)
        return progress

    def _send_batch(self, client: paho.Client) -> None:
        for _ in range(min(len(self._outgoing), BATCH)):
            if client.want_write():
                break
            topic, payload, retain = self._outgoing.popleft()
            try:
                client.publish(topic, payload, retain=retain)
            except ValueError:  # Not a topic that MQTT allows.
                self.dropped += 1

    def _note_problem(self, problem: str) -> None:
        if self._logged.get(str(self.address)) != problem and not self._closing.is_set():
            self._logged[str(self.address)] = problem
            log.warning("cannot use the broker at %s%s: %s; trying again", self.address, self._for, problem)
        self.problem = problem


def _socket_of(client: paho.Client) -> socket.socket:
    if not isinstance(connection := client.socket(), socket.socket):
        raise Closed("it closed the connection")
    return connection


def _read(client: paho.Client) -> list[Message]:
    """What has arrived, up to one batch. paho reads one packet with each call."""
    batch: list[Message] = []
    client.user_data_set(batch)
    size = 0
    with turn():
        for count in range(BATCH):
            if client.loop_read() == paho.MQTT_ERR_PROTOCOL:
                raise ConnectionError(NO_BROKER)
            if len(batch) == count or (size := size + len(batch[count].payload)) > BATCH_BYTES:
                break
    return batch


def _collect(_client: paho.Client, batch: list[Message], message: paho.MQTTMessage) -> None:
    try:
        topic = message.topic
    except UnicodeDecodeError:  # MQTT forbids such a topic, but not every broker checks.
        topic = "\N{REPLACEMENT CHARACTER}"
    batch.append(Message(topic, bytes(message.payload[: LIMITS.payload_bytes + 1]), message.retain))


def _linger(_client: paho.Client, _data: Any, connection: Any) -> None:
    """Closing on unread messages would reset the connection, and the broker could lose our last ones."""
    connection.settimeout(1.0)
    deadline = time.monotonic() + 1.0
    while connection.recv(2**20) and time.monotonic() < deadline:
        pass


def _call(callback: Callable[..., object], *arguments: object) -> None:
    try:
        callback(*arguments)
    except Exception:
        log.exception("a message handler failed")
