"""From one payload of any standard form to its messages: first its wrapping comes off, then it is decoded."""

import base64
import binascii
import codecs
import dataclasses
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from pydantic import ValidationError

from v2x_messages.errors import Rejected, first_problem
from v2x_messages.fields import LAST_TIME
from v2x_messages.standards.encodings import ode
from v2x_messages.standards.encodings.documents import heard_at, read_document
from v2x_messages.standards.encodings.uper import Message, is_message, read_uper, sender_of, without_trailer
from v2x_messages.standards.encodings.xer import read_xml
from v2x_messages.standards.framing.radio import is_framed, unframe
from v2x_messages.standards.signals.spat import SignalMessage
from v2x_messages.standards.vehicles.sighting import Sighting

MAX_PAYLOAD_BYTES = 2**20  # A gateway's MAPEM names every flag of every lane.

_HEX = re.compile(rb"(?:0[xX])?([0-9a-fA-F][0-9a-fA-F\s:]{7,})")
_BASE64 = re.compile(rb"[\w+/\r\n-]{16,}={0,2}")
_PRINTABLE = re.compile(rb"[\s -~]+")
# The text form in which US roadside units are handed a message to send.
_IMMEDIATE_FORWARD = re.compile(rb"^Payload=([0-9a-fA-F]+)", re.MULTILINE)
_NATIVE_KEY = re.compile(rb'"(?:station|intersection)_id"')
_STANDARD_KEY = re.compile(
    rb'"(?:fields|camParameters|intersections|stationID|messageI[Dd]|coreData|odeReceivedAt)"\s*:'
)
_ORANGE_KEY = b'"basic_container"'
_VEHICLE_MARK = re.compile(rb'camParameters|coreData|"latitude"')
_NOT_A_VEHICLE_MARK = re.compile(rb"intersection")
_STATION = re.compile(rb'(?:stationI[Dd]|"station_id|["<]id)(?:"\s*:\s*"?|>)\s*([0-9A-Fa-f ]+)')


class Unwrapped(NamedTuple):
    """One message, still encoded: UPER, or the tree of an XML or JSON document."""

    body: bytes | dict[str, Any]
    signed: bool = False
    heard: float | None = None
    from_xml: bool = False


def read_payload(payload: bytes) -> Sequence[Message]:
    """The messages in a live payload, one for each vehicle or intersection. Raises only `Rejected`."""
    unwrapped = unwrap(payload)
    if unwrapped.signed:
        raise Rejected(
            "signed",
            "the message is signed (IEEE 1609.2), and signatures are not checked here; "
            "if the radio checks them, start with --radio-verifies",
        )
    return decode(unwrapped)


def unwrap(payload: bytes) -> Unwrapped:
    """Take off the text form and the headers. Raises only `Rejected`."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise Rejected("too_large", f"a message may have {MAX_PAYLOAD_BYTES} bytes at most")
    if is_message(payload):
        return Unwrapped(payload)
    text = _as_text(payload)
    with refusing_bad_values():
        if text.startswith(b"{"):
            return _unwrap_json(json.loads(text))
        if text.startswith(b"<"):
            return Unwrapped(read_xml(text.decode(errors="replace")), from_xml=True)
        return Unwrapped(*unframe(_as_bytes(payload)))


def decode(unwrapped: Unwrapped) -> Sequence[Message]:
    """Raises only `Rejected`."""
    body, _, heard, from_xml = unwrapped
    with refusing_bad_values():
        messages = read_uper(body) if isinstance(body, bytes) else read_document(body, from_xml)
    return messages if heard is None else [_as_heard(message, heard) for message in messages]


def _unwrap_json(document: dict[str, Any]) -> Unwrapped:
    heard = heard_at(document)
    if heard is not None and not 0 <= heard <= LAST_TIME:
        raise ValueError("its timestamp is not a Unix time")
    if ode.is_record(document) and (original := ode.original_hex(document)):
        return Unwrapped(*unframe(without_trailer(bytes.fromhex(original))), heard)
    return Unwrapped(document, heard=heard)


def _as_heard(message: Message, time: float) -> Message:
    if isinstance(message, Sighting):
        message.received = time
    return dataclasses.replace(message, received=time) if isinstance(message, SignalMessage) else message


def _as_text(payload: bytes) -> bytes:
    return payload.removeprefix(codecs.BOM_UTF8).strip()


def _as_bytes(payload: bytes) -> bytes:
    """The bytes that the payload spells out, or itself if it is not text."""
    text = _as_text(payload)
    if not _PRINTABLE.fullmatch(text):
        return payload
    if found := _HEX.fullmatch(text) or _IMMEDIATE_FORWARD.search(text):
        digits = b"".join(found[1].replace(b":", b"").split())
        if len(digits) % 2:
            raise Rejected("malformed", "the hex is cut off, as it has an odd number of digits")
        return binascii.unhexlify(digits)
    if _BASE64.fullmatch(text):
        return base64.urlsafe_b64decode(text + b"==")
    raise Rejected("malformed", "the text is not hex, base64, XML or JSON")


def is_standard(payload: bytes) -> bool:
    """Whether the payload looks like a standard message, not a native one. It may still be refused."""
    if _NATIVE_KEY.search(payload):
        return _ORANGE_KEY in payload
    text = _as_text(payload)
    if text.startswith(b"{"):
        return _STANDARD_KEY.search(text) is not None
    if text.startswith(b"<") or _HEX.fullmatch(text) or payload[:1] in (b"\0", b"\1", b"\2", b"\3"):
        return True
    return is_framed(payload) or is_message(bare_message(payload))


def bare_message(payload: bytes) -> bytes:
    """A UPER message without its text form, headers and signature. Any other payload comes back as it is."""
    if is_message(payload) or len(payload) > MAX_PAYLOAD_BYTES or payload.startswith((b"{", b"<")):
        return payload
    try:
        message = unframe(_as_bytes(payload)).data
    except ValueError:
        return payload
    return message if is_message(message) else payload


def vehicle_key(payload: bytes) -> bytes | None:
    """Bytes that tell one vehicle's CAMs or BSMs from another's, found without decoding; else None."""
    if not _as_text(payload[:96]).startswith((b"{", b"<")):
        return sender_of(bare_message(payload))
    if not _VEHICLE_MARK.search(payload) or _NOT_A_VEHICLE_MARK.search(payload):
        return None
    station = _STATION.search(payload)
    return station[1] if station else None


@contextmanager
def refusing_bad_values() -> Iterator[None]:
    """Turn a missing part, or a value of the wrong type or range, into `Rejected`."""
    try:
        yield
    except Rejected:
        raise
    except ValidationError as error:
        raise Rejected("malformed", first_problem(error)) from error
    except KeyError as error:
        raise Rejected("malformed", f"the message lacks {error}") from error
    except RecursionError as error:
        raise Rejected("malformed", "the message is nested too deep") from error
    except ValueError as error:
        raise Rejected("malformed", f"the message cannot be read: {error}") from error
    except (TypeError, AttributeError, ArithmeticError, IndexError, StopIteration) as error:
        raise Rejected("malformed", "a part of the message has the wrong type or size") from error
