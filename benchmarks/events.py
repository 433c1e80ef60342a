"""Outliers, breaks and seasonal adjustment."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import peers
from cycles import us
from designs import draw, papers, three_trends
from harness import Figure, faster, needed, peak_bytes, rms, seconds, simulated, within
from statsmodels.tsa.api import STL, UnobservedComponents

import mvhp
from mvhp.dates import workdays


def pandemic() -> Iterator[Figure]:
    panel = mvhp.read(needed("oecd_ip8_2026.csv"))
    before = mvhp.fit(panel.loc[:"2019"], log=True).trend_se
    for outliers, target in ((None, 1.15), (False, np.inf)):
        ratios = (mvhp.fit(panel, log=True, outliers=outliers).trend_se / before).loc["1995":"2017"]
        yield Figure(
            f"bands over those of 2019, outliers={outliers}", np.median(ratios), high=target
        )
    panel, official = us("2025Q3")
    gap, earlier = (
        mvhp.fit(panel.loc[:end], cycle=True).cycle["GDPC1"] for end in ("2025", "2019")
    )
    yield Figure("US: move of the gaps to 2015", rms((gap - earlier).loc[:"2015"]), high=0.3)
    yield Figure("the gap of 2020Q2", gap["2020Q2"], high=-7)
    yield Figure("correlation with the CBO", gap.corr(official), 0.88)


def _panels(count: int) -> Iterator[tuple[mvhp.Model, np.ndarray, np.random.Generator]]:
    for seed, (design, d, periods) in product(
        range(count), [(papers, 8, 240), (three_trends, 3, 120), (three_trends, 1, 200)]
    ):
        rng = np.random.default_rng(seed)
        covs = design(rng, d)
        yield mvhp.Model(*covs), draw(rng, *covs, periods)[0], rng


def false_alarms() -> Iterator[Figure]:
    for breaks in (False, "auto"):
        found = [len(mvhp.fit(y, breaks=breaks).events) > 0 for _, y, _ in _panels(300)]
        yield Figure(
            f"share of {len(found)} clean panels with an event, breaks={breaks}",
            np.mean(found),
            high=0.01,
        )


def planted() -> Iterator[Figure]:
    """Of eight standard errors of the event's estimate under the true model."""
    for kind in ("outlier", "break"):
        found = []
        for model, y, rng in _panels(100):
            row, series = int(rng.integers(10, len(y) - 10)), int(rng.integers(y.shape[1]))
            shape = (
                np.arange(len(y)) == row if kind == "outlier" else np.arange(len(y)) >= row
            ) * 1.0
            moved = np.outer(shape, np.eye(y.shape[1])[series])
            error = (2 * (model.loglik(0 * y) - model.loglik(moved))) ** -0.5
            events = mvhp.fit(y + rng.choice([-8, 8]) * error * moved, breaks="auto").events
            found.append(
                events.iloc[:, :3].to_numpy().tolist() == [[row, f"series {series + 1}", kind]]
            )
        yield Figure(
            f"{kind}s found, and nothing else, in {len(found)} panels", np.mean(found), 0.95
        )


def search_cost() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    for y in (
        simulated(200).iloc[:, :1],
        simulated(479),
        draw(rng, *three_trends(rng, 100), 500)[0],
    ):
        searching, plain = (seconds(partial(mvhp.fit, y, outliers=o)) for o in ("auto", False))
        yield within(
            f"auto with the search over without, {y.shape[1]} x {len(y)}", searching, plain, 2
        )
    long, short = (peak_bytes(partial(mvhp.fit, simulated(n))) for n in (50_000, 5_000))
    yield Figure("its memory at 50,000 periods over 5,000", long / short, high=12)


def retail() -> Iterator[Figure]:
    """The standard deviation of the difference from the Census Bureau's monthly growth."""
    raw, official = (
        mvhp.read(needed(name), exclude="total").loc[:"2019"]
        for name in ("us_retail.csv", "../reference/us_retail_adjusted.csv")
    )
    logs = 100 * np.log(raw)

    def distance(name: str, adjusted: pd.DataFrame, high: float = np.inf) -> Figure:
        each = (adjusted - 100 * np.log(official)).diff().std()
        worst = f"(worst {each.max():.2f}, {each.idxmax()})"
        return Figure(name, each.median(), high=high, detail=worst)

    def ours() -> pd.DataFrame:
        return mvhp.fit(raw, log=True, seasonal=True, calendar=True).adjusted

    yield distance("mvhp", ours(), high=0.72)
    yield distance("without the calendar", mvhp.fit(raw, log=True, seasonal=True).adjusted)
    yield distance("STL", logs.apply(lambda y: y - STL(y.to_numpy(), 12).fit().seasonal))
    days = np.column_stack(list(workdays.regressors(raw.index.asi8, 1).values()))
    models = [
        UnobservedComponents(y, "smooth trend", freq_seasonal=[{"period": 12}], exog=days)
        for y in logs.to_numpy().T
    ]
    theirs = seconds(lambda: [model.fit(disp=False, cov_type="none") for model in models], 1)
    yield faster("13 x 336 against 13 statsmodels fits", seconds(ours, 2), theirs, 10)
    yield distance("X-13", 100 * np.log(raw.apply(peers.x13)))


def many_short() -> Iterator[Figure]:
    """Seven-year stretches of retail sales and of European production, as one panel."""
    tables = (
        mvhp.read(needed("us_retail.csv"), exclude="total"),
        mvhp.read(needed("eu_production.csv")),
    )
    stretches = [
        table.to_numpy()[first : first + 84] for first in range(0, 144, 36) for table in tables
    ]
    panel = pd.DataFrame(
        np.hstack(stretches)[:, :100], pd.period_range("2010-01", periods=84, freq="M")
    )

    def ours() -> pd.DataFrame:
        return mvhp.fit(panel, log=True, seasonal=True, calendar=True).adjusted

    yield faster(
        "100 x 84 against X-13 in a loop",
        seconds(ours, 2),
        seconds(lambda: panel.apply(peers.x13), 1),
        15,
    )
    yield Figure("its peak GB allocated", peak_bytes(ours) / 1e9, high=1)


ALL = [pandemic, retail, many_short, search_cost, false_alarms, planted]
