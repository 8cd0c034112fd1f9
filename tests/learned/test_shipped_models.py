"""The models in the package, and the example of a user's own."""

import re
import runpy
import sys
from pathlib import Path

import pytest

from policies import Advisor, load_policy
from policies.onnx.features import FEATURES
from policies.registry import MODEL_FOLDER, MODEL_NAMES
from policy_training.tasks.catalogue import make_task
from sim_bridge.bridge.local_service import local_service
from sim_bridge.bridge.play import Player
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from tests.support.engine import advise, car, green_between, spat, straight_site

PAPERS = ["af-glosa", "mg-drl", "platoon-safety", "q-emission", "q-fuzzy"]
ROOT = Path(__file__).parents[2]
UNSEEN_ROAD = (
    "road:length=480,exit_length=60,cycle=67,green=31,limit=13.2,flow=500"  # Training cycles are even.
)


def test_all_five_are_shipped_and_small():
    assert set(MODEL_NAMES) >= set(PAPERS)
    assert sum(path.stat().st_size for path in MODEL_FOLDER.iterdir()) < 5_000_000


@pytest.mark.parametrize("name", PAPERS)
def test_a_shipped_model_is_what_its_command_makes_today(name):
    card, task = load_policy(name).model.card, make_task(name)
    assert card.model_copy(update={"training": None}) == task.card
    assert card.training.command == f"rsu-train {name} --seed 0 --episodes {task.episodes} -o {name}.onnx"


@pytest.mark.parametrize("name", PAPERS)
def test_on_a_road_faster_than_any_it_knows_it_hands_over(name):
    advice = advise(spat(*green_between(20, 50)), car(200, 20), policy=name, site=straight_site(limit=25))
    assert advice.policy == "glide" and advice.reason.startswith("handed_over:")


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPERS)
def test_over_mqtt_it_cuts_stops_on_a_road_with_timing_it_never_saw(name):
    scenario, options = load_scenario(UNSEEN_ROAD), Options(end=670, noise=1)
    with local_service(scenario.site, name, "ticks") as local:
        advised = Player(scenario, options, local.broker, local.service).in_lockstep(1000)
    before, after = run(scenario, 1000, options).scores(), advised.scores()
    assert after["stops"] < 0.9 * before["stops"] and after["travel_time"] < 1.06 * before["travel_time"]
    print(name, before["travel_time"], after["travel_time"])


def test_the_example_of_an_own_policy_cuts_stops(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["own_policy.py", str(tmp_path / "steady.onnx")])
    runpy.run_path(str(ROOT / "examples" / "own_policy.py"), run_name="__main__")
    scenario, options = load_scenario(UNSEEN_ROAD), Options(end=200)
    advisor = Advisor(scenario.site, tmp_path / "steady.onnx")
    assert advisor.policies()[0]["name"] == "steady"
    before, after = (run(scenario, 1000, options, advice).scores()["stops"] for advice in (None, advisor))
    assert after < before / 2 and not advisor.counts["handed_over"] + advisor.counts["policy_failed"]


def test_the_docs_list_every_feature_with_its_unit():
    page = (ROOT / "docs" / "reference" / "model-card.md").read_text("utf-8")
    listed = set(re.findall(r"^\| `(\w+)` \| `(\S+)` \|", page, re.MULTILINE))
    assert listed >= {(name, feature.unit) for name, feature in FEATURES.items()}
