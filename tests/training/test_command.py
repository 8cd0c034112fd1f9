"""`rsu-train`, as a user runs it."""

import importlib.util
import shlex
import subprocess
import sys
from pathlib import Path

import onnx
import pytest

from policies import load_policy
from policies.registry import MODEL_FOLDER
from policy_training import cli, session
from policy_training.training import Trainer
from sim_bridge.scenarios import load_scenario

ROAD = "road:length=250,exit_length=120,cycle=60,green=20,flow=500"
QUICK = ["--scenario", ROAD, "--seconds", "40"]


@pytest.fixture
def train(monkeypatch, tmp_path, capsys):
    """Runs the command in a fresh folder, and gives its exit code and what it wrote to stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rsu-train", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, capsys.readouterr().err

    return run


def test_a_stopped_training_resumes_to_the_model_that_its_card_says_how_to_make(train, tmp_path, monkeypatch):
    whole_round = Trainer.train_round

    def stop_in_the_second_round(trainer, on_episode):
        if trainer.curve:
            raise KeyboardInterrupt
        whole_round(trainer, on_episode)

    arguments = ["q-emission", *QUICK, "--episodes", 4, "--seed", 7, "-o", "mine.onnx"]
    with monkeypatch.context() as patch:
        patch.setattr(session, "CHECKPOINT_PERIOD", 0)
        patch.setattr(Trainer, "train_round", stop_in_the_second_round)
        code, said = train(*arguments)
    assert code == 130 and "--resume" in said and not (tmp_path / "mine.onnx").exists()
    assert "unfinished training" in train(*arguments)[1]
    assert "another seed: 7, not 8" in train("q-emission", "--seed", 8, "--resume", "-o", "mine.onnx")[1]

    assert train("q-emission", "--resume", "-o", "mine.onnx")[0] == 0
    assert len((tmp_path / "mine.curve.csv").read_text().splitlines()) == 1 + 4
    assert (tmp_path / "mine.curve.png").read_bytes().startswith(b"\x89PNG")
    training = load_policy("mine.onnx").card()["training"]
    assert training["seed"] == 7 and training["decisions"] > 20
    assert train(*shlex.split(training["command"])[1:])[0] == 0
    assert (tmp_path / "q-emission.onnx").read_bytes() == (tmp_path / "mine.onnx").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["glosa", "-o", "x.onnx"], "choose q-emission"),
        (["glide-net", "-o", "x.onnx", "--resume"], "only --seed"),
        (["q-fuzzy", "-o", "x.txt"], "FILE.onnx"),
        (["q-fuzzy", "-o", "x.onnx", "--scenario", "absent.sumocfg"], "neither a file nor a built-in"),
        (["q-fuzzy", "-o", "x.onnx", "--resume"], "no checkpoint"),
        (["q-fuzzy", "-o", "damaged.onnx", "--resume"], "damaged"),
        (["q-fuzzy", "-o", "damaged.checkpoint/x.onnx"], "cannot write"),
        (
            ["q-fuzzy", "-o", "x.onnx", "--scenario", "road:flow=1", "--seconds", 1, "--episodes", 1],
            "no advised",
        ),
    ],
)
def test_bad_input_gets_one_line_and_no_model(train, tmp_path, arguments, reason):
    (tmp_path / "damaged.checkpoint").write_bytes(b"PK\x03\x04 cut off")
    code, said = train(*arguments)
    assert code == 2 and reason in said.splitlines()[-1] and not list(tmp_path.glob("*.onnx"))


@pytest.mark.slow
def test_the_command_on_a_shipped_models_card_makes_the_same_weights(train):
    command = load_policy("q-emission").card()["training"]["command"]
    assert train(*shlex.split(command)[1:])[0] == 0
    made, shipped = (onnx.load(folder / "q-emission.onnx").graph for folder in (Path(), MODEL_FOLDER))
    assert len(made.initializer) > 5 and made == shipped


@pytest.mark.slow
def test_a_table_needs_no_pytorch_and_a_network_says_that_it_does(tmp_path):
    code = "import sys; sys.modules['torch'] = None; from policy_training.cli import main; main()"
    options = ["--scenario", ROAD, "--seconds", "150", "--episodes", "1", "-o", tmp_path / "x.onnx"]
    command = [sys.executable, "-c", code, *options]
    network, table = (
        subprocess.run([*command, name], capture_output=True, text=True, check=False)
        for name in ("mg-drl", "q-fuzzy")
    )
    assert network.returncode == 2 and "rsu-advisory[train]" in network.stderr
    assert table.returncode == 0, table.stderr


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="PyTorch (the train extra) is absent")
@pytest.mark.parametrize("name", ["af-glosa", "mg-drl-automated", "platoon-safety"])
def test_each_network_trains_in_the_sandbox_and_on_a_sumocfg(train, name):
    assert train(name, "--seconds", 10, "--episodes", 1, "-o", "sandbox.onnx")[0] == 0
    config = load_scenario("crossroads:length=260,flow=1200,limit=25").config
    options = ["--scenario", config, "--seconds", 60, "--episodes", 2, "--control-step", 3]
    assert train(name, *options, "-o", "mine.onnx")[0] == 0
    card = load_policy("mine.onnx").card()
    assert card["control_step"] == 3 and card["training"]["decisions"] > 20
    assert card["trained_for"] == {"speed_limit": [22.5, 27.5]}
