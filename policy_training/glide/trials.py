"""Each toss of the trial, with what then happened to its vehicle and to those that it could hold up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policies.glide.inputs import Inputs
from policy_training.glide.pairs import Rows, Sample

WIDTH = len(Inputs._fields)
BEHIND = 60.0  # Seconds in which later arrivals on the approach count as affected.
ACROSS = (0.0, 60.0)  # Likewise for arrivals on the intersection's other approaches.
BEFORE = (15.0, 60.0)  # Seconds of earlier arrivals, whose luck a vehicle is likely to share.


class Trials(NamedTuple):
    """A row for each toss."""

    inputs: Rows
    manners: Rows
    acted: Rows
    odds: Rows
    changes: Rows  # By the vehicle, those behind it and those across it; then by fuel, time and stops.
    luck: Rows  # What helps to foresee the changes and does not depend on the toss. Only training has it.
    run: Rows

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> "Trials":
        parts = [_trials(sample, run) for run, sample in enumerate(samples) if len(sample.tosses)]
        return cls(*(np.concatenate(column).astype(np.float32) for column in zip(*parts, strict=True)))


def _trials(sample: Sample, run: int) -> Trials:
    vehicle, node, way, start = sample.passages.T
    trips, own = sample.changes[vehicle.astype(int)], sample.about
    later = start - start[own, None]
    same_way = way == way[own, None]
    across = ~same_way & (node == node[own, None])
    groups = [
        np.arange(len(start)) == own[:, None],
        same_way & (later > 0) & (later <= BEHIND),
        across & (later > ACROSS[0]) & (later <= ACROSS[1]),
    ]
    # One that set out just before may yet end up behind, so the nearest are left out.
    earlier = [same_way & (later < -3) & (later >= -seconds) for seconds in BEFORE]
    earlier.append(across & (later < -BEFORE[0]) & (later >= -BEFORE[1]))
    sums = [group @ trips for group in groups]
    luck = [each[:, 3:] for each in sums] + [group.sum(axis=1, keepdims=True) for group in groups[1:]]
    luck += [group @ trips[:, 1:] / group.sum(axis=1, keepdims=True).clip(1) for group in earlier]
    return Trials(
        sample.tosses[:, :WIDTH],
        sample.tosses[:, WIDTH:-2],
        sample.tosses[:, -2],
        sample.tosses[:, -1],
        np.stack([each[:, :3] for each in sums], axis=1),
        np.concatenate(luck, axis=1),
        np.full(len(own), run),
    )
