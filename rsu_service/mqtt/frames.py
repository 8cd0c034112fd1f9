"""MQTT 3.1.1's QoS 0 PUBLISH packet (section 3.3), read and written in bulk.

paho makes five system calls for each message, and holds a payload of up to 256 MB before anyone can
refuse it. Every other packet is left to paho.
"""

from typing import NamedTuple

MAX_PAYLOAD_BYTES = 256 * 1024
_PUBLISH, _RETAIN = 0x30, 0x01


class Message(NamedTuple):
    """One message. A payload over `MAX_PAYLOAD_BYTES` is cut to one byte over it."""

    topic: str
    payload: bytes
    retained: bool = False


def publish_packet(topic: str, payload: bytes, retain: bool = False) -> bytes:
    name = topic.encode()
    length = 2 + len(name) + len(payload)
    header = bytearray((_PUBLISH | retain,))
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    header.append(length)
    return b"".join((header, len(name).to_bytes(2), name, payload))


class PacketSplitter:
    """Cuts a byte stream into messages and other packets."""

    def __init__(self) -> None:
        self._rest = b""
        self._to_skip = 0

    def feed(self, chunk: bytes) -> tuple[list[Message], list[bytes]]:
        """The messages and the other packets that this chunk completes. Raises if it is not MQTT."""
        messages: list[Message] = []
        others: list[bytes] = []
        data = self._rest + chunk
        start, size = self._to_skip, len(data)
        # This loop sets how much overload the service can shed, so it makes few calls.
        keep, new = messages.append, tuple.__new__
        try:
            while start < size:
                kind, length, body = data[start], data[start + 1], start + 2
                if length > 127:
                    length, body = length - 128 + (data[body] << 7), body + 1
                    if length >= 2**14:
                        length, body = _long_length(data, start + 1)
                end = kept = body + length
                if kind | _RETAIN == _PUBLISH | _RETAIN:
                    payload = body + 2 + (data[body] << 8) + data[body + 1]
                    if length > MAX_PAYLOAD_BYTES:
                        kept = min(end, payload + MAX_PAYLOAD_BYTES + 1)
                    if kept > size:
                        break
                    topic = data[body + 2 : payload].decode("utf-8", "replace")
                    keep(new(Message, (topic, data[payload:kept], kind != _PUBLISH)))
                elif length > MAX_PAYLOAD_BYTES:
                    raise ConnectionError("the server does not speak MQTT")
                elif end > size:
                    break
                else:
                    others.append(data[start:end])
                start = end
        except IndexError:
            pass  # The chunk ends inside a header.
        self._rest, self._to_skip = data[start:], max(0, start - size)
        return messages, others


def _long_length(data: bytes, position: int) -> tuple[int, int]:
    """The length that is written from `position` on, and the position after it."""
    length = 0
    for count in range(4):
        byte = data[position + count]
        length |= (byte & 127) << 7 * count
        if byte < 128:
            return length, position + count + 1
    raise ConnectionError("the server does not speak MQTT")
