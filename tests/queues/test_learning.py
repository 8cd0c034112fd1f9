"""The share, the rate and the discharge, learned on line."""

import json
from statistics import fmean

import numpy as np
import pytest

from state_estimation.queues.discharge import DischargeLearner
from state_estimation.queues.observations import Gap
from state_estimation.queues.rates import Watch
from state_estimation.queues.unseen import LaneArrivals, Share
from state_estimation.traffic import Traffic
from tests.support.queues import CYCLE, RED, Road, show, site_with_loops


@pytest.fixture(scope="module")
def quarter():
    """A road with a quarter connected, and its (truth, rule, estimate) in each second of red."""
    road, rows = Road(share=0.25).run(600), []
    for _ in range(1200):
        if road.run(1).time % CYCLE < RED:
            rows.append((road.queue(), road.queue(connected_only=True), road.lane.queues.queue.length))
    return road, rows


def test_the_share_and_the_unseen_rate_are_learned(quarter):
    road, _ = quarter
    assert road.traffic.pool.share.connected == pytest.approx(0.25, abs=0.08)
    assert road.lane.queues.unseen_rate * 3600 == pytest.approx(450, rel=0.25)


def test_the_tail_beats_the_farthest_stopped_vehicle(quarter):
    _, rows = quarter
    rule_error = fmean(abs(rule - truth) for truth, rule, _ in rows)
    assert fmean(abs(ours - truth) for truth, _, ours in rows) < 0.8 * rule_error


def test_what_was_learned_survives_a_restart_and_a_step_of_the_clock(quarter):
    road, _ = quarter
    restarted = Traffic(site_with_loops())
    restarted.restore(json.loads(json.dumps(road.traffic.learned())))
    for at in (road.time, 0):
        queues = show(restarted, at).queues
        assert queues.unseen_rate == pytest.approx(road.lane.queues.unseen_rate, rel=0.05)
        assert queues.discharge.headway == pytest.approx(road.lane.queues.discharge.headway, rel=0.02)


@pytest.mark.parametrize("part", ["arrivals", "discharge"])
@pytest.mark.parametrize("damage", [lambda values: values[:-1], lambda values: [*values[:-1], float("nan")]])
def test_damaged_memory_is_refused(part, damage):
    traffic = Traffic(site_with_loops())
    learned = traffic.learned()
    learned["queues"]["in_0"][part] = damage(learned["queues"]["in_0"][part])
    with pytest.raises(ValueError, match="not a learned"):
        traffic.restore(learned)


def test_nothing_is_kept_of_vehicles_that_have_gone():
    road = Road(share=1).run(200)
    witness = road.lane.queues.witness
    assert witness._stands
    road.flow = 0
    road.run(200)
    assert not witness._stands and not witness._rolls


def test_a_slow_tight_fleet_is_learned_and_leaves_nobody_unseen():
    road = Road(share=1, spacing=6.0, acceleration=0.8)
    assert max(road.run(1).lane.queues.unseen_rate for _ in range(600)) == 0
    discharge = road.lane.queues.discharge
    assert discharge.spacing == pytest.approx(6.0, abs=0.2)
    assert discharge.wave_delay == pytest.approx(1.0, abs=0.1)
    assert discharge.headway > 2.05


def test_a_few_sleepy_drivers_do_not_spoil_the_discharge():
    learner = DischargeLearner()
    for count in range(200):
        place = count % 8
        learner.on_crossing(1 + 7.5 * place, 2 + 2.4 * place + (25 if count % 21 == 0 else 0), yields=False)
    assert learner.estimate().headway == pytest.approx(2.4, abs=0.1)
    assert learner.estimate().start_up == pytest.approx(2, abs=0.4)


def test_the_rate_holds_when_advice_hides_every_queue_that_it_foresaw():
    chance, watch = np.random.default_rng(1), Watch()
    arrivals, rates = LaneArrivals(Share(), watch), []
    for count in range(600):
        watch.advance(count * 24.0)
        arrivals.connected.add()
        allowed, there = round(arrivals.unseen_rate() * 24), int(chance.poisson(3))
        arrivals.observe(Gap(max(there, allowed), 24, full=there > allowed))
        rates.append(arrivals.unseen_rate() * 24)
    assert fmean(rates[300:]) == pytest.approx(3, rel=0.15)
    assert 2 < min(rates[50:]) < max(rates[50:]) < 4
