"""Whether advice was about the signal and the group that the vehicle really meets next."""

from collections import Counter, defaultdict
from typing import Any, Literal

from sim_bridge.world.drivers import is_for
from sim_bridge.world.fleet import Vehicle
from sim_bridge.world.signals import COLOURS
from v2x_messages.outbound import Advisory

Aim = Literal["right", "wrong_signal", "wrong_group"]


class AimLog:
    """Counts the advisories that reach each vehicle, by their aim."""

    def __init__(self, sumo: Any) -> None:
        self.counts: dict[str, Counter[Aim]] = defaultdict(Counter)
        self._api = sumo.trafficlight
        self._sequences: dict[tuple[str, str], dict[int, tuple[str | None, ...]]] = {}

    def note(self, vehicle: Vehicle, advisory: Advisory) -> None:
        self.counts[vehicle.id][self._aim(vehicle, advisory)] += 1

    def _aim(self, vehicle: Vehicle, advisory: Advisory) -> Aim:
        """SUMO gives each link a group of its own, so one that always shows the same colour is as good."""
        if vehicle.crossing is None or not is_for(vehicle, advisory):
            return "wrong_signal"
        own = vehicle.crossing.link(vehicle.lane)
        if advisory.signal_group is None or advisory.signal_group - 1 == own:
            return "right"
        colours = self._colour_sequences(vehicle.crossing.intersection)
        alike = own in colours and colours.get(advisory.signal_group - 1) == colours[own]
        return "right" if alike else "wrong_group"

    def _colour_sequences(self, light: str) -> dict[int, tuple[str | None, ...]]:
        key = light, self._api.getProgram(light)
        if key not in self._sequences:
            logics = [each for each in self._api.getAllProgramLogics(light) if each.programID == key[1]]
            states = [map(COLOURS.get, phase.state) for logic in logics for phase in logic.phases]
            self._sequences[key] = dict(enumerate(zip(*states, strict=False)))
        return self._sequences[key]
