"""In a lane with two signals, a vehicle that waits for one of them stops all those behind it."""

import pytest

from tests.support.engine import advise, car, green_between, spat
from tests.support.glide import answering

UNSTATED_LEFT = 0.2  # The share that is assumed to turn from a lane that also goes straight on.


def chance_with(*others, turn="straight", left_from=60):
    """Straight on has green now, and the model is certain of it."""
    signal = spat(*green_between(0, 40), others={2: green_between(left_from, left_from + 25)})
    advisory = advise(car(150, turn=turn), *others, signal, policy=answering(chance=1.0, red_risk=0.0))
    assert advisory.action == "go"
    return advisory.chance


def test_a_vehicle_that_may_itself_be_turning_is_promised_less():
    assert chance_with(turn=None) == pytest.approx(chance_with() * (1 - UNSTATED_LEFT), abs=0.02)


@pytest.mark.parametrize("count", [1, 2])
def test_each_vehicle_ahead_that_may_be_turning_lowers_the_chance(count):
    ahead = [car(110 - 40 * n, station=f"ahead {n}") for n in range(count)]
    assert chance_with(*ahead) == pytest.approx(chance_with() * (1 - UNSTATED_LEFT) ** count, abs=0.02)


@pytest.mark.parametrize(
    ("other", "left_from"),
    [
        (car(200, station="other"), 60),
        (car(110, station="other", turn="straight"), 60),
        (car(110, station="other"), 0),
    ],
    ids=["other is behind", "other goes straight on", "the turn has green too"],
)
def test_a_vehicle_that_cannot_block_the_lane_costs_nothing(other, left_from):
    assert chance_with(other, left_from=left_from) == chance_with()
