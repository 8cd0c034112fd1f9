"""A `glide` whose model gives the same answer for everyone."""

from dataclasses import replace

from policies.glide.inputs import INPUTS
from policies.glide.learned import CONTROLLER, OUTPUTS, Glide
from policies.onnx.card import Card
from tests.support import models

ANSWER = {"benefit": 1, "lag": 0.6, "floor": 0, "reaction": 0, "firmness": 1, "chance": 0.9, "red_risk": 0.01}


def answering(inputs=INPUTS, **outputs):
    card = Card(version=1, name="glide", controller=CONTROLLER, inputs=inputs, outputs=OUTPUTS)
    return models.policy(card, list((ANSWER | outputs).values()))


class Unannounced(Glide):
    """Takes each green's times as if they had been predicted, with no promise from the controller."""

    def __init__(self):
        super().__init__(answering().model)

    def propose(self, views):
        return super().propose([unannounced(seen) for seen in views])


def unannounced(seen):
    greens = tuple(green._replace(announced=False) for green in seen.signal.greens)
    slot = seen.slot._replace(green=seen.slot.green._replace(announced=False))
    return seen._replace(signal=replace(seen.signal, greens=greens), slot=slot)
