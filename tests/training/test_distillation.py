import numpy as np
import pytest

from policies.learned.model import Model
from policies.registry import MODEL_FOLDER, policy_for
from tests.support.driving import drive
from tests.support.engine import green_between


def test_a_driver_who_follows_the_shipped_network_crosses_early_in_the_green():
    trip = drive(green_between(50, 80), policy="glide-net")
    assert 50.5 < trip.crossed < 54
    assert {advisory.policy for advisory in trip.advisories} == {"glide-net"}


@pytest.mark.slow
def test_the_network_learns_the_rates_that_the_search_finds():
    pytest.importorskip("torch", reason="needs the train extra")
    from policy_training.distillation import distil, examples

    inputs, rates = examples(np.random.default_rng(99), 300)
    guess_error = np.abs(rates - np.median(rates)).mean()
    for content in (distil(seed=1, samples=1500), (MODEL_FOLDER / "glide-net.onnx").read_bytes()):
        learned = policy_for(Model(content)).model.run(inputs.astype(np.float32))[:, 0]
        assert np.abs(learned - rates).mean() < 0.5 * guess_error
