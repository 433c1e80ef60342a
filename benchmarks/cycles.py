"""The output gap on real data, beside the rival filters and statsmodels."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import peers
from harness import Figure, faster, needed, peak_bytes, seconds, within

import mvhp

METHODS = ["gap", "hp", "boosted", "hamilton", "quast-wolters", "bn", "cf"]


def us(end: str = "2019Q4") -> tuple[pd.DataFrame, pd.Series]:
    """100 log GDP beside unemployment, and the CBO's gap."""
    files = [needed(f"fred/{name}.csv") for name in ("GDPC1", "UNRATE", "GDPPOT")]
    table = mvhp.read(files).loc["1959Q1":end]
    official = 100 * (table["GDPC1"] / table.pop("GDPPOT") - 1)
    return table.assign(GDPC1=100 * np.log(table["GDPC1"])), official


def us_gap() -> Iterator[Figure]:
    panel, official = us()
    tested = mvhp.backtest(panel, METHODS, "1985Q1", reference=official)
    for method in METHODS:
        rows, ours = tested.table.loc[method], method == "gap"
        gdp, final = rows.loc["GDPC1"], tested.final[method]["GDPC1"].corr(official)
        low, high = (1, 1) if ours else (-np.inf, np.inf)
        yield Figure(f"{method}: correlation with the CBO, final", final, 0.91 * low)
        yield Figure("  in real time", gdp["reference_real_time"], 0.84 * low)
        yield Figure("  revisions over the gap's size", gdp["revision_ratio"], high=0.48 * high)
        yield Figure("  sign right", gdp["sign_right"])
        for horizon, target in ((1, 0.92), (8, 1.05)) if method in METHODS[:4] else ():
            errors = np.sqrt(rows[f"forecast_{horizon}"].prod())
            yield Figure(
                f"  forecasts {horizon} ahead, over a random walk's", errors, high=target * high
            )


def countries() -> Iterator[Figure]:
    """Median correlations of yearly means with the IMF's gaps; real time is from 2005."""
    official = mvhp.read(needed("../reference/imf_output_gaps.csv"))
    found = []
    for country, truth in official.items():
        quarters, years = (
            mvhp.read(needed(f"countries_{name}.csv"), where={"country": country}).loc[:"2019"]
            for name in ("quarterly", "annual")
        )
        tested = mvhp.backtest(quarters, METHODS, "2005Q1", log=["gdp"])
        annual = mvhp.compare(years, METHODS, log=["gdp"]).cycles
        for method in METHODS:
            gaps = tested.final[method], tested.real_time[method], annual[method]
            scores = [g["gdp"].groupby(g.index.asfreq("Y")).mean().corr(truth) for g in gaps]
            found.append(
                (
                    method,
                    *scores,
                    *tested.table.loc[(method, "gdp"), ["revision_ratio", "sign_right"]],
                )
            )
    targets = {
        "from quarters": 0.88,
        "in real time": 0.62,
        "from years": 0.88,
        "revisions": -np.inf,
        "sign right": -np.inf,
    }
    for method, rows in pd.DataFrame(found, columns=["method", *targets]).groupby(
        "method", sort=False
    ):
        for what, target in targets.items():
            spread = f"({rows[what].min():.2f} to {rows[what].max():.2f})"
            yield Figure(
                f"{method}: {what}",
                rows[what].median(),
                target if method == "gap" else -np.inf,
                detail=spread,
            )


def cycle_ml() -> Iterator[Figure]:
    panel = mvhp.read(needed("fred/fred_qd.csv"), columns="GDPC1,PCECC96,GPDIC1,UNRATE").loc[
        :"2019"
    ]
    panel.iloc[:, :3] = 100 * np.log(panel.iloc[:, :3])
    theirs, model = peers.cycle_fit(panel.to_numpy())
    yield faster(
        "ML with a cycle, 4 x 244",
        seconds(lambda: mvhp.fit(panel, "ml", cycle=True).cycle),
        theirs,
        100,
    )
    lead = mvhp.fit(panel, "ml", cycle=True).loglik - model.loglik(panel)
    yield Figure("its log-likelihood less statsmodels'", lead, 0)


def backtest() -> Iterator[Figure]:
    panel = us()[0]
    ours = seconds(lambda: mvhp.backtest(panel, ["gap"], "1985Q1"), 2)
    similar = seconds(
        lambda: mvhp.backtest(panel, ["factor"], "1985Q1", cycle=True, outliers="auto"), 2
    )
    yield within("140 refits, over those of similar cycles", ours, similar, 3)


def cycle_scaling() -> Iterator[Figure]:
    shocks = np.array([[0.26, -0.09], [-0.09, 0.04]])
    model = mvhp.Model(
        np.diag([0.1, 0.01]), np.diag([1e-3, 1e-4]), cycle_cov=shocks, cycle_ar=(1.55, -0.6)
    )

    def work(y: np.ndarray) -> object:
        result = mvhp.fit(y, cycle=True)
        return result.cycle, result.trend_se

    for periods in (300, 3_000):
        short, long = (partial(work, model.simulate(n, 0).data) for n in (periods, 10 * periods))
        what = f"a fit with bands, {10 * periods:,} periods over {periods:,}"
        yield within(f"{what}: time", seconds(long, 2), seconds(short), 15)
        yield Figure(f"{what}: memory", peak_bytes(long) / peak_bytes(short), high=12)


ALL = [us_gap, countries, cycle_ml, backtest, cycle_scaling]
