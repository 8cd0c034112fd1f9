"""One run of a study, and its stored result."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from policies import Advisor
from sim_bridge.cache import code_digest, digest, file_digest
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import Scenario
from sim_bridge.scoring.outcome import Group, Outcome, Scores
from sim_bridge.study.calibration import Forecast, forecasts_of
from sim_bridge.study.diagrams import Diagram, diagrams_of
from sim_bridge.world.device import Device
from sim_bridge.world.fleet import is_chosen
from sim_bridge.world.simulation import World, step_length
from v2x_messages.files import write_atomically
from v2x_messages.site import Site

RESULT_VERSION = 1
GROUPS: tuple[Group, ...] = ("all", "connected", "unconnected")
# The code that every run depends on, and that on which only a run with a policy does.
_SIMULATOR = (
    *("sim_bridge.world", "sim_bridge.scoring", "sim_bridge.scenarios.scenario", "sim_bridge.site_import"),
    *("sim_bridge.options", "sim_bridge.run", "sim_bridge.study.jobs", "sim_bridge.study.diagrams"),
)
_ENGINE = ("v2x_messages", "state_estimation", "policies", "sim_bridge.study.calibration")


@dataclass(frozen=True)
class Result:
    """A run's scores by connected share and group, and by intersection and approach."""

    groups: dict[float, dict[Group, Scores]]
    places: dict[tuple[str, str], Scores]
    diagrams: dict[str, Diagram]
    emission_classes: list[str]
    teleports: int
    seconds: float  # Of demand.
    forecasts: list[Forecast] = field(default_factory=list)

    def save(self, path: Path) -> None:
        content: dict[str, Any] = {**vars(self), "version": RESULT_VERSION}
        content |= {name: list(content[name].items()) for name in ("groups", "places")}
        write_atomically(path, json.dumps(content, default=vars))

    @classmethod
    def load(cls, path: Path) -> Result | None:
        """None if the file is missing, damaged or of another version: the run is then made again."""
        try:
            content = json.loads(path.read_bytes())
            if content.pop("version") != RESULT_VERSION:
                return None
            content["groups"] = dict(content["groups"])
            content["places"] = {tuple(place): scores for place, scores in content["places"]}
            content["diagrams"] = {name: Diagram(**each) for name, each in content["diagrams"].items()}
            return cls(**content)
        except OSError, ValueError, LookupError, TypeError, AttributeError:
            return None


@dataclass(frozen=True)
class Job:
    """`advice` is a policy's name or file, SUMO's device, or None. An unadvised run serves all `shares`."""

    scenario: Scenario
    seed: int
    options: Options
    advice: str | Device | None = None
    shares: tuple[float, ...] = ()
    site: Site | None = None  # What the policy is given, in place of the scenario's own site.

    def __str__(self) -> str:
        return f"seed {self.seed} with {self.advice or 'no advice'} in {self.scenario.name}"

    @property
    def model(self) -> Path | None:
        """The policy's file, if it has one."""
        is_file = isinstance(self.advice, str) and self.advice.lower().endswith(".onnx")
        return Path(str(self.advice)).resolve() if is_file else None

    def essential(self) -> Job:
        """The same run without the options that cannot affect it, so that studies share it."""
        if isinstance(self.advice, str):
            return self
        step = {"step_length": step_length(self.scenario, self.options)}
        options = self.options.without_advice(device=bool(self.advice)).model_copy(update=step)
        return replace(self, options=options, shares=self.shares or (self.options.connected,), site=None)

    def key(self, inputs: str) -> str:
        """Changes with the scenario's files (`inputs`), the options, SUMO, our code and the policy's file."""
        parts = [code_digest(*_SIMULATOR), metadata.version("libsumo")]
        if isinstance(self.advice, str):
            parts += [code_digest(*_ENGINE), file_digest(self.model) if self.model else ""]
            parts += [self.site.model_dump_json() if self.site else ""]
        settings = self.scenario.end, self.seed, self.options.model_dump(), self.advice, self.shares
        return digest(inputs, settings, parts)

    def run(self, on_step: Callable[[World], None] | None = None) -> Result:
        site = self.site or self.scenario.site
        advice = Advisor(site, self.advice) if isinstance(self.advice, str) else self.advice
        outcome = run(self.scenario, self.seed, self.options, advice, on_step)
        views = {share: self._at_share(outcome, share) for share in self.shares or (self.options.connected,)}
        return Result(
            groups={share: {group: view.scores(group) for group in GROUPS} for share, view in views.items()},
            places=outcome.place_scores(),
            diagrams=diagrams_of(outcome) if self.options.traces else {},
            emission_classes=outcome.emission_classes,
            teleports=outcome.teleports,
            seconds=outcome.end - outcome.begin,
            forecasts=forecasts_of(outcome),
        )

    def _at_share(self, outcome: Outcome, share: float) -> Outcome:
        if share == self.options.connected:
            return outcome
        chosen = {
            t.vehicle
            for t in outcome.trips
            if t.connected and is_chosen("connected", self.seed, t.vehicle, share)
        }
        return replace(
            outcome,
            trips=[replace(trip, connected=trip.vehicle in chosen) for trip in outcome.trips],
            passages=[replace(each, connected=each.vehicle in chosen) for each in outcome.passages],
        )
