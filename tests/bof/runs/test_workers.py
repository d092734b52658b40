import os
import socket
import sys
from concurrent.futures import BrokenExecutor

import pandas as pd
import pytest
from distributed import LocalCluster

from bof import InputError
from bof.simulator import campaign, history, simulated_plant
from bof.trials import Workers, closed_loop_trial, replay_trial

CONTENDERS = ("window", "tracking")
ON_LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}


def tables(workers):
    loop = closed_loop_trial(CONTENDERS, ["everything"], seeds=2, heats=20, workers=workers)
    replayed = replay_trial(history(campaign("wear", 0, 20)), simulated_plant(), CONTENDERS, workers=workers)
    return loop.misses, loop.summary, loop.wear, replayed.misses


def assert_same_as_one_core(workers):
    for found, expected in zip(tables(workers), tables(Workers(1)), strict=True):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_several_cores_give_the_very_same_results():
    assert_same_as_one_core(Workers(2))


def test_a_dask_cluster_gives_the_very_same_results():
    with LocalCluster(n_workers=2, threads_per_worker=2, **ON_LOOPBACK) as cluster:
        assert_same_as_one_core(Workers(cluster=cluster.scheduler_address, patience_s=120))
        assert cluster.scheduler.n_tasks == 6


def test_a_cluster_with_no_workers_is_reported():
    with LocalCluster(n_workers=0, **ON_LOOPBACK) as cluster, pytest.raises(InputError, match="has no workers"):
        Workers(cluster=cluster.scheduler_address, patience_s=3).map(abs, [(1,)])


def test_an_address_that_does_not_answer_is_reported():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{reserved.getsockname()[1]}", ""):
            with pytest.raises(InputError, match="No Dask scheduler answers"):
                Workers(cluster=address, patience_s=0.3).map(abs, [(1,)])


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"bof-preset\[dask\]"):
        Workers(cluster="").map(abs, [(1,)])


def test_progress_is_reported_and_can_stop_a_trial():
    seen, made = [], []
    assert Workers(1).map(abs, [(-1,), (-2,)], lambda *count: seen.append(count)) == [1, 2]
    assert seen == [(0, 2), (1, 2), (2, 2)]
    with pytest.raises(ZeroDivisionError):
        Workers(1).map(made.append, [(number,) for number in range(9)], lambda done, _: 1 / (done - 2))
    assert made == [0, 1]


@pytest.mark.parametrize("options", [{"jobs": 0}, {"jobs": 2, "cluster": ""}])
def test_impossible_workers_are_refused(options):
    with pytest.raises(InputError):
        Workers(**options)


def test_this_process_is_one_of_the_jobs_unless_a_core_is_spared():
    assert os.getpid() in (processes := set(Workers(2).map(os.getpid, [()] * 6)))
    assert len(processes) == 2
    assert os.getpid() not in Workers(spare_a_core=True).map(os.getpid, [()] * 2)


def test_a_failure_or_a_death_in_another_process_is_raised_and_the_next_call_works():
    with pytest.raises(ValueError, match="invalid literal"):
        Workers(2).map(int, [("x",), ("1",)])
    with pytest.raises(BrokenExecutor):
        Workers(spare_a_core=True).map(os._exit, [(1,)] * 3)
    assert Workers(2).map(int, [("1",), ("2",), ("3",)]) == [1, 2, 3]
