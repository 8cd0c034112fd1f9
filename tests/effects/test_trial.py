"""The trial's blocks, intervals and verdicts, on made-up numbers whose truth is known."""

import itertools
import json
import random

import pytest

from state_estimation.effects.sequence import ConfidenceSequence
from state_estimation.effects.trial import TRIAL, ApproachTrial
from state_estimation.effects.visit import Cost
from tests.support.effects import run_trial
from tests.support.engine import T0


def test_the_interval_keeps_the_truth_however_often_it_is_looked_at():
    chance, missed = random.Random(1), 0
    for _ in range(300):
        sequence, bounds = ConfidenceSequence(), []
        for _ in range(150):
            weight = chance.uniform(5, 30)
            sequence.add(2 * weight + chance.gauss(0, 40), weight)
            bounds.append(sequence.interval(0.1))
        missed += any(not low <= 2 <= high for low, high in filter(None, bounds))
        assert bounds[6] is None and bounds[-1][1] - bounds[-1][0] < 2
    assert 0 < missed <= 30


@pytest.mark.parametrize("cycle", [45.0, 60.0, 110.0])
def test_blocks_are_whole_cycles_in_random_pairs_and_begin_with_an_uncounted_change_over(cycle):
    trial, tickets = ApproachTrial("0"), []
    for now in range(20_000):
        trial.advance(now, cycle)
        tickets.append(trial.admit(now))
    for key in (lambda ticket: ticket.held_back, lambda ticket: ticket.pair is None):
        runs = [len(list(run)) for _, run in itertools.groupby(tickets, key)][:-1]
        assert all(length % cycle == 0 for length in runs)
    assert all(new.pair is None for old, new in itertools.pairwise(tickets) if old.held_back != new.held_back)
    firsts = {ticket.pair: ticket.held_back for ticket in reversed(tickets) if ticket.pair}
    assert 0.25 < sum(map(bool, firsts.values())) / len(firsts) < 0.75


def test_a_block_goes_on_while_its_queue_outlasts_the_green():
    trial, arms = ApproachTrial("0"), []
    for now in range(0, 900, 10):
        trial.advance(now, 60.0)
        ticket = trial.admit(now)
        arms.append(ticket.held_back)
        trial.finish(ticket._replace(pair=None), [], Cost(1, 90, 50, 0), now < 420)
    assert len(list(next(itertools.groupby(arms))[1])) * 10 == 480


def test_no_effect_gives_no_verdict_and_the_record_does_not_grow():
    trial = ApproachTrial("0")
    assert run_trial(trial, 2) == {"unclear"}
    size = len(json.dumps(trial.record.model_dump()))
    assert run_trial(trial, 22, start=T0 + 7200, seed=1) == {"unclear"}
    assert len(json.dumps(trial.record.model_dump())) < 1.2 * size


def test_fewer_stops_help_and_a_change_too_small_to_matter_does_not_count():
    trial = ApproachTrial("0")
    run_trial(trial, 48, extra_time=0.8, stops=0.5)
    figures = trial.figures()
    assert trial.verdict() == ("helps", ["stops"], [])
    assert 0 < figures.changes["travel_time"].low < 0.8 < figures.changes["travel_time"].high
    assert figures.changes["stops"].percent == pytest.approx(-50, abs=5)


def test_gains_do_not_count_while_advice_backs_traffic_up_out_of_sight():
    assert run_trial(ApproachTrial("0"), 4, stops=0.5, backed_up=0.8) == {"unclear"}


def test_harm_outweighs_gains_and_switches_advice_off_for_longer_each_time():
    trial, start = ApproachTrial("0"), T0
    for pause in (TRIAL.first_pause, 2 * TRIAL.first_pause):
        run_trial(trial, 4, extra_time=5, stops=0.1, start=start)
        assert trial.verdict() == ("harms", ["stops"], ["travel_time"])
        assert trial.admit(start + 4 * 3600).held_back == "harm_found"
        assert 0 < trial.record.retry_at - start - pause < 4 * 3600
        start = trial.record.retry_at
    assert run_trial(trial, 4, stops=0.1, start=start) == {"unclear", "helps"}


@pytest.mark.parametrize("jump", [-5000, 1e7])
def test_a_step_of_the_clock_drops_only_the_open_pair(jump):
    trial = ApproachTrial("0")
    run_trial(trial, 1.05)
    assert trial.figures().pairs == 10
    run_trial(trial, 1.05, start=T0 + jump)
    assert trial.figures().pairs == 20
