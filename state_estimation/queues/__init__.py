"""The queue behind each stop line, from connected vehicles and from loops."""

from state_estimation.queue_physics import Discharge as Discharge
