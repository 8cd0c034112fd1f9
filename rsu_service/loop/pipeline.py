"""Messages and a time in, advisories out. The service and replay both run exactly this."""

from collections import Counter
from collections.abc import Iterable

from policies import Advisor
from rsu_service.loop.intake import Intake
from rsu_service.loop.rejections import Rejections
from rsu_service.mqtt import Message
from state_estimation.effects.monitor import LIVE, Mode
from v2x_messages.errors import Rejected
from v2x_messages.inbound import DetectorReport, SignalReport, VehicleReport
from v2x_messages.outbound import Advisory, IntersectionState
from v2x_messages.site import Site

KINDS = {VehicleReport: "vehicle", SignalReport: "signal", DetectorReport: "detector"}
# The reasons for which the engine, not the intake, refuses a report, and what to look at.
_ENGINE_HINTS = {
    "stale": "its time is too far behind the service's; check the sender's clock, or use --clock ticks",
    "future": "its time is ahead of the service's; check the sender's clock",
    "unknown_intersection": "its intersection is not in the site file",
}


class Pipeline:
    """One site's intake and engine. Not thread-safe."""

    def __init__(self, site: Site, policy: str, mode: Mode = LIVE) -> None:
        self.site = site
        self.advisor = Advisor(site, policy, mode)
        self.intake = Intake(site)
        self.rejections = Rejections()
        self.received: Counter[str] = Counter()
        self.report_times: list[float] = []  # Of the last step's reports.
        self.now: float | None = None
        self._states: list[IntersectionState] | None = None
        self._engine_rejected: Counter[str] = Counter()

    def step(self, messages: Iterable[Message], posted: Iterable[Message], now: float) -> list[Advisory]:
        """The advisories to send. The `posted` reports are answered whether their advice changed or not."""
        self.now, self._states, self.report_times = now, None, []
        self._ingest(messages, now, reply=False)
        self._ingest(posted, now, reply=True)
        advisories = self.advisor.step(now)
        for reason, count in (self.advisor.rejected() - self._engine_rejected).items():
            self._engine_rejected[reason] += count
            self.rejections.add(
                reason, _ENGINE_HINTS.get(reason, "see docs/reference/settings.md"), count=count
            )
        return advisories

    def states(self) -> list[IntersectionState]:
        """The states as of the last step, worked out once however many ask."""
        if self._states is None:
            self._states = self.advisor.states()
        return self._states

    def answer(self, report: VehicleReport, now: float) -> Advisory:
        """The answer to a report posted in the step at `now`, even if the engine refused it."""
        if refusal := self.advisor.untimely(report):
            return self.no_advice(report.station_id, now, refusal)
        advisory = self.advisor.advisory(report.station_id)
        return advisory or self.no_advice(report.station_id, now, "too_many_vehicles")

    def no_advice(self, station_id: str, now: float, reason: str) -> Advisory:
        policy = self.advisor.policy.name
        return Advisory(
            station_id=station_id, time=now, valid_until=now, action="none", policy=policy, reason=reason
        )

    def _ingest(self, messages: Iterable[Message], now: float, *, reply: bool) -> None:
        read, ingest, received = self.intake.read, self.advisor.ingest, self.received
        for topic, payload, _ in messages:
            try:
                for report in read(topic, payload, now):
                    received[KINDS[type(report)]] += 1
                    self.report_times.append(report.time)
                    ingest(report, reply=reply)
            except Rejected as rejection:
                self.rejections.add(rejection.reason, str(rejection), topic)
            except Exception as error:
                # A decoder's fault must not cost the other senders their cycle.
                self.rejections.add("decoder_error", f"{type(error).__name__}; please report this", topic)
