"""GeoNetworking (ETSI EN 302 636-4-1) and its transport, BTP (EN 302 636-5-1)."""

from v2x_messages.errors import Rejected
from v2x_messages.standards.framing.cursor import Cursor
from v2x_messages.standards.framing.security import Content, open_envelope

BTP_BYTES = 4

_SECURED = 2
_BTP_A, _BTP_B = 1, 2
# The extended header's size for unicast, anycast, broadcast to an area, and broadcast by hops.
_EXTENDED_BYTES = {2: 48, 3: 44, 4: 44, 5: 28}
_WITHOUT_MESSAGE = {1: "beacon", 6: "location service packet"}
_NAME = "GeoNetworking packet"


def is_geonetworking(data: bytes) -> bool:
    """Version 0 starts as an ETSI message does, but no message has the id 0."""
    return data.startswith((b"\x11", b"\x12", b"\x01\x00", b"\x02\x00"))


def open_geonetworking(packet: bytes) -> Content:
    cursor, signed = Cursor(packet, _NAME), False
    if cursor.take(4)[0] & 0x0F == _SECURED:
        content, signed = open_envelope(cursor.rest())
        cursor = Cursor(content, _NAME)
    common = cursor.take(8)
    transport, kind, length = common[0] >> 4, common[1] >> 4, int.from_bytes(common[4:6])
    if kind not in _EXTENDED_BYTES:
        name = _WITHOUT_MESSAGE.get(kind, f"packet of type {kind}")
        raise Rejected("unsupported", f"a GeoNetworking {name} holds no message")
    if transport not in (_BTP_A, _BTP_B):
        raise Rejected("unsupported", "a GeoNetworking packet without BTP holds no message")
    cursor.take(_EXTENDED_BYTES[kind] + BTP_BYTES)
    return Content(cursor.take(length - BTP_BYTES), signed)
