"""Whatever keeps reports from arriving or advice from being given, for the status and the log."""

import logging
import math
import time
from collections import Counter, deque
from collections.abc import Sequence

from rsu_service.commands.support import one_line
from rsu_service.health import WINDOW, StatusProblem
from rsu_service.loop.pipeline import Pipeline
from rsu_service.mqtt.link import Link
from rsu_service.udp import UdpLink
from v2x_messages.outbound import IntersectionState, SignalProblem

FIRST_SILENCE = 10.0  # Seconds after connecting by which something should have arrived.
LONG_SILENCE = 60.0  # A street may be empty for a while, so its silence is named later.
LOG_INTERVAL = 60.0  # A problem that comes and goes is logged at most this often.
LEAST_REFUSED = 5  # Fewer refusals in the window are stray messages.

log = logging.getLogger(__name__)


class ProblemWatch:
    """Belongs to the engine's thread."""

    def __init__(self, pipeline: Pipeline, link: Link, udp: UdpLink | None = None) -> None:
        self._pipeline, self._link, self._udp = pipeline, link, udp
        self._totals: deque[tuple[float, int, Counter[str]]] = deque()
        self._logged: dict[tuple[str, str | None], tuple[float, str | None]] = {}

    def problems(self) -> list[StatusProblem]:
        at_signals = [
            StatusProblem(intersection_id=state.intersection_id, **problem.model_dump())
            for state in self._pipeline.states()
            for problem in state.problems
        ]
        return [*self._with_input(), *at_signals]

    def named_in(self, states: list[IntersectionState]) -> list[IntersectionState]:
        """The states, each with the whole site's problems after its own."""
        named = []
        problems = [problem.model_dump(include={"reason", "detail"}) for problem in self._with_input()]
        for state in states:
            groups = [group.id for group in state.groups]
            added = [SignalProblem(groups=groups, **problem) for problem in problems]
            named.append(state.model_copy(update={"problems": [*state.problems, *added]}))
        return named

    def _with_input(self) -> list[StatusProblem]:
        """The problems that concern the whole site."""
        found = {"no_broker": self._link.problem} if self._link.problem else self._silences()
        found |= self._with_udp() | self._refusals()
        return [StatusProblem(reason=reason, detail=detail) for reason, detail in found.items()]

    def _silences(self) -> dict[str, str]:
        link, now = self._link, time.monotonic()
        waited, check = now - link.ready_since, "and that the broker's access list lets this login read there"
        if waited < FIRST_SILENCE:
            return {}
        if link.last_heard is None and not self._pipeline.received:
            where = " or ".join((f"{link.topics.prefix}#", *link.unheard_topics))
            return {
                "nothing_received": f"nothing has arrived; check that senders publish on {where}, {check}"
            }
        found = {}
        if unheard := " or ".join(link.unheard_topics):
            found["input_topic_silent"] = f"nothing has arrived on {unheard}; check the filter, {check}"
        if link.last_heard is not None and min(waited, now - link.last_heard) > LONG_SILENCE:
            found["reports_stopped"] = "nothing has arrived over MQTT for a minute; check the senders' links"
        elif waited > LONG_SILENCE and not self._pipeline.received["vehicle"]:
            where = link.topics.every("cam")
            found["no_vehicles"] = f"no vehicle has reported yet; check that they publish on {where}, {check}"
        return found

    def _with_udp(self) -> dict[str, str]:
        if self._udp is None:
            return {}
        heard = self._udp.last_heard
        since, patience = (self._link.ready_since, FIRST_SILENCE) if heard is None else (heard, LONG_SILENCE)
        detail = f"no allowed sender reaches UDP {self._udp.address}; check its forwarding, and the firewall"
        now, (failed, cause) = time.monotonic(), self._udp.last_failure
        found = {"udp_silent": detail} if now - since > patience else {}
        return found | ({"udp_unsent": cause} if now - failed < WINDOW else {})

    def _refusals(self) -> dict[str, str]:
        pipeline, now = self._pipeline, time.monotonic()
        received, rejected = pipeline.received.total(), pipeline.rejections.counts()
        if not self._totals or now - self._totals[-1][0] >= 1.0:
            self._totals.append((now, received, rejected))
        while now - self._totals[0][0] > WINDOW:
            self._totals.popleft()
        _, received_before, rejected_before = self._totals[0]
        fresh = rejected - rejected_before
        del fresh["repeated"]  # The first copy was taken.
        found = {}
        if fresh.pop("overload", 0):
            found["overload"] = (
                "reports come too fast, and some are shed; split the site, or use a faster core"
            )
        for reason, count in fresh.most_common(1):
            if count >= max(LEAST_REFUSED, (received - received_before) / 2):
                found["reports_refused"] = f"half of the messages or more are refused, as {reason}"
        return found

    def log_changes(self, problems: Sequence[StatusProblem]) -> None:
        """Log each problem when it begins or changes, and when it has ended."""
        now = time.monotonic()
        details: dict[tuple[str, str | None], str] = {}
        for problem in problems:
            if problem.reason != "no_broker":  # The connection logs its own.
                key = problem.reason, problem.intersection_id
                groups = f" (groups {', '.join(map(str, problem.groups))})" if problem.groups else ""
                details[key] = f"{details.get(key, '')} {problem.detail}{groups}".lstrip()
        for key in [*details, *(self._logged.keys() - details.keys())]:
            (reason, node), detail = key, details.get(key)
            when, logged = self._logged.get(key, (-math.inf, None))
            name = one_line(reason if node is None else f"{reason} at intersection {node}")
            if detail is None and logged is not None:
                log.info("%s has ended", name)
                self._logged[key] = when, None
            elif detail != logged and now - when >= LOG_INTERVAL:
                log.warning("%s: %s", name, one_line(str(detail)))
                self._logged[key] = now, detail
