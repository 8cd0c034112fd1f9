"""From one payload of any standard form to its messages."""

import codecs
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import ValidationError

from v2x_messages.errors import Rejected, first_problem
from v2x_messages.standards.encodings.gateway import read_gateway
from v2x_messages.standards.encodings.uper import FIRST_BYTES, Message, read_uper, sender_of

MAX_PAYLOAD_BYTES = 2**20  # A gateway's MAPEM names every flag of every lane.

_HEX = re.compile(rb"(?:0[xX])?([0-9a-fA-F][0-9a-fA-F\s:]{7,})")
_GATEWAY_KEY = re.compile(rb'"(?:fields|camParameters|intersections|stationID)"\s*:')
_GATEWAY_STATION = re.compile(rb'"stationI[Dd]"\s*:\s*([0-9]+)')
_GATEWAY_VEHICLE = (b'"camParameters"', b'"latitude"')


def _as_text(payload: bytes) -> bytes:
    return payload.removeprefix(codecs.BOM_UTF8).strip()


def is_standard(payload: bytes) -> bool:
    """Whether the payload looks like UPER, as bytes or hex, or like gateway JSON. It may still be refused."""
    if b'"station_id"' in payload or b'"intersection_id"' in payload:
        return False
    text = _as_text(payload)
    if text.startswith(b"{"):
        return _GATEWAY_KEY.search(text) is not None
    return bool(payload) and (payload[0] in FIRST_BYTES or _HEX.fullmatch(text) is not None)


def vehicle_key(payload: bytes) -> bytes | None:
    """Bytes that tell one vehicle's CAMs or BSMs from another's, found without decoding; else None."""
    start = _as_text(payload[:96])
    if start.startswith(b"{"):
        station = any(mark in payload for mark in _GATEWAY_VEHICLE) and _GATEWAY_STATION.search(payload)
        return station[1] if station else None
    if found := _HEX.fullmatch(start):
        digits = _digits(found[1])
        return sender_of(bytes.fromhex(digits[: len(digits) // 2 * 2]))
    return sender_of(payload)


def _digits(spaced: bytes) -> str:
    return b"".join(spaced.replace(b":", b"").split()).decode()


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
    except (ValueError, RecursionError) as error:
        raise Rejected("malformed", f"the message cannot be read: {error}") from error
    except (TypeError, AttributeError, ArithmeticError, StopIteration) as error:
        raise Rejected("malformed", "a part of the message has the wrong type or size") from error


def read_payload(payload: bytes) -> Sequence[Message]:
    """The messages in a payload, one for each vehicle or intersection. Raises only `Rejected`."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise Rejected("too_large", f"a message may have {MAX_PAYLOAD_BYTES} bytes at most")
    text = _as_text(payload)
    with refusing_bad_values():
        if text.startswith(b"{"):
            return read_gateway(json.loads(text))
        if found := _HEX.fullmatch(text):
            digits = _digits(found[1])
            if len(digits) % 2:
                raise Rejected("malformed", "the hex is cut off, as it has an odd number of digits")
            payload = bytes.fromhex(digits)
        return read_uper(payload)
