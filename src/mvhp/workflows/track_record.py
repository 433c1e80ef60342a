"""What each method said at the time, beside what it says now, and how the two compare."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices
from mvhp.errors import MvhpWarning
from mvhp.panel.panel import Panel


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """Arrays are by method, and lie on the calendar of the latest panel."""

    panel: Panel
    first: int  # the row from which estimates are compared
    real_time: dict[str, Array]  # (N, d)
    final: dict[str, Array]
    paths: dict[str, list[Array]]  # the gaps as some of the successive fits drew them
    horizons: Indices
    forecasts: dict[str, Array]  # (horizons, N, d): of the change from each origin
    drift: Array  # (N, d): the mean change a period, as known at each origin
    reference: Array | None  # (N, d)
    notes: tuple[MvhpWarning, ...]

    @cached_property
    def table(self) -> pd.DataFrame:
        tables = {method: self._scores(method) for method in self.final}
        return pd.concat(tables, names=["method", "series"])

    def _scores(self, method: str) -> pd.DataFrame:
        rows, y = slice(self.first, None), pd.DataFrame(self.panel.values)
        then, now = (
            pd.DataFrame(self.real_time[method][rows]),
            pd.DataFrame(self.final[method][rows]),
        )
        revision = now - then
        both = revision.notna()
        scores = {"dates": both.sum(), "revision": _rms(revision)}
        scores["revision_ratio"] = scores["revision"] / now[both].std()
        scores["bias"] = revision.mean()
        scores["sign_right"] = (np.sign(now) == np.sign(then)).astype(float)[both].mean()
        for horizon, forecast in zip(self.horizons, self.forecasts[method], strict=True):
            change = y.shift(-horizon) - y
            ours, walk = change - forecast, change - horizon * self.drift
            scores[f"forecast_{horizon}"] = _rms(ours) / _rms(walk[ours.notna()])
        if self.reference is not None:
            reference = pd.DataFrame(self.reference[rows])
            for name, gaps in (("reference_real_time", then), ("reference_final", now)):
                scores[name] = pd.Series({k: _correlation(gaps[k], reference[k]) for k in gaps})
        return pd.DataFrame(scores).set_axis(self.panel.keys)


def _rms(values: pd.DataFrame) -> pd.Series:
    return (values**2).mean() ** 0.5


def _correlation(a: pd.Series, b: pd.Series) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(a.corr(b, min_periods=3))
