"""deploy/mosquitto-secure.conf and its access list, in a real Mosquitto."""

import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.speed.processes import free_port, rsu_serve, wait_ready, wait_until
from rsu_service.mqtt import BrokerAddress, MqttClient
from tests.support.brokers import Peer, mosquitto, tool
from tests.support.engine import car, straight_site
from tests.support.service import Driver, live_traffic, reports_now
from v2x_messages.site import save_site
from v2x_messages.standards.encode import encode_cam, encode_spatem
from v2x_messages.standards.ids import intersection_keys

pytestmark = pytest.mark.slow
DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("secure"), free_port()
    certificate = (
        "req -x509 -newkey rsa:2048 -nodes -days 2 -keyout server.key -out server.crt -subj /CN=broker"
    )
    command = [tool("openssl"), *certificate.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (folder / "passwords").touch(0o600)
    for user in ("service", "controller", "car", "666"):
        subprocess.run([tool("mosquitto_passwd"), "-b", folder / "passwords", user, f"{user}@pw"], check=True)
    shutil.copy(DEPLOY / "mosquitto.acl", folder)
    config = (DEPLOY / "mosquitto-secure.conf").read_text().replace("/etc/mosquitto/rsu", str(folder))
    with mosquitto(folder, port, config.replace("listener 8883", f"listener {port} 127.0.0.1")) as broker:
        broker.ca_file = folder / "server.crt"
        broker.login = lambda user: Peer(broker.url, "#", login=(user, f"{user}@pw"), ca_file=broker.ca_file)
        yield broker


def test_each_client_can_do_its_own_job_and_no_other(secure, tmp_path):
    site = straight_site()
    save_site(site, tmp_path / "site.json")
    url = f"mqtts://service:service%40pw@127.0.0.1:{secure.port}"
    with (
        rsu_serve(tmp_path / "site.json", "--broker", url, "--ca-file", secure.ca_file) as service,
        secure.login("controller") as controller,
        secure.login("car") as vehicle,
        secure.login("666") as rogue,
    ):
        wait_ready(service.http)
        signal, report = reports_now()
        Driver(rogue, None, site).send(signal, report)
        for topic in ("advisory/car", "status", "state/J1"):
            rogue.send(f"v2x/test/{topic}", {"forged": True})
        # Its own topic is open to it, so there the service must refuse what is not its own.
        for payload in (
            report,
            encode_cam(car(9, station=7)),
            encode_spatem(signal, intersection_keys(site)["J1"]),
        ):
            rogue.send("v2x/test/cam/666", payload)
        status = Driver(None, service.http, site).status
        wait_until(lambda: status()["rejected"] == {"id_mismatch": 2, "wrong_topic": 1})
        assert set(status()["received"].values()) == {0}

        with live_traffic(Driver(controller, None, site)):
            wait_until(lambda: status()["received"]["signal"] > 1)
            assert status()["received"]["vehicle"] == 0
            with live_traffic(Driver(vehicle, None, site)):
                vehicle.wait_for("v2x/test/advisory/car", action="slow")
        service.stop()
        rogue.wait_for("v2x/test/status", online=False)
        assert "pw" not in service.output
    assert {message.topic for message in vehicle.messages} == {"v2x/test/advisory/car", "v2x/test/status"}
    assert not [item for item in vehicle.heard("#") if "forged" in item]
    assert {message.topic for message in rogue.messages} == {"v2x/test/status"}


@pytest.mark.parametrize(
    ("login", "trusted", "problem"),
    [
        ("service:wrong@", True, "refused the login"),
        ("", True, "refused the login"),
        ("car:car@pw@", False, "certificate"),
    ],
)
def test_a_failed_login_says_why(secure, login, trusted, problem):
    address = BrokerAddress.parse(
        f"mqtts://{login}127.0.0.1:{secure.port}", secure.ca_file if trusted else None
    )
    with MqttClient(address) as client:
        assert problem in wait_until(lambda: client.problem)
        assert not client.ready


def test_a_login_that_may_read_nothing_is_told_what_to_check(secure, tmp_path):
    """Mosquitto grants every subscription, and then delivers nothing."""
    site = straight_site()
    save_site(site, tmp_path / "site.json")
    options = ("--broker", f"mqtts://666:666%40pw@127.0.0.1:{secure.port}", "--ca-file", secure.ca_file)
    patch = "import rsu_service.problems as p; p.FIRST_SILENCE = 1"
    with (
        rsu_serve(tmp_path / "site.json", *options, "--input-topic", "radio/#", patch=patch) as service,
        secure.login("controller") as controller,
        live_traffic(Driver(controller, None, site)),
    ):
        service.expect("nothing has arrived.*radio/#.*access list")
        assert service.http.get("/v1/status").json()["problems"][0]["reason"] == "nothing_received"
