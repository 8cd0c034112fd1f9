"""The controller of Li et al. (2023): a rule sets a target speed, and the model decides how to follow it."""

from collections.abc import Mapping
from dataclasses import dataclass

from policies.arrivals import opening
from policies.onnx.features import FEATURES, Feature
from policies.onnx.vehicle import VehicleController
from policies.papers.modified_signal import modified_signal
from state_estimation.view import View


@dataclass(frozen=True)
class TrackingParameters:
    """The first is from Li et al. (2023), equation 22. The others are ours."""

    above_slowest: float = 1.1
    start_margin: float = 2.0  # Drivers brake for a red that is nearer than this many seconds.
    largest_integral: float = 20.0  # Metres; a vehicle that is held up would otherwise wind it up.


TRACKING = TrackingParameters()


@dataclass(frozen=True, slots=True)
class SignalAhead:
    """A stop line `distance` metres ahead, green from `opens` to `closes` seconds from now."""

    distance: float
    opens: float
    closes: float


@dataclass(frozen=True, slots=True)
class _Error:
    time: float
    value: float
    integral: float
    rate: float


def speed_window(signal: SignalAhead, limit: float) -> tuple[float, float]:
    """The slowest and fastest steady speeds that meet the green (equations 23 and 24)."""
    fastest = min(signal.distance / signal.opens, limit) if signal.opens > 0 else limit
    slowest = min(signal.distance / signal.closes, limit) if signal.closes > 0 else limit
    return slowest, fastest


def target_speed(signal: SignalAhead, limit: float, factor: float) -> float:
    """Equation 22."""
    slowest, fastest = speed_window(signal, limit)
    return min(max(factor * fastest, TRACKING.above_slowest * slowest), limit)


class TrackingController(VehicleController):
    """Adds the deviation from the target speed, with its integral and derivative, to the features."""

    def features(self) -> Mapping[str, Feature]:
        return {
            **FEATURES,
            "speed_error": Feature("m/s", lambda seen: self._error(seen).value),
            "speed_error_integral": Feature("m", lambda seen: self._error(seen).integral),
            "speed_error_rate": Feature("m/s2", lambda seen: self._error(seen).rate),
        }

    def signal_ahead(self, seen: View) -> SignalAhead:
        """The modified signal (equations 32 to 41), its red lengthened by any doubt about the real one."""
        signal, green = modified_signal(seen), seen.slot.green
        opens = signal.green_start + max(opening(green) - green.start, 0.0)
        if opening(green) > seen.now:
            opens = max(opens, opening(green) + TRACKING.start_margin)
        return SignalAhead(signal.distance, opens - seen.now, signal.green_end - seen.now)

    def target(self, seen: View) -> float:
        target = target_speed(self.signal_ahead(seen), seen.speed_limit, self.card.target_factor)
        return max(target, seen.min_speed)

    def _error(self, seen: View) -> _Error:
        last: _Error | None = seen.memory.get("error")
        if last is not None and last.time == seen.now:
            return last
        value, integral, rate = self.target(seen) - seen.speed, 0.0, 0.0
        if last is not None and 0 < (elapsed := seen.now - last.time) <= 3 * self.card.control_step:
            bound = TRACKING.largest_integral
            integral = min(max(last.integral + value * elapsed, -bound), bound)
            rate = (value - last.value) / max(elapsed, self.card.control_step)
        seen.memory["error"] = error = _Error(seen.now, value, integral, rate)
        return error
