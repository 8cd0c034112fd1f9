"""Many simulations at once: on this machine's cores, or on a Dask cluster."""

from sim_bridge.workers.base import Workers
from sim_bridge.workers.cluster import DaskCluster
from sim_bridge.workers.processes import Processes, cores, report_progress

__all__ = ["DaskCluster", "Processes", "Workers", "cores", "report_progress", "workers_at"]


def workers_at(scheduler: str | None = None, count: int | None = None) -> Workers:
    """The cluster whose scheduler has this address, or else `count` local processes: one for each core."""
    return DaskCluster(scheduler) if scheduler else Processes(count or cores())
