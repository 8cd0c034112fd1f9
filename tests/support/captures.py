"""Packets and capture files, built without the code under test. tshark checks them in test_captures.py."""

import struct

GEONETWORKING, WSMP, IPV4, IPV6 = 0x8947, 0x88DC, 0x0800, 0x86DD
ETHERNET, RAW_IP, WIFI, COOKED, RADIOTAP, COOKED_2 = 1, 101, 105, 113, 127, 276
PORT = 47101
_MAC = bytes.fromhex("020000000001")
_EVERYONE = b"\xff" * 6
# Each type of GeoNetworking packet, with the size of its extended header.
GEO_TYPES = {"single hop": (0x50, 28), "hops": (0x51, 28), "area": (0x40, 44), "anycast": (0x31, 44)}
GEO_TYPES |= {"unicast": (0x20, 48), "beacon": (0x10, 24)}


def count(number):
    return bytes([number]) if number < 128 else (0x8000 + number).to_bytes(2)


def unsecured(data):
    size = len(data)
    length = (
        bytes([size]) if size < 128 else b"\x81" + bytes([size]) if size < 256 else b"\x82" + size.to_bytes(2)
    )
    return b"\x03\x80" + length + data


def signed(data, service=0x20):
    """With a time, a certificate's digest, and a signature of zeros."""
    header = b"\x40\x01" + bytes([service]) + bytes(8)
    return b"\x03\x81\x00\x40" + unsecured(data) + header + b"\x80" + bytes(8) + b"\x80\x80" + bytes(64)


def signed_early(data, service=None):
    """ETSI TS 103 097 v1.2.1: a time as its one header field, and a signature of zeros."""
    return b"\x02\x09\x00" + bytes(8) + b"\x01" + count(len(data)) + data + b"\x43\x01\x00\x00" + bytes(64)


def geonetworking(message, kind="single hop", secure=None, version=1, transport=2):
    number, size = GEO_TYPES[kind]
    port = {2: 2001, 4: 2004, 5: 2003}.get(message[1], 2002)
    payload = port.to_bytes(2) + bytes(2) + message if kind != "beacon" else b""
    common = struct.pack(">BBBBHBx", transport << 4, number, 2, 0x80, len(payload), 1)
    inner = common + bytes(size) + payload
    return bytes([version << 4 | (2 if secure else 1), 0, 0x1A, 1]) + (secure(inner, 36) if secure else inner)


_RADIO_FIELDS = b"\x0f\x01\xac\x10\x01\x0c\x04\x01\x94"  # Channel, rate and power.


def wsmp_3(data, service=b"\x20", extended=False):
    start = b"\x0b\x03" + _RADIO_FIELDS if extended else b"\x03"
    return start + b"\x00" + service + count(len(data)) + data


def wsmp_2(data, service=b"\x20", supplement=b""):
    element = b"\x81" if supplement else b"\x80"
    return (
        b"\x02" + service + _RADIO_FIELDS + element + len(supplement + data).to_bytes(2) + supplement + data
    )


def udp(data, port=PORT):
    return struct.pack(">HHHH", 40000, port, 8 + len(data), 0) + data


def ipv4(data, protocol=17, offset=0, more=False):
    place = more << 13 | offset // 8
    header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(data), 7, place, 64, protocol, 0)
    return header + bytes([192, 0, 2, 1, 192, 0, 2, 2]) + data


def ipv6(data, offset=0, more=False):
    protocol = 44 if offset or more else 17
    data = struct.pack(">BxHI", 17, offset | more, 7) + data if protocol == 44 else data
    addresses = b"".join(b"\x20\x01\x0d\xb8" + bytes(11) + bytes([host]) for host in (1, 2))
    return struct.pack(">IHBB", 6 << 28, len(data), protocol, 64) + addresses + data


def ethernet(ethertype, data, vlans=0):
    return _EVERYONE + _MAC + b"\x81\x00\x00\x05" * vlans + ethertype.to_bytes(2) + data


def wifi(ethertype, data, quality=True, llc=True, padding=b""):
    header = (
        (b"\x88" if quality else b"\x08") + bytes(3) + _EVERYONE + _MAC + _EVERYONE + bytes(2 + 2 * quality)
    )
    return header + padding + b"\xaa\xaa\x03\0\0\0" * llc + ethertype.to_bytes(2) + data


def radiotap(frame, flags=0x10):
    """Two words of presence bits, a timer and flags. The default flag says that a checksum ends the frame."""
    return struct.pack("<BxHII4xQB", 0, 25, 0x8000_0003, 0, 1, flags) + frame + b"\xde\xad\xbe\xef"


def cooked(ethertype, data):
    return struct.pack(">HHH8sH", 1, 1, 6, _MAC, ethertype) + data


def cooked_2(ethertype, data):
    return struct.pack(">H2xIHBB8s", ethertype, 2, 1, 1, 6, _MAC) + data


def pcap(packets, link=ETHERNET, order="<", ticks=10**6):
    """Each packet is its time and its bytes."""
    parts = [struct.pack(f"{order}IHH8xII", 0xA1B2C3D4 if ticks == 10**6 else 0xA1B23C4D, 2, 4, 2**18, link)]
    for time, data in packets:
        parts += struct.pack(f"{order}4I", int(time), round(time % 1 * ticks), len(data), len(data)), data
    return b"".join(parts)


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    length = struct.pack(f"{order}I", len(body) + 12)
    return struct.pack(f"{order}I", kind) + length + body + length


def pcapng(packets, order="<"):
    """Each packet is its time, link type and bytes. Each link type gets an interface, with its own clock."""
    parts, links = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1), order)], []
    for time, link, data in packets:
        if link not in links:
            links.append(link)
        number = links.index(link)
        resolution, ticks = ((6, 10**6), (9, 10**9), (0x80 + 20, 2**20))[number % 3]
        if len(links) > sum(part[:4] == struct.pack(f"{order}I", 1) for part in parts):
            parts.append(block(1, struct.pack(f"{order}H2xIHHB3x4x", link, 0, 9, 1, resolution), order))
        high, low = divmod(int(time) * ticks + round(time % 1 * ticks), 2**32)
        parts.append(
            block(6, struct.pack(f"{order}5I", number, high, low, len(data), len(data)) + data, order)
        )
    return b"".join(parts)
