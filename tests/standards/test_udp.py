"""`rsu serve --udp`, with a socket on loopback as the roadside unit."""

import socket
import time
from contextlib import contextmanager

import pytest

from benchmarks.speed.processes import rsu_serve, wait_ready, wait_until
from rsu_service.loop.rejections import Rejections
from rsu_service.mqtt import BrokerAddress
from rsu_service.settings import Settings
from rsu_service.udp import UdpLink
from sim_bridge.bridge.discovery import find_service
from sim_bridge.bridge.play import Player
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from tests.support import captures as wire
from tests.support.brokers import Peer
from tests.support.standards import GREEN, T0, build_site, cam_before_line, event, signals, spatem
from v2x_messages import InputError
from v2x_messages.site import save_site
from v2x_messages.standards.encodings.payload import read_payload
from v2x_messages.topics import Topics

LIGHTS = wire.geonetworking(spatem(signals(event(GREEN, 900, 900))))
SIGNED_CAR = wire.geonetworking(cam_before_line(100), secure=wire.signed)
TICK = b'{"time": %d}' % T0


@contextmanager
def served(folder, *options, site=None):
    save_site(site or build_site()[0], folder / "site.json")
    with rsu_serve(folder / "site.json", "--udp", "127.0.0.1:0", *options) as rsu:
        rsu.udp = "127.0.0.1", int(rsu.expect(r"UDP: \S+:(\d+)\n")[1])
        wait_ready(rsu.http)
        yield rsu


@contextmanager
def unit(host="127.0.0.1"):
    with socket.socket(type=socket.SOCK_DGRAM) as radio:
        radio.bind((host, 0))
        radio.settimeout(30)
        yield radio


def refusals(rsu):
    return rsu.http.get("/v1/status").json()["rejected"]


def test_signed_messages_and_other_senders_are_refused_and_the_spatem_goes_back(tmp_path):
    options = "--clock", "ticks", "--udp-allow", "127.0.0.1", "--spatem"
    with served(tmp_path, *options) as rsu, unit() as radio, unit("127.0.0.2") as stranger:
        stranger.sendto(cam_before_line(100), rsu.udp)
        for payload in (LIGHTS, SIGNED_CAR, b"", TICK):
            radio.sendto(payload, rsu.udp)
        (ours,) = read_payload(radio.recv(9000))
        assert ours.is_own and ours.as_sent("1", T0).groups[0].events[0].min_end == T0 + 90
        assert refusals(rsu) == {"sender_not_allowed": 1, "signed": 1, "empty": 1}
        stranger.setblocking(False)
        with pytest.raises(BlockingIOError):
            stranger.recv(9000)


def test_signed_messages_are_used_once_the_radio_is_said_to_verify_them(tmp_path):
    with unit() as radio, unit() as transmitter:
        options = "--clock", "ticks", "--radio-verifies", "--spatem", "--udp-send"
        with (
            served(tmp_path, *options, f"127.0.0.1:{transmitter.getsockname()[1]}") as rsu,
            Peer(rsu.broker, "v2x/test/#") as peer,
        ):
            peer.wait_for("v2x/test/status", online=True)
            for payload in (LIGHTS, SIGNED_CAR, TICK):
                radio.sendto(payload, rsu.udp)
            peer.wait_for("v2x/test/advisory/7", action="go")
            assert read_payload(transmitter.recv(9000))[0].is_own


def test_a_station_is_held_to_the_same_rate_as_over_mqtt(tmp_path):
    with served(tmp_path) as rsu, unit() as radio:
        payload = wire.geonetworking(cam_before_line(100, at=time.time()))
        for _ in range(160):
            radio.sendto(payload, rsu.udp)
        assert wait_until(lambda: refusals(rsu).get("rate_limited"), "the limit")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"udp": "0.0.0.0:0"}, "open to the network"),
        ({"udp": "here"}, "HOST:PORT"),
        ({"udp": "0", "udp_allow": ["radio"]}, "an address or a network"),
        ({"udp": "0", "udp_send": ["127.0.0.1:0"]}, "needs --spatem"),
        ({"udp_allow": ["127.0.0.1"]}, "need --udp"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_option_is_named_before_a_socket_is_opened(options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        UdpLink(Settings(tmp_path, **options), Topics("a"), Rejections(), print, bool)


@pytest.mark.slow
def test_the_closed_loop_over_udp_scores_as_over_mqtt(tmp_path):
    scenario, options = load_scenario("crossroads:loops=true"), Options.under("street", end=120)
    outcomes = []
    for over_udp in (False, True):
        with served(tmp_path, "--clock", "ticks", site=scenario.site) as rsu:
            broker = BrokerAddress.parse(rsu.broker)
            service = find_service(broker, scenario.site.area, or_only=False, wait=60)
            udp = f"127.0.0.1:{rsu.udp[1]}" if over_udp else None
            outcomes.append(Player(scenario, options, broker, service, uper=True, udp=udp).in_lockstep(1000))
    assert outcomes[0].scores()["advisories"] > 1
    assert outcomes[1].trips == outcomes[0].trips
