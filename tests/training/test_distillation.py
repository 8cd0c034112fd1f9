import numpy as np
import pytest

from policies.onnx.model import Model
from policies.registry import MODEL_FOLDER, policy_for
from tests.support.driving import drive
from tests.support.engine import green_between


def test_a_driver_who_follows_the_shipped_network_crosses_early_in_the_green():
    trip = drive(green_between(50, 80), policy="glide-net")
    assert 50.5 < trip.crossed < 54
    assert {advisory.policy for advisory in trip.advisories} == {"glide-net"}


@pytest.mark.slow
def test_the_network_wastes_less_fuel_than_any_one_rate():
    pytest.importorskip("torch", reason="needs the train extra")
    from policy_training.distillation import RATES, distil, examples

    inputs, wastes = examples(np.random.default_rng(99), 500)
    best_constant = wastes.sum(axis=0).min()
    for content in (distil(seed=1, samples=4000), (MODEL_FOLDER / "glide-net.onnx").read_bytes()):
        rates = policy_for(Model(content)).model.run(inputs.astype(np.float32))[:, 0]
        wasted = sum(np.interp(rate, RATES, waste) for rate, waste in zip(rates, wastes, strict=True))
        assert wasted < 0.5 * best_constant
