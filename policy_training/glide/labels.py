"""How each piece of advice turned out for a driver who follows, from SUMO's truth."""

from dataclasses import dataclass, field

from policies.glide.inputs import Inputs
from sim_bridge.scoring.advice_record import AdviceRecord
from sim_bridge.world.fleet import STANDING, Vehicle
from sim_bridge.world.simulation import World
from state_estimation.timing.forecast import Green
from state_estimation.view import View
from v2x_messages.outbound import Advisory

YELLOW = 5.0  # Seconds after its latest end in which a crossing still belongs to a green.
_GO = Advisory(station_id="", time=0, valid_until=0, action="go", policy="", reason="")


@dataclass(slots=True)
class _Watched:
    vehicle: Vehicle
    asked: list[tuple[float, Green, Inputs]] = field(default_factory=list)
    record: AdviceRecord = field(default_factory=AdviceRecord)
    moving: bool = True
    halted: float = 0.0  # When it last came to a stand.
    met_red: float = 0.0  # When it last met red.


class Labeller:
    """Each of `rows` is the inputs, then whether the green was made, then whether red was met."""

    def __init__(self, world: World) -> None:
        self.rows: list[tuple[float, ...]] = []
        self._world = world
        self._watched: dict[str, _Watched] = {}

    def ask(self, seen: View, row: Inputs) -> None:
        vehicle = self._world.vehicle_of(seen.vehicle.station_id)
        if vehicle is not None and vehicle.compliant and vehicle.crossing is not None:
            if vehicle.id not in self._watched:
                self._watched[vehicle.id] = _Watched(vehicle, moving=vehicle.speed > STANDING)
            self._watched[vehicle.id].asked.append((seen.now, seen.slot.green, row))

    def watch(self, world: World) -> None:
        """Account for the step that has just ended."""
        now = world.now
        for name, each in list(self._watched.items()):
            vehicle = each.vehicle
            if name not in world.vehicles or not vehicle.lane:
                del self._watched[name]
            elif vehicle.crossed:
                for asked, green, row in self._watched.pop(name).asked:
                    on_time = green.earliest_start - YELLOW <= now <= green.latest_end + YELLOW
                    self.rows.append((*row, on_time and each.halted <= asked, each.met_red > asked))
            else:
                was_moving, each.moving = each.moving, vehicle.speed > STANDING
                if was_moving and not each.moving:
                    each.halted = now
                each.record.watch(world.sumo, vehicle, _GO, world.time, world.step_length)
                if each.record.met_red:
                    each.met_red, each.record = now, AdviceRecord()
