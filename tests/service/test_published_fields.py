"""Every documented field of every published message is really filled, in a run over MQTT."""

import json

import pytest

from benchmarks.speed import traffic
from benchmarks.speed.processes import wait_until
from rsu_service.loop.intake import INPUT_KINDS
from rsu_service.schemas import MODELS
from tests.support.service import running_service

pytestmark = pytest.mark.slow


def documented(schema, definitions, path=""):
    """The path and the schema of each field, those of nested messages included."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for inner in (*schema.get("anyOf", ()), *filter(None, [schema.get("items")])):
        yield from documented(inner, definitions, path)
    for name, field in schema.get("properties", {}).items():
        yield f"{path}.{name}", field
        yield from documented(field, definitions, f"{path}.{name}")


def values(content, path=""):
    if isinstance(content, list):
        for item in content:
            yield from values(item, path)
    elif isinstance(content, dict):
        for name, value in content.items():
            yield f"{path}.{name}", value
            yield from values(value, f"{path}.{name}")


def unfilled(schema, messages):
    """The fields that were never anything but null, nought, empty or their default."""
    fields = dict(documented(schema, schema.get("$defs", {})))
    filled = {path for path, value in values(messages) if value and value != fields[path].get("default")}
    return sorted(fields.keys() - filled)


@pytest.fixture(scope="module")
def published(broker):
    """All that is heard in two cycles of a busy signal, and from a service in shadow."""
    site = traffic.make_site(1)
    with running_service(broker, site, area=site.area) as rsu:
        for now, messages in traffic.lockstep(1, 48, 1300)[::10]:
            for topic, payload, _ in messages:
                rsu.peer.send(topic, payload)
            rsu.peer.send(rsu.topics.tick, {"time": now})
        wait_until(lambda: {"time": now} in rsu.peer.heard(rsu.topics.done), "the last tick")
    with running_service(broker, shadow=True) as shadow:
        heard = [*rsu.peer.messages, *shadow.peer.messages]
    return [(message.topic.split("/")[2], json.loads(message.payload)) for message in heard]


@pytest.mark.parametrize("kind", [kind for kind in MODELS if kind not in INPUT_KINDS])
def test_every_field_is_filled(published, kind):
    messages = [content for topic, content in published if topic == kind]
    assert unfilled(MODELS[kind].model_json_schema(), messages) == []


def test_a_field_that_is_always_null_would_be_found(published):
    states = json.loads(json.dumps([content for topic, content in published if topic == "state"]))
    for group in (group for state in states for group in state["groups"]):
        group["sure_start"] = None
    assert unfilled(MODELS["state"].model_json_schema(), states) == [".groups.sure_start"]
