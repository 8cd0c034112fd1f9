"""The whole loop with no feed: vehicles teach the timing, and then follow advice that rests on it."""

import pytest

pytest.importorskip("libsumo", reason="needs the sim extra")

from benchmarks.estimation.timing_recording import record, score
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario


@pytest.mark.slow
def test_advice_from_estimated_timing_cuts_stops():
    scenario = load_scenario("road", cycle=70, green=35, offset=7)
    options = Options(feed="none", connected=0.25, end=2400, drain=0)
    advised, (recording,) = record(scenario, 5, options, "glide")
    cycle, greens = score(recording, 1200, 2300)
    assert cycle == pytest.approx(70, abs=1)
    assert sum(abs(green.start_error) <= 3 and green.kept for green in greens) >= 0.9 * len(greens) > 0
    before, after = (
        sum(trip.stops for trip in outcome.trips if trip.due >= 1200)
        for outcome in (run(scenario, 5, options), advised)
    )
    assert after < 0.8 * before
