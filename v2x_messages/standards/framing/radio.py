"""From what a radio sends or forwards to the message inside."""

import re
from collections.abc import Callable
from contextlib import suppress

from v2x_messages.errors import Rejected
from v2x_messages.standards.encodings.uper import is_message, is_whole_frame
from v2x_messages.standards.framing.geonetworking import BTP_BYTES, is_geonetworking, open_geonetworking
from v2x_messages.standards.framing.security import Content, is_envelope, open_envelope
from v2x_messages.standards.framing.wsmp import is_wsmp, open_wsmp

Opener = Callable[[bytes], Content]
BY_ETHERTYPE: dict[int, Opener] = {0x8947: open_geonetworking, 0x88DC: open_wsmp}

_LONGEST_MAKERS_HEADER = 128
_BTP_PORT = re.compile(rb"\x07[\xd1-\xe4]..[\x01\x02]", re.DOTALL)  # From 2001, then an ETSI message.
# Where an Ethertype, an IEEE 1609.2 envelope or a J2735 MessageFrame may start.
_LANDMARK = re.compile(rb"(?=\x89\x47|\x88\xdc|\x03[\x80\x81]|\x00[\x12-\x14])")
_SIGNED_START = re.compile(rb"\x03\x81[\x00-\x02]")


def is_framed(data: bytes) -> bool:
    """Whether the bytes start as a message does, or as one of the standard headers."""
    return is_message(data) or _opener(data) is not None


def unframe(data: bytes) -> Content:
    """The message, without its headers. Bytes in which none is found come back as they are."""
    if is_message(data):
        return Content(data)
    if (opener := _opener(data)) is None:
        return _behind_makers_header(data) or Content(data)
    try:
        return opener(data)
    except Rejected:
        # A maker's header may start as a standard one does.
        if found := _behind_makers_header(data):
            return found
        raise


def _opener(data: bytes) -> Opener | None:
    if is_envelope(data):
        return open_envelope
    if is_geonetworking(data):
        return open_geonetworking
    if is_wsmp(data):
        return open_wsmp
    return (lambda packet: Content(packet[BTP_BYTES:])) if _BTP_PORT.match(data) else None


def _behind_makers_header(data: bytes) -> Content | None:
    """Roadside units forward behind headers of their own. A find counts only if its lengths add up."""
    for landmark in _LANDMARK.finditer(data, 1, _LONGEST_MAKERS_HEADER):
        with suppress(Rejected):
            found = _open_at_landmark(data[landmark.start() :])
            if is_message(found.data):
                # Content found inside a damaged signed envelope must not pass as unsigned.
                after_signed = _SIGNED_START.search(data, 0, landmark.start()) is not None
                return Content(found.data, found.signed or after_signed)
    return None


def _open_at_landmark(data: bytes) -> Content:
    if opener := BY_ETHERTYPE.get(int.from_bytes(data[:2])):
        return opener(data[2:])
    return open_envelope(data) if is_envelope(data) else Content(data if is_whole_frame(data) else b"")
