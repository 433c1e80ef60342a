import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import draws
import pandas as pd
import polars as pl
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import mvhp
from mvhp import parallel, progress
from mvhp.estimators import fitting

PANELS = {f"region {k}": draws.frame(k, periods=60) for k in range(3)}


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_one_bad_panel_loses_no_other(n_jobs):
    with pytest.warns(mvhp.DataWarning, match="'short' was not fitted. Too few periods"):
        results = mvhp.fit_many(
            {"short": PANELS["region 0"][:3], **PANELS}, n_jobs=n_jobs, log=True
        )
    assert (list(results), list(results.errors)) == (list(PANELS), ["short"])
    for name, panel in PANELS.items():
        assert_array_equal(results[name].trend, mvhp.fit(panel, log=True).trend)


@pytest.mark.parametrize("form", ["wide", "long", "polars"])
def test_a_table_of_interleaved_groups(form):
    table = pd.concat(
        {k: p.to_timestamp() for k, p in PANELS.items()}, names=["region"]
    ).reset_index()
    table = table.melt(["region", "date"]) if form == "long" else table
    table = table.sample(frac=1, random_state=0)
    results = mvhp.fit_many(pl.from_pandas(table) if form == "polars" else table, by="region")
    assert list(results) == table["region"].unique().tolist()
    for name, panel in PANELS.items():
        assert results[name].model == mvhp.fit(panel).model


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    panels = {k: draws.frame(k, periods=60) for k in range(24)}
    serial = mvhp.fit_many(panels, "ml")
    with ExitStack() as stack:
        cluster = LocalCluster(
            host="127.0.0.1", n_workers=0, dashboard_address=None, processes=True
        )
        address = stack.enter_context(cluster).scheduler_address
        flags = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        call = [sys.executable, "-m", "distributed.cli.dask_worker", address, *flags]
        workers = [
            subprocess.Popen(call, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        for worker in workers:
            stack.callback(worker.wait)
            stack.callback(worker.kill)
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)

        def remotely(work):
            """Its answer, with every estimator in this process out of order."""
            with pytest.MonkeyPatch.context() as patch, parallel.cluster(address):
                patch.setattr(fitting, "fit", None)
                return work()

        def end_a_worker(_, done):
            if done > 0.2:
                workers[0].kill()

        drawn = remotely(lambda: serial[0].inference("bootstrap", draws=6).to_frame())
        assert drawn.equals(serial[0].inference("bootstrap", draws=6).to_frame())

        tested = mvhp.backtest(panels[0], ["ml"], "2004-10")
        with parallel.cluster(address):
            assert mvhp.backtest(panels[0], ["ml"], "2004-10").table.equals(tested.table)

        for listener in (None, end_a_worker):
            with progress.listening(listener):
                results = remotely(lambda: mvhp.fit_many(panels, "ml"))
            assert [r.model for r in results.values()] == [r.model for r in serial.values()]
        assert workers[0].wait(5) != 0


def test_a_scheduler_without_workers(monkeypatch):
    wait = Client.wait_for_workers
    monkeypatch.setattr(Client, "wait_for_workers", lambda self, n, timeout: wait(self, n, 0.1))
    with (
        LocalCluster(host="127.0.0.1", n_workers=0, dashboard_address=None) as cluster,
        pytest.raises(mvhp.MvhpError, match="has no workers"),
        parallel.cluster(cluster.scheduler_address),
    ):
        pass


def test_slow_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LINE_EVERY", 0)
    mvhp.fit(draws.frame(), "ml", progress=True)
    assert "Joint ML" in capsys.readouterr().err
    now = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with progress.shown():
        for now[0], done in ((1, 0.1), (11, 0.3)):
            progress.report("Work", done)
    assert "Work: 30%, about 35 s left" in capsys.readouterr().err
