"""One connection to a broker, from CONNECT until it is lost."""

import select
import socket
import ssl
import time
from collections.abc import Sequence
from typing import cast

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from rsu_service.mqtt.address import BrokerAddress
from rsu_service.mqtt.frames import Message, PacketSplitter

KEEPALIVE = 10
CONNECT_TIMEOUT = 3.0
STALL_TIMEOUT = 5.0  # What a broker has not taken by then is too old to deliver.
_CHUNK = 2**20
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class _BufferedPaho(paho.Client):
    """paho on two buffers in place of its socket, so that its packets and ours share one stream."""

    def __init__(self, client_id: str) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self.unread = bytearray()
        self.unsent = bytearray()

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self.unread:
            raise BlockingIOError
        data = bytes(self.unread[:bufsize])
        del self.unread[:bufsize]
        return data

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self.unsent += buf
        return len(buf)


class Session:
    """Used by one thread. Any failure is an `OSError`, after which the session is spent."""

    def __init__(
        self,
        client_id: str,
        filters: Sequence[str],
        optional_filters: Sequence[str],
        will: Message | None,
        address: BrokerAddress,
    ) -> None:
        self.subscribed = False
        self._filters, self._optional_filters = filters, optional_filters
        self._splitter, self._buffer = PacketSplitter(), memoryview(bytearray(_CHUNK))
        self._paho = client = _BufferedPaho(client_id)
        client.on_connect = lambda _client, _data, _flags, code, _properties: self._on_connect(code)
        client.on_subscribe = lambda _client, _data, _id, codes, _properties: self._on_subscribe(codes)
        client.connect_timeout = CONNECT_TIMEOUT
        if address.user is not None:
            client.username_pw_set(address.user, address.password)
        if address.tls:
            client.tls_set_context(address.tls)
        if will:
            client.will_set(will.topic, will.payload, retain=will.retained)
        client.connect(address.host, address.port, KEEPALIVE)
        self._socket = cast(socket.socket, client.socket())
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._opened = self._sent = time.monotonic()

    def _on_connect(self, code: ReasonCode) -> None:
        if code.is_failure:
            raise ConnectionError(f"it refused the login ({code}); check the user and password")
        if filters := (*self._filters, *self._optional_filters):
            self._paho.subscribe([(topic_filter, 0) for topic_filter in filters])
        else:
            self.subscribed = True

    def _on_subscribe(self, codes: list[ReasonCode]) -> None:
        for topic_filter, code in zip(self._filters, codes, strict=False):
            if code.is_failure:
                raise ConnectionError(f"it refused the subscription to {topic_filter}; check its access list")
        self.subscribed = True

    def queue(self, packets: bytes) -> None:
        self._paho.unsent += packets

    @property
    def backlog(self) -> int:
        return len(self._paho.unsent)

    def exchange(self, wake: socket.socket, timeout: float, *, read: bool = True) -> list[Message]:
        """Send what is queued, then wait for messages, for `wake` or for the timeout."""
        if self._paho.loop_misc() != paho.MQTT_ERR_SUCCESS:
            raise ConnectionError("it stopped answering")
        if not self.subscribed and time.monotonic() - self._opened > KEEPALIVE:
            raise ConnectionError("it did not answer the login")
        self._send()
        decrypted = read and isinstance(self._socket, ssl.SSLSocket) and self._socket.pending() > 0
        readable, _, _ = select.select(
            [wake, self._socket] if read else [wake],
            [self._socket] if self._paho.unsent else [],
            [],
            0 if decrypted else timeout,
        )
        if wake in readable:
            wake.recv(4096)
        return self._receive() if decrypted or self._socket in readable else []

    def _send(self) -> None:
        unsent = self._paho.unsent
        if unsent:
            try:
                del unsent[: self._socket.send(unsent[:_CHUNK])]
            except _WOULD_BLOCK:
                if time.monotonic() - self._sent > STALL_TIMEOUT:
                    raise ConnectionError("it stopped taking messages") from None
                return
        self._sent = time.monotonic()

    def _receive(self) -> list[Message]:
        try:
            size = self._socket.recv_into(self._buffer)
        except _WOULD_BLOCK:
            return []
        if not size:
            raise ConnectionError("it closed the connection")
        messages, others = self._splitter.feed(self._buffer[:size].tobytes())
        for packet in others:
            self._paho.unread += packet
            if self._paho.loop_read() != paho.MQTT_ERR_SUCCESS:
                raise ConnectionError("the server does not speak MQTT 3.1.1")
            self._paho.loop_write()
        return messages

    def say_goodbye(self) -> None:
        """Deliver what is queued, and leave without the last will."""
        self._socket.settimeout(1.0)
        self._socket.sendall(self._paho.unsent + bytes((paho.DISCONNECT, 0)))
        # Closing on unread messages would reset the connection, and the broker could lose our last ones.
        deadline = time.monotonic() + 1.0
        while self._socket.recv(_CHUNK) and time.monotonic() < deadline:
            pass

    def close(self) -> None:
        self._socket.close()
