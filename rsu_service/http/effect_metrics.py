"""Each approach's scorecard and trial, as Prometheus metrics."""

from collections.abc import Iterator, Sequence
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from state_estimation.effects.figures import AdviceState, ApproachEffects, VerdictWord

_PLACE = ["intersection", "approach"]
_MEANS = {
    "stops": ("stops", "Mean stops of a connected vehicle"),
    "travel_time": ("travel_time_seconds", "Mean time of a connected vehicle"),
    "fuel": ("fuel_grams", "Mean estimated fuel of a connected vehicle"),
    "advised": ("advised_ratio", "The share of connected vehicles that was advised"),
    "followed": ("followed_ratio", "The share that kept to go or slow"),
}


def effect_metrics(approaches: Sequence[ApproachEffects]) -> Iterator[Metric]:
    yield from _scorecard(approaches)
    yield from _outcomes(approaches)
    yield from _trial(approaches)


def _scorecard(approaches: Sequence[ApproachEffects]) -> Iterator[Metric]:
    vehicles = CounterMetricFamily("rsu_approach_vehicles", "Followed to the stop line", labels=_PLACE)
    for each in approaches:
        vehicles.add_metric(_place(each), each.vehicles)
    yield vehicles
    for field, (name, meaning) in _MEANS.items():
        gauge = _gauge(f"approach_{name}", meaning)
        for each in approaches:
            if (value := getattr(each, field)) is not None:
                gauge.add_metric(_place(each), value)
        yield gauge


def _outcomes(approaches: Sequence[ApproachEffects]) -> Iterator[Metric]:
    came_true = _gauge("approach_came_true_ratio", "Followers who crossed without standing", "action")
    stated = _gauge("approach_stated_chance_ratio", "The mean chance that they were given", "action")
    for each in approaches:
        for action in ("go", "slow"):
            outcomes = [outcome for outcome in each.outcomes if outcome.action == action]
            for gauge, field in ((came_true, "came_true"), (stated, "chance")):
                known = [(getattr(o, field), o.vehicles) for o in outcomes if getattr(o, field) is not None]
                if known:
                    mean = sum(value * count for value, count in known) / sum(count for _, count in known)
                    gauge.add_metric([*_place(each), action], mean)
    yield from (came_true, stated)


def _trial(approaches: Sequence[ApproachEffects]) -> Iterator[Metric]:
    advice = _gauge("approach_advice", "1 for the state that advice is in", "state")
    verdicts = _gauge("effect_verdict", "1 for the trial's verdict", "verdict")
    changes = _gauge(
        "effect_change", "What advice does for each vehicle, and its interval", "measure", "bound"
    )
    for each in approaches:
        for state in get_args(AdviceState):
            advice.add_metric([*_place(each), state], each.advice == state)
        for verdict in get_args(VerdictWord):
            verdicts.add_metric([*_place(each), verdict], each.verdict == verdict)
        for measure, change in each.trial.changes.items() if each.trial else ():
            for bound, value in (("estimate", change.change), ("low", change.low), ("high", change.high)):
                if value is not None:
                    changes.add_metric([*_place(each), measure, bound], value)
    yield from (advice, verdicts, changes)


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"rsu_{name}", meaning, labels=[*_PLACE, *labels])


def _place(approach: ApproachEffects) -> list[str]:
    return [approach.intersection_id, approach.approach_id]
