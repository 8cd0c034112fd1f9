"""A policy, and what it answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from state_estimation.view import View
from v2x_messages.fields import Action


class Proposal(NamedTuple):
    """Advice before the guard has judged it. With a speed, the guard settles `go`, `slow` or `stop`."""

    action: Action
    reason: str
    speed: float | None = None
    acceleration: float | None = None
    chance: float | None = None  # For `go` and `slow`, from a policy that can tell.


FAILED = Proposal("slow", "", math.nan)  # The engine answers this with its fallback.


class Policy(ABC):
    """Proposes advice for a batch of vehicles. It is asked up to twice a second, and on sudden changes."""

    name: str

    @abstractmethod
    def propose(self, views: Sequence[View]) -> Sequence[Proposal | None]:
        """A proposal for each view; None hands that vehicle over to the fallback."""

    def card(self) -> dict[str, Any]:
        """What `GET /v1/policies` shows."""
        return {"name": self.name, "kind": "rule", "description": (self.__doc__ or "").split("\n")[0]}


class Silent(Policy):
    """Never advises: the control in a study."""

    name = "silent"

    def propose(self, views: Sequence[View]) -> list[Proposal]:
        return [Proposal("none", "silent")] * len(views)
