"""Timing learned from a feed of colours alone."""

import random

import pytest

from benchmarks.estimation.synthetic_signals import (
    T0,
    actuated,
    changing,
    fixed,
    is_kept,
    new_timing,
    promised,
    show,
    tell,
)
from benchmarks.estimation.timing_colours import score_log

PLAN = [fixed(60, (10, 35)), fixed(60, (40, 65))]


def spans(forecast):
    return [(green.start - T0, green.end - T0) for green in promised(forecast)]


def test_nothing_is_promised_in_the_first_cycle():
    timing = new_timing()
    assert not any(promised(show(timing, PLAN, [time])) for time in range(70))


def test_a_fixed_plan_is_known_to_the_second_after_two_cycles():
    timing = new_timing()
    forecast = show(timing, PLAN, range(128))
    assert spans(forecast) == [(130, 155), (190, 215), (250, 275)]
    assert (forecast.source, forecast.colour, timing.cycle) == ("predicted", "red", 60)
    assert (forecast.since - T0, forecast.red_since - T0) == (98, 95)
    assert all(green.is_fixed for green in forecast.greens)
    assert show(timing, PLAN, range(128, 300)).greens[0].confidence >= 0.9


def test_a_group_may_have_two_greens_in_a_cycle_or_be_always_green():
    timing = new_timing(3)
    signals = [fixed(105, (0, 30), (66, 78)), fixed(105, (36, 60)), lambda time: "green"]
    assert spans(show(timing, signals, range(250))) == [(276, 288), (315, 345), (381, 393)]
    assert timing.cycle == 105
    assert promised(timing.forecast(3))[0].sure_end > T0 + 300


@pytest.mark.parametrize(
    ("cycle", "period", "loss"), [(60, 1, 0.05), (61.4, 1, 0), (60.02, 0.5, 0), (47.5, 2, 0)]
)
def test_a_plan_holds_through_jitter_loss_and_an_odd_cycle(cycle, period, loss):
    timing, chance = new_timing(), random.Random(1)
    signals = [fixed(cycle, (5.3, 22)), fixed(cycle, (27, 44.6))]
    times = [
        n * period + chance.uniform(0, 0.05) for n in range(int(1500 / period)) if chance.random() >= loss
    ]
    verdicts = []
    for time in times:
        greens = promised(show(timing, signals, [time]))
        if time > 300:
            verdicts.append(bool(greens) and all(is_kept(green, signals[0], time) for green in greens[:2]))
    assert sum(verdicts) > 0.97 * len(verdicts)
    assert timing.cycle == pytest.approx(cycle, abs=0.1)


@pytest.mark.parametrize(("green", "noticed"), [((10, 25), 625), ((20, 35), 612), ((10, 38), 637)])
def test_a_broken_prediction_silences_every_group_until_the_new_plan_is_learned(green, noticed):
    timing, new = new_timing(), fixed(60, green)
    signals = [changing(PLAN[0], 600, new), PLAN[1]]
    assert promised(show(timing, signals, range(noticed - 2)))
    revision = timing.revision
    show(timing, signals, range(noticed - 2, noticed + 1))
    assert timing.revision > revision
    assert [timing.forecast(group).reason for group in (1, 2)] == ["plan_changed"] * 2
    for time in range(noticed + 1, 800):
        forecast = show(timing, signals, [time])
        assert all(is_kept(each, new, time) for each in promised(forecast))
    assert len(promised(forecast)) == 3


@pytest.mark.parametrize("state", ["dark", "flashing", "unknown"])
def test_a_learned_plan_is_not_used_while_the_signal_is_off_or_just_after(state):
    timing = new_timing()
    show(timing, PLAN, range(300))
    forecast = tell(timing, 300, [{"state": state}], [{"state": state}])
    assert (forecast.greens, forecast.reason) == ((), "signal_off")
    assert not promised(show(timing, PLAN, [301]))
    assert promised(show(timing, PLAN, range(302, 320)))


def test_a_learned_plan_is_not_used_while_the_feed_is_silent():
    timing = new_timing()
    show(timing, PLAN, range(300))
    timing.update(T0 + 302)
    assert (timing.forecast(1).greens, timing.forecast(1).reason, timing.cycle) == ((), "feed_silent", None)
    assert spans(show(timing, PLAN, [345]))[0] == (370, 395)


