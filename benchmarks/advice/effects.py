"""The figures in docs/results/effects.md: is the on-site trial right, and how long does it take?

Runs are on `road` (one lane, 600 veh/h), with the engine in process, except in `figure_trial_over_mqtt`.
"""

import functools
import json
import statistics
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import onnx
import onnx.parser

from benchmarks.markdown import table
from benchmarks.speed.processes import rsu_serve, wait_ready
from policies import Advisor
from rsu_service.mqtt import BrokerAddress
from rsu_service.mqtt.broker import embedded_broker
from sim_bridge.bridge.link import ServiceLink
from sim_bridge.bridge.wire import JsonWire
from sim_bridge.options import Options
from sim_bridge.run import Roadside, drive, run
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.study.runner import Runner
from sim_bridge.world.simulation import World
from state_estimation.effects.comparison import JUDGED
from state_estimation.effects.monitor import Mode
from state_estimation.effects.trial import ApproachTrial
from v2x_messages.site import save_site
from v2x_messages.topics import Topics

HOUR = 3600
INPUTS = {"distance": "m", "queue_ahead": "m", "time_to_release": "s"}

# Two harmful models, each set on a tuning seed to make trips 8 to 9% longer.
HARMFUL = {
    # It asks for a crawl on the first half of the approach, so that many miss a green that they could make.
    "crawler": """<float half = {250.0}, float slow = {6.8}, float fast = {30.0}> {
        distance, queue, wait = Split <axis = 1> (inputs)
        far = Greater (distance, half)
        speed = Where (far, slow, fast)
    }""",
    # It saves stops but wastes a little of each green, and so costs time in occasional long queues.
    "dawdler": """<float margin = {2.0}, float cap = {13.3}> {
        distance, queue, wait = Split <axis = 1> (inputs)
        room = Sub (distance, queue)
        seconds = Add (wait, margin)
        steady = Div (room, seconds)
        speed = Min (steady, cap)
    }""",
}


def write_harmful(name: str, folder: Path) -> str:
    head = (
        '<ir_version: 8, opset_import: ["" : 17]> model (float[batch, 3] inputs) => (float[batch, 1] speed)'
    )
    model = onnx.parser.parse_model(head + HARMFUL[name])
    card = {
        "version": 1,
        "name": name,
        "inputs": [{"name": feature, "unit": unit} for feature, unit in INPUTS.items()],
        "outputs": [{"name": "speed", "unit": "m/s"}],
    }
    onnx.helper.set_model_props(model, {"rsu_card": json.dumps(card)})
    onnx.save(model, folder / f"{name}.onnx")
    return str(folder / f"{name}.onnx")


def road(hours: float) -> Scenario:
    return load_scenario(f"road:duration={round(hours * HOUR)}")


def paired_changes(scenario: Scenario, seed: int, options: Options) -> dict[str, float]:
    """What a study gives for the connected vehicles on the approach: with `glide`, less without advice."""
    means = []
    for advice in (None, Advisor(scenario.site, "glide")):
        outcome = run(scenario, seed, options, advice)
        outcome = replace(outcome, passages=[each for each in outcome.passages if each.connected])
        scores = outcome.place_scores()["J1", "in"]
        means.append({**scores, "fuel": scores["fuel"] * scores["distance"]})
    return {name: means[1][name] - means[0][name] for name in JUDGED}


def hours_until(verdict: str, world: World, roadside: Roadside, found: Callable[[], str]) -> str:
    """Drive the world until the trial gives this verdict, looking once a minute."""
    while not world.finished:
        world.step()
        for report in world.messages():
            roadside.ingest(report)
        world.apply(roadside.step(world.now))
        if round(world.time) % 60 == 0 and found() == verdict:
            return f"{world.time / HOUR:.1f}"
    return f"over {world.end / HOUR:g}"


def figure_trial_coverage(_: Runner) -> str:
    """Five seeds of traffic, each under eight sequences of the trial's coin."""
    scenario, options, rows = road(1.25), Options(connected=0.25), []
    results: dict[str, list[tuple[float, Any]]] = {name: [] for name in JUDGED}
    for seed in range(1000, 1005):
        study = paired_changes(scenario, seed, options)
        for coin in range(8):
            advisor = Advisor(scenario.site, "glide", Mode(trial_seed=10 * seed + coin))
            with World(scenario, seed, options, scored=False) as world:
                drive(world, advisor)
            trial = advisor.effects.figures()[0].trial
            assert trial
            for name in JUDGED:
                results[name].append((study[name], trial.changes[name]))
    for name, title in zip(JUDGED, ("Stops", "Time (s)", "Fuel (g)"), strict=True):
        runs = results[name]
        bounded = [(value, change) for value, change in runs if change.low is not None]
        errors = [change.change - value for value, change in runs]
        numbers = (
            statistics.fmean(value for value, _ in runs),
            statistics.fmean(change.change for _, change in runs),
            statistics.stdev(errors),
            statistics.median((change.high - change.low) / 2 for _, change in bounded),
        )
        covered = sum(change.low <= value <= change.high for value, change in bounded)
        rows.append([title, *(f"{n:.2f}".replace("-", "−") for n in numbers), f"{covered} of {len(runs)}"])
    head = ["For each vehicle", "Study", "Trial, mean", "Its error, s.d.", "Half-width, median", "Covered"]
    return table(head, rows)


