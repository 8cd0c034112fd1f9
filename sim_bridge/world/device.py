"""SUMO's own glosa device, the peer that our policies are compared with."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from sumolib.miscutils import parseTime

from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.world.fleet import is_chosen

LONGEST_FLOW = 86_400.0  # SUMO ends a flow after a day unless told otherwise.

_lists_given: set[str] = set()


@dataclass(frozen=True)
class Device:
    """The device's settings; these defaults are SUMO's. `use-queue` is left off, as it crashes SUMO 1.28."""

    range: float = 100.0
    add_switchtime: float = 0.0
    min_speed: float = 5.0
    max_speedfactor: float = 1.1

    def arguments(self, scenario: Scenario, seed: int, options: Options, end: float) -> list[str]:
        """Options that fit the device to the very vehicles that would follow our advice."""
        arguments = []
        for name, value in vars(self).items():
            arguments += [f"--device.glosa.{name.replace('_', '-')}", str(value)]
        if options.connected == options.compliance == 1:
            return [*arguments, "--device.glosa.probability", "1"]
        fitted = [
            name
            for name in _vehicle_ids(scenario, end)
            if is_chosen("connected", seed, name, options.connected)
            and is_chosen("compliant", seed, name, options.compliance)
        ]
        if not fitted:
            return []
        _lists_given.add(listed := ",".join(fitted))
        if len(_lists_given) > 1:
            raise RuntimeError("libsumo keeps its first list of fitted vehicles; use study.runner.Runner")
        return [*arguments, "--device.glosa.explicit", listed]


def _vehicle_ids(scenario: Scenario, end: float) -> Iterator[str]:
    """Every id that the demand can give. SUMO fits devices as it loads vehicles, before TraCI sees them."""
    yield from (vehicle["id"] for vehicle in scenario.elements("vehicle", "trip") if "id" in vehicle)
    for flow in scenario.elements("flow"):
        if "id" in flow:
            seconds = end - scenario.begin if math.isfinite(end) else LONGEST_FLOW
            expected = float(flow["number"]) if "number" in flow else _per_second(flow) * seconds
            yield from (f"{flow['id']}.{index}" for index in range(int(2 * expected) + 20))


def _per_second(flow: dict[str, str]) -> float:
    period = flow.get("period", "")
    if period.startswith("exp("):
        return float(period[4:-1])
    if period:
        return 1 / float(parseTime(period))
    return float(flow.get("probability", 0)) or float(flow.get("vehsPerHour", flow.get("perHour", 0))) / 3600
