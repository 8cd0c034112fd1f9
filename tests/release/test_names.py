"""Every name, field, option, route and policy that a release offered still works."""

import importlib
import inspect
from pathlib import Path

import pytest
import typer.main

import v2x_messages
from policies import Advisor, load_policy
from rsu_service.mqtt.broker import embedded_broker
from tests.support.engine import advise, car, green_between, spat
from tests.support.service import running_service

COMMANDS = {"rsu": "rsu_service.cli", "rsu-sim": "sim_bridge.cli", "rsu-train": "policy_training.cli"}


def released(kind):
    lists = Path(__file__).parent.glob("*/*.txt")
    lines = {line for file in lists for line in file.read_text().splitlines()}
    entries = sorted(line.removeprefix(f"{kind} ") for line in lines if line.startswith(f"{kind} "))
    assert entries
    return entries


def options_of(program, subcommand=None):
    command = typer.main.get_command(importlib.import_module(COMMANDS[program]).app)
    command = command.commands[subcommand] if subcommand else command
    parameters = command.get_params(typer.Context(command))
    return {flag: option for option in parameters for flag in (*option.opts, *option.secondary_opts)}


@pytest.mark.parametrize("name", released("name"))
def test_name(name):
    module, _, attribute = name.partition(".")
    found = getattr(importlib.import_module(module), attribute)
    assert callable(found)
    if inspect.isfunction(found):
        assert inspect.signature(found).parameters  # This evaluates the annotations, as `help` does.


@pytest.mark.parametrize("entry", released("method"))
def test_argument(entry):
    method, _, argument = entry.removeprefix("Advisor.").removesuffix(")").partition("(")
    assert argument in inspect.signature(getattr(Advisor, method)).parameters


@pytest.mark.parametrize("entry", released("field"))
def test_field(entry):
    """Two dots stand for a field of one of the message's parts."""
    message, _, field = entry.partition(".")
    schema = getattr(v2x_messages, message).model_json_schema()
    holders = schema["$defs"].values() if field.startswith(".") else [schema]
    assert any(field.lstrip(".") in holder.get("properties", ()) for holder in holders)


def test_options():
    entries = [entry.split() for entry in released("option")]
    commands = {tuple(command): None for *command, _ in entries}
    offered = {command: options_of(*command) for command in commands}
    assert [entry for entry in entries if entry[-1] not in offered[tuple(entry[:-1])]] == []


def test_variables():
    for *command, flag, variable in map(str.split, released("variable")):
        assert options_of(*command)[flag].envvar == variable


@pytest.mark.parametrize("name", released("policy"))
def test_policy(name):
    advisory = advise(spat(*green_between(25, 55)), car(250), policy=load_policy(name))
    assert advisory.policy == name
    assert name != "silent" or advisory.action == "none"


def test_routes_and_topics():
    with embedded_broker() as broker, running_service(broker) as rsu:
        rsu.tick(0, spat(*green_between(25, 55)), car(250))
        for method, path in map(str.split, released("route")):
            url = path.format(station_id="car", intersection_id="J1")
            body = car(249, at=0.1).model_dump_json() if method == "POST" else None
            assert rsu.http.request(method, url, content=body).status_code == 200, path
        heard = {message.topic.removeprefix(f"v2x/{rsu.site.area}/") for message in rsu.peer.messages}
    assert heard >= {"cam/car", "spat/J1", "advisory/car", "state/J1", "status", "clock/tick", "clock/done"}
