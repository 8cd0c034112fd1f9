"""UDP datagrams from captured IP packets. A MAP is often too large for one, so fragments are joined."""

from typing import NamedTuple

from v2x_messages.errors import Rejected
from v2x_messages.standards.captures.links import IPV4
from v2x_messages.standards.framing.cursor import Cursor

_UDP, _FRAGMENT = 17, 44
_IPV6_OPTIONS = (0, 43, 60)
_PROTOCOLS = {1: "ICMP", 2: "IGMP", 6: "TCP", 58: "ICMPv6"}
_MOST_UNFINISHED, _MOST_FRAGMENTS = 64, 64


class Datagram(NamedTuple):
    port: int
    data: bytes


class _Fragment(NamedTuple):
    whole: bytes  # The addresses and the number that the fragments of one datagram share.
    offset: int
    is_last: bool
    data: bytes


class DatagramReader:
    """Reads the IP packets of one capture, in order."""

    def __init__(self) -> None:
        self._unfinished: dict[bytes, dict[int, _Fragment]] = {}

    def read(self, ethertype: int, packet: bytes) -> Datagram | None:
        """The datagram, or None while some of its fragments are still to come."""
        cursor = Cursor(packet, "IP packet")
        fragment = _ipv4(cursor) if ethertype == IPV4 else _ipv6(cursor)
        data = fragment.data if fragment.is_last and not fragment.offset else self._join(fragment)
        if data is None:
            return None
        cursor = Cursor(data, "UDP datagram")
        header = cursor.take(8)
        return Datagram(int.from_bytes(header[2:4]), cursor.take(int.from_bytes(header[4:6]) - 8))

    def _join(self, fragment: _Fragment) -> bytes | None:
        parts = self._unfinished.pop(fragment.whole, {}) | {fragment.offset: fragment}
        data = b""
        while (part := parts.get(len(data))) and part.data:
            data += part.data
            if part.is_last:
                return data
        if len(parts) < _MOST_FRAGMENTS:
            self._unfinished[fragment.whole] = parts
        if len(self._unfinished) > _MOST_UNFINISHED:
            del self._unfinished[next(iter(self._unfinished))]
        return None


def _ipv4(cursor: Cursor) -> _Fragment:
    header = cursor.take(20)
    _require_udp(header[9])
    cursor.take((header[0] & 0x0F) * 4 - 20)
    length, place = int.from_bytes(header[2:4]), int.from_bytes(header[6:8])
    data = cursor.take(length - cursor.position)
    return _Fragment(header[12:] + header[4:6], (place & 0x1FFF) * 8, not place & 0x2000, data)


def _ipv6(cursor: Cursor) -> _Fragment:
    header = cursor.take(40)
    protocol, place, number = header[6], 0, b""
    while protocol in _IPV6_OPTIONS:
        protocol, size = cursor.take(2)
        cursor.take(8 * size + 6)
    if protocol == _FRAGMENT:
        protocol, place, number = cursor.take(2)[0], cursor.number(2), cursor.take(4)
    _require_udp(protocol)
    data = cursor.take(40 + int.from_bytes(header[4:6]) - cursor.position)
    return _Fragment(header[8:] + number, place & 0xFFF8, not place & 1, data)


def _require_udp(protocol: int) -> None:
    if protocol != _UDP:
        name = _PROTOCOLS.get(protocol, f"IP protocol {protocol}")
        hint = "; for MQTT, save what `mosquitto_sub -F %x` prints" if name == "TCP" else ""
        raise Rejected("unsupported", f"{name} is not read{hint}")
