"""Models that decide for one vehicle at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from policies.arrivals import opening
from policies.base import FAILED, Proposal
from policies.onnx.card import Card, require_known
from policies.onnx.controller import OUT_OF_REACH, Controller, Decision, at_speed, left_alone
from policies.onnx.features import FEATURES, Feature
from state_estimation.view import View
from v2x_messages.errors import InputError

OUTPUTS = {"speed": "m/s", "acceleration": "m/s2", "advise": "1"}
LENGTH_UNITS = ("m", "m/s", "m/s2")
GREEN_SHIFT = 3.0  # Seconds; when its green moves further than this, a vehicle is decided afresh.
REACH_SLACK = 10.0  # Metres; so that position noise does not take a vehicle out of reach again.


@dataclass(frozen=True, slots=True)
class _Choice:
    time: float
    wait: float  # Until its green, at that time.
    speed: float | None
    rate: float | None


class VehicleController(Controller):
    """Reads features by name, and takes a speed, an acceleration or both, and whether to advise at all."""

    def __init__(self, card: Card) -> None:
        super().__init__(card)
        features = self.features()
        require_known("input", card.inputs, {name: feature.unit for name, feature in features.items()})
        require_known("output", card.outputs, OUTPUTS)
        self._outputs = [column.name for column in card.outputs]
        if self._outputs == ["advise"]:
            raise InputError("its outputs must include 'speed' or 'acceleration'")
        self._inputs = [(features[each.name].read, each.unit in LENGTH_UNITS) for each in card.inputs]

    def features(self) -> Mapping[str, Feature]:
        return FEATURES

    def due(self, views: Sequence[View]) -> list[Decision]:
        return [
            Decision((seen.vehicle.station_id, seen.approach.id), self.inputs(seen), seen)
            for seen in views
            if self._is_stale(seen)
            and self._in_reach(seen)
            and not _in_queue(seen)
            and self.is_trained_for(seen)
        ]

    def inputs(self, seen: View) -> list[float]:
        scale = self._scale(seen)
        return [read(seen) * scale if is_length else read(seen) for read, is_length in self._inputs]

    def settle(self, decision: Decision, outputs: Sequence[float]) -> None:
        seen, given = decision.seen, dict(zip(self._outputs, outputs, strict=True))
        last: _Choice | None = seen.memory.get("choice")
        scale = self._scale(seen)
        rate = given["acceleration"] / scale if "acceleration" in given else None
        speed: float | None
        if not math.isfinite(sum(outputs)):
            speed = math.nan
        elif given.get("advise", 1.0) < 0.5:
            holds = self.card.holds_in_green or _wait(seen) > 0
            speed, rate = (last.speed, last.rate) if last and holds else (None, None)
        elif "speed" in given:
            speed = given["speed"] / scale
        else:
            # A driver cannot follow a bare acceleration, nor the guard check one: say where it leads.
            speed = seen.speed + given["acceleration"] / scale * self.card.horizon
        seen.memory["choice"] = _Choice(seen.now, _wait(seen), speed, rate)

    def answer(self, seen: View) -> Proposal | None:
        if not self._in_reach(seen):
            return OUT_OF_REACH
        if not self.is_trained_for(seen):
            seen.memory.pop("choice", None)
            return None
        if _in_queue(seen):
            seen.memory.pop("choice", None)
        choice: _Choice | None = seen.memory.get("choice")
        if choice is None or choice.speed is None:
            return left_alone(seen)
        if math.isnan(choice.speed):
            del seen.memory["choice"]
            return FAILED
        return at_speed(seen, choice.speed, choice.rate)

    def _scale(self, seen: View) -> float:
        """Lengths are stretched by this, so that every road has the limit that the model knows."""
        return self.card.reference_limit / seen.speed_limit if self.card.reference_limit else 1.0

    def _in_reach(self, seen: View) -> bool:
        slack = REACH_SLACK if "choice" in seen.memory else 0.0
        return self.card.reach is None or (seen.distance - slack) * self._scale(seen) <= self.card.reach

    def _is_stale(self, seen: View) -> bool:
        choice: _Choice | None = seen.memory.get("choice")
        if choice is None or self.step_is_over(choice.time, seen.now):
            return True
        wait, expected = _wait(seen), max(choice.wait - (seen.now - choice.time), 0.0)
        return abs(wait - expected) > GREEN_SHIFT or (wait == 0 and choice.wait > 0)


def _wait(seen: View) -> float:
    return max(opening(seen.slot.green) - seen.now, 0.0)


def _in_queue(seen: View) -> bool:
    """Standing in the queue or leaving it, where a speed could only hold up those behind."""
    return seen.vehicle.queued or (seen.vehicle.waited > 0 and _wait(seen) == 0)
