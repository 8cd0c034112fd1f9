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
        while (bounds := _body_bounds(data, start, size)) is not None:
            body, end = bounds
            kind = data[start]
            if kind | _RETAIN == _PUBLISH | _RETAIN:
                if body + 2 > size:
                    break
                payload = body + 2 + (data[body] << 8 | data[body + 1])
                kept = end if end - payload <= MAX_PAYLOAD_BYTES else payload + MAX_PAYLOAD_BYTES + 1
                if kept > size:
                    break
                topic = data[body + 2 : payload].decode(errors="replace")
                messages.append(Message(topic, data[payload:kept], kind != _PUBLISH))
            elif end - body > MAX_PAYLOAD_BYTES:
                raise ConnectionError("the server does not speak MQTT")
            elif end > size:
                break
            else:
                others.append(data[start:end])
            start = end
        self._rest, self._to_skip = data[start:], max(0, start - size)
        return messages, others


def _body_bounds(data: bytes, start: int, size: int) -> tuple[int, int] | None:
    """Where the body of the packet at `start` begins and ends, once its length has arrived."""
    length = shift = 0
    position = start + 1
    while position < size:
        byte = data[position]
        length |= (byte & 127) << shift
        position += 1
        if byte < 128:
            return position, position + length
        shift += 7
        if shift > 21:
            raise ConnectionError("the server does not speak MQTT")
    return None
