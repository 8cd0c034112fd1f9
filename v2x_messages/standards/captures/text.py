"""Text files of messages, as people save them, read through a window of fixed size."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from v2x_messages.errors import Rejected
from v2x_messages.standards.encodings.documents import MESSAGE_ELEMENTS
from v2x_messages.standards.encodings.payload import MAX_PAYLOAD_BYTES, decode, unwrap
from v2x_messages.standards.encodings.uper import MAX_UPER_BYTES
from v2x_messages.standards.encodings.xer import NO_DOCTYPE

_AHEAD = MAX_PAYLOAD_BYTES + 1  # So a message within the limit is always whole in the window.

# A message after a label: `MAP_1 = "0012…"`, or a topic as `mosquitto_sub -v` prints it.
_LABELLED = re.compile(r"""(?:.*[\s=,;])?["']?((?:0x)?[0-9a-f]{16,})["']?[,;]?""", re.IGNORECASE)
_SPACED_HEX = re.compile(r"[0-9a-f\s:]+", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"""^\w+ *= *["'][0-9a-f]{16}""", re.IGNORECASE | re.MULTILINE)
_HEADING = re.compile(r"(?!.*[0-9a-f]{8})[\w ():.,-]+", re.IGNORECASE)
_FORWARDING_SETTING = re.compile(r"(?:Version|Type|PSID|Priority|Tx\w+|Delivery\w+|Signature|Encryption)=")
_FOLDED_WIDTHS = (60, 64, 76)  # Of `xxd -p`, `openssl base64` and `base64`.
_FOLDED_LINE = re.compile(r"([A-Za-z0-9+/]+={0,2})(?:\n|\Z)")

_JSON_START = re.compile(r"""[^\S\n]*(?:[\w/+%.-]+ +)?(?:\[\s*)?(?=\{)""")
_AFTER_JSON = re.compile(r"\s*[,\]]?")
_AFTER_BAD_JSON = re.compile(r"\n(?![\s}\]\"])")

_XML_START = re.compile(r"[^\S\n]*(?:[\w/+%.-]+ +)?(?=<[\w?!/])")
_XML_ASIDE = re.compile(r"<\?.*?\?>|<!--.*?-->|</[^<>]*>|<\w[^<>]*/>", re.DOTALL)
_XML_NAME = re.compile(r"<([\w:.-]*)")
_XML_MESSAGE = re.compile(rf"<!--|<((?:[\w.-]+:)?(?:{'|'.join(MESSAGE_ELEMENTS)}))[\s>]")

Found = tuple[str, int]  # A payload, which may be empty, and where the next may start.


def read_text_payloads(file: IO[str]) -> Iterator[tuple[int, bytes]]:
    """Each payload with its line: hex or base64 a message to a line, and JSON or XML in any layout."""
    text, position, number, has_more = file.read(2 * _AHEAD), 0, 1, True
    has_headings = _ASSIGNMENT.search(text) is not None
    while position < len(text):
        payload, end = _next_json(text, position) or _next_xml(text, position) or _next_line(text, position)
        if payload and not (has_headings and _HEADING.fullmatch(payload)):
            yield number, payload.encode()
        if end == len(text) and end - position >= _AHEAD:
            raise Rejected("too_large", f"no message ends within {MAX_PAYLOAD_BYTES} bytes, so reading stops")
        number += text.count("\n", position, end)
        position = end
        if has_more and len(text) - position < _AHEAD:
            more = file.read(2 * _AHEAD)
            text, position, has_more = text[position:] + more, 0, bool(more)


def _next_json(text: str, position: int) -> Found | None:
    if not (opening := _JSON_START.match(text, position)):
        return None
    try:
        _, end = json.JSONDecoder().raw_decode(text, opening.end())
    except ValueError, RecursionError:
        # One fault spoils one message: go on from the next line that starts another.
        following = _AFTER_BAD_JSON.search(text, opening.end())
        end = following.start() if following else len(text)
    closing = _AFTER_JSON.match(text, end)
    return text[opening.end() : end], closing.end() if closing and closing[0].strip() else end


def _next_xml(text: str, position: int) -> Found | None:
    """A message's element, wherever it lies in others; or a whole element that holds none."""
    if not (opening := _XML_START.match(text, position)):
        return None
    start = opening.end()
    if text.startswith("<!DOCTYPE", start):
        raise Rejected("malformed", NO_DOCTYPE)
    if aside := _XML_ASIDE.match(text, start):
        return "", aside.end()
    name = _XML_NAME.findall(text, start, start + 200)[0]
    if (own := _XML_MESSAGE.match(text, start)) and own[1]:
        # A message that is cut off ends where the next of its kind starts.
        edge = re.compile(rf"</{re.escape(name)}\s*>|(?=<{re.escape(name)}[\s>])").search(text, own.end())
        end = edge.end() if edge else len(text)
        return text[start:end], end
    closing = text.find(f"</{name}>", start)
    end = len(text) if closing < 0 else closing + len(name) + 3
    inner = _XML_MESSAGE.search(text, start + 1, end)
    return ("", inner.start()) if inner else (text[start:end], end)


def _next_line(text: str, position: int) -> Found:
    end = text.find("\n", position) + 1 or len(text)
    line = text[position:end].strip()
    if len(line) in _FOLDED_WIDTHS and _FOLDED_LINE.fullmatch(line):
        return _unfold(line, text, end)
    if len(line) > 4 * MAX_UPER_BYTES or _SPACED_HEX.fullmatch(line):
        return line, end
    if line.startswith("#") or _FORWARDING_SETTING.match(line):
        return "", end
    labelled = _LABELLED.fullmatch(line)
    return labelled[1] if labelled else line, end


def _unfold(first: str, text: str, end: int) -> Found:
    """One message over several lines, unless the first is a message by itself."""
    with suppress(Rejected):
        decode(unwrap(first.encode()))
        return first, end
    lines = [first]
    while len(lines[-1]) == len(first) and (found := _FOLDED_LINE.match(text, end)):
        if len(found[1]) > len(first) or found[1][:4] == first[:4]:
            break
        lines.append(found[1])
        end = found.end()
    return "".join(lines), end