def test_an_actuated_signal_is_promised_only_what_it_keeps():
    timing, signals = new_timing(), actuated(3, 2400)
    kept, errors, stated = [], [], 0
    for time in range(2400):
        forecast = show(timing, signals, [time])
        kept += [is_kept(green, signals[0], time) for green in promised(forecast)]
        stated += sum(green.confidence for green in promised(forecast))
        assert not any(green.is_fixed for green in promised(forecast))
        if time > 600 and signals[1](time) == "yellow":  # The other road's yellow gives the start away.
            start = next(later for later in range(time, time + 9) if signals[0](later) == "green")
            errors.append(abs(forecast.greens[0].start - T0 - start))
    assert len(kept) > 300 and sum(kept) >= stated
    assert max(errors) <= 1


def coordinated(seed, cycle=90, side_greens=range(10, 18)):
    """The side road starts on the clock and gaps out at random, and the main road has the rest."""
    lengths = random.Random(seed).choices(side_greens, k=40)

    def plan(time):
        end = 5 + lengths[int(time // cycle)]
        return fixed(cycle, (end + 5, cycle))(time), fixed(cycle, (5, end))(time)

    return [lambda time: plan(time)[0], lambda time: plan(time)[1]]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_coordinated_main_road_has_sure_windows_from_its_fifth_cycle(seed):
    timing, signals, kept = new_timing(), coordinated(seed), []
    for time in range(630):
        forecast = show(timing, signals, [time])
        if time >= 360 and forecast.colour == "red":
            green = forecast.greens[0]
            assert green.is_promised(T0 + time) and green.sure_end - green.sure_start > 40
            kept.append(is_kept(green, signals[0], time))
    assert timing.cycle == 90 and sum(kept) >= 0.9 * len(kept)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_three_ends_of_the_main_green_give_the_cycle_and_a_window(seed):
    timing, signals = new_timing(), coordinated(seed, side_greens=range(5, 40))
    green = show(timing, signals, range(325)).greens[0]
    assert timing.cycle == 90
    assert green.is_promised(T0 + 324) and green.sure_end > T0 + 350 and is_kept(green, signals[0], 324)


def test_a_minimum_green_does_not_hide_the_predicted_end():
    timing, signals = new_timing(), coordinated(1)
    start = next(time for time in range(545, 600) if signals[0](time) == "green")
    show(timing, signals, range(start))
    forecast = tell(timing, start, [{"state": "green", "min_end": start + 5}], [{"state": "red"}])
    assert T0 + 620 < promised(forecast)[0].sure_end <= T0 + 630


def test_a_start_that_is_guessed_from_one_cycle_may_come_at_any_time():
    timing, signals = new_timing(), coordinated(1)
    show(timing, signals, range(131))
    early = timing.forecast(2).greens[0]
    assert early.earliest_start <= T0 + 130 and early.start > T0 + 170
    show(timing, signals, range(131, 491))
    assert timing.forecast(2).greens[0].earliest_start > T0 + 535


def test_groups_that_the_site_lacks_are_limited():
    timing = new_timing()
    tell(timing, 0, *[[{"state": "red"}]] * 500)
    assert len(timing.learned()["colours"]["groups"]) < 50


@pytest.mark.slow
@pytest.mark.parametrize("name", ["227", "1136"])
def test_real_controllers_are_predicted_better_than_by_the_conditional_median(public_data, name):
    score = score_log(public_data / "signal-logs" / f"{name}.csv.gz")
    assert score.ratio <= 0.6
    assert score.confident_on_time >= 0.9 * score.confident
    assert score.red_windows > 1000 and score.red_kept_share >= max(score.red_stated_share, 0.9)


def test_groups_that_have_switched_together_are_told_apart_once_they_differ():
    timing, late = new_timing(3), fixed(60, (10, 25))
    signals = [*PLAN, changing(PLAN[0], 300, late)]
    assert show(timing, signals, range(300)) == timing.forecast(3)
    show(timing, signals, range(300, 488))
    assert (spans(timing.forecast(1))[0], spans(timing.forecast(3))[0]) == ((490, 515), (490, 505))
