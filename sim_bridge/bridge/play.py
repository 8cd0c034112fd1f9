"""Playing a scenario against a service."""

import itertools
import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from rsu_service.mqtt import BrokerAddress
from sim_bridge.bridge.discovery import Service
from sim_bridge.bridge.link import ServiceLink
from sim_bridge.bridge.udp import udp_sender
from sim_bridge.bridge.wire import JsonWire, UperWire
from sim_bridge.options import Options
from sim_bridge.run import drive
from sim_bridge.scenarios import Scenario
from sim_bridge.scenarios.blueprint import FOR_EVER
from sim_bridge.scoring.outcome import Outcome
from sim_bridge.world.simulation import World, step_length
from v2x_messages.topics import Topics

log = logging.getLogger(__name__)

WARM_UP = 60.0  # Seconds skipped, so that an endless run does not open on empty roads.


@dataclass(frozen=True)
class Player:
    """A scenario and the service that it is played to."""

    scenario: Scenario
    options: Options
    broker: BrokerAddress
    service: Service
    uper: bool = False
    gui: bool = False
    remote: tuple[str, int] | None = None
    udp: str | None = None  # Where reports go as UPER. Advice still comes back through the broker.

    def in_lockstep(self, seed: int, on_step: Callable[[World], None] | None = None) -> Outcome | None:
        """Play as fast as the service answers. A SUMO elsewhere keeps its outputs, so there is no outcome."""
        with (
            self._link(ticks=True) as link,
            World(
                self.scenario, seed, self.options, scored=not self.remote, gui=self.gui, remote=self.remote
            ) as world,
        ):
            drive(world, link, on_step)
            if link.unserved_steps:
                log.warning("%d steps ran without the service; the scores include them", link.unserved_steps)
            return None if self.remote else world.finish()

    def live(self, seed: int, on_step: Callable[[World], None] | None = None) -> None:
        """Play in real time: for `options.end` seconds if that is set, or else until stopped."""
        scenario, endless = self.scenario, self.options.end is None
        changes = {"drain": 0} if not endless else {"end": FOR_EVER} if scenario.generated else {}
        warm_up = WARM_UP if endless and not self.remote else 0.0
        ticks, pace = self.service.clock == "ticks", step_length(scenario, self.options)
        with self._link(ticks, pace) as link:
            for round_seed in itertools.count(seed):  # A scenario whose demand runs out starts again.
                options = self.options.model_copy(update=changes)
                with World(
                    scenario, round_seed, options, scored=False, gui=self.gui, remote=self.remote
                ) as world:
                    while not world.finished and world.time < scenario.begin + warm_up:
                        world.step()
                    world.set_epoch(math.ceil(time.time()) - world.time - pace)
                    if world.finished:  # Too short to skip any of it.
                        warm_up = 0.0
                        continue
                    drive(world, link, on_step)
                if not endless or self.remote:
                    return

    @contextmanager
    def _link(self, ticks: bool, pace: float | None = None) -> Iterator[ServiceLink]:
        topics = Topics(self.service.area)
        wire = UperWire(topics, self.scenario.site) if self.uper or self.udp else JsonWire(topics)
        with (
            udp_sender(self.udp) if self.udp else nullcontext() as send,
            ServiceLink(self.broker, wire, ticks=ticks, pace=pace, send=send) as link,
        ):
            yield link
