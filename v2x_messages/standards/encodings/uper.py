"""Tells the kinds of UPER message apart by their first bytes."""

import functools
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

from v2x_messages.errors import Rejected
from v2x_messages.standards.encodings import asn1
from v2x_messages.standards.framing.cursor import Cursor
from v2x_messages.standards.map.topology import MapMessage, read_map
from v2x_messages.standards.signals.spat import SignalMessage, read_spat
from v2x_messages.standards.vehicles.bsm import read_bsm
from v2x_messages.standards.vehicles.cam import read_cam
from v2x_messages.standards.vehicles.sighting import Sighting

Message = Sighting | SignalMessage | MapMessage

MAX_UPER_BYTES = 16_384  # Ten times what a radio frame holds.

_ETSI_VERSIONS = (1, 2)
_CAM, _SPATEM, _MAPEM = 2, 4, 5
_J2735_MAP, _J2735_SPAT, _J2735_BSM = 18, 19, 20
_OTHER_ETSI = {1: "DENM", 6: "IVIM", 9: "SREM", 10: "SSEM", 12: "SAEM", 13: "RTCMEM", 14: "CPM", 16: "VAM"}
_OTHER_J2735 = {27: "RSA", 28: "RTCM", 29: "SRM", 30: "SSM", 31: "TIM", 32: "PSM", 33: "RSM", 41: "SDSM"}
_STARTS = frozenset(
    [bytes([version, kind]) for version in _ETSI_VERSIONS for kind in (_CAM, _SPATEM, _MAPEM)]
    + [bytes([0, kind]) for kind in (_J2735_MAP, _J2735_SPAT, _J2735_BSM)]
)
_DER_FRAME = re.compile(rb"\x30(?:[\x00-\x7f]|\x81.|\x82..)\x80\x01", re.DOTALL)


def is_message(data: bytes) -> bool:
    """Whether the bytes start as one of the messages that we read."""
    return data[:2] in _STARTS


def is_whole_frame(data: bytes) -> bool:
    """Whether the bytes are one J2735 MessageFrame, of any kind, with nothing after it."""
    with suppress(Rejected):
        return data[:1] == b"\0" and bool(_frame_body(data))
    return False


def without_trailer(data: bytes) -> bytes:
    """A MessageFrame alone. The ODE takes off a signed message's header, but leaves the signature."""
    is_frame = data[:1] == b"\0" and is_message(data)
    return data.removesuffix(_split_frame(data)[1]) if is_frame else data


def read_uper(data: bytes) -> Sequence[Message]:
    if len(data) > MAX_UPER_BYTES:
        raise Rejected("too_large", f"a UPER message may have {MAX_UPER_BYTES} bytes at most")
    if len(data) < 4:
        raise Rejected("malformed", "the message is cut off")
    if not is_message(data):
        return _read_unframed_map(data)
    asn1.require_asn1()
    if data[0] == 0:
        return _read_j2735(data[1], _frame_body(data))
    if data[1] == _CAM:
        return [read_cam(data)]
    return read_spat(_decode_etsi("SPATEM", data)["spat"]) if data[1] == _SPATEM else _read_mapem(data)


def sender_of(message: bytes) -> bytes | None:
    """The station id in the first bytes of a CAM or BSM."""
    if len(message) < 10:
        return None
    if message[0] in _ETSI_VERSIONS and message[1] == _CAM:
        return message[2:6]
    if message[0] == 0 and message[1] == _J2735_BSM:
        body = message[3:] if message[2] < 0x80 else message[4:]
        return (int.from_bytes(body[:6]) >> 6 & 0xFFFF_FFFF).to_bytes(4)
    return None


def other_message(standard: Literal["ETSI", "J2735"], number: int) -> Rejected:
    """The refusal of a well-formed message of a kind that advice has no use for."""
    names, wanted = (
        (_OTHER_ETSI, "CAM, SPATEM or MAPEM") if standard == "ETSI" else (_OTHER_J2735, "BSM, SPaT or MAP")
    )
    name = f" ({names[number]})" if number in names else ""
    return Rejected("unsupported", f"{standard} message {number}{name} is not a {wanted}, so is not needed")


def _read_unframed_map(data: bytes) -> Sequence[MapMessage]:
    """The USDOT's MAP tool exports one. Its first byte says: no extension, and some intersections."""
    if data[0] & 0x88 == 0x08:
        try:
            return _read_j2735_map(data)
        except Rejected as refusal:
            if refusal.reason == "asn1_missing":
                raise
    if data[0] == 0:
        raise other_message("J2735", data[1])
    if data[0] in _ETSI_VERSIONS:
        raise other_message("ETSI", data[1])
    if _DER_FRAME.match(data):
        raise Rejected("unsupported", "this is J2735 of 2009, in DER; set the sender to 2016 or later")
    raise Rejected(
        "malformed", "the bytes are no ETSI or J2735 message, bare or in GeoNetworking, WSMP or IEEE 1609.2"
    )


def _split_frame(frame: bytes) -> tuple[bytes, bytes]:
    """A MessageFrame's content, and what follows the frame."""
    cursor = Cursor(frame, "MessageFrame")
    cursor.take(2)
    return cursor.take(cursor.prefixed_number()), cursor.rest()


def _frame_body(frame: bytes) -> bytes:
    body, trailer = _split_frame(frame)
    asn1.refuse_leftover(trailer, "MessageFrame")
    return body


def _read_j2735(kind: int, body: bytes) -> Sequence[Message]:
    if kind == _J2735_BSM:
        return [read_bsm(body)]
    return read_spat(asn1.decode("SPaT", body)) if kind == _J2735_SPAT else _read_j2735_map(body)


def _decode_etsi(schema: Literal["SPATEM", "MAPEM"], data: bytes) -> dict[str, Any]:
    """Version 1 laid out its regional extensions differently, but some senders of it use today's."""
    try:
        return asn1.decode(schema, data)
    except Rejected:
        if data[0] != 1:
            raise
    return asn1.decode("SPATEM version 1" if schema == "SPATEM" else "MAPEM version 1", data)


# A MAP is slow to decode, and the same one arrives every second.
@functools.lru_cache(maxsize=64)
def _read_mapem(data: bytes) -> Sequence[MapMessage]:
    return read_map(_decode_etsi("MAPEM", data)["map"], lambda lat, lon: (lat / 1e7, lon / 1e7))


@functools.lru_cache(maxsize=64)
def _read_j2735_map(body: bytes) -> Sequence[MapMessage]:
    # SAE's longitudes start one step above ETSI's, whose schema reads them.
    return read_map(asn1.decode("MAP", body), lambda lat, lon: (lat / 1e7, (lon + 1) / 1e7))
