"""The gaps of 14 European countries beside the Commission's, from years and from quarters."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from harness import Figure, needed, rms

import mvhp

YEARS = range(2007, 2020, 2)  # at whose ends the model is fitted afresh
# For years and for quarters: the final error, that in real time, revisions, and the worst error.
TARGETS = {"annual": (1.85, 2.15, 2.55, 8), "quarterly": (1.8, 2.0, 2.0, 11.3)}


def _panels(name: str) -> dict[str, pd.DataFrame]:
    path = needed(f"eu_{name}.csv")
    countries = sorted(set(pd.read_csv(path)["country"]))
    panels = {country: mvhp.read(path, where={"country": country}) for country in countries}
    return {key: panel.assign(gdp=100 * np.log(panel["gdp"])) for key, panel in panels.items()}


def _fit(panel: pd.DataFrame) -> mvhp.Result:
    return mvhp.fit(panel.dropna(axis=1, thresh=8), cycle=True)


def _gap(panel: pd.DataFrame) -> pd.Series:
    return _fit(panel).cycle["gdp"]


def _hp(panel: pd.DataFrame) -> pd.Series:
    return mvhp.hpfilter(panel["gdp"], 1600 if panel.index.freqstr[0] == "Q" else 100).cycle


def _by_year(gaps: pd.Series) -> pd.Series:
    return gaps.groupby(gaps.index.year).mean()


def _errors(panel: pd.DataFrame, official: pd.Series, method: Callable) -> dict[str, float]:
    final = _by_year(method(panel[:"2021"])).loc[1996:]
    then = pd.Series({year: _by_year(method(panel[: str(year)]))[year] for year in YEARS})
    return {
        "final": rms(final - official),
        "real time": rms(then - official),
        "revisions": rms(then - final),
        "the worst date": (then - official).abs().max(),
    }


def commission() -> Iterator[Figure]:
    """Root mean square errors in points, as the mean over the countries."""
    official = pd.read_csv(needed("../reference/commission_gaps.csv"), index_col=0)
    for name, targets in TARGETS.items():
        panels = _panels(name)
        ours, classic = (
            pd.DataFrame({c: _errors(panel, official[c], method) for c, panel in panels.items()})
            for method in (_gap, _hp)
        )
        for (what, row), target in zip(ours.iterrows(), targets, strict=True):
            how = "max" if "worst" in what else "mean"
            rival = classic.loc[what]
            detail = (
                f"(worst {row.max():.1f}, {row.idxmax()}; HP {rival.agg(how):.2f}, "
                f"less in {' '.join(row.index[rival < row]) or 'none'})"
            )
            yield Figure(f"{name}: {what}", row.agg(how), high=target, detail=detail)


def revision_bands() -> Iterator[Figure]:
    """Of the newest gaps of 2003 to 2015. The band was calibrated on every second country."""
    for name in TARGETS:
        outside = {}
        for country, panel in _panels(name).items():
            final = _gap(panel[:"2021"])
            known = [panel[: str(year)] for year in range(2003, 2016)]
            fits = [_fit(each) for each in known if len(each) >= (12 if name == "annual" else 24)]
            newest = [(fit.cycle["gdp"][-1:], fit.revision_se["gdp"].iloc[-1]) for fit in fits]
            outside[country] = np.mean([abs(final - gap).max() > 1.96 * se for gap, se in newest])
        shares = pd.Series(outside)
        for half, own in (("calibrated on", shares[::2]), ("the others", shares[1::2])):
            detail = f"(worst {own.max():.2f}, {own.idxmax()})"
            yield Figure(f"{name}, {half}: outside", own.mean(), high=0.15, detail=detail)


def steadiness() -> Iterator[Figure]:
    """The most that a newest gap moves, in points, for no economic reason."""
    rng = np.random.default_rng(0)
    starts = {}
    noises = {}
    for country, panel in _panels("quarterly").items():
        for end in ("2022", "2024"):
            known = panel[:end]
            noisy = known.assign(gdp=known["gdp"] + rng.normal(0, 0.01, len(known)))
            noises[f"{country} {end}"] = (_gap(noisy) - _gap(known)).iloc[-1]
    for country, panel in _panels("annual").items():
        for end in ("2007", "2013", "2019") if panel.index[0].year < 1970 else ():
            starts[f"{country} {end}"] = (_gap(panel["1980":end]) - _gap(panel[:end])).iloc[-1]
    for what, moves, target in (("noise of 0.01%", noises, 0.2), ("1980 for 1960", starts, 5)):
        sizes = pd.Series(moves).abs()
        yield Figure(what, sizes.max(), high=target, detail=f"({sizes.idxmax()})")


def warm_starts() -> Iterator[Figure]:
    """Why a backtest starts afresh: the newest gap, less that of a fit from the one before."""
    for name in TARGETS:
        moves = {}
        for country, panel in _panels(name).items():
            chained = _fit(panel[:"2012"])
            for date in panel["2013":"2021"].index:
                known = panel.loc[:date, chained.cycle.columns]
                chained = chained.update(known, refit="parameters")
                moves[f"{country} {date}"] = (chained.cycle["gdp"] - _gap(known)).iloc[-1]
        sizes = pd.Series(moves).abs()
        detail = f"({sizes.idxmax()}; median {sizes.median():.3f})"
        yield Figure(f"{name}: the largest difference", sizes.max(), detail=detail)


ALL = [commission, revision_bands, steadiness, warm_starts]
