"""Distances from official adjustments, for months with holidays, for weeks and for days."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Figure, needed, peak_bytes, seconds, within
from statsmodels.tsa.seasonal import MSTL

import mvhp

adjusted = partial(mvhp.fit, log=True, seasonal=True)


def europe() -> Iterator[Figure]:
    """The standard deviation of the difference from Eurostat's monthly growth."""
    raw, official = (
        mvhp.read(needed(name))
        for name in ("eu_production.csv", "../reference/eu_production_adjusted.csv")
    )
    without, with_ = (
        (adjusted(raw, calendar=True, holidays=own).adjusted - 100 * np.log(official)).diff().std()
        for own in (None, {country: country for country in raw})
    )
    worst, harm = f"(worst {with_.max():.2f}, {with_.idxmax()})", with_ - without
    yield Figure("with holidays, median", with_.median(), high=1.236, detail=worst)
    yield Figure(
        "the most that they worsen one", harm.max(), high=0.15, detail=f"({harm.idxmax()})"
    )
    yield Figure("without holidays", without.median())


def weeks() -> Iterator[Figure]:
    claims = 100 * np.log(mvhp.read(needed("us_claims.csv")).loc["2000":])
    raw, official = claims["ICNSA"], claims["ICSA"]
    miss = (mvhp.fit(raw, seasonal=True, holidays="US").adjusted - official)["2010":].diff()
    worst = f"(worst {miss.abs().max():.1f}, {miss.abs().idxmax()})"
    yield Figure("weekly claims", miss.std(), high=2.184, detail=worst)
    peer = raw - MSTL(raw.to_numpy(), periods=52).fit().seasonal
    yield Figure("MSTL", (peer - official)["2010":].diff().std())


def days() -> Iterator[Figure]:
    """The standard deviation of 100 log (ours / official), from Monday to Friday."""
    tolls = 100 * np.log(mvhp.read(needed("de_truck_toll_daily.csv")).loc[:"2019"])
    raw, working = tolls["raw"], tolls.index.dayofweek < 5

    def ours(series: pd.Series = raw) -> pd.Series:
        return mvhp.fit(series, seasonal=True, holidays="DE").adjusted

    def theirs() -> pd.Series:
        return raw - MSTL(raw.to_numpy(), periods=(7, 365)).fit().seasonal.sum(axis=1)

    miss = (ours() - tolls["adjusted"])[working]
    worst = f"(worst {miss.abs().max():.0f}, {miss.abs().idxmax()})"
    yield Figure("daily truck tolls", miss.std(), high=7, detail=worst)
    yield Figure("MSTL", (theirs() - tolls["adjusted"])[working].std())
    yield within("its time over MSTL's", seconds(ours, 2), seconds(theirs, 2), 5)
    dates = pd.period_range("1995-01-01", periods=11_000, freq="D")
    drawn = np.random.default_rng(0).normal(size=(2, len(dates)))
    series = pd.Series(drawn[0] + 0.2 * drawn[1].cumsum() - 9 * (dates.dayofweek > 4), dates)
    long, short = partial(ours, series), partial(ours, series[:1100])
    yield within("30 years of days over 3", seconds(long, 1), seconds(short, 2), 15)
    yield Figure("their peak GB allocated", peak_bytes(long) / 1e9, high=1)


def false_seasons() -> Iterator[Figure]:
    """Shares of 400 series that have neither a season nor a calendar effect."""
    for freq, periods in (("Q", 24), ("Q", 80), ("M", 120)):
        drawn = np.random.default_rng(0).normal(size=(2, periods, 400))
        y = drawn[0] + np.linspace(0, 1, 400) * drawn[1].cumsum(axis=0)
        panel = pd.DataFrame(y, pd.period_range("2000-01", periods=periods, freq=freq))
        result = mvhp.fit(panel, seasonal=True, calendar=True)
        yield Figure(
            f"{periods} {freq}: QS at 5%",
            (result.seasonality()["p_before"] < 0.05).mean(),
            0.02,
            0.08,
        )
        moves = (result.adjusted - panel).std() / panel.diff().std()
        yield Figure("  a season is removed", result.seasonal.any().mean())
        yield Figure(
            "  what is removed, over the changes' size",
            moves.mean(),
            detail=f"(worst {moves.max():.2f})",
        )


ALL = [europe, weeks, days, false_seasons]
