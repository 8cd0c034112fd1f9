"""One file of any kind as a stream of messages, with an account of all that was not read."""

import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, cast

from v2x_messages.errors import InputError, Rejected
from v2x_messages.fields import LAST_TIME
from v2x_messages.files import detect_encoding
from v2x_messages.standards.captures.datagrams import DatagramReader
from v2x_messages.standards.captures.links import IPV4, IPV6, open_link
from v2x_messages.standards.captures.pcap import Packet, is_pcap, read_packets
from v2x_messages.standards.captures.text import read_text_payloads
from v2x_messages.standards.encodings.payload import Unwrapped, decode, unwrap
from v2x_messages.standards.encodings.uper import MAX_UPER_BYTES, Message
from v2x_messages.standards.framing.radio import BY_ETHERTYPE

MOST_CAUSES = 20
LONGEST_BAD_START = 1000  # A text that begins with this many unreadable entries is some other kind of file.

_GZIP = b"\x1f\x8b"
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as text",
    b"\xfd7zXZ": "packed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it",
    b"BZh": "packed with bzip2; unpack it",
}
_CONTROL_LETTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ETHERTYPES = {0x0806: "ARP", 0x88CC: "LLDP", 0x88F7: "PTP"}


class Heard(NamedTuple):
    """The messages of one payload. `time` is the capture's, and `payload` leaves out any radio headers."""

    place: str
    time: float | None
    payload: bytes
    messages: Sequence[Message]
    signed: bool


class Tally:
    """Counts what is not read, by cause. A fault is named when first met, and the counts at the end."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self.faults: Counter[str] = Counter()
        self.skipped: Counter[str] = Counter()
        self.read = self.signed = 0

    def fault(self, place: str, refusal: Rejected) -> None:
        if refusal.reason == "asn1_missing":
            raise refusal
        if str(refusal) not in self.faults and len(self.faults) < MOST_CAUSES:
            self._warn(f"{place}: {refusal}")
        _count(self.faults, str(refusal))

    def skip(self, cause: str) -> None:
        _count(self.skipped, cause)

    def sum_up(self) -> None:
        for cause, count in self.skipped.most_common():
            self._warn(f"skipped {count} packet{'s' if count > 1 else ''}: {cause}")
        if self.signed:
            self._warn(f"{self.signed} signed messages are unverified: their signatures were not checked")
        if (faults := self.faults.total()) and self.read:
            self._warn(f"{faults} of {faults + self.read} messages could not be read")


def _count(causes: Counter[str], cause: str) -> None:
    causes[cause if cause in causes or len(causes) < MOST_CAUSES else "other causes"] += 1


def read_capture(path: Path, tally: Tally) -> Iterator[Heard]:
    """The messages in a file, which may be packed with gzip. Memory does not grow with its size."""
    try:
        with path.open("rb") as file:
            for heard in _read_file(_unpacked(file), str(path), tally):
                tally.read += 1
                tally.signed += heard.signed
                yield heard
    except EOFError, zlib.error, gzip.BadGzipFile:
        tally.fault(str(path), Rejected("malformed", "the gzip file is cut off or damaged"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def is_packet_capture(path: Path) -> bool:
    """False for a pipe, which can be read only once."""
    with suppress(OSError, EOFError, zlib.error):
        if path.is_file():
            with path.open("rb") as file:
                return is_pcap(_unpacked(file).read(4))
    return False


def _unpacked(file: io.BufferedReader) -> io.BufferedReader:
    return cast(io.BufferedReader, gzip.GzipFile(fileobj=file)) if file.peek(2).startswith(_GZIP) else file


def _read_file(file: io.BufferedReader, name: str, tally: Tally) -> Iterator[Heard]:
    start = file.peek(256)[:256]
    if is_pcap(start):
        return _PacketReader(name, tally).read(file)
    for mark, what in _OTHER_FILES.items():
        if start.startswith(mark):
            raise InputError(f"{name} is {what}")
    if _is_text(start):
        text = io.TextIOWrapper(file, detect_encoding(start), errors="replace")
        return _read_payloads(read_text_payloads(text), name, tally)
    if len(payload := file.read(MAX_UPER_BYTES + 1)) > MAX_UPER_BYTES:
        raise InputError(
            f"{name} is binary, but not pcap or pcapng; if Wireshark opens it, save it as pcapng"
        )
    return _read_payloads(iter([(1, payload)]), name, tally)


def _is_text(start: bytes) -> bool:
    letters = start.decode(detect_encoding(start), errors="replace")[:32]
    mostly_ascii = 2 * len(letters.encode("ascii", errors="ignore")) >= len(letters)
    return (mostly_ascii or letters.startswith("#")) and not _CONTROL_LETTER.search(letters)


def _read_payloads(payloads: Iterator[tuple[int, bytes]], name: str, tally: Tally) -> Iterator[Heard]:
    unreadable, any_read = 0, False
    try:
        for line, payload in payloads:
            place = f"{name}, line {line}"
            try:
                unwrapped = unwrap(payload)
                heard = Heard(place, unwrapped.heard, payload, decode(unwrapped), unwrapped.signed)
            except Rejected as refusal:
                tally.fault(place, refusal)
                unreadable += refusal.reason == "malformed"
                if unreadable >= LONGEST_BAD_START and not any_read:
                    return
            else:
                any_read = True
                yield heard
    except Rejected as end:
        tally.fault(name, end)


class _PacketReader:
    """A capture holds all that was on the wire, so what is not ours is skipped, and is no fault."""

    def __init__(self, name: str, tally: Tally) -> None:
        self._name, self._tally = name, tally
        self._datagrams = DatagramReader()
        self._message_ports: set[int] = set()

    def read(self, file: io.BufferedReader) -> Iterator[Heard]:
        number = 0
        try:
            for number, packet in enumerate(read_packets(file), start=1):
                if heard := self._read_packet(packet, f"{self._name}, packet {number}"):
                    yield heard
        except Rejected as end:
            self._tally.fault(f"{self._name}, packet {number + 1}", end)

    def _read_packet(self, packet: Packet, place: str) -> Heard | None:
        port, is_ours = None, False
        try:
            ethertype, data = open_link(packet.link_type, packet.data)
            if is_ours := ethertype in BY_ETHERTYPE:
                unwrapped = Unwrapped(*BY_ETHERTYPE[ethertype](data))
            elif ethertype not in (IPV4, IPV6):
                name = _ETHERTYPES.get(ethertype, f"Ethertype {ethertype:#06x}")
                raise Rejected("unsupported", f"{name} is not GeoNetworking, WSMP or IP")
            elif datagram := self._datagrams.read(ethertype, data):
                port, data = datagram
                is_ours = port in self._message_ports
                unwrapped = unwrap(data)
            else:
                return None
            messages = decode(unwrapped)
        except Rejected as refusal:
            self._note(refusal, place, is_ours, port)
            return None
        if port is not None:
            self._message_ports.add(port)
        time = packet.time if packet.time is not None and 0 <= packet.time <= LAST_TIME else None
        payload = unwrapped.body if isinstance(unwrapped.body, bytes) else data
        return Heard(place, time, payload, messages, unwrapped.signed)

    def _note(self, refusal: Rejected, place: str, is_ours: bool, port: int | None) -> None:
        if refusal.reason == "asn1_missing" or (is_ours and refusal.reason not in ("unsupported", "signed")):
            self._tally.fault(place, refusal)
        elif is_ours or port is None:
            self._tally.skip(str(refusal))
        else:
            self._tally.skip("UDP with no readable CAM, BSM, SPaT or MAP in it")
