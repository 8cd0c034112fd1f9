"""The service's side of the broker: what it subscribes to, and its retained status."""

import json
from collections.abc import Callable, Sequence

from paho.mqtt.client import topic_matches_sub
from pydantic import BaseModel, Field

from rsu_service.loop.intake import INPUT_KINDS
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


class Link:
    """`on_messages` gets the live messages, on the network thread."""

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
        extra = list(dict.fromkeys(settings.input_topics))
        for topic_filter in extra:
            check_input_topic(topic_filter, topics)
        filters = [topics.every(kind) for kind in INPUT_KINDS]
        if settings.clock is ClockName.TICKS:
            filters.append(topics.tick)
        gateway = [name for name in GATEWAY_TOPICS if not any(topic_matches_sub(own, name) for own in extra)]
        self.client = MqttClient(
            nodes,
            [*filters, *extra],
            self._receive,
            optional_filters=[topics.status, *gateway],
            on_ready=self._announce,
            has_room=has_room,
            will=Message(topics.status, OFFLINE, retained=True),
        )

    def go_offline(self) -> None:
        self._presence = OFFLINE
        self._announce()

    def _announce(self) -> None:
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
            self._on_messages(live)
