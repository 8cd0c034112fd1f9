"""Signal reports alone, run through the timing and marked."""

from collections.abc import Iterable

from state_estimation.summary import group_state
from state_estimation.timing.intersection import IntersectionTiming
from state_estimation.timing.track_record import Marks, TrackRecord
from v2x_messages.inbound import SignalReport
from v2x_messages.site import Approach, Intersection, Movement

WARM_UP = 1800.0  # Seconds of learning from colours before the marks count.


def bare_intersection(groups: Iterable[int]) -> Intersection:
    """An intersection of which only the signal groups are known."""
    movements = [Movement(lane=f"lane_{group}", turn="straight", signal_group=group) for group in groups]
    return Intersection(id="signal", lat=0, lon=0, approaches=[Approach(id="all", movements=movements)])


def mark_timing(groups: Iterable[int], reports: Iterable[SignalReport], warm_up: float) -> dict[int, Marks]:
    """Each group's marks, for what is published from `warm_up` seconds after the first report."""
    timing = IntersectionTiming(bare_intersection(groups))
    records = {group: TrackRecord() for group in timing.groups}
    counts_from = None
    for report in reports:
        now = report.time
        counts_from = now + warm_up if counts_from is None else counts_from
        timing.on_report(report)
        timing.update(now)
        for group, record in records.items():
            record.add(now, group_state(group, timing.forecast(group), now), counts=now >= counts_from)
    return {group: record.marks for group, record in records.items()}
