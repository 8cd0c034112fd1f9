"""A model that does not fit is refused at start, with the reason."""

import json
import subprocess
import sys

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper

from policies import load_policy
from policies.onnx.card import CARD_KEY
from policies.onnx.model import MAX_MODEL_BYTES
from policy_training.export import INPUT, Graph
from tests.support.models import card, linear
from v2x_messages import InputError


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_policy(path)
    message = str(caught.value)
    assert str(path) in message and "\n" not in message
    return message


def saved(tmp_path, model):
    path = tmp_path / "mine.onnx"
    path.write_bytes(model if isinstance(model, bytes) else model.SerializeToString())
    return path


def fit_model():
    return onnx.load_from_string(linear(card(), [8]))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"version": 2}, "upgrade rsu-advisory"),
        ({"version": None}, "version"),
        ({"name": "<b>x</b>"}, "name"),
        ({"name": "glide"}, "built-in policy"),
        ({"control_stpe": 2}, "control_stpe"),
        ({"control_step": 0}, "control_step"),
        ({"controller": "fleet"}, "controller 'fleet' is unknown"),
        ({"controller": "platoon"}, "46 inputs"),
        ({"inputs": [{"name": "weather", "unit": "1"}]}, "'weather' is unknown; choose from distance, speed"),
        ({"inputs": [{"name": "speed", "unit": "km/h"}]}, "is in 'km/h' but must be in 'm/s'"),
        ({"inputs": [{"name": "speed", "unit": "m/s"}] * 2}, "used twice"),
        (
            {"inputs": [{"name": "speed", "unit": "m/s"}, {"name": "red", "unit": "1"}]},
            "calls for [batch, 2]",
        ),
        ({"outputs": [{"name": "steering", "unit": "1"}]}, "output 'steering' is unknown"),
        ({"outputs": [{"name": "advise", "unit": "1"}]}, "must include 'speed' or 'acceleration'"),
        ({"trained_for": {"speed_limit": [20, 8]}}, "[least, most]"),
        ({"trained_for": {"rain": [0, 1]}}, "'rain'"),
        ("{", "not JSON"),
        ("[]", "not valid"),
        (None, "no card"),
    ],
)
def test_a_bad_card(tmp_path, change, reason):
    model = fit_model()
    text = json.dumps(card().model_dump() | change) if isinstance(change, dict) else change
    helper.set_model_props(model, {} if text is None else {CARD_KEY: text})
    assert reason in refusal(saved(tmp_path, model))


@pytest.mark.parametrize("content", [b"", b"not a model", linear(card(), [8])[:40]])
def test_a_file_that_is_no_model(tmp_path, content, capfd):
    assert "not a self-contained ONNX model" in refusal(saved(tmp_path, content))
    assert capfd.readouterr() == ("", "")


def test_a_missing_file_a_folder_and_a_huge_file(tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.onnx")
    (tmp_path / "folder.onnx").mkdir()
    assert "not a file" in refusal(tmp_path / "folder.onnx")
    with (tmp_path / "huge.onnx").open("wb") as file:
        file.truncate(MAX_MODEL_BYTES + 1)
    assert "limit of 64 MB" in refusal(tmp_path / "huge.onnx")


def test_a_fixed_batch_size(tmp_path):
    model = fit_model()
    model.graph.input[0].type.tensor_type.shape.dim[0].dim_value = 1
    assert "batch size is fixed at 1" in refusal(saved(tmp_path, model))


def test_a_batch_size_fixed_inside_the_graph(tmp_path):
    graph = Graph()
    content = graph.to_bytes(graph.op("Reshape", INPUT, np.array([1, -1])), card())
    assert "batch" in refusal(saved(tmp_path, content))


def test_doubles(tmp_path):
    model = fit_model()
    model.graph.node.insert(0, helper.make_node("Cast", ["doubles"], [INPUT], to=TensorProto.FLOAT))
    model.graph.input[0].CopyFrom(helper.make_tensor_value_info("doubles", TensorProto.DOUBLE, ["n", 1]))
    assert "export it as float32" in refusal(saved(tmp_path, model))


def test_weights_that_are_not_numbers(tmp_path):
    assert "NaN" in refusal(saved(tmp_path, linear(card(), [np.nan])))


def test_an_unknown_name_lists_the_known_ones():
    assert "q-emission" in refusal("q-emision")


def test_a_rule_does_not_load_onnxruntime():
    code = "import policies, sys; policies.load_policy('glosa'); sys.exit('onnxruntime' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
