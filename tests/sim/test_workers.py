import operator
import os
import shutil

import pytest

from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from sim_bridge.workers import DaskCluster, Processes, cluster
from sim_bridge.workers.parcel import Parcel
from tests.support.sim import ALWAYS_GREEN, car, write_config
from v2x_messages import InputError


def test_results_come_in_order_and_each_call_has_a_new_process():
    heard = {}
    assert Processes(2).map(operator.sub, [5, 7, 9], [1, 1, 2], on_result=heard.__setitem__) == [4, 6, 7]
    assert heard == {0: 4, 1: 6, 2: 7}
    assert len({os.getpid(), *Processes(1).map(operator.call, [os.getpid] * 3)}) == 4


def test_an_error_in_a_call_is_raised_to_the_caller():
    with pytest.raises(InputError, match="nowhere is neither a file"):
        Processes(1).map(load_scenario, ["nowhere"])


def test_an_address_that_is_not_a_schedulers_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with pytest.raises(InputError, match=r"no Dask scheduler answers at nonsense://127\.0\.0\.1"):
        DaskCluster("nonsense://127.0.0.1").map(abs, [1])


def test_a_parcel_runs_where_the_scenarios_files_are_gone(tmp_path):
    config = write_config(tmp_path / "my town", car(kind=""), '<include href="../more.xml"/>')
    (tmp_path / "more.xml").write_text(f"<additional>{ALWAYS_GREEN}</additional>")
    scenario = load_scenario(config)
    trips, parcel = run(scenario, 1).trips, Parcel.of(scenario)
    shutil.rmtree(tmp_path)
    shutil.rmtree(scenario.config.parent)
    assert run(parcel.unpack(), 1).trips == trips
