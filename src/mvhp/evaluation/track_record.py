"""What each method said at the time, beside what it says now, and how the two compare."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices
from mvhp.errors import MvhpWarning
from mvhp.panel.panel import Panel
from mvhp.results.analysis import Z_95

_WEEKS_A_YEAR = 365.25 / 7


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
    revision_se: dict[str, Array]  # (N, d): as foreseen at the time
    nowcasts: dict[str, Array]  # (N, d): of growth, by the row at which each vintage ends
    forecast_se: dict[str, Array]  # like the forecasts, where the method is "forecast"
    notes: tuple[MvhpWarning, ...] = ()

    @classmethod
    def empty(
        cls,
        panel: Panel,
        first: int,
        final: dict[str, Array],
        horizons: Indices,
        reference: Array | None,
    ) -> Self:
        def blank(*more: int) -> dict[str, Array]:
            return {method: np.full((*more, *panel.values.shape), np.nan) for method in final}

        paths: dict[str, list[Array]] = {method: [] for method in final}
        drift = np.full(panel.values.shape, np.nan)
        return cls(
            panel,
            first,
            blank(),
            final,
            paths,
            horizons,
            blank(len(horizons)),
            drift,
            reference,
            blank(),
            blank(),
            blank(len(horizons)),
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        tables = {method: self._scores(method) for method in self.final}
        return pd.concat(tables, names=["method", "series"])

    def _scores(self, method: str) -> pd.DataFrame:
        rows = slice(self.first, None)
        y = pd.DataFrame(self.panel.values)
        then = pd.DataFrame(self.real_time[method][rows])
        now = pd.DataFrame(self.final[method][rows])
        revision = now - then
        is_revised = revision.notna()
        scores = {"dates": is_revised.sum(), "revision": _rms(revision)}
        scores["revision_ratio"] = scores["revision"] / now[is_revised].std()
        scores["bias"] = revision.mean()
        scores["sign_right"] = (np.sign(now) == np.sign(then)).astype(float)[is_revised].mean()
        for horizon, forecast in zip(self.horizons, self.forecasts[method], strict=True):
            change = y.shift(-horizon) - y
            ours = change - forecast
            walk = change - horizon * self.drift
            scores[f"forecast_{horizon}"] = _rms(ours) / _rms(walk[ours.notna()])
        if np.isfinite(self.forecast_se[method]).any():
            scores |= self._beside_naive(method)
        if self.reference is not None:
            reference = pd.DataFrame(self.reference[rows])
            for name, gaps in (("reference_real_time", then), ("reference_final", now)):
                scores[name] = pd.Series({k: _correlation(gaps[k], reference[k]) for k in gaps})
        if any(np.isfinite(values).any() for values in self.nowcasts.values()):
            growth = y.apply(lambda series: series.dropna().diff().reindex(series.index).bfill())
            scores["nowcast"] = _rms(growth - self.nowcasts[method])
        if any(np.isfinite(values).any() for values in self.revision_se.values()):
            foreseen = pd.DataFrame(self.revision_se[method][rows])
            scores["within_revision_se"] = (
                (revision.abs() <= foreseen).astype(float)[is_revised & foreseen.notna()].mean()
            )
        worst = revision.abs().fillna(-1).to_numpy().argmax(axis=0)
        scores["worst_revision"] = revision.to_numpy()[worst, np.arange(len(worst))]
        scores["worst_date"] = pd.Series(self.panel.labels(worst + self.first)).where(
            is_revised.any(), ""
        )
        return pd.DataFrame(scores).set_axis(self.panel.keys)

    def _beside_naive(self, method: str) -> dict[str, pd.Series]:
        """Return the mean errors over those of the last like season, and the bands' coverage."""
        y = pd.DataFrame(self.panel.values)
        season = self._season
        ratios = {}
        coverages = {}
        triples = zip(self.horizons, self.forecasts[method], self.forecast_se[method], strict=True)
        for horizon, forecast, se in triples:
            outcome = y.shift(-horizon)
            errors = (outcome - y - forecast).abs()
            naive = (outcome - y.shift(-horizon % season)).abs()
            ratios[f"naive_{horizon}"] = errors[naive.notna()].mean() / naive[errors.notna()].mean()
            is_covered = (errors <= Z_95 * se).astype(float)
            coverages[f"covered_{horizon}"] = is_covered[errors.notna()].mean()
        return ratios | coverages

    @property
    def _season(self) -> int:
        """The periods of a year, or for days those of a week."""
        per_year = self.panel.calendar.per_year or 1
        return round(per_year if per_year < 100 else per_year / _WEEKS_A_YEAR)


def _rms(values: pd.DataFrame) -> pd.Series:
    return (values**2).mean() ** 0.5


def _correlation(a: pd.Series, b: pd.Series) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(a.corr(b, min_periods=3))
