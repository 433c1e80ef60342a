"""Awkward series do not stop a fit, and the paper's model loads no compiler."""

import subprocess
import sys

import draws
import numpy as np
import pytest

import mvhp


def awkward():
    panel, rng = draws.frame(d=4, periods=150), np.random.default_rng(0)
    still = panel["s0"].round().where(np.arange(150) % 60 < 10).ffill()
    twin = panel["s1"] * (1 + 1e-11 * rng.normal(size=150))
    near = panel["s3"] + 1e-4 * rng.normal(size=150)
    return panel.assign(still=still, twin=twin, near=near, late=panel["s2"][-40:] ** 0.9)


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize(
    "options", [{}, {"cycle": True, "trend": "smooth"}, {"seasonal": True}, {"level": True}]
)
def test_series_that_stand_still_start_late_or_nearly_repeat(options):
    result = mvhp.fit(panel := awkward(), **options)
    assert np.isfinite(result.trend_se).all(axis=None)
    # No series' cycle is much wilder than the HP filter's, and the awkward ones spoil no other.
    # The late series is judged by its source, as a filter sees little in 40 months.
    usual = mvhp.hpfilter(panel.assign(late=panel["s2"]), 129_600)[0].std()
    assert (result.cycle.std() < 3 * usual).all()
    clean = mvhp.fit(panel[["s0", "s1", "s2", "s3"]], **options)
    moved = (result.trend - clean.trend)[list(clean.trend)]
    assert (moved.std() < 1.5 * clean.trend_se.mean()).all()
    assert np.isfinite(result.loglik)


def test_such_series_leave_the_default_gap_alone():
    panel = awkward()
    clean = mvhp.fit(panel[["s0", "s1", "s2", "s3"]], cycle=True)
    moved = (mvhp.fit(panel, cycle=True).cycle - clean.cycle)[list(clean.cycle)]
    assert (moved.std() < 0.1 * clean.cycle.std()).all()


def test_the_papers_model_imports_no_compiler():
    code = (
        "import sys, mvhp; panel = mvhp.datasets.us_macro(); mvhp.hpfilter(panel)\n"
        "for method in ('auto', 'ml', 'meta'): mvhp.fit(panel, method, log=True).summary()\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-W", "ignore", "-c", code]).returncode == 0
