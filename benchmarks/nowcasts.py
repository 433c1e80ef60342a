"""Nowcasts of US growth, and the gap on the data as first published."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from cycles import us
from frequencies import MONTHLY
from harness import Figure, needed, rms
from statsmodels.tsa.api import DynamicFactorMQ

import mvhp


def _us(columns: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    gdp = mvhp.read(needed("fred/GDPC1.csv"))
    monthly = mvhp.read(needed("fred/fred_md.csv"), columns=columns)
    return 100 * np.log(gdp.loc["1960":]), 100 * np.log(monthly.loc["1960":])


def growth() -> Iterator[Figure]:
    """Errors in quarterly growth from 1990 to 2019, each model fitted on 1960 to 1989."""
    gdp, monthly = _us(MONTHLY)
    panel, truth = mvhp.read([gdp, monthly], to="M"), gdp["GDPC1"].diff()
    models = {cycle: mvhp.fit(panel.loc[:"1989"], cycle=cycle).model for cycle in (True, False)}
    peer = DynamicFactorMQ(
        monthly.diff().loc[:"1989"], endog_quarterly=gdp.diff().loc[:"1989"]
    ).fit(disp=False)
    for count, target in ((1, 0.47), (2, 0.41), (3, 0.40)):
        rows = {}
        for quarter in truth["1990":"2019"].index:
            last, known = quarter.asfreq("M"), panel.loc[: quarter.asfreq("M")].copy()
            known.loc[last, "GDPC1"] = known.loc[last - 2 + count :] = np.nan
            ours, plain = (
                model.decompose(known).nowcast().loc[quarter] for model in models.values()
            )
            applied = peer.apply(
                known[MONTHLY].diff(),
                endog_quarterly=gdp.diff().loc[: quarter - 1],
                retain_standardization=True,
            )
            theirs = (
                applied.get_prediction(last, information_set="smoothed")
                .predicted_mean["GDPC1"]
                .iloc[0]
            )
            rows[quarter] = (
                *(np.array([ours["growth"], plain["growth"], theirs]) - truth[quarter]),
                ours["growth_se"],
            )
        error, plain, theirs, se = (own for _, own in pd.DataFrame(rows).T.items())
        others = (
            f"(worst {error.abs().max():.1f}, {error.abs().idxmax()}; without a cycle "
            f"{rms(plain):.3f}; DynamicFactorMQ {rms(theirs):.3f})"
        )
        yield Figure(f"error after {count} months", rms(error), high=target + 0.005, detail=others)
        yield Figure("  inside the 95% band", (error.abs() < 1.96 * se).mean(), 0.9, 0.98)
    survey = mvhp.read(needed("../reference/spf_rgdp_growth.csv"))["DRGDP2"]
    yield Figure(
        "professional forecasters, in the second month",
        rms((25 * np.log1p(survey / 100) - truth)["1990":"2019"]),
    )
    yield Figure("the past mean", rms((truth - truth.expanding().mean().shift())["1990":"2019"]))


def spring_2020() -> Iterator[Figure]:
    gdp, monthly = _us(["INDPRO", "PAYEMS", "AWHMAN"])
    panel, truth = mvhp.read([gdp, monthly], to="M"), 100 * np.expm1(gdp["GDPC1"].diff() / 25)
    for end, quarter, low, high in (
        ("2020-04", "2020Q2", -48, -20),
        ("2020-05", "2020Q2", -np.inf, np.inf),
        ("2020-07", "2020Q3", -np.inf, np.inf),
    ):
        found = mvhp.fit(panel.loc[:end], cycle=True).nowcast().loc[quarter, "growth"]
        yield Figure(
            f"{quarter} from the data to {end}",
            100 * np.expm1(found / 25),
            low,
            high,
            f"(it was {truth[quarter]:.0f})",
        )


def first_published() -> Iterator[Figure]:
    """1996 to 2014, where the release of 2016Q4 is final."""
    releases = mvhp.read_vintages(
        [needed(f"vintages/{name}.xlsx") for name in ("ROUTPUTQvQd", "rucQvMd")]
    )
    releases = {
        key: panel["1959":] for key, panel in releases.items() if key <= pd.Period("2016Q4")
    }
    tested = mvhp.backtest(
        releases, ["gap", "quast-wolters", "bn", "hamilton", "hp"], "1996Q1", log=["ROUTPUT"]
    )
    staff, official = mvhp.read(needed("../reference/fed_staff_gaps.csv")), us()[1]
    paths = {
        name: (then["ROUTPUT"], tested.final[name]["ROUTPUT"])
        for name, then in tested.real_time.items()
    }
    for name, pair in (
        paths | {"the Federal Reserve's staff": (staff["real_time"], staff["final"])}
    ).items():
        then, final = (path["1996":"2014"] for path in pair)
        bound, moves = 1 if name == "gap" else np.inf, final - then
        yield Figure(f"{name}: real time", then.corr(official), 0.9 if name == "gap" else -np.inf)
        worst = f"(worst {moves.abs().max():.1f} points, {moves.abs().idxmax()})"
        yield Figure("  revisions", rms(moves) / final.std(), high=0.42 * bound, detail=worst)
        yield Figure(
            "  sign", (then * final > 0)[moves.notna()].mean(), 0.8 if name == "gap" else -np.inf
        )


def as_published() -> Iterator[Figure]:
    """Each quarter of the even years from 2000, with the releases of its first month.

    Errors are against today's GDP, in points at a yearly rate.
    """
    releases = pd.read_csv(needed("vintages/us_indicators.csv.gz"), index_col=["quarter", "date"])
    truth = 400 * np.log(mvhp.read(needed("fred/GDPC1.csv"))["GDPC1"]).diff()
    rows = {}
    for quarter, release in releases.groupby(level="quarter"):
        months = pd.PeriodIndex(release.index.get_level_values("date"), freq="M")
        panel = release.set_axis(months).dropna(axis=1, how="all")
        table = mvhp.nowcast(panel, log=False, cycle="gdp", aggregate={"gdp": "mean"})
        rows[pd.Period(quarter)] = 4 * table.loc[quarter, ["growth", "growth_se"]].astype(float)
    ours = pd.DataFrame(rows).T
    errors = ours["growth"] - truth[ours.index]
    survey = mvhp.read(needed("../reference/spf_rgdp_growth.csv"))["DRGDP2"]
    theirs = (100 * np.log1p(survey / 100) - truth)[ours.index]
    for what, dates, target in (("to 2019", slice("2019"), 1.97), ("2022", "2022", 2.7)):
        own = errors.loc[dates]
        worst = f"worst {own.abs().max():.1f}, {own.abs().idxmax()}"
        detail = f"({worst}; professional forecasters {rms(theirs.loc[dates]):.2f})"
        yield Figure(f"error, {what}", rms(own), high=target, detail=detail)
    detail = f"(professional forecasters {theirs.loc['2020'].abs().max():.1f})"
    yield Figure("the worst of 2020", errors.loc["2020"].abs().max(), high=12, detail=detail)
    yield Figure("inside the 95% band", (errors.abs() < 1.96 * ours["growth_se"]).mean(), 0.9, 0.98)


ALL = [as_published, growth, spring_2020, first_published]
