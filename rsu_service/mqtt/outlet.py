"""What the service publishes after a cycle."""

import json
import math
from collections.abc import Callable, Sequence

from pydantic import TypeAdapter

from rsu_service.loop.cycle import Cycle
from rsu_service.loop.pipeline import Pipeline
from rsu_service.mqtt import Message
from rsu_service.settings import ClockName, Settings
from v2x_messages.outbound import Advisory, IntersectionState
from v2x_messages.topics import Topics

_ADVISORY_JSON = TypeAdapter(Advisory).dump_json


class Outlet:
    def __init__(
        self, pipeline: Pipeline, settings: Settings, states: Callable[[], list[IntersectionState]]
    ) -> None:
        self._pipeline, self._settings, self._states = pipeline, settings, states
        self._topics = Topics(pipeline.site.area)
        self._previous = -math.inf

    def advice(self, advisories: Sequence[Advisory]) -> list[Message]:
        if self._settings.shadow:
            return []
        prefix, level = self._topics.of("advisory", ""), self._pipeline.intake.reply_level
        return [Message(prefix + level(item.station_id), _ADVISORY_JSON(item)) for item in advisories]

    def states(self, cycle: Cycle) -> list[Message]:
        """The states, once in each second of engine time, and again if a tick repeats its time."""
        if cycle.posts and self._settings.clock is ClockName.TICKS:
            return []
        previous, self._previous = self._previous, cycle.now
        # The slack keeps ticks that add up 0.1 s steps on their whole seconds.
        if cycle.now > previous and (cycle.now + 1e-3) // 1 == (previous + 1e-3) // 1:
            return []
        states = self._states()
        messages = [
            Message(self._topics.of("state", state.intersection_id), state.model_dump_json().encode())
            for state in states
        ]
        if self._settings.spatem and not self._settings.shadow:
            in_force = self._pipeline.advisor.advisories()
            for state in states:
                if spatem := self._pipeline.intake.edge.spatem(state, in_force):
                    messages.append(Message(self._topics.of("spatem", state.intersection_id), spatem))
        return messages

    def done(self, now: float) -> Message:
        return Message(self._topics.done, json.dumps({"time": now}).encode())
