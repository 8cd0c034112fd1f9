import contextlib
import shutil
import sys

import pytest

from benchmarks.speed.processes import Process, free_port, wait_until
from policies.registry import MODEL_FOLDER
from tests.support.sim import RSU_SIM, rsu_sim

distributed = pytest.importorskip("distributed")
DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.mark.slow
def test_a_study_on_a_cluster_equals_a_local_one_though_a_worker_is_killed(tmp_path):
    model = shutil.copy(MODEL_FOLDER / "q-emission.onnx", tmp_path / "mine.onnx")
    study = ["evaluate", "road", "generated:layout=1001", "--policy", model, "--conditions", "street"]
    study += ["--connected", 0.5, "--end", 120, "-o"]
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with contextlib.ExitStack() as stack:
        stack.enter_context(Process([*DASK, "scheduler", *LOCAL, "--port", port])).expect("Scheduler at")
        workers = {
            name: stack.enter_context(
                Process(
                    [*DASK, "worker", address, *LOCAL, "--nthreads", 1, "--name", name, *more],
                    env={"XDG_CACHE_HOME": str(tmp_path / name)},
                )
            )
            for name, more in (("doomed", ["--no-nanny"]), ("survivor", []))
        }
        client = stack.enter_context(distributed.Client(address))
        client.wait_for_workers(2, timeout=120)
        command = stack.enter_context(Process([*RSU_SIM, *study, tmp_path / "far", "--scheduler", address]))
        wait_until(lambda: list((tmp_path / "doomed").rglob("parcel-*")), "a run on the first worker", 120)
        assert command.poll() is None
        workers["doomed"].kill()
        assert command.wait(300) == 0, command.output
    assert rsu_sim(*study, tmp_path / "near").returncode == 0
    assert (tmp_path / "far/results.csv").read_text() == (tmp_path / "near/results.csv").read_text()
