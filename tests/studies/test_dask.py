"""Work on a real local cluster gives the local results, also when a worker dies."""

import os
from functools import partial

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from minutes import simulate_minutes

import sgpcl
from sgpcl.preprocessing import files

PROCESS = sgpcl.FOU(kappa=0.5, alpha=-0.2)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with (
        LocalCluster(
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            **options,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_study_survives_a_lost_worker(client, tmp_path):
    def estimator(y, delta, parent, mark):
        if os.getpid() != parent and not os.path.exists(mark):
            open(mark, "w").close()
            os._exit(1)
        return {"mu": y.mean()}

    mark = tmp_path / "died"
    estimators = {"MCLE": {}, "mean": partial(estimator, parent=os.getpid(), mark=str(mark))}
    study = partial(
        sgpcl.studies.monte_carlo, PROCESS, 400, estimators=estimators, replications=600, rng=0
    )
    local = study().to_frame()
    with joblib.parallel_config(backend="dask"):
        remote = study(checkpoint=tmp_path / "study").to_frame()
    assert mark.exists()
    pd.testing.assert_frame_equal(remote, local, check_exact=True)


def test_a_bootstrap(client):
    results = sgpcl.FOUComposite(PROCESS.simulate(1000, rng=0)).fit()
    interval = partial(results.conf_int, cols="alpha", method="bootstrap", nrep=200, rng=0)
    with joblib.parallel_config(backend="dask"):
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        remote = interval()
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    pd.testing.assert_frame_equal(remote, interval(), check_exact=True)


def test_an_archive(client, tmp_path):
    trades, _ = sgpcl.studies.simulate_trades(PROCESS, 4, per_day=5000, rng=0)
    for day, part in trades.groupby(trades.index.date):
        part.to_parquet(tmp_path / f"{day}.parquet")
    reduce = partial(sgpcl.preprocessing.reduce_files, tmp_path, grid="1min", progress=False)
    with joblib.parallel_config(backend="dask"):
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        remote = reduce()
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    pd.testing.assert_frame_equal(remote, reduce(), check_exact=True)


def test_a_curve_of_minute_files(client, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_PART", 1)
    bars = simulate_minutes(PROCESS, 130, closes=True)[0]["price"].to_frame("close")
    for month, part in bars.groupby(bars.index.month):
        part.to_parquet(tmp_path / f"{month}.parquet")
    with joblib.parallel_config(backend="dask"):
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        remote = sgpcl.scaling(prices=tmp_path)
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    local = sgpcl.scaling(prices=sgpcl.io.read_prices(tmp_path))
    pd.testing.assert_frame_equal(remote.table, local.table)
