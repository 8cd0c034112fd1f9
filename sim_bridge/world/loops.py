"""Passages over the site's induction loops."""

from typing import Any

from sim_bridge.world.fleet import Vehicle
from v2x_messages.inbound import DetectorReport
from v2x_messages.site import Site


class Loops:
    """Reports each vehicle once, connected or not, as its front reaches a loop."""

    def __init__(self, sumo: Any, site: Site, epoch: float) -> None:
        self._api, self._epoch = sumo.inductionloop, epoch
        simulated = set(self._api.getIDList())
        self._covering: dict[str, tuple[str, ...]] = {
            loop.id: () for loop in site.detectors if loop.id in simulated
        }

    def reports(self, vehicles: dict[str, Vehicle]) -> list[DetectorReport]:
        found = []
        for loop, before in self._covering.items():
            self._covering[loop] = covering = self._api.getLastStepVehicleIDs(loop)
            if covering and covering != before:
                for passage in self._api.getVehicleData(loop):
                    name, _, entered, *_ = passage if isinstance(passage, tuple) else _fields(passage)
                    if name not in before and name in vehicles:
                        time, speed = round(self._epoch + entered, 3), max(vehicles[name].speed, 0.0)
                        found.append(DetectorReport(detector_id=loop, time=time, speed=speed))
        return found


def _fields(passage: Any) -> tuple[str, float, float]:
    """libsumo gives an object where traci gives a tuple."""
    return passage.id, passage.length, passage.entryTime
