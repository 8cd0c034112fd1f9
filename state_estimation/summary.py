"""An intersection's state as a message."""

from state_estimation.timing.forecast import Forecast
from state_estimation.traffic import Traffic
from v2x_messages.outbound import GroupState, IntersectionState, PlatoonState
from v2x_messages.site import Intersection


def intersection_state(traffic: Traffic, node: Intersection) -> IntersectionState:
    timing = traffic.timings[node.id]
    movements = [movement for approach in node.approaches for movement in approach.movements]
    groups = sorted({movement.signal_group for movement in movements if movement.signal_group is not None})
    return IntersectionState(
        intersection_id=node.id,
        time=max(traffic.now, 0.0),
        cycle=timing.cycle,
        groups=[_group_state(group, timing.forecast(group)) for group in groups],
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
    )


def _group_state(group: int, forecast: Forecast) -> GroupState:
    if not forecast.greens:
        return GroupState(id=group, state=forecast.colour, source=forecast.source)
    green = forecast.greens[0]
    return GroupState(
        id=group,
        state=forecast.colour,
        source=forecast.source,
        green_start=green.start,
        green_end=green.end,
        confidence=round(green.confidence, 3),
    )
