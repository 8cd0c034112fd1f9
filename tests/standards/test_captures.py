"""pcap and pcapng files, with every framing and link that is read."""

import gzip
import json
import random
import shutil
import struct
import subprocess
import tracemalloc

import pytest

from tests.support import captures as wire
from tests.support.captures import ETHERNET, GEONETWORKING, IPV4, IPV6, WSMP, ethernet, geonetworking
from tests.support.standards import GREEN, T0, bsm, cam, cam_before_line, event, mapem, signals, spatem
from v2x_messages import InputError
from v2x_messages.standards.captures.reader import Tally, read_capture

CAM, BSM = cam(station=77, at=T0 + 0.25), bsm(station=77, second=250)
GEO, WAVE = geonetworking(CAM), wire.wsmp_3(wire.unsecured(BSM))
ON_ETHERNET = {
    **{kind: (GEONETWORKING, geonetworking(CAM, kind)) for kind in wire.GEO_TYPES if kind != "beacon"},
    "version 0": (GEONETWORKING, geonetworking(CAM, version=0)),
    "BTP-A": (GEONETWORKING, geonetworking(CAM, transport=1)),
    "signed": (GEONETWORKING, geonetworking(CAM, secure=wire.signed)),
    "signed to an area": (GEONETWORKING, geonetworking(CAM, "area", secure=wire.signed)),
    "signed before 2017": (GEONETWORKING, geonetworking(CAM, secure=wire.signed_early)),
    "WSMP 3": (WSMP, WAVE),
    "WSMP 3, signed": (WSMP, wire.wsmp_3(wire.signed(BSM))),
    "WSMP 3, extended": (WSMP, wire.wsmp_3(wire.unsecured(BSM), b"\x80\x02", extended=True)),
    "WSMP 2": (WSMP, wire.wsmp_2(BSM, b"\xe0\x00\x00\x17")),
    "WSMP 2, supplement": (WSMP, wire.wsmp_2(BSM, supplement=b"\x81\x01")),
    "UDP": (IPV4, wire.ipv4(wire.udp(GEO))),
    "UDP, IPv6": (IPV6, wire.ipv6(wire.udp(GEO))),
}
PACKETS = {name: (ETHERNET, ethernet(*parts) + bytes(4)) for name, parts in ON_ETHERNET.items()} | {
    "VLANs": (ETHERNET, ethernet(GEONETWORKING, GEO, vlans=2)),
    "802.11": (wire.WIFI, wire.wifi(GEONETWORKING, GEO, quality=False)),
    "802.11, WSMP": (wire.WIFI, wire.wifi(WSMP, WAVE)),
    "802.11 without LLC": (wire.RADIOTAP, wire.radiotap(wire.wifi(WSMP, WAVE, llc=False))),
    "radiotap": (wire.RADIOTAP, wire.radiotap(wire.wifi(GEONETWORKING, GEO))),
    "radiotap, padded": (wire.RADIOTAP, wire.radiotap(wire.wifi(GEONETWORKING, GEO, padding=b"xx"), 0x30)),
    "cooked": (wire.COOKED, wire.cooked(GEONETWORKING, GEO)),
    "cooked 2": (wire.COOKED_2, wire.cooked_2(WSMP, WAVE)),
    "raw IP": (wire.RAW_IP, wire.ipv6(wire.udp(GEO))),
}
EVERY_KIND = [(T0 + 0.25 + step / 64, *packet) for step, packet in enumerate(PACKETS.values())]


def decoded(rsu, content):
    status, out, errors = rsu("decode", content)
    return status, [json.loads(line) for line in out.splitlines()], errors


def over_udp(*datagrams):
    return wire.pcap((T0, ethernet(IPV4, wire.ipv4(wire.udp(data)))) for data in datagrams)


@pytest.mark.parametrize("name", PACKETS)
def test_each_framing_gives_the_message_at_the_captures_time(rsu, name):
    link, packet = PACKETS[name]
    status, (car,), errors = decoded(rsu, wire.pcap([(T0 + 0.5, packet)], link))
    assert (status, car["lat"], car["speed"], car["time"], car["received"]) == (
        0,
        52,
        10,
        T0 + 0.25,
        T0 + 0.5,
    )
    assert (car.get("signature") == "unverified") == ("unverified" in errors) == ("signed" in name)


ONE_LINK = [(time, data) for time, link, data in EVERY_KIND if link == ETHERNET]
FILES = {
    "pcap": (wire.pcap(ONE_LINK), ONE_LINK),
    "big-endian nanosecond pcap": (wire.pcap(ONE_LINK, order=">", ticks=10**9), ONE_LINK),
    "pcapng": (wire.pcapng(EVERY_KIND), EVERY_KIND),
    "sections of each byte order": (
        wire.pcapng(EVERY_KIND[:3]) + wire.pcapng(EVERY_KIND[3:], ">"),
        EVERY_KIND,
    ),
    "gzip": (gzip.compress(wire.pcapng(EVERY_KIND)), EVERY_KIND),
}


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_keeps_its_times(rsu, name):
    content, packets = FILES[name]
    status, cars, _ = decoded(rsu, content)
    assert (status, [car["received"] for car in cars]) == (0, [packet[0] for packet in packets])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
