"""Series that are fitted apart, on any number of workers."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import draws
import joblib
import numpy as np
import pandas as pd
import pytest
from joblib.externals.loky import get_reusable_executor

import mvhp
from mvhp import parallel
from mvhp.estimators import separate_series

PANEL = pd.concat(
    [draws.cyclical(seed, 60, "M", 12)[0].add_suffix(str(seed)) + 50 for seed in range(2)], axis=1
)


def test_any_number_of_workers_gives_the_same_numbers():
    assert mvhp.forecast(PANEL, 3, n_jobs=2).equals(mvhp.forecast(PANEL, 3))
    one, two = (
        mvhp.adjust(PANEL[:-1], n_jobs=n).update(PANEL, "parameters", n_jobs=n) for n in (1, 2)
    )
    assert one.to_frame().equals(two.to_frame())


def test_a_back_end_that_joblib_was_given_takes_the_series(monkeypatch):
    counts = []
    call = joblib.Parallel.__call__
    monkeypatch.setattr(
        joblib.Parallel,
        "__call__",
        lambda self, jobs: counts.append(self.n_jobs) or call(self, jobs),
    )
    with joblib.parallel_config(backend="threading", n_jobs=3):
        adjusted = mvhp.adjust(PANEL).adjusted
    assert set(counts) == {3}
    assert adjusted.equals(mvhp.adjust(PANEL).adjusted)


def test_the_followers_of_a_cycle_are_shared_out_and_give_the_same_numbers(monkeypatch):
    panel = pd.concat(
        [draws.cyclical(seed, 60)[0].add_suffix(str(seed)) for seed in range(4)], axis=1
    )
    alone = mvhp.gap(panel)
    followers = (alone.summary().tables["cycles"]["role"] == "follower").sum()
    shared_out = set()
    run = parallel.run

    def watched(jobs, n_jobs, activity):
        shared_out.add((activity, len(jobs)))
        return run(jobs, n_jobs, activity)

    monkeypatch.setattr(parallel, "run", watched)
    assert mvhp.gap(panel, n_jobs=2).to_frame().equals(alone.to_frame())
    assert shared_out >= {("Fitting each series", followers), ("Sizing the shocks", followers)}


@pytest.mark.slow
def test_dask_gives_the_same_numbers():
    from distributed import Client

    with (
        Client(processes=False, dashboard_address=None),
        joblib.parallel_config(backend="dask"),
    ):
        table = mvhp.forecast(PANEL, 3)
    assert table.equals(mvhp.forecast(PANEL, 3))


def test_a_series_that_fails_is_named_and_the_rest_are_kept(monkeypatch):
    unit = separate_series.unit

    def failing(y, specification):
        if np.array_equal(y, PANEL["rate0"]):
            raise np.linalg.LinAlgError("broken")
        return unit(y, specification)

    monkeypatch.setattr(separate_series, "unit", failing)
    with pytest.warns(mvhp.DataWarning, match="Set 'rate0' aside.*broken"):
        result = mvhp.fit(PANEL, seasonal=True)
    assert result.adjusted.equals(mvhp.fit(PANEL.drop(columns="rate0"), seasonal=True).adjusted)
    with pytest.raises(mvhp.DataError, match="The fit of 'a' failed"):
        mvhp.fit(pd.DataFrame({"a": PANEL["rate0"], "b": PANEL["rate0"]}), seasonal=True)


def test_a_wrong_number_of_workers_is_refused():
    with pytest.raises(mvhp.OptionError, match="n_jobs cannot be 0"):
        mvhp.adjust(PANEL, n_jobs=0)


@pytest.mark.skipif(os.name != "posix", reason="Only there is a signal's mask inherited.")
def test_ctrl_c_reaches_this_process_and_no_worker():
    def is_blocked():
        return signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])

    get_reusable_executor().shutdown()  # So the workers, and not an earlier test's, start here.
    assert parallel.run([is_blocked] * 4, 2, "Asking") == [True] * 4
    assert not is_blocked()


@pytest.mark.slow
@pytest.mark.parametrize("wait", [2.5, 8])
def test_ctrl_c_stops_the_workers_quietly(tmp_path, wait):
    draws.frame(d=900).to_csv(tmp_path / "many.csv")
    (out := tmp_path / "out").mkdir()
    (out / "summary.txt").write_text("earlier")
    call = [sys.executable, "-m", "mvhp", "adjust", tmp_path / "many.csv", "-j", "2", "-o", out]
    with subprocess.Popen(call, stderr=subprocess.PIPE, text=True, start_new_session=True) as run:
        try:
            time.sleep(wait)
            os.killpg(run.pid, signal.SIGINT)
            said = run.communicate(timeout=15)[1]  # The workers hold the pipe until they end.
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    assert run.returncode == 130
    assert "Traceback" not in said
    assert [path.read_text() for path in Path(out).iterdir()] == ["earlier"]
