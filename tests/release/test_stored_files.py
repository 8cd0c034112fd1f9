"""Every file that a release stored still opens whole, and means what it did."""

import json
import shutil
from pathlib import Path

import onnxruntime
import pytest
from typer.testing import CliRunner

from benchmarks.speed.processes import rsu_serve, wait_ready
from policies import Advisor
from rsu_service.cli import app
from tests.support.engine import T0, car, green_between, spat, step, straight_site
from v2x_messages import Advisory, load_site

RELEASE = Path(__file__).with_name("534de22")


def missing(old, new, path=""):
    """Where `new` lacks something that `old` holds. It may hold more."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [gap for key in old for gap in missing(old[key], new.get(key), f"{path}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(new) >= len(old):
        return [gap for index, item in enumerate(old) for gap in missing(item, new[index], f"{path}/{index}")]
    return [] if new == (pytest.approx(old, abs=2e-3) if isinstance(old, float) else old) else [path]


@pytest.mark.parametrize("file", sorted(RELEASE.glob("*.site.json")), ids=lambda file: file.name)
def test_a_site_loads_whole_and_is_served(file):
    stored, site = json.loads(file.read_text()), load_site(file)
    del stored["version"]
    assert missing(stored, site.model_dump(mode="json")) == []
    advisor = Advisor(site)
    advisor.step(T0)
    assert [state.intersection_id for state in advisor.states()] == [n["id"] for n in stored["intersections"]]


@pytest.mark.parametrize("name", ["colours", "no-feed"])
def test_learned_state_is_restored_whole(name, tmp_path):
    """A recording's header shows what the service knew when it started."""
    state, recording = Path(shutil.copy(RELEASE / f"{name}.state.json", tmp_path)), tmp_path / "run.jsonl"
    stored = json.loads(state.read_text())["learned"]
    options = ("--clock", "ticks", "--state", state, "--record", recording)
    with rsu_serve(RELEASE / f"{name}.site.json", *options) as service:
        wait_ready(service.http)
    assert sorted(tmp_path.iterdir()) == [state, recording]
    assert missing(stored, json.loads(recording.read_text().splitlines()[0])["learned"]) == []


def test_a_recording_replays(caplog):
    arguments = ["replay", str(RELEASE / "road.recording.jsonl"), "--site", str(RELEASE / "road.site.json")]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    advisories = [Advisory.model_validate_json(line) for line in result.stdout.splitlines()]
    assert {advisory.action for advisory in advisories} >= {"go", "slow"}
    assert {advisory.station_id for advisory in advisories} == {f"car.{n}" for n in (0, 3, 4, 7, 10)}
    assert not caplog.records


def model_inputs(file, monkeypatch):
    """Each input by name, as the model last got it for a car that follows another toward a red."""
    advisor, rows, run = Advisor(straight_site(), file), [], onnxruntime.InferenceSession.run

    def watched(session, outputs, inputs, *more):
        rows.extend(next(iter(inputs.values())).tolist())
        return run(session, outputs, inputs, *more)

    monkeypatch.setattr(onnxruntime.InferenceSession, "run", watched)
    leader = car(200, 11.0, station="leader", turn="straight")
    step(advisor, 0, spat(*green_between(30, 60)), leader, car(240, 12.0, turn="straight"))
    assert advisor.advisory("car").policy == advisor.policies()[0]["name"]
    card = json.loads(onnxruntime.InferenceSession(file).get_modelmeta().custom_metadata_map["rsu_card"])
    return dict(zip([column["name"] for column in card["inputs"]], rows[-1], strict=True))


@pytest.mark.parametrize("file", sorted(RELEASE.glob("*.onnx")), ids=lambda file: file.name)
def test_a_model_is_served_with_its_inputs_meaning_what_they_did(file, monkeypatch):
    """The tolerance leaves room for better estimates, but not for another unit or origin."""
    expected = json.loads((RELEASE / "model-inputs.json").read_text())[file.name]
    assert model_inputs(file, monkeypatch) == pytest.approx(expected, rel=0.1, abs=0.3)
