"""Forecasts of real series, and the coverage of bands and tests in simulations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import Figure, needed

import mvhp

_DRAWS = 300
_MONTHS = pd.period_range("2008-01", periods=170, freq="M")
_KNOWN = 148  # months, to April


def m3() -> Iterator[Figure]:
    """Mean absolute errors over those of the seasonal naive forecast within the sample."""
    rows = {}
    for name, group in pd.read_csv(needed("m3.csv.gz")).groupby("series"):
        is_quarterly = "Q" in group["date"].iloc[0]
        freq, season, horizon = ("Q", 4, 8) if is_quarterly else ("M", 12, 18)
        values = pd.Series(group["value"].to_numpy(), pd.PeriodIndex(group["date"], freq=freq))
        past, outcomes = values[:-horizon], values[-horizon:].to_numpy()
        table = mvhp.forecast(past, horizon)
        error = np.abs(outcomes - table["value"]).mean() / past.diff(season).abs().mean()
        rows[name] = (
            season,
            error,
            ((table["lower"] <= outcomes) & (outcomes <= table["upper"])).mean(),
        )
    scores = pd.DataFrame(rows, ["season", "error", "covered"]).T
    means = scores.groupby("season")["error"].mean()
    yield Figure("months", means[12], high=0.91)
    yield Figure("quarters", means[4], high=1.19)
    yield Figure("the worst", scores["error"].max(), high=8, detail=scores["error"].idxmax())
    yield Figure("outcomes in the 95% band", scores["covered"].mean(), 0.91, 0.97)


def _drawn(rng: np.random.Generator) -> tuple[pd.Series, np.ndarray]:
    """A series from the structural model with t(5) shocks, and its adjusted logs."""

    def decaying(shocks: np.ndarray, root: float) -> np.ndarray:
        return np.convolve(shocks, root ** np.arange(len(shocks)))[: len(shocks)]

    count = len(_MONTHS)
    noise, level, fading = rng.standard_t(5, (3, count)) * np.array([[0.7], [0.4], [0.6]])
    growth = 0.2 + decaying(rng.normal(0, 0.04, count), 0.5 ** (1 / 12))
    adjusted = 500 + (growth + level).cumsum() + decaying(fading, 0.3 ** (1 / 12)) + noise
    angles = np.outer(np.arange(count), np.arange(1, 7)) * np.pi / 6
    sizes = rng.normal(0, 2, (2, 1, 6)) + rng.normal(0, 0.04, (2, count, 6)).cumsum(axis=1)
    season = (sizes[0] * np.cos(angles) + sizes[1] * np.sin(angles)).sum(axis=1)
    return pd.Series(np.exp((adjusted + season) / 100), _MONTHS), adjusted


def forecast_bands() -> Iterator[Figure]:
    """Each draw is fitted afresh, so the bands also bear the error of the parameters."""
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(_DRAWS):
        series, adjusted = _drawn(rng)
        result = mvhp.adjust(series[:_KNOWN], log=True)
        ahead = result.forecast(20)
        months, on_the_year = ahead.table(), ahead.table(growth_over=12)
        years = ahead.table("Y", aggregate="sum")
        totals = series.groupby(series.index.year).sum().loc[2020:2021].to_numpy()
        errors = (result.adjusted - adjusted[:_KNOWN]).abs()
        row = {
            "adjusted": (errors < 1.96 * result.adjusted_se).mean(),
            "a year's total": ((years["lower"] < totals) & (totals < years["upper"])).mean(),
        }
        for title, table, lag in (("growth", months, 1), ("growth on the year", on_the_year, 12)):
            growth = 100 * series.pct_change(lag)[_KNOWN:][:20].to_numpy()
            row[title] = (
                (table["growth_lower"] < growth) & (growth < table["growth_upper"])
            ).mean()
        alarms = result.quality().iloc[0, :4] < 0.01
        rows.append(row | {f"alarm: {name}": float(failed) for name, failed in alarms.items()})
    for title, share in pd.DataFrame(rows).mean().items():
        bounds = (0, 0.025) if title.startswith("alarm") else (0.9, 0.98)
        yield Figure(title, share, *bounds)


ALL = [m3, forecast_bands]
