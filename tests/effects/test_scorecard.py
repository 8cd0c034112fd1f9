"""The scorecard, the trial and the correction of `chance`, through the engine."""

import functools
import json
import random

import pytest

from policies import Advisor
from policies.glosa import Glosa
from state_estimation.effects.calibration import Calibration
from state_estimation.effects.monitor import Mode
from state_estimation.effects.visit import Statement
from tests.support.effects import drive_street, trial_state
from tests.support.engine import LIMIT, car, green_between, spat, step, straight_site

MEETS_RED, MEETS_GREEN = 55, 18  # Departure times.
TRIAL = Mode(trial_seed=0)


def scored(departures, seconds=130, policy="glosa", mode=Mode(), **driving):  # noqa: B008
    advisor = Advisor(straight_site(), policy, mode)
    heard = drive_street(functools.partial(step, advisor), departures, seconds, **driving)
    return advisor, advisor.effects.figures()[0], heard


def test_a_free_run_takes_the_driving_time():
    _, card, _ = scored([MEETS_GREEN], policy="silent")
    assert (card.vehicles, card.stops, card.advised, card.verdict) == (1, 0, 0, "unclear")
    assert card.travel_time == pytest.approx(400 / LIMIT, abs=0.3)
    assert card.fuel == pytest.approx(0.667 * 400 / LIMIT, rel=0.03)


def test_a_follower_and_a_driver_who_ignores_advice_are_told_apart():
    _, follower, _ = scored([MEETS_RED])
    _, other, _ = scored([MEETS_RED], follows=False)
    assert (follower.stops, follower.advised, follower.followed) == (0, 1, 1)
    assert ("slow", 1, 1) in [(each.action, each.vehicles, each.came_true) for each in follower.outcomes]
    assert (other.stops, other.advised, other.followed, other.outcomes) == (1, 1, 0, [])
    assert other.fuel > follower.fuel


def test_shadow_judges_only_advice_to_carry_on():
    _, card, _ = scored([MEETS_GREEN, MEETS_RED], mode=Mode(shadow=True), follows=False)
    assert (card.advice, card.vehicles, card.stops, card.followed) == ("shadow", 2, 0.5, None)
    assert [(each.action, each.came_true) for each in card.outcomes] == [("go", 1)]


@pytest.mark.parametrize(
    ("slowest", "came_true"),
    [([0.6, 0.2, 0.0, 0.5, 0.6], 1), ([0.0] * 5, 0), ([0.1, 0.3, 0.2, 0.1, 0.3], 0)],
    ids=["noisy crawl", "stand", "noisy stand"],
)
def test_advice_fails_by_a_stand_and_not_by_a_crawl(slowest, came_true):
    advisor, distance = Advisor(straight_site(), "glosa"), 90.0
    for at, speed in enumerate([12, 12, 12, 9, 6, 3, *slowest, 3, 6, 9, 12, 12, 12, 12]):
        distance -= speed
        step(advisor, at, spat(*green_between(-5, 50, 90), at=at), car(distance, speed, at))
    card = advisor.effects.figures()[0]
    assert card.stops == 1
    assert [(each.action, each.came_true) for each in card.outcomes] == [("go", came_true)]


def test_a_vehicle_that_falls_silent_is_lost_and_a_parked_one_counts_once():
    advisor = Advisor(straight_site(), "silent")
    step(advisor, 0, car(400, station="gone"))
    for at in range(0, 1400, 2):
        step(advisor, at, car(200, 0, at, "parked"))
    card = advisor.effects.figures()[0]
    assert (card.vehicles, card.lost) == (1, 1)


def test_a_trial_never_drops_a_vehicle_in_mid_advice():
    _, card, heard = scored(range(0, 700, 20), 800, mode=TRIAL)
    held_back = {advisory.station_id for advisory in heard if advisory.reason == "trial_control"}
    advised = {advisory.station_id for advisory in heard if advisory.action != "none"}
    assert len(held_back) > 12 and len(advised) > 12 and not held_back & advised
    assert (card.advice, card.trial.pairs) == ("trial", 2) and 8 < card.trial.advised_vehicles <= 12


def test_figures_and_a_switch_off_survive_a_restart_but_not_a_change_of_policy():
    advisor, card, _ = scored([MEETS_GREEN], mode=TRIAL)
    learned = json.loads(json.dumps(trial_state(advisor, "J1_in", extra_time=8)))
    assert "car" not in json.dumps(learned["effects"]).replace("scorecard", "")

    restarted = Advisor(straight_site(), "glosa")
    restarted.restore(learned)
    again = restarted.effects.figures()[0]
    assert (again.vehicles, again.fuel, again.verdict, again.advice) == (1, card.fuel, "harms", "harm_found")
    assert [advisory.reason for advisory in step(restarted, 200, car(300, at=200))] == ["harm_found"]

    other = Advisor(straight_site(), "silent")
    other.restore(learned)
    assert (other.effects.figures()[0].vehicles, other.effects.figures()[0].advice) == (0, "on")


class Doubter(Glosa):
    """Gives good advice, and states an even chance."""

    def propose(self, views):
        return [proposal._replace(chance=0.5) for proposal in super().propose(views)]


def test_advisories_carry_the_corrected_chance():
    _, card, heard = scored(range(MEETS_GREEN, 600, 60), 620, policy=Doubter())
    chances = [advisory.chance for advisory in heard if advisory.action == "go"]
    assert chances[0] == 0.5 and chances[-1] > 0.7
    assert sum(each.vehicles for each in card.outcomes if each.came_true == 1 and each.chance >= 0.5) == 10


@pytest.mark.parametrize("truth", [lambda p: p, lambda p: p**3, lambda p: 0.4 + 0.5 * p])
def test_chance_is_corrected_toward_what_happens(truth):
    calibration, chance = Calibration(), random.Random(0)
    for _ in range(1200):
        stated = chance.uniform(0.55, 0.95)
        statement = Statement("slow", stated, stated, False, 0, 0.0)
        calibration.learn([(statement, chance.random() < truth(stated))] * 10)
    for stated in (0.6, 0.75, 0.9):
        assert calibration.corrected("slow", stated) == pytest.approx(truth(stated), abs=0.06)
