"""The effects over REST, in the metrics, in the alarm rules and in a replay."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from rsu_service.mqtt.broker import embedded_broker
from rsu_service.settings import Settings
from rsu_service.storage.recording.replay import replay
from tests.support.effects import drive_street, trial_state
from tests.support.service import running_service
from v2x_messages import Advisory
from v2x_messages.errors import InputError
from v2x_messages.site import save_site

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """A served and recorded trial, which then takes over a finding of harm."""
    recording = tmp_path_factory.mktemp("trial") / "run.jsonl"
    with (
        embedded_broker() as broker,
        running_service(broker, policy="glosa", trial=True, record=recording) as rsu,
    ):

        def send(at, *reports):
            return [Advisory(**advisory) for advisory in rsu.tick(at, *reports)] if at % 3 == 0 else []

        rsu.heard, rsu.recording = drive_street(send, [18, 138, 198], 240), recording
        rsu.effects = rsu.http.get("/v1/effects").json()
        advisor = rsu.service.pipeline.advisor
        rsu.service.worker.ask(lambda: advisor.restore(trial_state(advisor, "J1_in", extra_time=8))).result()
        rsu.metrics = rsu.http.get("/metrics").text
    return rsu


def test_the_route_lists_each_approach(trial):
    (approach,) = trial.effects
    wanted = {"intersection_id": "J1", "approach_id": "J1_in", "verdict": "unclear", "advice": "trial"}
    assert approach.items() >= {**wanted, "vehicles": 3, "stops": 0}.items()


def test_a_recorded_trial_replays_to_the_same_advice_and_scorecard(trial):
    cards = []
    assert list(replay(trial.recording, trial.site, None, cards.extend)) == trial.heard
    assert {"trial_control", "green_ahead"} <= {advisory.reason for advisory in trial.heard}
    assert [card.model_dump() for card in cards] == trial.effects


def test_replay_prints_the_scorecard_apart_from_the_advisories(trial, tmp_path):
    save_site(trial.site, tmp_path / "site.json")
    command = [
        sys.executable,
        "-m",
        "rsu_service",
        "replay",
        trial.recording,
        "--site",
        tmp_path / "site.json",
    ]
    done = subprocess.run([*command, "--policy", "silent"], capture_output=True, text=True, check=True)
    assert all(Advisory.model_validate_json(line) for line in done.stdout.splitlines())
    assert "did not hear this advice" in done.stderr and re.search(r"J1_in +3 +0\.00 ", done.stderr)


def test_the_alarms_are_documented_and_name_only_metrics_that_are_served(trial):
    rules = yaml.safe_load((ROOT / "deploy/prometheus-rules.yml").read_text())["groups"][0]["rules"]
    named = {name for rule in rules for name in re.findall(r"rsu_\w+", rule["expr"])}
    assert {name for name in named if not re.search(rf"\b{name}\b", trial.metrics)} == set()
    documented = re.findall(r"`(Rsu\w+)`", (ROOT / "docs/how-to/operate.md").read_text("utf-8"))
    assert set(documented) == {rule["alert"] for rule in rules}
    assert 'rsu_approach_advice{approach="J1_in",intersection="J1",state="harm_found"} 1.0' in trial.metrics


def test_a_trial_in_shadow_is_refused():
    with pytest.raises(InputError, match="cannot run in --shadow"):
        Settings(site=Path(), trial=True, shadow=True)
