"""What the page shows of one moment."""

from operator import attrgetter
from typing import Any

from rsu_service.service import Service
from state_estimation.overview import Marker
from state_estimation.timing.forecast import Forecast
from v2x_messages.outbound import Advisory, IntersectionState

MOST_VEHICLES = 1500  # Advice waits while a snapshot is taken, so its size is bounded.
HORIZON = 150.0  # Seconds ahead that the diagram shows.
# A row holds the whole advisory, less what the vehicle's marker says and what the page never shows.
_LEFT_OUT = {*Marker._fields, "station_id", "valid_until", "intersection_id", "signal_group", "policy"}
_ADVICE = [name for name in Advisory.model_fields if name not in _LEFT_OUT]
_GREEN = ("start", "end", "sure_start", "sure_end", "confidence")


def take_snapshot(service: Service) -> dict[str, Any]:
    """Runs on the engine's thread. Vehicles are sent as rows: the names would be most of the bytes."""
    advisor, advice = service.pipeline.advisor, attrgetter("speed", *_ADVICE)
    markers, forecasts = advisor.overview(MOST_VEHICLES)
    return {
        "status": service.status(),
        "columns": (*Marker._fields, "advised_speed", *_ADVICE),
        "vehicles": [(*marker, *advice(advisor.advisory(marker.id))) for marker in markers],
        "intersections": [
            _intersection(state, forecasts[state.intersection_id]) for state in service.pipeline.states()
        ],
    }


def _intersection(state: IntersectionState, forecasts: dict[int, Forecast]) -> dict[str, Any]:
    return {
        "id": state.intersection_id,
        "cycle": state.cycle,
        "groups": {group.id: _group(forecasts[group.id], state.time) for group in state.groups},
        "queues": [(lane.id, lane.queue_length) for lane in state.lanes if lane.queue_length],
        "platoons": [platoon.station_ids for platoon in state.platoons],
    }


def _group(forecast: Forecast, now: float) -> dict[str, Any]:
    return {
        "colour": forecast.colour,
        "since": forecast.since,
        "source": forecast.source,
        "reason": forecast.reason,
        "greens": [
            {name: getattr(green, name) for name in _GREEN}
            for index, green in enumerate(forecast.greens)
            if index == 0 or green.start < now + HORIZON
        ],
    }
