"""TLS, client certificates, and the true cause when a broker will not have us."""

import socket
import subprocess

import pytest

from benchmarks.speed.brokers import certificate, mosquitto_with_tls
from benchmarks.speed.processes import rsu_serve, wait_ready, wait_until
from rsu_service.mqtt import BrokerAddress, MqttClient
from tests.support.brokers import Peer, tool
from tests.support.engine import T0, car, straight_site
from tests.support.service import Driver
from v2x_messages import InputError
from v2x_messages.site import save_site

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    """A broker whose TLS listener asks for the certificate `.client`."""
    tool("openssl"), tool("mosquitto")
    folder = tmp_path_factory.mktemp("tls")
    client = certificate(folder, "client")
    with mosquitto_with_tls(folder, f"require_certificate true\ncafile {client[0]}") as broker:
        broker.client, broker.stranger = client, certificate(folder, "stranger")
        yield broker


def problem_with(address):
    with MqttClient(address) as client:
        return wait_until(lambda: client.problem)


def test_with_a_client_certificate_every_report_is_read(strict, tmp_path):
    site = straight_site()
    save_site(site, tmp_path / "site.json")
    files = ("--ca-file", strict.ca_file, "--cert-file", strict.client[0], "--key-file", strict.client[1])
    with (
        rsu_serve(tmp_path / "site.json", "--broker", strict.tls_url, "--clock", "ticks", *files) as service,
        Peer(strict.url, "v2x/test/clock/done") as peer,
    ):
        wait_ready(service.http)
        rsu = Driver(peer, service.http, site)
        for step in range(10):
            rsu.tick(step / 10, *(car(5 * n, 0.0, step / 10, station=n) for n in range(100)))
        status = rsu.status()
    assert (status["received"]["vehicle"], status["rejected"], status["time"]) == (1000, {}, T0 + 0.9)


def test_a_missing_or_unknown_client_certificate_is_named(strict):
    for files in ((), strict.stranger):
        assert "--cert-file" in problem_with(BrokerAddress.parse(strict.tls_url, strict.ca_file, *files))


def test_a_home_made_authority_is_trusted_and_no_other(tmp_path):
    """`openssl req -x509` states no key usage, which Python's default checks demand of an authority."""
    tool("openssl"), tool("mosquitto")
    with mosquitto_with_tls(tmp_path, issuer=certificate(tmp_path, "authority")) as broker:
        with MqttClient(BrokerAddress.parse(broker.tls_url, broker.ca_file)) as client:
            wait_until(lambda: client.ready or client.problem)
            assert client.ready, client.problem
        assert "certificate" in problem_with(
            BrokerAddress.parse(broker.tls_url, certificate(tmp_path, "x")[0])
        )
        by_another_name = broker.tls_url.replace("127.0.0.1", "localhost")
        assert "mismatch" in problem_with(BrokerAddress.parse(by_another_name, broker.ca_file))


def test_the_wrong_scheme_is_named(strict):
    assert "use mqtts://" in problem_with(strict.tls_url.replace("mqtts", "mqtt"))
    assert "use mqtt://" in problem_with(strict.url.replace("mqtt", "mqtts"))


def test_unusable_certificate_files_are_refused(strict, tmp_path):
    (crt, key), locked = strict.client, tmp_path / "locked.key"
    subprocess.run(
        ["openssl", "pkey", "-in", key, "-out", locked, "-aes128", "-passout", "pass:word"], check=True
    )
    for files, cause in (
        ((None, key), "give --cert-file"),
        ((crt, strict.stranger[1]), "not a certificate and its key"),
        ((crt, tmp_path / "absent"), "No such file"),
        ((crt, locked), "passphrase"),
    ):
        with pytest.raises(InputError, match=cause):
            BrokerAddress.parse(strict.tls_url, None, *files)


@pytest.mark.parametrize(
    ("code", "cause"),
    [(1, "MQTT 3.1.1"), (2, "client id"), (3, "not taking clients"), (4, "password"), (5, "password")],
)
def test_each_refusal_of_a_login_has_its_own_cause(code, cause):
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        MqttClient(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as client,
        server.accept()[0] as connection,
    ):
        connection.sendall(bytes((0x20, 2, 0, code)))
        assert cause in wait_until(lambda: client.problem)
        assert ("password" in client.problem) == (code >= 4)
