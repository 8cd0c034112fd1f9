"""The papers' formulas against values worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from policy_training.rewards.eco_driving import eco_reward
from policy_training.rewards.electric_car import battery_power, motor_efficiency, resistance
from policy_training.rewards.emission import co2_rate
from policy_training.rewards.frequency import advice_score, fuel_rate, silence_score, step_reward
from policy_training.rewards.fuzzy import fuzzy_reward as fuzzy_rewards

LOW, MEDIUM, HIGH, VERY_HIGH = 1 / 9, 1 / 3, 2 / 3, 8 / 9  # The centroids of the four triangles.


def fuzzy_reward(share, acceleration):
    return fuzzy_rewards(np.array([share]), np.array([acceleration]))[0]


@pytest.mark.parametrize(
    ("speed", "acceleration", "grams"),
    [
        (0, 0, 0.553),
        (10, 0, 0.553 + 1.61 - 0.289),
        (10, 1, 1.874 + 0.266 + 0.511 + 1.83),
        (10, -0.5, 1.874 - 0.133 + 0.12775 - 0.915),
        (15, -2, 0),
    ],
)
def test_panis_co2(speed, acceleration, grams):
    assert co2_rate(speed, acceleration) == approx(grams)


@pytest.mark.parametrize(
    ("acceleration", "row"),
    [(0.5, [LOW, HIGH, HIGH, VERY_HIGH]), (3, [LOW, LOW, MEDIUM, HIGH]), (6, [LOW, LOW, LOW, HIGH])],
)
def test_each_fuzzy_rule_alone_gives_table_1(acceleration, row):
    assert [fuzzy_reward(share, acceleration) for share in (0, 0.15, 0.35, 1.2)] == approx(row, abs=1e-4)


def test_fuzzy_rules_that_fire_together():
    # Medium and high, each cut at a half, are symmetric about 1/2.
    assert fuzzy_reward(0.35, 2.25) == approx(0.5, abs=1e-4)
    # Low and high cut at a half do not overlap: areas 1/8 and 1/4, centroids 7/54 and 2/3.
    assert fuzzy_reward(0.675, 4.5) == approx((7 / 54 + 2 * 2 / 3) / 3, abs=1e-4)


def test_algorithm_1_of_xu_and_zuo():
    assert advice_score(np.array([9, 11.5, 3]), 4, 11).tolist() == [5, -2, -2]
    assert silence_score(np.array([8, 3]), 4).tolist() == [4, -2]


def test_the_three_part_reward():
    assert step_reward(fuel=1500, standing=0, score=5) == approx(-150 + 50)
    assert step_reward(fuel=1600, standing=1, score=-2) == approx(-160 - 120 - 20)


def test_fuel_is_what_sumos_emissions_map_prints():
    speeds, accelerations = np.array([(0, 0), (4, -0.2), (8, -0.2), (8, -0.4), (12, 1)]).T
    assert fuel_rate(speeds, accelerations) == approx([837.222, 0, 533.338, 0, 1698.78], abs=0.01)


def test_the_electric_car():
    assert resistance(18) == approx(128.71 + 138.83, abs=0.01)
    assert motor_efficiency(100, 400) == approx(40_000 / (40_000 + 2500 + 400 + 200))
    # Cruising: 267.54 N take 11.208 N·m at 452.28 rad/s, which is 5069.2 W, and 683.7 W are lost.
    assert battery_power(18, 0) == approx(5752.9, abs=0.2)
    # Braking: -1550.44 N give 58.620 N·m at 251.27 rad/s, which is 14729.2 W, at an efficiency of 0.9183.
    assert battery_power(10, -1) == approx(-13525.9, abs=0.5)
    assert battery_power(0, 0) == 0


def test_the_eco_driving_reward():
    peak = 2.5 * 0.398942
    assert eco_reward(18, 0, 18, (10, 18)) == approx(-25 * 5752.9 / 3.6e6 + peak + 0.8, abs=1e-4)
    too_fast = 25 * 13525.9 / 3.6e6 - 0.2 - 0.025 * 4 + peak * 0.135335 - 0.8
    assert eco_reward(10, -1, 8, (5, 9)) == approx(too_fast, abs=1e-4)
