"""The status and the intersection states, in Prometheus's text format."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from prometheus_client import PROCESS_COLLECTOR, CollectorRegistry, Histogram, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily

from rsu_service.health import Status
from rsu_service.http.effect_metrics import effect_metrics
from state_estimation.effects.figures import ApproachEffects
from v2x_messages.outbound import IntersectionState

_COUNTS = {
    "advisories": "Advisories made, renewals and withdrawals included",
    "guard_checked": "Proposals that the guard checked",
    "guard_corrected": "Proposals that the guard changed",
    "guard_withheld": "Proposals that the guard held back",
    "policy_failed": "Proposals made by the rule because the model threw or gave NaN",
    "handed_over": "Proposals that the policy left to the rule",
    "engine_errors": "Engine cycles that failed",
    "state_errors": "Failures to save learned timing",
}
_LANE_GAUGES = {
    "queue_length": ("queue_length_meters", "The queue, back from the stop line"),
    "queue_vehicles": ("queue_vehicles", "Vehicles in the queue"),
    "shockwave_area": ("shockwave_area_km_seconds", "Shock-wave area in the last whole cycle"),
    "expected_conflicts": ("expected_conflicts", "Expected rear-end conflicts in the last whole cycle"),
}


def render_metrics(
    status: Status,
    states: Sequence[IntersectionState],
    effects: Sequence[ApproachEffects],
    latency: Histogram,
) -> bytes:
    registry = CollectorRegistry()
    for collector in (_Snapshot(status, tuple(states), tuple(effects)), latency, PROCESS_COLLECTOR):
        registry.register(collector)
    return generate_latest(registry)


@dataclass(eq=False)
class _Snapshot:
    status: Status
    states: tuple[IntersectionState, ...]
    effects: tuple[ApproachEffects, ...]

    def collect(self) -> Iterator[Metric]:
        yield from _service_metrics(self.status)
        yield from _traffic_metrics(self.states)
        yield from effect_metrics(self.effects)


def _service_metrics(status: Status) -> Iterator[Metric]:
    labels = status.model_dump(mode="json", include={"area", "version", "policy", "clock"})
    yield InfoMetricFamily("rsu", "What is running", labels)
    yield _counter("rsu_reports", "Well-formed reports", "kind", status.received)
    # A series must exist at zero for an alarm to see its first rise.
    rejected = {"overload": 0, "stale": 0, "future": 0, "too_many_vehicles": 0, **status.rejected}
    yield _counter("rsu_rejected", "Messages refused or dropped", "reason", rejected)
    for name, meaning in _COUNTS.items():
        yield CounterMetricFamily(f"rsu_{name}", meaning, status.counts.get(name, 0))
    yield CounterMetricFamily(
        "rsu_broker_reconnects", "Connections after the first", status.broker.reconnects
    )
    yield CounterMetricFamily("rsu_unsent", "Messages lost as the broker was away", status.broker.dropped)
    yield GaugeMetricFamily(
        "rsu_broker_connected", "1 while connected and subscribed", status.broker.connected
    )
    yield GaugeMetricFamily("rsu_shadow", "1 if advice is computed but not sent", status.shadow)
    yield GaugeMetricFamily("rsu_vehicles", "Vehicles tracked", status.vehicles)
    yield GaugeMetricFamily(
        "rsu_senders_with_clock_offset", "Senders steadily off", len(status.clock_offsets)
    )
    problems = GaugeMetricFamily("rsu_problem", "1 while it lasts", labels=["reason", "intersection"])
    for key in sorted({(problem.reason, problem.intersection_id or "") for problem in status.problems}):
        problems.add_metric(key, 1)
    yield problems
    if status.recording is not None:
        yield GaugeMetricFamily("rsu_recording", "0 once recording has failed", status.recording)


def _traffic_metrics(states: Sequence[IntersectionState]) -> Iterator[Metric]:
    for field, (name, meaning) in _LANE_GAUGES.items():
        gauge = GaugeMetricFamily(f"rsu_{name}", meaning, labels=["intersection", "lane"])
        for state in states:
            for lane in state.lanes:
                if (value := getattr(lane, field)) is not None:
                    gauge.add_metric([state.intersection_id, lane.id], value)
        yield gauge
    groups = GaugeMetricFamily("rsu_signal_groups", "By source of timing", labels=["intersection", "source"])
    for state in states:
        sources = [group.source for group in state.groups]
        for source in ("feed", "predicted", "estimated", "none"):
            groups.add_metric([state.intersection_id, source], sources.count(source))
    yield groups


def _counter(name: str, meaning: str, label: str, counts: Mapping[str, int]) -> Metric:
    counter = CounterMetricFamily(name, meaning, labels=[label])
    for value, count in sorted(counts.items()):
        counter.add_metric([value], count)
    return counter
