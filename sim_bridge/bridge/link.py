"""A service over MQTT, in the place of an `Advisor`."""

import contextlib
import json
import logging
import queue
import time
from collections.abc import Callable
from typing import Self

from pydantic import ValidationError

from rsu_service.mqtt import BrokerAddress, Message, MqttClient
from sim_bridge.bridge.discovery import read_status
from sim_bridge.bridge.wire import JsonWire
from v2x_messages.errors import InputError
from v2x_messages.inbound import Report, Tick
from v2x_messages.outbound import Advisory

log = logging.getLogger(__name__)

CONNECT_TIMEOUT = 30.0
TICK_TIMEOUT = 20.0  # For a service that says it is online.
AWAY_PACE = 1.0  # While the service is away, a step takes this many seconds, so that it can come back.
LISTEN_SHARE = 0.7  # Of a step in real time, spent waiting for advice; SUMO needs the rest.
LAG_WARNING = 2.0


class ServiceLink:
    """Publishes a step's reports and returns the advice that comes back.

    With `ticks` it runs in lockstep with the service. With `pace`, the step length, it keeps to the wall
    clock. If the broker or the service goes, traffic carries on and drivers' advice expires; a run that is
    not paced gives up after `patience` seconds of that.

    With `send`, reports and ticks go that way, not through the broker.
    """

    def __init__(
        self,
        broker: BrokerAddress,
        wire: JsonWire,
        *,
        ticks: bool,
        pace: float | None = None,
        patience: float = 60.0,
        send: Callable[[list[Message]], None] | None = None,
    ) -> None:
        self.unserved_steps = 0
        self._wire, self._ticks, self._pace, self._patience = wire, ticks, pace, patience
        self._topics = topics = wire.topics
        self._inbox: queue.SimpleQueue[list[Message]] = queue.SimpleQueue()
        filters = [topics.every("advisory"), topics.status, *([topics.done] if ticks else [])]
        self._client = MqttClient(broker, filters, self._inbox.put)
        self._send = send or self._client.publish_all
        self._outgoing: list[Message] = []
        self._advisories: list[Advisory] = []
        self._online_on = 1  # The connection on which the service was last seen online; 0 for none.
        self._done: float | None = None
        self._away_since: float | None = None
        self._lagging = False

    def __enter__(self) -> Self:
        self._client.__enter__()
        if not self._client.wait_ready(CONNECT_TIMEOUT):
            self.__exit__()
            raise InputError(f"cannot use the broker at {self._client.address}: {self._client.problem}")
        return self

    def __exit__(self, *_: object) -> None:
        self._client.__exit__()

    def ingest(self, report: Report) -> None:
        self._outgoing.append(self._wire.encode(report))

    def step(self, now: float) -> list[Advisory]:
        if self._pace:
            self._keep_pace(now)
        messages, self._outgoing = self._outgoing, []
        if self._ticks:
            messages.append(Message(self._topics.tick, json.dumps({"time": now}).encode()))
        self._send(messages)
        if self._ticks:
            self._await_done(now)
        elif self._pace:
            while self._listen(now + LISTEN_SHARE * self._pace - time.time()):
                pass
        self._note_service(self._done == now if self._ticks else self._online)
        advisories, self._advisories = self._advisories, []
        return advisories

    @property
    def _online(self) -> bool:
        return self._client.ready and self._online_on == self._client.connections

    def _keep_pace(self, now: float) -> None:
        lag = time.time() - now
        time.sleep(max(-lag, 0.0))
        if lag > LAG_WARNING and not self._lagging:
            log.warning(
                "the simulation is %.0f s behind the clock, so its reports are too old to advise on", lag
            )
        self._lagging = lag > LAG_WARNING

    def _await_done(self, now: float) -> None:
        started, served = time.monotonic(), self._online
        while self._done != now:
            served = served and self._online  # A tick sent before a loss is never answered.
            left = started + (TICK_TIMEOUT if served else self._pace or AWAY_PACE) - time.monotonic()
            if left <= 0:
                return
            self._listen(min(left, 0.1))

    def _listen(self, seconds: float) -> bool:
        """Take one batch of messages. False if none came in this time."""
        try:
            batch = self._inbox.get(timeout=max(seconds, 0.0))
        except queue.Empty:
            return False
        for message in batch:
            if message.topic == self._topics.status:
                self._online_on = self._client.connections if read_status(message) else 0
            elif not message.retained:
                with contextlib.suppress(ValidationError):
                    if message.topic == self._topics.done:
                        self._done = Tick.model_validate_json(message.payload).time
                    else:
                        self._advisories.append(
                            self._wire.addressed(Advisory.model_validate_json(message.payload))
                        )
        return True

    def _note_service(self, served: bool) -> None:
        if served:
            if self._away_since is not None:
                log.warning("the service is back")
            self._away_since = None
            return
        self.unserved_steps += 1
        if not self._client.ready:
            cause = f"the broker at {self._client.address} is away"
        else:
            cause = (
                "the service answers no ticks (does it run with --clock ticks?)"
                if self._online
                else "the service is offline"
            )
        if self._away_since is None:
            self._away_since = time.monotonic()
            log.warning("%s; traffic carries on without advice", cause)
        elif not self._pace and time.monotonic() - self._away_since > self._patience:
            raise InputError(f"{cause}; gave up after {self._patience:g} s")
