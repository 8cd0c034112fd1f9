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
            # Fitted by chance, it would use up the draws of the scenario's other devices.
            return [*arguments, "--device.glosa.probability", "1", "--device.glosa.deterministic"]
        fitted = [
            name
            for name in vehicle_ids(scenario, end)
            if is_chosen("connected", seed, name, options.connected)
            and is_chosen("compliant", seed, name, options.compliance)
        ]
        if not fitted:
            return []
        _lists_given.add(listed := ",".join(fitted))
        if len(_lists_given) > 1:
            raise RuntimeError("libsumo keeps its first list of fitted vehicles; use study.runner.Runner")
        return [*arguments, "--device.glosa.explicit", listed]


def vehicle_ids(scenario: Scenario, end: float) -> Iterator[str]:
    """Every id that the demand can give. SUMO fits devices as it loads vehicles, before TraCI sees them."""
    scale = float(scenario.settings.get("scale", 1))
    scale *= max([1.0, *(float(kind.get("scale", 1)) for kind in scenario.elements("vType"))])
    suffix = scenario.settings.get("scale-suffix", ".")
    last = end if math.isfinite(end) else scenario.begin + LONGEST_FLOW
    for element in scenario.trees("vehicle", "trip", "flow", "flowState", "calibrator"):
        if (name := element.get("id")) is None:
            continue
        if element.tag == "calibrator":
            for flow in element.findall("flow"):
                yield from _flow_ids(f"{name}.{int(parseTime(flow.get('begin', '0')))}", flow.attrib, last, 1)
        elif element.tag.startswith("flow"):
            yield from _flow_ids(name, {"begin": str(scenario.begin)} | element.attrib, last, scale)
        else:
            yield from (name, *(f"{name}{suffix}{copy}" for copy in range(1, math.ceil(scale))))


def _flow_ids(name: str, flow: dict[str, str], last: float, scale: float) -> Iterator[str]:
    begin, end = (parseTime(flow.get(key, default)) for key, default in (("begin", "0"), ("end", str(last))))
    seconds = min(end, last) - (begin or 0.0)  # A flow that waits for a trigger has no time of begin.
    expected = float(flow["number"]) if "number" in flow else _per_second(flow) * seconds
    return (f"{name}.{index}" for index in range(int(2 * expected * scale) + 20 + int(flow.get("index", 0))))


def _per_second(flow: dict[str, str]) -> float:
    period = flow.get("period", "")
    if period.startswith("exp("):
        return float(period[4:-1])
    if period:
        return 1 / float(parseTime(period))
    return float(flow.get("probability", 0)) or float(flow.get("vehsPerHour", flow.get("perHour", 0))) / 3600
