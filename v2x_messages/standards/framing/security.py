"""Security envelopes: IEEE 1609.2, and ETSI's earlier TS 103 097 v1.2.1. No signature is checked here."""

from typing import NamedTuple

from v2x_messages.errors import Rejected
from v2x_messages.standards.encodings.asn1 import refuse_leftover
from v2x_messages.standards.framing.cursor import Cursor

_IEEE, _EARLY_ETSI = 3, 2  # The first byte: the envelope's version.
_UNSECURED, _SIGNED = 0x80, 0x81
_HOLDS_DATA = 0x40  # Otherwise the signature is over data sent elsewhere.
_EARLY_UNSECURED, _EARLY_SIGNED = 0, 1


class Content(NamedTuple):
    """What some headers held, and whether a signature was among them."""

    data: bytes
    signed: bool = False


def is_envelope(data: bytes) -> bool:
    return len(data) > 1 and data[0] == _IEEE and _UNSECURED <= data[1] <= _UNSECURED + 4


def open_envelope(data: bytes) -> Content:
    cursor = Cursor(data, "IEEE 1609.2 envelope")
    version = cursor.number()
    if version == _EARLY_ETSI:
        return _open_early_etsi(cursor)
    if version != _IEEE:
        raise Rejected("unsupported", f"security header version {version} is not read, only 2 and 3")
    kind = cursor.number()
    signed = kind == _SIGNED
    if signed:
        _hash_algorithm, parts, _version, kind = cursor.take(4)
        if not parts & _HOLDS_DATA:
            raise _closed()
    if kind != _UNSECURED:
        raise _closed()
    content = cursor.take(cursor.oer_length())
    if not signed:
        refuse_leftover(cursor.rest(), "envelope")
    return Content(content, signed)


def _open_early_etsi(cursor: Cursor) -> Content:
    cursor.take(cursor.prefixed_number())  # The header fields.
    kind = cursor.number()
    if kind not in (_EARLY_UNSECURED, _EARLY_SIGNED):
        raise _closed()
    return Content(cursor.take(cursor.prefixed_number()), kind == _EARLY_SIGNED)


def _closed() -> Rejected:
    return Rejected(
        "signed", "the IEEE 1609.2 envelope is encrypted or holds no message; have the radio stack open it"
    )
