"""Timing estimated from vehicles, with no feed."""

from dataclasses import replace

import pytest

from benchmarks.estimation.synthetic_signals import (
    T0,
    actuated,
    changing,
    fixed,
    is_kept,
    junction,
    new_timing,
    promised,
    tell,
    traffic,
    watch,
)
from benchmarks.estimation.timing_paper import paper_plan
from state_estimation.timing.evidence import Evidence
from state_estimation.timing.intersection import IntersectionTiming

PLAN = [fixed(60, (10, 35)), fixed(60, (40, 65))]


def learned(signals=PLAN, seconds=1200, **more):
    timing = new_timing(len(signals))
    watch(timing, traffic(signals, 0, seconds, **more), range(seconds))
    return timing


@pytest.mark.parametrize("cycle", [40, 75, 92.5, 150])
def test_the_cycle_and_the_greens_are_found(cycle):
    signal = fixed(cycle, (7, 7 + cycle / 2))
    timing = learned([signal], 1800, seed=int(cycle))
    forecast = timing.forecast(1)
    assert forecast.source == "estimated" and timing.cycle == pytest.approx(cycle, abs=0.3)
    assert len(promised(forecast)) == 3
    for green in forecast.greens:
        assert abs((green.start - T0 - 7 + 5) % cycle - 5) < 2
        assert is_kept(green, signal, 1800) and green.is_fixed
        assert green.sure_end - green.sure_start > 0.6 * cycle / 2


@pytest.mark.parametrize("cycle", [92.5, 120, 150])
@pytest.mark.parametrize("seed", range(3))
def test_long_queues_do_not_crowd_out_the_greens_that_time_the_cycle(cycle, seed):
    signal = fixed(cycle, (7, 7 + cycle / 2))
    timing = learned([signal], 1800, seed=seed, flow=800, connected=1)
    greens = promised(timing.forecast(1))
    assert timing.cycle == pytest.approx(cycle, abs=0.2)
    assert greens and all(is_kept(green, signal, 1800) for green in greens)


def test_colour_and_its_age_follow_the_estimate():
    timing = learned()
    for time, colour, since in [(1205, "red", 1178), (1220, "green", 1210), (1245, "red", 1238)]:
        forecast = watch(timing, {}, [time])
        assert (forecast.colour, forecast.since - T0) == (colour, pytest.approx(since, abs=3))
    assert forecast.red_since - T0 == pytest.approx(1235, abs=3)


def test_a_group_may_have_two_greens_in_a_cycle():
    signals = [fixed(105, (0, 30), (66, 84)), fixed(105, (36, 60))]
    timing = learned(signals, 1980, flow=400, connected=0.5)
    greens = promised(timing.forecast(1))
    assert timing.cycle == 105
    assert [green.start - T0 for green in greens] == pytest.approx([1995, 2061, 2100], abs=2)
    assert all(is_kept(green, signals[0], 1980) for green in greens)


def test_a_group_that_no_vehicle_has_used_is_not_guessed():
    timing = new_timing(3)
    watch(timing, traffic(PLAN, 0, 900), range(900))
    assert promised(timing.forecast(1)) and not timing.forecast(3).greens


def test_a_turn_with_a_longer_green_does_not_lengthen_its_neighbours():
    node = junction(2)
    node.approaches[0].movements.append(
        node.approaches.pop().movements[0].model_copy(update={"turn": "left"})
    )
    timing, signals = IntersectionTiming(node), [fixed(90, (0, 30)), fixed(90, (0, 45))]
    forecast = watch(timing, traffic(signals, 0, 1500, flow=300), range(1500))
    assert promised(forecast) and all(is_kept(green, signals[0], 1500) for green in promised(forecast))


@pytest.mark.parametrize("seed", range(3))
def test_a_signal_with_no_cycle_is_promised_nothing(seed):
    timing, evidence = new_timing(), traffic(actuated(seed, 2400), 0, 2000, seed, flow=400)
    assert not any(promised(watch(timing, evidence, [time])) for time in range(2000))


@pytest.mark.parametrize(
    ("cycle", "after"),
    [
        (80, [fixed(80, (10, 45)), fixed(80, (50, 85))]),
        (60, [fixed(60, (22, 47)), fixed(60, (52, 77))]),
        (60, [fixed(60, (10, 25)), PLAN[1]]),
    ],
    ids=["cycle", "offset", "one end"],
)
def test_a_changed_plan_ends_wrong_promises_within_two_cycles_and_is_relearned(cycle, after):
    signals = [changing(old, 1200, new) for old, new in zip(PLAN, after, strict=True)]
    timing, evidence = new_timing(), traffic(signals, 0, 2400, flow=300, connected=1)
    assert promised(watch(timing, evidence, range(1200)))
    watch(timing, evidence, range(1200, 1200 + 2 * cycle))
    for time in range(1200 + 2 * cycle, 2400):
        forecast = watch(timing, evidence, [time])
        assert all(is_kept(green, after[0], time) for green in promised(forecast)[:1])
    assert promised(forecast) and timing.cycle == cycle


def test_vehicles_that_echo_the_forecast_do_not_move_it():
    timing = learned()
    first = watch(timing, {}, [1200]).greens[0]
    for time in range(1201, 2 * 3600 + 1):
        green = watch(timing, {}, [time]).greens[0]
        if 0 <= T0 + time - green.sure_start < 8:  # All are advised into the first seconds of the green.
            timing.on_evidence(Evidence("crossed", T0 + time, "car", "arm1", "lane1", (1,), 0, 9, 0, True))
    assert (green.start - first.start + 30) % 60 - 30 == pytest.approx(0, abs=0.5)
    assert green.sure_end - green.start == pytest.approx(first.sure_end - first.start, abs=1.5)
    assert green.confidence < 0.7  # Nor do they vouch for it: the signal might be dark.


def test_vehicles_stand_in_for_a_feed_only_after_a_long_silence():
    timing = learned()
    tell(timing, 1200, [{"state": "red"}])
    evidence = traffic(PLAN, 1200, 1400)
    assert {watch(timing, evidence, [time]).reason for time in range(1203, 1320)} == {"feed_silent"}
    assert watch(timing, evidence, range(1320, 1330)).source == "estimated"
    assert not tell(timing, 1330, [{"state": "dark"}]).greens


def test_after_a_clock_step_the_plan_must_prove_itself():
    timing = learned()
    timing.reset()
    assert not promised(watch(timing, {}, [300]))
    assert promised(watch(timing, traffic(PLAN, 300, 600), range(300, 600)))


def test_evidence_for_groups_that_the_site_lacks_is_ignored():
    timing = new_timing()
    evidence = {t: [replace(e, groups=(9,)) for e in each] for t, each in traffic(PLAN, 0, 900).items()}
    assert watch(timing, evidence, range(900)).source == "none"


def test_the_papers_method_finds_the_cycle_the_order_and_the_pulses():
    signals = [fixed(90, (0, 25)), fixed(90, (60, 85)), fixed(90, (30, 55))]
    seconds = traffic(signals, 0, 1800, flow=350, connected=0.5)
    plan = paper_plan([each for time in sorted(seconds) for each in seconds[time]], T0, 1800)
    assert plan.cycle == 90
    assert "arm1 arm3 arm2" in " ".join(plan.order * 2)
    assert plan.greens["arm2"] == (pytest.approx(60, abs=2), pytest.approx(25, abs=6))
