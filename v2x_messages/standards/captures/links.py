"""Link layers: from a captured packet to its Ethertype and what follows that."""

from collections.abc import Callable

from v2x_messages.errors import Rejected
from v2x_messages.standards.framing.cursor import Cursor

IPV4, IPV6 = 0x0800, 0x86DD

_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_LARGEST_LENGTH = 1500  # Up to here the Ethertype's place holds a length, and an LLC header follows.
_SNAP = b"\xaa\xaa\x03"
_COOKED_RADIO = {801: 105, 803: 127}  # Linux's hardware types for raw 802.11, as link types.
_PADDED, _BAD_CHECKSUM = 0x20, 0x40  # Radiotap's flags.

Carried = tuple[int, bytes]


def open_link(link_type: int, packet: bytes) -> Carried:
    if link_type not in _LINKS:
        raise Rejected("unsupported", f"link type {link_type} is not read; capture Ethernet, 802.11 or IP")
    return _LINKS[link_type](Cursor(packet, "packet"))


def _after_ethertype(ethertype: int, cursor: Cursor) -> Carried:
    while ethertype in _VLAN_TAGS:
        ethertype = cursor.number(4) & 0xFFFF
    if ethertype <= _LARGEST_LENGTH and cursor.rest().startswith(_SNAP):
        ethertype = cursor.number(8) & 0xFFFF
    return ethertype, cursor.rest()


def _ethernet(cursor: Cursor) -> Carried:
    cursor.take(12)
    return _after_ethertype(cursor.number(2), cursor)


def _cooked(hardware: bytes, protocol: bytes, cursor: Cursor) -> Carried:
    if link_type := _COOKED_RADIO.get(int.from_bytes(hardware)):
        return open_link(link_type, cursor.rest())
    return _after_ethertype(int.from_bytes(protocol), cursor)


def _linux_cooked(cursor: Cursor) -> Carried:
    header = cursor.take(16)
    return _cooked(header[2:4], header[14:], cursor)


def _linux_cooked_2(cursor: Cursor) -> Carried:
    header = cursor.take(20)
    return _cooked(header[8:10], header[:2], cursor)


def _raw_ip(cursor: Cursor) -> Carried:
    packet = cursor.rest()
    return IPV6 if cursor.number() >> 4 == 6 else IPV4, packet


def _loopback(cursor: Cursor) -> Carried:
    cursor.take(4)
    return _raw_ip(cursor)


def _wifi(cursor: Cursor, padded: bool = False) -> Carried:
    start = cursor.position
    control, flags = cursor.take(2)
    is_data, is_empty, has_quality = control & 0x0C == 0x08, control & 0x40, control & 0x80
    if not is_data or is_empty:
        raise Rejected("unsupported", "an 802.11 frame without data holds no message")
    if flags & 0x40:
        raise Rejected("unsupported", "an encrypted 802.11 frame is not read")
    has_fourth_address, has_throughput_control = flags & 3 == 3, has_quality and flags & 0x80
    cursor.take(22 + 6 * has_fourth_address + 2 * bool(has_quality) + 4 * bool(has_throughput_control))
    if padded:
        cursor.take((start - cursor.position) % 4)
    # Since 2016 the Ethertype may stand alone, without an LLC header.
    return _after_ethertype(0 if cursor.rest().startswith(_SNAP) else cursor.number(2), cursor)


def _radiotap(cursor: Cursor) -> Carried:
    size = int.from_bytes(cursor.take(4)[2:], "little")
    first = present = cursor.take(4)
    while present[3] & 0x80:
        present = cursor.take(4)
    if first[0] & 1:
        cursor.take(-cursor.position % 8 + 8)  # A timer, aligned to its size.
    flags = cursor.number() if first[0] & 2 else 0
    if flags & _BAD_CHECKSUM:
        raise Rejected("unsupported", "an 802.11 frame that failed its checksum is not read")
    cursor.take(size - cursor.position)
    return _wifi(cursor, padded=bool(flags & _PADDED))


def _per_packet_information(cursor: Cursor) -> Carried:
    header = cursor.take(8)
    cursor.take(int.from_bytes(header[2:4], "little") - 8)
    inner = int.from_bytes(header[4:], "little")
    if _LINKS.get(inner) is _per_packet_information:
        raise Rejected("malformed", "the packet's PPI header holds another")
    return open_link(inner, cursor.rest())


# By tcpdump.org's list of link types.
_LINKS: dict[int, Callable[[Cursor], Carried]] = {
    0: _loopback,
    1: _ethernet,
    12: _raw_ip,
    101: _raw_ip,
    105: _wifi,
    108: _loopback,
    113: _linux_cooked,
    127: _radiotap,
    192: _per_packet_information,
    228: _raw_ip,
    229: _raw_ip,
    276: _linux_cooked_2,
}
