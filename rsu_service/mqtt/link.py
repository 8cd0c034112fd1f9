"""The service's side of the broker: what it subscribes to, and its retained status."""

import json
import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from paho.mqtt.client import topic_matches_sub
from pydantic import BaseModel, Field

from rsu_service.loop.rejections import Rejections
from rsu_service.mqtt import BrokerAddress, Message, MqttClient
from rsu_service.settings import ClockName, Settings, check_input_topic
from v2x_messages.standards.edge import GATEWAY_TOPICS
from v2x_messages.topics import Topics


class Presence(BaseModel):
    """Whether the service is there. When it is not, `online` stands alone."""

    online: bool
    clock: ClockName | None = None
    shadow: bool | None = Field(None, description="It computes advice but sends none")


OFFLINE = json.dumps({"online": False}).encode()
REPEAT_AFTER = 1.0  # Seconds, by when a broker has stored the status.


class Link:
    """`on_messages` gets the live messages, on a network thread.

    On the wall clock, vehicles' reports have a connection of their own, so that a flood of them cannot
    delay a signal's report or crowd it out at the broker. Ticks need one order, and so one connection.
    """

    def __init__(
        self,
        nodes: Sequence[BrokerAddress],
        topics: Topics,
        settings: Settings,
        rejections: Rejections,
        on_messages: Callable[[list[Message]], None],
        has_room: Callable[[], bool],
    ) -> None:
        self._status, self._rejections, self._on_messages = topics.status, rejections, on_messages
        presence = Presence(online=True, clock=settings.clock, shadow=settings.shadow)
        self._presence = json.dumps(presence.model_dump(mode="json")).encode()
        extra = list(dict.fromkeys(settings.input_topics or ()))
        for topic_filter in extra:
            check_input_topic(topic_filter, topics)
        gateway = [name for name in GATEWAY_TOPICS if not any(topic_matches_sub(own, name) for own in extra)]
        vehicles, cams = [topics.every("cam"), *extra], [name for name in gateway if "/cam" in name]
        self.topics = topics
        self.ready_since = math.inf
        self._repeat_at = math.inf
        self.last_heard: float | None = None
        self.unheard_topics = extra  # The --input-topic filters on which nothing has arrived.
        filters = [topics.every("spat"), topics.every("detector")]
        ticks = settings.clock is ClockName.TICKS
        self.client = MqttClient(
            nodes,
            [*vehicles, *filters, topics.tick] if ticks else filters,
            self._receive,
            optional_filters=[topics.status, *(name for name in gateway if ticks or name not in cams)],
            on_ready=self._on_ready,
            has_room=has_room if ticks else lambda: True,
            will=Message(topics.status, OFFLINE, retained=True),
        )
        self.clients = [self.client]
        if not ticks:
            overrun = partial(rejections.add, "overload", "reports come faster than they can be read")
            self.clients.append(
                MqttClient(
                    nodes,
                    vehicles,
                    self._receive,
                    optional_filters=cams,
                    has_room=has_room,
                    on_ready=self._on_ready,
                    on_overrun=overrun,
                    purpose="vehicles' reports",
                )
            )

    @property
    def problem(self) -> str | None:
        """Why the broker cannot be used just now, if so."""
        return next((client.problem or "connecting" for client in self.clients if not client.ready), None)

    def go_offline(self) -> None:
        self._presence = OFFLINE
        self._announce()

    def repeat_status(self) -> None:
        """Send a new status once more, when that is due. Call it from the thread that goes offline.

        nats-server passes a retained message on before it stores it. Who subscribes in between gets neither.
        """
        if time.monotonic() >= self._repeat_at:
            self._repeat_at = math.inf
            self.client.publish(self._status, self._presence, retain=True)

    def _on_ready(self) -> None:
        if not self.problem:
            self.ready_since = time.monotonic()
            self._announce()

    def _announce(self) -> None:
        self._repeat_at = time.monotonic() + REPEAT_AFTER
        self.client.publish(self._status, self._presence, retain=True)

    def _receive(self, messages: list[Message]) -> None:
        status = self._status
        live = [message for message in messages if not message.retained and message.topic != status]
        if len(live) != len(messages):
            for topic, payload, retained in messages:
                if topic != status:
                    if retained:
                        self._rejections.add("retained", "it may be hours old; publish without retain", topic)
                elif payload == OFFLINE != self._presence and not retained:
                    # The will of a predecessor that lost power can arrive after we have started.
                    self._announce()
        if live:
            self.last_heard = time.monotonic()
            if self.unheard_topics:
                self._note_topics(live)
            self._on_messages(live)

    def _note_topics(self, messages: list[Message]) -> None:
        # Matching is slow, so only a topic that starts as the filter does is tried.
        for name in self.unheard_topics:
            start = name.partition("+")[0].partition("#")[0].rstrip("/")
            if any(topic.startswith(start) and topic_matches_sub(name, topic) for topic, _, _ in messages):
                self.unheard_topics = [other for other in self.unheard_topics if other != name]