def test_tshark_reads_the_same(rsu, tmp_path):
    """It decodes neither a BSM nor GeoNetworking in UDP, so there it is asked for the bytes."""
    _, cars, _ = decoded(rsu, wire.pcapng(EVERY_KIND))
    fields = ["frame.time_epoch", "its.stationID", "its.latitude", "its.speedValue"]
    fields += ["ieee1609dot2.unsecuredData", "wsmp.wsmlength", "udp.payload"]
    command = ["tshark", "-r", tmp_path / "input.hex", "-T", "json"]
    rows = json.loads(subprocess.check_output([*command, *(f"-e{name}" for name in fields)], timeout=120))
    for name, car, row in zip(PACKETS, cars, rows, strict=True):
        theirs = {field: values[0] for field, values in row["_source"]["layers"].items()}
        assert float(theirs["frame.time_epoch"]) == pytest.approx(car["received"], abs=1e-6), name
        if "udp.payload" in theirs:
            assert theirs["udp.payload"].replace(":", "") == GEO.hex(), name
        elif car["station_id"] == "77":
            ours = [car["station_id"], str(round(car["lat"] * 1e7)), str(round(car["speed"] * 100))]
            assert [theirs.get(field) for field in fields[1:4]] == ours, name
        elif "WSMP 2" in name:
            assert int(theirs["wsmp.wsmlength"]) == len(BSM) + 2 * ("supplement" in name), name
        else:
            assert theirs.get("ieee1609dot2.unsecuredData", "").replace(":", "") == BSM.hex(), name


FORWARDED = {
    "bare": CAM,
    "hex": CAM.hex().encode(),
    "BTP": b"\x07\xd1\0\0" + CAM,
    "an Ethernet frame": ethernet(GEONETWORKING, GEO),
    "WSMP": WAVE,
    "WSMP 2": wire.wsmp_2(BSM),
    "WSMP with ports and transport fields": b"\x03\x03\0\1\0\2\x01\x17\x01\x05" + wire.count(len(BSM)) + BSM,
    "a maker's header": b"\x00\x22\xe1\x2d" * 5 + wire.unsecured(BSM),
    "a maker's header, then a frame": b"\x11\x07\x00\x01" + BSM,
    "immediate forward": f"Version=0.7\nType=BSM\nPayload={BSM.hex()}\n".encode(),
}


@pytest.mark.parametrize("name", FORWARDED)
def test_what_roadside_units_put_in_a_datagram(rsu, name):
    status, (car,), errors = decoded(rsu, over_udp(FORWARDED[name]))
    assert (status, car["time"], errors) == (0, T0 + 0.25, "")


@pytest.mark.parametrize(("ethertype", "ip"), [(IPV4, wire.ipv4), (IPV6, wire.ipv6)])
def test_fragments_are_joined_in_any_order(rsu, ethertype, ip):
    data = wire.udp(mapem())
    parts = [ip(data[48:], offset=48), ip(data[:24], more=True), ip(data[24:48], offset=24, more=True)]
    status, (lanes,), _ = decoded(rsu, wire.pcap((T0, ethernet(ethertype, part)) for part in parts))
    assert (status, len(lanes["lanes"])) == (0, 3)


def test_other_packets_are_skipped_and_each_kind_is_named_once(rsu):
    others = [
        ethernet(0x0806, bytes(28)),
        ethernet(IPV4, wire.ipv4(bytes(20), protocol=6)),
        ethernet(IPV4, wire.ipv4(wire.udp(b"\x02\x02\x01\x00" + bytes(20), port=53))),
        ethernet(GEONETWORKING, geonetworking(CAM, "beacon")),
        ethernet(GEONETWORKING, geonetworking(b"\x02\x01" + bytes(40), "area")),
        ethernet(WSMP, wire.wsmp_3(b"\x03\x82" + bytes(40))),
    ]
    packets = [*others * 3, ethernet(GEONETWORKING, GEO)]
    status, cars, errors = decoded(rsu, wire.pcap((T0, packet) for packet in packets))
    assert (status, len(cars), errors.count("skipped 3 packets")) == (0, 1, 6)
    assert all(errors.count(word) == 1 for word in ("ARP", "TCP", "UDP", "beacon", "DENM", "encrypted"))


def test_a_frame_that_failed_its_checksum_is_not_believed(rsu):
    packet = wire.radiotap(wire.wifi(GEONETWORKING, GEO), flags=0x50)
    status, cars, errors = decoded(rsu, wire.pcap([(T0, packet)], wire.RADIOTAP))
    assert (status, cars) == (2, []) and "checksum" in errors


