"""Processes, threads and a real Dask cluster must give exactly the serial results."""

import itertools
import os
import time

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from pandas.testing import assert_frame_equal

import nnscit
from nnscit.many.table import Entry

N_FEATURES = 60


def run(**options):
    rng = np.random.default_rng(0)
    z = rng.normal(size=300)
    data = pd.DataFrame(z[:, None] + rng.normal(size=(300, N_FEATURES)))
    data = data.assign(y=data[0] + rng.normal(size=300), z=z, g=rng.choice(["p", "q", "r"], 300))
    data.loc[:9, 3] = np.nan
    return nnscit.screen_features(
        data,
        "y",
        given=["z", "g"],
        missing="drop",
        n_resamples=1999,
        progress=False,
        rng=0,
        **options,
    )


@pytest.fixture(scope="module")
def serial():
    table = run()
    assert table["reject"][0]
    return table


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_change_nothing(serial, backend):
    # Workers of loky get two BLAS threads here, and a new seed for Python's hash().
    threads = {"inner_max_num_threads": 2} if backend == "loky" else {}
    with parallel_config(backend, **threads):
        assert_frame_equal(run(n_jobs=2), serial, check_exact=True)


@pytest.fixture
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def sent(monkeypatch):
    """The name of each column that reaches the scheduler, which runs in this process."""
    names, restore = [], Entry.__setstate__

    def unpickle(entry, state):
        restore(entry, state)
        names.append(entry.name)

    monkeypatch.setattr(Entry, "__setstate__", unpickle)
    return names


def tasks_run(client):
    return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_cluster_gets_the_data_once_and_survives_the_loss_of_its_holders(serial, client, sent):
    with parallel_config("dask"):
        assert_frame_equal(run(), serial, check_exact=True)
    assert sum(tasks_run(client)) > 2
    assert sent.count("y") == 1

    def crash_on_third_test():
        from nnscit.many.tester import Tester

        attempt, calls = Tester.attempt, itertools.count(1)
        Tester.attempt = lambda *given: os._exit(1) if next(calls) == 3 else attempt(*given)

    # Midway, the workers that hold the data die, and the cluster starts new ones in their place.
    first_workers = set(client.run(crash_on_third_test))
    with parallel_config("dask"):
        assert_frame_equal(run(), serial, check_exact=True)
    assert not first_workers <= set(client.nthreads())
    assert sent.count("y") == 2


def test_a_cluster_with_one_thread_gets_the_tasks(serial, client):
    client.cluster.scale(1)
    while len(client.nthreads()) > 1:
        time.sleep(0.05)
    with parallel_config("dask"):
        assert_frame_equal(run(), serial, check_exact=True)
    assert sum(tasks_run(client)) > 2
