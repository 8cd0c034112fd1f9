"""The parts of one site's service, wired together."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from importlib.metadata import version
from statistics import median

from prometheus_client import Histogram

from rsu_service.commands.support import one_line
from rsu_service.health import BrokerStatus, RecentCycles, Status
from rsu_service.loop.cycle import Clock, Cycle
from rsu_service.loop.pipeline import KINDS, Pipeline
from rsu_service.loop.tick_clock import TickClock
from rsu_service.loop.wall_clock import WallClock
from rsu_service.loop.worker import STUCK_AFTER, Worker
from rsu_service.mqtt import BrokerAddress, Message, MqttClient
from rsu_service.mqtt.link import Link
from rsu_service.mqtt.outlet import Outlet
from rsu_service.problems import ProblemWatch
from rsu_service.settings import ClockName, Settings, site_digest
from rsu_service.storage.recording.lines import Header
from rsu_service.storage.recording.writer import RecordingWriter
from rsu_service.udp import UdpLink
from v2x_messages.outbound import IntersectionState
from v2x_messages.standards.encodings.payload import bare_message
from v2x_messages.topics import Topics

VERSION = version("rsu-advisory")
MAX_FAILED_CYCLES = 10  # In a row. One failure may be one odd message; this many is a broken engine.
_LATENCY_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0)

log = logging.getLogger(__name__)


class Unavailable(Exception):
    """The service cannot answer just now."""


class Service:
    """While it runs, `pipeline` and `status` belong to the worker: reach them through `ask`."""

    def __init__(self, pipeline: Pipeline, settings: Settings, broker: Sequence[BrokerAddress]) -> None:
        self.pipeline, self.settings = pipeline, settings
        self.topics = Topics(pipeline.site.area)
        self.counts: Counter[str] = Counter(engine_errors=0, state_errors=0)
        self.latency = Histogram(
            "rsu_latency_seconds",
            "From the time of a cycle's reports, or from its tick, to the sending of its advice",
            buckets=_LATENCY_BUCKETS,
            registry=None,
        )
        rejections = pipeline.rejections
        self._clock: Clock = (
            TickClock(self.topics.tick, rejections)
            if settings.clock is ClockName.TICKS
            else WallClock(self.topics, rejections)
        )
        self.worker = Worker(self._clock, self._run_cycle, self._log_problems)
        self._link = Link(broker, self.topics, settings, rejections, self._on_messages, self._clock.has_room)
        self._client = self._link.client
        self.udp = (
            UdpLink(settings, self.topics, rejections, self._on_messages, self._clock.has_room)
            if settings.udp
            else None
        )
        self._inlets: list[MqttClient | UdpLink] = [*self._link.clients, *filter(None, [self.udp])]
        self._watch = ProblemWatch(pipeline, self._link, self.udp)
        self._outlet = Outlet(pipeline, settings, self.states)
        self._recent = RecentCycles()
        self._failed_cycles = 0
        self._recorder = settings.record and RecordingWriter(
            settings.record, self._header, round(settings.record_size * 1e6), settings.record_keep
        )

    def __enter__(self) -> Service:
        self.worker.start()
        for inlet in self._inlets:
            inlet.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        """Withdraw all advice, and say so, before the connection closes."""
        try:
            if self.worker.stop():
                withdrawals = self.pipeline.advisor.withdraw_all("shutdown")
                self._client.publish_all(self._outlet.advice(withdrawals))
                if self._recorder:
                    self._recorder.withdrawal("shutdown")
                    self._recorder.close()
        finally:
            self._link.go_offline()
            for inlet in self._inlets:
                inlet.__exit__()

    async def ask[Answer](self, question: Callable[[], Answer]) -> Answer:
        """Run `question` on the engine's thread, between cycles. Advice waits for it, so keep it short."""
        return await self.wait_for(lambda: self.worker.ask(question))

    async def wait_for[Answer](self, request: Callable[[], Future[Answer]]) -> Answer:
        """Make a request of the worker, and wait for its answer. Raises `Unavailable`."""
        if sickness := self.sickness():
            raise Unavailable(sickness)
        try:
            return await asyncio.wait_for(asyncio.wrap_future(request()), STUCK_AFTER)
        except TimeoutError:
            raise Unavailable("the engine does not answer") from None

    def repeat_status(self) -> None:
        self._link.repeat_status()

    def sickness(self) -> str | None:
        """Why only a restart will help, if so."""
        if not self.worker.alive:
            return "the engine thread has died"
        if not all(client.alive for client in self._link.clients):
            return "the MQTT thread has died"
        if self.udp and not self.udp.alive:
            return "the UDP thread has died"
        # One tick may bring any amount of work.
        stuck = self.worker.stuck and self.settings.clock is ClockName.WALL
        return "the engine thread is stuck" if stuck else None

    def unreadiness(self) -> str | None:
        """Why no advice can go out over MQTT just now, if so."""
        problem = self._link.problem
        return self.sickness() or (problem and f"not connected to the broker: {problem}")

    def status(self) -> Status:
        pipeline, client = self.pipeline, self._client
        return Status(
            area=pipeline.site.area,
            version=VERSION,
            policy=pipeline.advisor.policy.name,
            clock=self.settings.clock,
            shadow=self.settings.shadow,
            time=pipeline.now,
            uptime=round(time.monotonic() - self._recent.started, 1),
            broker=BrokerStatus(
                url=str(client.address),
                connected=not self._link.problem,
                problem=self._link.problem,
                reconnects=max(0, *(each.connections - 1 for each in self._link.clients)),
                dropped=client.dropped,
            ),
            problems=self._watch.problems(),
            recording=self._recorder.running if self._recorder else None,
            vehicles=pipeline.advisor.vehicle_count(),
            reports_per_second=self._recent.rate(),
            latency=self._recent.latency(),
            received={kind: pipeline.received[kind] for kind in KINDS.values()},
            rejected=pipeline.rejections.counts(),
            counts={**pipeline.advisor.counts, **self.counts},
            clock_offsets=pipeline.intake.edge.clock_offsets(),
        )

    def states(self) -> list[IntersectionState]:
        """With ticks they depend on the input alone, and so leave out what is timed on the wall clock."""
        states = self.pipeline.states()
        return states if self.settings.clock is ClockName.TICKS else self._watch.named_in(states)

    def _log_problems(self) -> None:
        self._watch.log_changes(self._watch.problems())

    def _age_of_reports(self) -> float:
        """It shows a wait at the broker too. The median, so that one sender's bad clock does not set it."""
        times = self.pipeline.report_times
        return time.time() - median(times) if times and self.settings.clock is ClockName.WALL else 0.0

    def _on_messages(self, messages: list[Message]) -> None:
        if self.settings.radio_verifies:
            # Opened here, so that a recording replays the same without the option.
            messages = [message._replace(payload=bare_message(message.payload)) for message in messages]
        if self._clock.put(messages):
            self.worker.wake()

    def _run_cycle(self, cycle: Cycle) -> None:
        posted = [post.message for post in cycle.posts]
        outgoing: list[Message] = []
        try:
            outgoing += self._outlet.advice(self.pipeline.step(cycle.messages, posted, cycle.now))
            outgoing += self._outlet.states(cycle)
            self._answer_posts(cycle)
            self._failed_cycles = 0
        except Exception as error:
            self._note_failure(cycle, error)
        finally:
            if cycle.is_tick:
                outgoing.append(self._outlet.done(cycle.now))
            self._client.publish_all(outgoing)
        if self.udp and self.settings.spatem:
            self.udp.send_spatems(outgoing)
        if cycle.arrived is not None:
            latency = max(time.monotonic() - cycle.arrived, self._age_of_reports())
            self.latency.observe(latency)
            self._recent.add(len(cycle.messages) + len(posted), latency)
        if self._recorder:
            self._recorder.step(cycle.messages, posted, cycle.now)
        for warning in self.pipeline.intake.edge.clock_warnings():
            log.warning("%s", one_line(warning))

    def _answer_posts(self, cycle: Cycle) -> None:
        for post in cycle.posts:
            post.answer.set_result(
                self.pipeline.no_advice(post.report.station_id, cycle.now, "shadow")
                if self.settings.shadow
                else self.pipeline.answer(post.report, cycle.now)
            )

    def _note_failure(self, cycle: Cycle, error: Exception) -> None:
        self.counts["engine_errors"] += 1
        self._failed_cycles += 1
        for post in cycle.posts:
            if not post.answer.done():
                post.answer.set_result(
                    self.pipeline.no_advice(post.report.station_id, cycle.now, "engine_error")
                )
        if self._failed_cycles >= MAX_FAILED_CYCLES:
            raise error
        if self.counts["engine_errors"].bit_count() == 1:
            log.exception("an engine cycle failed (%d so far)", self.counts["engine_errors"])

    def _header(self) -> Header:
        site, learned = self.pipeline.site, self.pipeline.advisor.learned()
        return Header(
            area=site.area,
            site=site_digest(site),
            policy=self.settings.policy,
            shadow=self.settings.shadow,
            trial=self.settings.trial,
            learned=learned,
        )
