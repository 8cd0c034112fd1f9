"""Real brokers, and a plain paho client that stands for an outside program."""

import json
import os
import shutil
import socket
import threading
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import paho.mqtt.client as paho
import pytest

from rsu_service.mqtt.broker import nats_server
from tests.support.processes import Process, free_port, wait_until


def tool(name):
    """A system tool's path. The test is skipped without it."""
    found = shutil.which(name, path=os.pathsep.join((os.environ["PATH"], "/usr/sbin", "/usr/local/sbin")))
    return found or pytest.skip(f"{name} is not installed")


@contextmanager
def mosquitto(folder, port=None, config=None):
    """Mosquitto on loopback, with `.url`. It is open to all unless `config` is given."""
    port = port or free_port()
    config = (
        config
        or f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\nmax_queued_messages 0"
    )
    # Started as root it would change user, and could not read the test's files.
    (folder / "mosquitto.conf").write_text(f"user root\nlog_dest stderr\n{config}\n")
    with Process([tool("mosquitto"), "-c", folder / "mosquitto.conf"]) as process:
        process.expect("running")
        process.url, process.port = f"mqtt://127.0.0.1:{port}", port
        yield process


@contextmanager
def nats_cluster(folder, template):
    """Three nats-server nodes on loopback, each with `.url`, from the configuration file `template`."""
    routes = [free_port() for _ in range(3)]
    with ExitStack() as stack:
        nodes = []
        for number, route in enumerate(routes):
            port = free_port()
            settings = {
                "NODE": f"node{number}",
                "STORE": f'"{folder / f"node{number}"}"',
                "NATS_LISTEN": '"127.0.0.1:-1"',
                "MQTT_LISTEN": f'"127.0.0.1:{port}"',
                "CLUSTER_LISTEN": f'"127.0.0.1:{route}"',
                "ROUTES": json.dumps([f"nats://127.0.0.1:{other}" for other in routes]),
            }
            nodes.append(stack.enter_context(Process([nats_server(), "-c", template], settings)))
            nodes[-1].url = f"mqtt://127.0.0.1:{port}"
        wait_until(lambda: any("metadata leader" in node.output for node in nodes), "the cluster's leader")
        yield nodes


class Peer:
    """Subscribes to `filters`, and keeps all that arrives in `messages`."""

    def __init__(self, url, *filters, login=None, ca_file=None):
        self.messages = []
        self._subscribed = threading.Event()
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe([(name, 0) for name in filters or ("unused",)])
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = lambda _client, _data, message: self.messages.append(message)
        client.on_socket_open = lambda _client, _data, sock: sock.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.reconnect_delay_set(0.1, 0.1)
        if login:
            client.username_pw_set(*login)
        if ca_file:
            client.tls_set(str(ca_file))
        client.connect(urlsplit(url).hostname, urlsplit(url).port)

    def __enter__(self):
        self.client.loop_start()
        wait_until(self._subscribed.is_set, "the subscription")
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def send(self, topic, content, **options):
        """Publish bytes or text as they are, and anything else as JSON."""
        if hasattr(content, "model_dump_json"):
            content = content.model_dump_json(exclude_none=True)
        return self.client.publish(
            topic, json.dumps(content) if isinstance(content, dict) else content, **options
        )

    def heard(self, topic_filter):
        """The JSON payloads so far on these topics."""
        return [
            json.loads(message.payload)
            for message in list(self.messages)
            if paho.topic_matches_sub(topic_filter, message.topic)
        ]

    def wait_for(self, topic_filter, **fields):
        """The first payload on these topics that has these values."""
        return wait_until(
            lambda: next((item for item in self.heard(topic_filter) if fields.items() <= item.items()), None),
            f"{fields} on {topic_filter}",
        )