def test_damaged_messages_are_a_fault_that_is_named_once(rsu):
    status, cars, errors = decoded(rsu, over_udp(CAM, CAM[:-9], CAM[:-9], CAM))
    assert (status, len(cars), errors.count("cut off")) == (1, 2, 1)
    assert "packet 2" in errors and "2 of 4" in errors


def read_all(path, content):
    path.write_bytes(content)
    warnings = []
    return list(read_capture(path, Tally(warnings.append))), warnings


@pytest.mark.parametrize("write", [wire.pcapng, lambda packets: wire.pcap(p[::2] for p in packets)])
def test_every_cut_gives_what_came_before(tmp_path, write):
    ends = [len(write(EVERY_KIND[:count])) for count in (1, 2, 3)]
    for size in range(ends[0], ends[-1]):
        heard, warnings = read_all(tmp_path / "cut", write(EVERY_KIND[:3])[:size])
        assert len(heard) == sum(end <= size for end in ends)
        assert ["cut off" in warning for warning in warnings] == [True] * (size not in ends)


@pytest.mark.parametrize(
    "content",
    [
        wire.pcap(ONE_LINK[:1]) + struct.pack("<4I", 0, 0, 2**32 - 1, 60),
        wire.pcapng(EVERY_KIND[:1]) + struct.pack("<2I", 6, 2**32 - 4),
        wire.pcapng(EVERY_KIND[:1]) + struct.pack("<2I", 6, 0),
    ],
    ids=["pcap", "pcapng", "empty block"],
)
def test_an_absurd_length_ends_the_reading(tmp_path, content):
    heard, (warning,) = read_all(tmp_path / "absurd", content + bytes(99))
    assert len(heard) == 1 and "absurd length" in warning


@pytest.mark.parametrize("name", ["pcap", "pcapng", "gzip"])
def test_a_damaged_file_gives_messages_and_warnings_and_nothing_else(tmp_path, name):
    chance, found = random.Random(1), 0
    for _ in range(150):
        data = bytearray(FILES[name][0])
        for _ in range(chance.choice([1, 5, 40])):
            data[chance.randrange(len(data))] = chance.choice([0, 0x80, 0xFF, chance.randrange(256)])
        try:
            found += len(read_all(tmp_path / "damaged", data)[0])
        except InputError as error:
            assert "\n" not in str(error)
    assert found


@pytest.mark.parametrize("form", ["pcap", "hex"])
def test_memory_does_not_grow_with_the_file(tmp_path, form):
    def peak(megabytes):
        filler = [(T0, ethernet(0x0806, bytes(50_000)))] * 20 * megabytes
        comments = f"# {'x' * 50_000}\n" * 20 * megabytes
        content = wire.pcap([*filler, ONE_LINK[0]]) if form == "pcap" else (comments + CAM.hex()).encode()
        (tmp_path / form).write_bytes(content)
        tracemalloc.start()
        try:
            assert len(list(read_capture(tmp_path / form, Tally(print)))) == 1
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(32) < peak(8) + 2**20


def drive_up(clock_error=0.0):
    """A signed capture: a MAP, a long green, and a car that drives over the stop line."""
    for second in range(26):
        time = T0 + second
        lights, car = signals(event(GREEN, 900, 900), at=time), cam_before_line(200 - 10 * second, at=time)
        for message in (mapem(), spatem(lights), car):
            yield (
                time + 0.02 + clock_error,
                ethernet(GEONETWORKING, geonetworking(message, secure=wire.signed)),
            )


@pytest.mark.parametrize("clock_error", [0, -7.0, 3600.0])
def test_one_capture_gives_a_site_and_a_replay(rsu, caplog, clock_error):
    capture = wire.pcap(drive_up(clock_error))
    assert rsu("site", capture, "-o", "site.json")[0] == 0
    status, out, errors = rsu("replay", capture, "--site", "site.json")
    assert "did not hear this advice" in errors and "100% of 1" in errors
    advice = [json.loads(line) for line in out.splitlines()]
    assert (status, {(line["action"], line["signal_group"]) for line in advice[:-1]}) == (0, {("go", 1)})
    assert (advice[0]["time"], advice[0]["distance"]) == pytest.approx((T0 + 0.1, 199), abs=1.1)
    assert "unverified" in caplog.text and ("senders' clocks" in caplog.text) == bool(clock_error)


def test_a_replay_withdraws_advice_in_a_silence_and_does_not_step_through_it(rsu):
    capture = wire.pcap(
        [*list(drive_up())[:33], (T0 + 10**8, ethernet(GEONETWORKING, geonetworking(mapem())))]
    )
    rsu("site", capture, "-o", "site.json")
    last = json.loads(rsu("replay", capture, "--site", "site.json")[1].splitlines()[-1])
    assert last["action"] == "none" and last["time"] < T0 + 15
