"""A `glide` whose model gives the same answer for everyone."""

from policies.glide.inputs import INPUTS
from policies.glide.learned import CONTROLLER, OUTPUTS
from policies.onnx.card import Card
from tests.support import models

ANSWER = {"benefit": 1, "lag": 0.6, "floor": 0, "reaction": 0, "firmness": 1, "chance": 0.9, "red_risk": 0.01}


def answering(inputs=INPUTS, **outputs):
    card = Card(version=1, name="glide", controller=CONTROLLER, inputs=inputs, outputs=OUTPUTS)
    return models.policy(card, list((ANSWER | outputs).values()))