class _Script(ApproachTrial):
    """Writes down what a trial is told, so that other trials can be told the same."""

    def __init__(self) -> None:
        super().__init__(None)
        self.calls: list[tuple[Any, ...]] = []
        self._tickets: list[Any] = []

    def advance(self, now, *signal):
        if round(now) % 20 == 0:  # Often enough for pairs to follow each other without a gap.
            self.calls.append(("advance", now, *signal))

    def admit(self, now):
        self._tickets.append(ticket := super().admit(now))
        self.calls.append(("admit", now, id(ticket)))
        return ticket

    def finish(self, ticket, *visit):
        self.calls.append(("finish", id(ticket), *visit))

    def ever_decides(self, coin: int) -> bool:
        trial, tickets, pairs = ApproachTrial(str(coin)), {}, 0
        for call, *arguments in self.calls:
            if call == "admit":
                tickets[arguments[1]] = trial.admit(arguments[0])
            elif call == "finish":
                trial.finish(tickets.pop(arguments[0]), *arguments[1:])
            else:
                trial.advance(*arguments)
                if trial.record.comparison.pairs > pairs and trial.verdict()[0] != "unclear":
                    return True
                pairs = trial.record.comparison.pairs
        return False


def figure_trial_false_alarms(_: Runner, coins: int = 300) -> str:
    """With `silent` the coin changes nothing on the road, so one day can be scored under many coins."""
    scenario = road(24)
    advisor = Advisor(scenario.site, "silent", Mode(trial_seed=0))
    script = advisor.effects._approaches["in"].trial = _Script()
    with World(scenario, 1001, scored=False) as world:
        drive(world, advisor)
    wrong = sum(script.ever_decides(coin) for coin in range(coins))
    row = [f"{advisor.effects.figures()[0].vehicles:,}", f"{wrong} of {coins} ({wrong / coins:.1%})"]
    return table(["Vehicles in the day", "Trials that ever gave a verdict"], [row])


def _hours_table(policy: str, verdict: str, seeds: dict[float, int]) -> str:
    scenario, rows = road(10), []
    for connected, count in seeds.items():
        hours = []
        for seed in range(1000, 1000 + count):
            advisor = Advisor(scenario.site, policy, Mode(trial_seed=seed))
            with World(scenario, seed, Options(connected=connected), scored=False) as world:
                hours.append(hours_until(verdict, world, advisor, functools.partial(_verdict, advisor)))
        rows.append([f"{connected:.0%}", ", ".join(hours)])
    return table(["Connected", f"Hours until `{verdict}`, by seed"], rows)


def _verdict(advisor: Advisor) -> str:
    return advisor.effects.figures()[0].verdict


def figure_trial_hours_to_help(_: Runner) -> str:
    return _hours_table("glide", "helps", {1.0: 2, 0.25: 2, 0.1: 2})


def _hours_to_harm(name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return _hours_table(write_harmful(name, Path(folder)), "harms", {1.0: 3, 0.25: 1, 0.1: 1})


def figure_trial_hours_crawler(_: Runner) -> str:
    return _hours_to_harm("crawler")


def figure_trial_hours_dawdler(_: Runner) -> str:
    return _hours_to_harm("dawdler")


def figure_trial_over_mqtt(_: Runner) -> str:
    """`rsu serve --trial` in a process of its own, read through `GET /v1/effects`."""
    scenario = road(10)
    with tempfile.TemporaryDirectory() as folder:
        site, policy = Path(folder) / "site.json", write_harmful("crawler", Path(folder))
        save_site(scenario.site, site)
        with (
            embedded_broker() as broker,
            rsu_serve(site, "--trial", "--clock", "ticks", "--policy", policy, "--broker", broker) as service,
        ):
            wait_ready(service.http)

            def effects() -> dict[str, Any]:
                return service.http.get("/v1/effects").json()[0]

            wire = JsonWire(Topics(scenario.site.area))
            with (
                ServiceLink(BrokerAddress.parse(broker), wire, ticks=True) as link,
                World(scenario, 1003, scored=False) as world,
            ):
                hours = hours_until("harms", world, link, lambda: effects()["verdict"])
            found = effects()
    time = found["trial"]["changes"]["travel_time"]
    change = f"{time['change']:+.1f} s ({time['low']:+.1f} to {time['high']:+.1f})".replace("-", "−")
    row = [hours, f"`{found['verdict']}`", f"`{found['advice']}`", change]
    return table(["Hours", "Verdict", "Advice", "Time for each vehicle"], [row])
