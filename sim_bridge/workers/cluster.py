"""Workers on a Dask cluster. They need the same version of this program, and no shared disk."""

import importlib.util
import logging
import multiprocessing
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sim_bridge.cache import code_digest
from sim_bridge.workers.base import Call, OnProgress, OnResult, Workers
from sim_bridge.workers.processes import Processes
from v2x_messages.errors import InputError

CONNECT_SECONDS = 10
_PACKAGES = ("v2x_messages", "state_estimation", "policies", "sim_bridge", "policy_training")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DaskCluster(Workers):
    """Each of a worker's threads runs one call at a time. Dask gives a lost worker's calls to the others."""

    scheduler: str

    def __post_init__(self) -> None:
        if importlib.util.find_spec("distributed") is None:
            raise InputError(
                "a cluster needs the `dask` extra: "
                "pip install 'rsu-advisory[dask]', or in a checkout pip install '.[dask]'"
            )

    def _run(
        self,
        function: Callable[..., Any],
        calls: Sequence[Call],
        on_result: OnResult,
        on_progress: OnProgress,
    ) -> None:
        import distributed

        with self._connect() as client:
            if not client.nthreads():
                log.warning("The scheduler at %s has no workers yet; waiting for some.", self.scheduler)
            # An argument that calls share is sent once. As a task's result, it outlives any worker.
            values = {id(value): value for call in calls for value in (function, *call)}
            sent = {
                key: client.submit(bytes, pickle.dumps(value), pure=False) for key, value in values.items()
            }
            code = code_digest(*_PACKAGES)
            indices = {
                client.submit(_call, code, *(sent[id(each)] for each in (function, *call)), pure=False): index
                for index, call in enumerate(calls)
            }
            for done, future in enumerate(distributed.as_completed(indices, loop=client.loop), 1):
                try:
                    result = future.result()
                except distributed.KilledWorker as error:
                    call = calls[indices[future]]
                    raise InputError(f"one Dask worker after another died on {call[0]!s:.200}") from error
                except (distributed.CancelledError, OSError) as error:
                    raise InputError(f"the Dask cluster at {self.scheduler} failed: {error}") from error
                except ImportError as error:
                    raise InputError(f"a Dask worker lacks this program or an extra: {error}") from error
                on_result(indices.pop(future), result)
                on_progress(done)

    def _connect(self) -> Any:
        import distributed

        try:
            return distributed.Client(self.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {self.scheduler}; give its address, such as tcp://HOST:8786"
            ) from error


def _call(code: str, *pickled: bytes) -> Any:
    if code != code_digest(*_PACKAGES):
        raise InputError(
            "a Dask worker runs another version of rsu-advisory; install the same one everywhere"
        )
    # A Dask worker is a daemon, which may have no children. Ours end by themselves when it does.
    multiprocessing.current_process().daemon = False
    function, *call = map(pickle.loads, pickled)
    return Processes(1).map(function, *([each] for each in call))[0]
