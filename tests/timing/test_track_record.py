"""The scorer that the benchmarks and `rsu replay` share, and what it finds on a real feed."""

import pytest

from benchmarks.estimation.synthetic_signals import fixed
from benchmarks.estimation.timing_feed import score_feed
from state_estimation.timing.track_record import Marks, TrackRecord
from v2x_messages.outbound import GroupState

SIGNAL = fixed(60, (40, 57))  # Red from 0 to 40.


def marks(start, first, last, seconds=range(181)):
    """Of states that give these times of the cycle, whenever it is red."""
    record = TrackRecord()
    for time in seconds:
        state, base = GroupState(id=1, state=SIGNAL(time), source="feed"), time // 60 * 60
        if state.state == "red":
            state.green_start, state.sure_start, state.sure_end = base + start, base + first, base + last
            state.confidence = 0.8
        record.add(time, state)
    return record.marks


@pytest.mark.parametrize(("first", "last", "kept"), [(40, 57, 1), (39, 57, 0), (40, 58, 0), (58, 59, 0)])
def test_a_window_is_kept_only_if_all_of_it_is_green(first, last, kept):
    found = marks(40, first, last, range(200))
    assert found.red_windows >= 80 and found.red_kept_share == kept
    assert (found.offered_share, found.red_stated_share) == (1, pytest.approx(0.8))


def test_errors_count_over_the_last_30_seconds_against_the_conditional_median():
    found = marks(43, 40, 57)
    assert (found.reds, found.timed, found.mean_error) == (3, 90, 3)
    assert found.peer_error == sum(range(30))  # It knows nothing in the first red, and is exact after that.


def test_nothing_is_marked_across_a_gap():
    found = marks(0, 20, 57, [*range(15), *range(45, 60)])
    assert (found.windows, found.timed) == (0, 0)


@pytest.mark.slow
def test_antwerps_overrun_ends_do_not_spoil_the_windows(public_data):
    """The first 40 minutes, cold start included. The benchmark scores both days whole."""
    groups = score_feed(public_data / "signal-feeds" / "antwerp-2019-06-07.jsonl.gz", reports=2800)
    for found in (sum(groups.values(), Marks()), groups[1] + groups[4]):
        assert found.kept_share >= 0.95 and found.red_kept_share >= found.red_stated_share
        assert found.offered_share >= 0.25
