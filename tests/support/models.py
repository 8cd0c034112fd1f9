"""Small models made by hand, and what a policy is shown."""

import numpy as np

from policies import Advisor
from policies.base import Silent
from policies.onnx.card import Card, columns
from policies.onnx.model import Model
from policies.registry import policy_for
from policy_training.export import INPUT, Graph
from tests.support.engine import step, straight_site


def card(inputs=None, outputs=None, **more):
    inputs, outputs = inputs or {"distance": "m"}, outputs or {"speed": "m/s"}
    return Card(
        **{"version": 1, "name": "mine", "inputs": columns(inputs), "outputs": columns(outputs), **more}
    )


def linear(card, bias, weight=None):
    """The bytes of a model that gives `weight @ inputs + bias`."""
    graph = Graph()
    weight = np.zeros((len(card.outputs), len(card.inputs))) if weight is None else np.array(weight, float)
    return graph.to_bytes(graph.dense(INPUT, weight, np.array(bias, float)), card)


def policy(card, bias, weight=None):
    """The linear model as a policy. `policy.batches` collects what it is run on."""
    made = policy_for(Model(linear(card, bias, weight)))
    run, made.batches = made.model.run, []
    made.model.run = lambda rows: (made.batches.append(rows.tolist()), run(rows))[1]
    return made


def observe(*reports, site=None, station="car", at=0):
    """A new engine's view of one vehicle."""
    shown = {}

    class Watcher(Silent):
        def propose(self, views):
            shown.update({seen.vehicle.station_id: seen for seen in views})
            return super().propose(views)

    step(Advisor(site or straight_site(), Watcher()), at, *reports)
    return shown[station]
