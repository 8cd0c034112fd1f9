import json
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from benchmarks.speed.processes import Process, wait_until
from rsu_service.schemas import schema_files
from tests.support.brokers import tool
from tests.support.engine import car, spat
from tests.support.service import PLAN, running_service
from v2x_messages import load_site

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


@pytest.fixture
def example(broker):
    with running_service(broker, load_site(EXAMPLES / "site.json"), "wall", "example") as rsu:
        rsu.port = broker.rpartition(":")[2]
        yield rsu


def test_the_python_examples_get_advice(example):
    with Process([sys.executable, EXAMPLES / "signal_controller.py", example.port]):
        wait_until(lambda: example.status()["received"]["signal"])
        with Process([sys.executable, EXAMPLES / "vehicle.py", example.port]) as vehicle:
            vehicle.expect(r"slow: speed \d")
            wait_until(lambda: example.peer.heard("v2x/example/cam/4711")[-1]["speed"] < 13, "it to slow")
        with Process([sys.executable, EXAMPLES / "rest_client.py", example.http.base_url]) as client:
            client.expect(r"(slow|stop|go): speed .*\nsignal group 1 is \w+; timing from: feed")
            assert client.wait(60) == 0


@pytest.mark.slow
def test_the_shell_example_gets_advice(example):
    for name in ("mosquitto_pub", "curl"):
        tool(name)
    with Process(
        ["sh", EXAMPLES / "shell.sh", example.port, str(example.http.base_url).rstrip("/")]
    ) as shell:
        assert shell.wait(60) == 0, shell.output
        answers = [json.loads(line) for line in shell.output.splitlines() if line.startswith("{")]
    assert [(item["station_id"], item["action"]) for item in answers] == [
        ("4713", "slow"),
        ("4714", "slow"),
    ], answers


def test_the_published_schemas_are_those_of_the_models():
    published = {
        path.name: path.read_text(encoding="utf-8") for path in (ROOT / "docs/schemas").glob("*.json")
    }
    assert published == schema_files(), "run `python -m rsu_service.schemas docs/schemas`"


def test_what_travels_fits_the_published_schemas(rsu):
    rsu.tick(0, spat(*PLAN), car(250))
    schemas = {name: json.loads(text) for name, text in schema_files().items()}
    kinds = set()
    for message in rsu.peer.messages:
        kinds.add(kind := message.topic.split("/")[2])
        jsonschema_rs.validate(schemas[f"{kind}.json"], json.loads(message.payload))
    assert kinds == {"status", "cam", "spat", "clock", "advisory", "state"}
    for wrong in ({"lat": 91}, {"speed": -1}, {"station_id": None}):
        assert not jsonschema_rs.is_valid(schemas["cam.json"], car(250).model_dump() | wrong)
