import socket
import time

import pytest

from benchmarks.speed.processes import free_port, wait_until
from rsu_service.limits import LIMITS
from rsu_service.mqtt import BrokerAddress, Message, MqttClient
from rsu_service.mqtt.broker import embedded_broker
from tests.support.brokers import Peer
from v2x_messages import InputError

LOGIN_ACCEPTED = b"\x20\x02\x00\x00"


@pytest.mark.parametrize(
    ("url", "shown", "login"),
    [
        ("mqtt://host", "mqtt://host:1883", (None, None)),
        ("host:1884", "mqtt://host:1884", (None, None)),
        ("mqtts://me:p%40ss@[::1]/", "mqtts://[::1]:8883", ("me", "p@ss")),
        ("mqtt://me:a/b#c@d,e@host:1", "mqtt://host:1", ("me", "a/b#c@d,e")),
    ],
)
def test_urls(url, shown, login):
    (address,) = BrokerAddress.parse_all(url)
    assert (str(address), (address.user, address.password)) == (shown, login)
    assert "me" not in repr(address)


@pytest.mark.parametrize(
    "url", ["http://me:secret@host", "mqtt://me:secret@", "mqtt://me:secret", "mqtt://a:99999"]
)
def test_a_bad_url_is_refused_without_repeating_it(url):
    with pytest.raises(InputError, match="must look like") as refusal:
        BrokerAddress.parse(url)
    assert "secret" not in str(refusal.value)


def test_a_huge_payload_is_cut_short_and_the_next_message_arrives(broker):
    heard = []
    with MqttClient(broker, ["huge"], heard.extend) as client, Peer(broker) as peer:
        assert client.wait_ready(30)
        peer.send("huge", bytes(900_000))
        peer.send("huge", b"1")
        wait_until(lambda: len(heard) == 2)
    assert [len(message.payload) for message in heard] == [LIMITS.payload_bytes + 1, 1]


def test_a_client_that_cannot_catch_up_skips_ahead(broker, monkeypatch):
    monkeypatch.setattr("rsu_service.mqtt.client.BATCH", 2)
    monkeypatch.setattr("rsu_service.mqtt.client.MAX_LAG", 0.2)
    heard, overruns = [], []

    def dawdle(messages):
        heard.extend(message.payload for message in messages)
        time.sleep(0.1)

    with (
        MqttClient(broker, ["flood"], dawdle, on_overrun=lambda: overruns.append(1)) as client,
        Peer(broker) as peer,
    ):
        assert client.wait_ready(30)
        for _ in range(200):
            peer.send("flood", b"old")
        wait_until(lambda: overruns)
        wait_until(lambda: peer.send("flood", b"new") and b"new" in heard)
    assert heard.count(b"old") < 200


def test_a_handler_that_throws_does_not_end_the_thread(broker):
    heard = []

    def handle(messages):
        heard.extend(messages)
        raise RuntimeError

    with MqttClient(broker, ["throwing"], handle) as client, Peer(broker) as peer:
        assert client.wait_ready(30)
        for count in (1, 2):
            peer.send("throwing", b"x", qos=1)
            wait_until(lambda count=count: len(heard) == count)


def test_it_subscribes_again_and_keeps_nothing_for_later():
    port, heard = free_port(), []
    with MqttClient(f"mqtt://127.0.0.1:{port}", ["echo"], heard.extend) as client:
        for payload in (b"first", b"second"):
            assert not client.publish("echo", b"old")
            with embedded_broker(port):
                assert client.wait_ready(30)
                client.publish("echo", payload)
                wait_until(lambda payload=payload: heard and heard[-1].payload == payload)
            wait_until(lambda: not client.ready)
    assert ([message.payload for message in heard], client.dropped) == ([b"first", b"second"], 2)


def test_it_moves_on_to_the_next_node(broker):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with MqttClient(f"mqtt://127.0.0.1:{closed.getsockname()[1]},{broker}") as client:
            assert client.wait_ready(30)
            assert str(client.address) == broker


def test_a_server_that_is_no_broker_is_named_as_such():
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        MqttClient(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as client,
        server.accept()[0] as connection,
    ):
        connection.sendall(b"\xf0\x00")
        wait_until(lambda: "does not speak MQTT" in client.problem)


def test_a_broker_that_stops_reading_is_left_and_nothing_piles_up(monkeypatch):
    monkeypatch.setattr("rsu_service.mqtt.client.STALL_TIMEOUT", 1.0)
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        MqttClient(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as client,
    ):
        with server.accept()[0] as connection:
            connection.sendall(LOGIN_ACCEPTED)
            assert client.wait_ready(30)
            bulk = [Message("bulk", bytes(2000))] * (LIMITS.waiting_to_send // 2)
            assert sum(client.publish_all(bulk) for _ in range(10)) <= 4
            wait_until(lambda: "stopped taking" in client.problem)
        server.close()


def test_the_embedded_broker_names_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        embedded_broker(taken.getsockname()[1]).__enter__()
