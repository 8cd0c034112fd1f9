"""An intersection's state as a message."""

from state_estimation.timing.forecast import Forecast, Green
from state_estimation.traffic import Traffic
from v2x_messages.outbound import GroupState, IntersectionState, PlatoonState
from v2x_messages.site import Intersection

_WIDEST_BOUNDS = 60.0  # Seconds. Between bounds further apart, neither is a guess at the start.


def intersection_state(traffic: Traffic, node: Intersection) -> IntersectionState:
    timing = traffic.timings[node.id]
    return IntersectionState(
        intersection_id=node.id,
        time=max(traffic.now, 0.0),
        cycle=timing.cycle,
        groups=[group_state(group, timing.forecast(group), traffic.now) for group in timing.groups],
        lanes=[lane.state() for approach in node.approaches for lane in traffic.lanes_of(approach)],
        platoons=[
            PlatoonState(
                station_ids=[track.station_id for track in platoon.tracks],
                head=round(platoon.head, 1),
                tail=round(platoon.tail, 1),
                speed=round(platoon.speed, 2),
                approach_id=approach.id,
                gap=None if platoon.gap is None else round(platoon.gap, 1),
            )
            for approach in node.approaches
            for platoon in traffic.platoons(approach)
        ],
        problems=timing.problems(),
    )


def group_state(group: int, forecast: Forecast, now: float) -> GroupState:
    """What is published of a forecast: its first green, with a confidence only if some of it is promised."""
    if not forecast.greens:
        return GroupState(id=group, state=forecast.colour, source=forecast.source, reason=forecast.reason)
    green = forecast.greens[0]
    sure = green.is_promised(now)
    timed = sure or not _start_is_unknown(green)
    doubt = "low_confidence" if green.sure_start < green.sure_end > now else "no_sure_green"
    return GroupState(
        id=group,
        state=forecast.colour,
        source=forecast.source,
        green_start=green.start if timed else None,
        green_end=green.end if timed else None,
        sure_start=green.sure_start if sure else None,
        sure_end=green.sure_end if sure else None,
        confidence=round(green.confidence, 3) if sure else 0.0,
        reason=None if sure else doubt,
    )


def _start_is_unknown(green: Green) -> bool:
    bounds = green.earliest_start, green.sure_start
    return not green.learned and green.start in bounds and bounds[1] - bounds[0] > _WIDEST_BOUNDS
