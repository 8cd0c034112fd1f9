import socket
import sys

import pytest
import typer.main

from rsu_service import cli
from rsu_service.settings import ClockName, Settings
from tests.support.engine import straight_site


@pytest.fixture
def refusal(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rsu", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as ending:
            cli.main()
        (line,) = capsys.readouterr().err.splitlines()
        assert ending.value.code == 2
        return line

    return run


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--site", "absent.json"], "cannot read absent.json"),
        (["--policy", "wishful"], "glide"),
        (["--broker", "tcp://me:secret@host"], "must look like mqtt://"),
        (["--broker", "mqtts://127.0.0.1:1", "--ca-file", "absent.pem"], "absent.pem"),
        (["--http", "localhost"], "not HOST:PORT"),
        (["--token", "two secret words"], "without spaces"),
        (["--input-topic", "a/#/b"], "not an MQTT topic filter"),
        (["--input-topic", "v2x/#"], "overlaps"),
        (["--record", "."], "cannot record"),
        (["--state", "."], "not a file"),
    ],
)
def test_a_bad_setting_is_refused_in_one_line(refusal, site_file, broker, options, message):
    line = refusal(
        "serve", "--site", site_file, "--http", "0", "--state", "none", "--broker", broker, *options
    )
    assert message in line
    assert "secret" not in line


def test_a_port_in_use_is_named(refusal, site_file):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in refusal(
            "serve", "--site", site_file, "--state", "none", "--http", taken.getsockname()[1]
        )


def test_the_embedded_broker_refuses_an_area_that_it_cannot_carry(refusal, site_file):
    site_file.write_text(site_file.read_text().replace('"test"', '"Main Street"'))
    assert "give --broker" in refusal("serve", "--site", site_file, "--state", "none", "--http", 0)


def test_every_option_of_serve_is_a_variable_too():
    for option in typer.main.get_command(cli.app).commands["serve"].params:
        assert option.envvar == "RSU_" + option.opts[0].removeprefix("--").upper().replace("-", "_")


def test_learned_timing_is_kept_in_the_users_folder_and_never_by_default_on_ticks(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    site, wall = straight_site(), Settings(site=tmp_path)
    assert wall.state_file(site.model_copy(update={"area": "../up"})).parent == tmp_path / "rsu-advisory"
    assert wall.state_file(site) != wall.state_file(straight_site(lanes=2))
    assert Settings(site=tmp_path, clock=ClockName.TICKS).state_file(site) is None
