"""The output gap when something has happened, and how far it is revised."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from cycles import us
from harness import Figure, needed, rms, seconds, within
from scipy import signal
from statsmodels.tsa.api import UnobservedComponents

import mvhp


def _gap(panel: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return mvhp.fit(panel, cycle=True).cycle


def _yearly(gaps: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return gaps.groupby(gaps.index.asfreq("Y")).mean()


def _median(what: str, values: pd.Series, low: float = -np.inf, high: float = np.inf) -> Figure:
    worst = values.idxmax() if high < np.inf else values.idxmin()
    return Figure(what, values.median(), low, high, f"(worst {values[worst]:.2f}, {worst})")


def slumps() -> Iterator[Figure]:
    """Each country alone, ending where GDP is 4% below its peak of the last five quarters."""
    world, newest, classic, raised = 100 * np.log(mvhp.read(needed("world_gdp.csv"))), {}, [], []
    for country, gdp in world.items():
        gdp = gdp.dropna()
        down = gdp < gdp.rolling(5).max() - 4
        for end in gdp.index[down & gdp.index.year.isin([2008, 2009, 2020])]:
            newest[f"{country} {end}"] = _gap(gdp[:end]).iloc[-1]
            classic.append(mvhp.hpfilter(gdp[:end]).cycle.iloc[-1])
        calm = gdp[:"2019"]
        weaker = calm - (calm.index == calm.index[-1])
        raised += [country] * bool(_gap(weaker).iloc[-1] > _gap(calm).iloc[-1])
    gaps, peer = pd.Series(newest), f"(HP {np.mean(np.greater(classic, 0)):.3f})"
    yield Figure(
        f"share of {len(gaps)} that are positive", (gaps > 0).mean(), high=0.03, detail=peer
    )
    yield Figure("the highest", gaps.max(), high=4, detail=f"({gaps.idxmax()})")
    yield Figure("countries where a weaker GDP raises it", len(raised), high=3, detail=str(raised))


def revisions() -> Iterator[Figure]:
    panel, _ = us()
    final, dates = _gap(panel)["GDPC1"], panel.loc["1985":"2016"].index
    fits = [mvhp.fit(panel[:end], cycle=True) for end in dates]
    moves = final[dates] - [fit.cycle["GDPC1"].iloc[-1] for fit in fits]
    foreseen = rms([fit.revision_se["GDPC1"].iloc[-1] for fit in fits])
    worst = f"(worst {moves.abs().max():.1f} points, {moves.abs().idxmax()})"
    yield Figure("US revisions over those foreseen", rms(moves) / foreseen, 0.5, 1.3, worst)
    wider = panel.join(mvhp.read(needed("fred/fred_qd.csv"), columns="CUMFNS"))
    ratio = mvhp.backtest(wider, ["gap"], "1985Q1").table["revision_ratio"].iloc[0]
    yield Figure("with capacity use: revisions", ratio, high=0.35)


def nine_countries() -> Iterator[Figure]:
    """Against the IMF's gaps; refitted in each second quarter from 2006 to 2017."""
    official, scores, gdps = mvhp.read(needed("../reference/imf_output_gaps.csv")), {}, {}
    for country, truth in official.items():
        panel = mvhp.read(needed("countries_quarterly.csv"), where={"country": country})[:"2019"]
        gdps[country] = panel["gdp"] = 100 * np.log(panel["gdp"])
        final, dates = _gap(panel)["gdp"], panel.loc["2006Q2":"2017Q2"].index[::4]
        then = pd.Series([_gap(panel[:end])["gdp"].iloc[-1] for end in dates], dates)
        moved = rms(final[dates] - then) / final[dates].std()
        scores[country] = _yearly(final).corr(truth), _yearly(then).corr(truth), moved
    final, then, moved = (column for _, column in pd.DataFrame(scores).T.items())
    yield _median("final", final, 0.88)
    yield Figure("the worst final", final.min(), 0.72)
    yield _median("real time", then, 0.78)
    yield _median("revisions", moved, high=0.65)
    together = _yearly(_gap(pd.DataFrame(gdps))).corrwith(official)
    yield _median("their GDPs in one panel", together, 0.88)
    yield Figure("the worst of them", together.min(), 0.70)


def fred_qd() -> Iterator[Figure]:
    panel, results = mvhp.read(needed("fred/fred_qd.csv")), []
    ours = seconds(
        lambda: results.append(mvhp.fit(panel, log="auto", cycle=True)) or results[0].to_frame(), 1
    )
    models = [
        UnobservedComponents(x.to_numpy(), "smooth trend", autoregressive=2)
        for _, x in results[0].data.items()
    ]
    theirs = seconds(lambda: [model.fit(disp=False, cov_type="none") for model in models], 1)
    yield within("all FRED-QD, over a loop of statsmodels fits", ours, theirs, 0.5)
    yield Figure("GDP's correlation to 2019", results[0].cycle["GDPC1"].corr(us()[1]), 0.9)


def gap_coverage() -> Iterator[Figure]:
    """Of bands from a fit to each draw of a model like the US's, 240 quarters long."""
    for name, degrees in (("Gaussian", 1e6), ("t(5)", 5)):
        covered = []
        for seed in range(200):
            e = np.random.default_rng(seed).standard_t(degrees, (7, 300))
            common = signal.lfilter([0.6], [1, -1.3, 0.38], e[0])
            own = signal.lfilter([0.1], [1, -0.8], e[1])
            gap = common + 0.2 * e[2]
            e[3:6] /= e[3:6].std(axis=1, keepdims=True)
            output = 700 + (0.7 + 0.035 * e[3].cumsum()).cumsum() + gap
            natural = 6 + (0.17 * e[4] + signal.lfilter([0.007], [1, -0.95], e[5])).cumsum()
            rate = natural - 0.25 * common - 0.2 * np.roll(common, 1) + own + 0.05 * e[6]
            result = mvhp.fit(np.c_[output, rate][60:], cycle=True, trend={1: "walk"})
            covered.append(
                np.mean(np.abs(result.cycle[:, 0] - gap[60:]) < 1.96 * result.cycle_se[:, 0])
            )
        yield Figure(
            f"{name} shocks", np.mean(covered), 0.9, 0.98, f"(worst draw {min(covered):.2f})"
        )


ALL = [slumps, revisions, nine_countries, fred_qd, gap_coverage]
