"""The WAVE Short Message Protocol (IEEE 1609.3): version 2 of 2010, and version 3 of 2016."""

from v2x_messages.errors import Rejected
from v2x_messages.standards.framing.cursor import Cursor
from v2x_messages.standards.framing.security import Content, is_envelope, open_envelope

_HAS_EXTENSIONS = 0x08
_LAST_TRANSPORT = 3  # 0 and 1 name a service, 2 and 3 two ports. The odd ones have extension fields.
_FIRST_MESSAGE_ELEMENT, _SAFETY_SUPPLEMENT = 0x80, 0x81
_FIRST_SERVICE = 0x20  # The BSM's. ETSI's message ids, which may also follow a 2, are all lower.


def is_wsmp(data: bytes) -> bool:
    if len(data) < 2:
        return False
    version_3 = data[0] == 3 | _HAS_EXTENSIONS or (data[0] == 3 and data[1] <= _LAST_TRANSPORT)
    return version_3 or (data[0] == 2 and data[1] >= _FIRST_SERVICE)


def open_wsmp(packet: bytes) -> Content:
    cursor = Cursor(packet, "WSMP packet")
    first = cursor.number()
    if first & ~_HAS_EXTENSIONS == 3:
        data = _version_3(cursor, bool(first & _HAS_EXTENSIONS))
    elif first == 2:
        data = _version_2(cursor)
    else:
        raise Rejected("unsupported", f"WSMP version {first & 7}, subtype {first >> 4}, is not read")
    return open_envelope(data) if is_envelope(data) else Content(data)


def _version_3(cursor: Cursor, has_extensions: bool) -> bytes:
    if has_extensions:
        _skip_extensions(cursor)
    transport = cursor.number()
    if transport > _LAST_TRANSPORT:
        raise Rejected("unsupported", f"WSMP transport {transport} is not read")
    if transport < 2:
        cursor.prefixed_number()
    else:
        cursor.take(4)
    if transport % 2:
        _skip_extensions(cursor)
    return cursor.take(cursor.prefixed_number())


def _skip_extensions(cursor: Cursor) -> None:
    for _ in range(cursor.prefixed_number()):
        cursor.take(1)
        cursor.take(cursor.prefixed_number())


def _version_2(cursor: Cursor) -> bytes:
    cursor.prefixed_number()  # The service.
    while (element := cursor.number()) < _FIRST_MESSAGE_ELEMENT:
        cursor.take(cursor.number())
    data = Cursor(cursor.take(cursor.number(2) & 0x0FFF), "WSMP packet")
    while element == _SAFETY_SUPPLEMENT and data.number() & 0x80:
        pass  # A control byte's first bit says that another follows.
    return data.rest()
