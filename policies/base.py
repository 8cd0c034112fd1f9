"""What a policy sees, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from state_estimation.lanes import LaneTraffic
from state_estimation.timing.forecast import Forecast
from state_estimation.tracking.tracks import Slot, Track
from state_estimation.traffic import Traffic
from v2x_messages.fields import Action
from v2x_messages.outbound import Advisory


@dataclass(slots=True)
class Observation:
    """One vehicle on an approach, with a green in sight. All of it comes from messages."""

    now: float
    distance: float
    speed: float
    speed_limit: float
    min_speed: float
    signal: Forecast
    slot: Slot
    track: Track
    leader: Track | None  # The next connected vehicle ahead, bound for the same lane.
    lane: LaneTraffic
    traffic: Traffic
    previous: Advisory | None  # The advice in force for this intersection.
    memory: dict[str, Any]  # The policy's own, for as long as the vehicle is on this approach.


@dataclass(frozen=True, slots=True)
class Proposal:
    """Advice before the guard has judged it. With a speed, the guard settles `go`, `slow` or `stop`."""

    action: Action
    reason: str
    speed: float | None = None
    acceleration: float | None = None


class Policy(ABC):
    """Proposes advice for a batch of vehicles. It is asked up to twice a second, and on sudden changes."""

    name: str

    @abstractmethod
    def propose(self, observations: Sequence[Observation]) -> Sequence[Proposal | None]:
        """A proposal for each observation; None hands that vehicle over to the fallback rule."""

    def card(self) -> dict[str, Any]:
        """What `GET /v1/policies` shows."""
        return {"name": self.name, "kind": "rule", "description": (self.__doc__ or "").split("\n")[0]}


class Silent(Policy):
    """Never advises: the control in a study."""

    name = "silent"

    def propose(self, observations: Sequence[Observation]) -> list[Proposal]:
        return [Proposal("none", "silent")] * len(observations)
