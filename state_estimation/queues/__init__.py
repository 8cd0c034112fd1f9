"""The queue behind each stop line, from connected vehicles and from loops."""

from state_estimation.queues.discharge import Discharge as Discharge
