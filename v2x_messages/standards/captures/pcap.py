"""The pcap and pcapng file formats, one packet at a time.

dpkt is not used: it reads only the first interface of a file, and allocates whatever length is stated.
"""

import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

from v2x_messages.errors import Rejected

LARGEST_BLOCK = 16 * 2**20
MOST_INTERFACES = 4096

# A pcap file's first bytes give its byte order, ticks a second, and the size of each packet's header.
_PCAP = {
    struct.pack(f"{order}I", magic): (order, ticks, header)
    for magic, ticks, header in ((0xA1B2C3D4, 10**6, 16), (0xA1B23C4D, 10**9, 16), (0xA1B2CD34, 10**6, 24))
    for order in "<>"
}
_SECTION = b"\x0a\x0d\x0d\x0a"
_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14


class Packet(NamedTuple):
    link_type: int
    time: float | None
    data: bytes


class _Interface(NamedTuple):
    link_type: int
    ticks_a_second: int
    offset: int


def is_pcap(start: bytes) -> bool:
    return start[:4] in _PCAP or start[:4] == _SECTION


def read_packets(file: IO[bytes]) -> Iterator[Packet]:
    """The packets of either format. Raises `Rejected` where the file is cut off or damaged."""
    magic = file.read(4)
    try:
        yield from _read_pcapng(file) if magic == _SECTION else _read_pcap(file, *_PCAP[magic])
    except (struct.error, LookupError) as error:
        raise Rejected("malformed", "the capture is damaged here, so the rest is not read") from error


def _take(file: IO[bytes], size: int, may_end: bool = False) -> bytes:
    if not 0 <= size <= LARGEST_BLOCK:
        raise Rejected("too_large", "the capture is damaged here (an absurd length), so the rest is not read")
    data = file.read(size)
    if len(data) < size and (data or not may_end):
        raise Rejected("malformed", "the capture is cut off here; all before it was read")
    return data


def _read_pcap(file: IO[bytes], order: str, ticks_a_second: int, header_size: int) -> Iterator[Packet]:
    link_type = struct.unpack(f"{order}16xI", _take(file, 20))[0] & 0xFFFF
    while header := _take(file, header_size, may_end=True):
        seconds, ticks, size = struct.unpack_from(f"{order}III", header)
        yield Packet(link_type, seconds + ticks / ticks_a_second, _take(file, size))


def _read_pcapng(file: IO[bytes]) -> Iterator[Packet]:
    interfaces: list[_Interface] = []
    for kind, order, body in _blocks(file):
        if kind == int.from_bytes(_SECTION):
            interfaces = []
        elif kind == _INTERFACE and len(interfaces) < MOST_INTERFACES:
            interfaces.append(_read_interface(body, order))
        elif kind == _SIMPLE_PACKET:
            (size,) = struct.unpack_from(f"{order}I", body)
            yield Packet(interfaces[0].link_type, None, body[4 : 4 + size])
        elif kind in (_PACKET, _OLD_PACKET):
            layout = "IIII" if kind == _PACKET else "H2xIII"
            number, high, low, size = struct.unpack_from(order + layout, body)
            link_type, ticks_a_second, offset = interfaces[number]
            yield Packet(link_type, offset + (high << 32 | low) / ticks_a_second, body[20 : 20 + size])


def _blocks(file: IO[bytes]) -> Iterator[tuple[int, str, bytes]]:
    """Each block's type, byte order and body. The first block's type has been read already."""
    kind, order = _SECTION, "<"
    while kind:
        length = _take(file, 4)
        mark = _take(file, 4) if kind == _SECTION else b""
        order = _BYTE_ORDERS[mark] if mark else order
        number, size = struct.unpack(f"{order}II", kind + length)
        body = _take(file, size - 12 - len(mark))
        if _take(file, 4) != length:
            raise LookupError("a block ends with its length again")
        yield number, order, body
        kind = _take(file, 4, may_end=True)


def _read_interface(body: bytes, order: str) -> _Interface:
    (link_type,), ticks_a_second, offset = struct.unpack_from(f"{order}H", body), 10**6, 0
    position = 8
    while position < len(body):
        option, size = struct.unpack_from(f"{order}HH", body, position)
        if option == _RESOLUTION_OPTION:
            in_twos, power = divmod(body[position + 4], 0x80)
            ticks_a_second = (2 if in_twos else 10) ** power
        elif option == _OFFSET_OPTION:
            (offset,) = struct.unpack_from(f"{order}q", body, position + 4)
        position += 4 + size + -size % 4
    return _Interface(link_type, ticks_a_second, offset)
