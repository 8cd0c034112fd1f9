"""Tells the kinds of UPER message apart by their first bytes."""

import functools
from collections.abc import Sequence

from v2x_messages.errors import Rejected
from v2x_messages.standards.encodings import asn1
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
# IEEE 1609.2: version 3, then the kind of content.
_UNSECURED, _SIGNED, _ENCRYPTED = b"\x03\x80", b"\x03\x81", b"\x03\x82"
_SIGNED_AFTER_A_HEADER = b"\x03\x81\x00\x40\x03\x80"
_GEONETWORKING, _SECURED_GEONETWORKING = 0x11, 0x12
FIRST_BYTES = (0, *_ETSI_VERSIONS, 3, _GEONETWORKING, _SECURED_GEONETWORKING)


def read_uper(data: bytes) -> Sequence[Message]:
    if len(data) > MAX_UPER_BYTES:
        raise Rejected("too_large", f"a UPER message may have {MAX_UPER_BYTES} bytes at most")
    if len(data) < 4:
        raise Rejected("malformed", "the message is cut off")
    if data.startswith(_UNSECURED):
        data = _unwrap(data)
    if data[0] == 0 and data[1] in (_J2735_MAP, _J2735_SPAT, _J2735_BSM):
        asn1.require_asn1()
        return _read_j2735(data)
    if data[0] in _ETSI_VERSIONS and data[1] in (_CAM, _SPATEM, _MAPEM):
        asn1.require_asn1()
        if data[1] == _CAM:
            return [read_cam(data)]
        return read_spat(asn1.decode("SPATEM", data)["spat"]) if data[1] == _SPATEM else _read_mapem(data)
    raise _refusal(data)


def sender_of(start: bytes) -> bytes | None:
    """The station id in the first bytes of a CAM or BSM."""
    if start.startswith(_UNSECURED) and len(start) > 2:
        start = start[3 + max(start[2] - 0x80, 0) :]
    if len(start) < 10:
        return None
    if start[0] in _ETSI_VERSIONS and start[1] == _CAM:
        return start[2:6]
    if start[0] == 0 and start[1] == _J2735_BSM:
        body = start[3:] if start[2] < 0x80 else start[4:]
        return (int.from_bytes(body[:6]) >> 6 & 0xFFFF_FFFF).to_bytes(4)
    return None


def _refusal(data: bytes) -> Rejected:
    secured = data.startswith((_SIGNED, _ENCRYPTED)) or _SIGNED_AFTER_A_HEADER in data[:64]
    if secured or data[0] == _SECURED_GEONETWORKING:
        advice = "have the radio stack verify it and pass on the content"
        return Rejected("signed", f"the message is signed or encrypted (IEEE 1609.2); {advice}")
    if data[0] == _GEONETWORKING:
        return Rejected("unsupported", "this is a GeoNetworking packet; send what follows its BTP header")
    if data[0] == 0:
        return Rejected("unsupported", f"J2735 message {data[1]} is not a BSM, SPaT or MAP")
    if data[0] in _ETSI_VERSIONS:
        return Rejected("unsupported", f"ETSI message {data[1]} is not a CAM, SPATEM or MAPEM")
    return Rejected("malformed", "the bytes are neither an ETSI message nor a J2735 MessageFrame")


def _content(data: bytes, start: int, length: int, name: str) -> bytes:
    if length < 4 or len(data) < start + length:
        raise Rejected("malformed", f"the {name} is cut off")
    asn1.refuse_leftover(data[start + length :], name)
    return data[start : start + length]


def _unwrap(data: bytes) -> bytes:
    """The content of an IEEE 1609.2 envelope that has no signature. Its length is in OER."""
    if data[2] < 0x80:
        return _content(data, 3, data[2], "envelope")
    start = 3 + data[2] - 0x80
    return _content(data, start, int.from_bytes(data[3:start]), "envelope")


def _read_j2735(frame: bytes) -> Sequence[Message]:
    start, length = (3, frame[2]) if frame[2] < 0x80 else (4, int.from_bytes(frame[2:4]) - 0x8000)
    body = _content(frame, start, length, "MessageFrame")
    if frame[1] == _J2735_BSM:
        return [read_bsm(body)]
    return read_spat(asn1.decode("SPaT", body)) if frame[1] == _J2735_SPAT else _read_j2735_map(body)


# A MAP is slow to decode, and the same one arrives every second.
@functools.lru_cache(maxsize=64)
def _read_mapem(data: bytes) -> Sequence[MapMessage]:
    return read_map(asn1.decode("MAPEM", data)["map"], lambda lat, lon: (lat / 1e7, lon / 1e7))


@functools.lru_cache(maxsize=64)
def _read_j2735_map(body: bytes) -> Sequence[MapMessage]:
    # SAE's longitudes start one step above ETSI's, whose schema reads them.
    return read_map(asn1.decode("MAP", body), lambda lat, lon: (lat / 1e7, (lon + 1) / 1e7))
