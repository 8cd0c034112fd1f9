"""Real brokers, and a plain paho client that stands for an outside program."""

import json
import socket
import threading
from urllib.parse import urlsplit

import paho.mqtt.client as paho
import pytest

from benchmarks.speed import brokers
from benchmarks.speed.processes import wait_until


def tool(name):
    """A system tool's path. The test is skipped without it."""
    return brokers.find_tool(name) or pytest.skip(f"{name} is not installed")


def mosquitto(*arguments, **options):
    tool("mosquitto")
    return brokers.mosquitto(*arguments, **options)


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
