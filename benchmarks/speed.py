"""Speed and memory, each as a ratio to a peer in the same run."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from designs import draw, three_trends
from harness import (
    Figure,
    eight_countries,
    faster,
    peak_bytes,
    real_data,
    seconds,
    simulated,
    within,
)

import mvhp
from mvhp.core.arrays import Array


def _factor_panel(d: int, periods: int) -> Array:
    rng = np.random.default_rng(0)
    return draw(rng, *three_trends(rng, d), periods)[0]


def meta() -> Iterator[Figure]:
    panel = eight_countries()
    y = panel.to_numpy()
    sums = [*y.T, *(a + b for a, b in combinations(y.T, 2))]
    theirs = seconds(lambda: [peers.scalar_fit(series) for series in sums], 2)
    yield faster("META 8 x 479", seconds(lambda: mvhp.fit(panel, "meta").trend, 30), theirs, 500)

    wide = pd.DataFrame(_factor_panel(1000, 2000))
    z = np.diff(wide.to_numpy(), 2, axis=0)
    ours = seconds(lambda: mvhp.fit(wide, "meta").trend, 2)
    yield within("META 1,000 x 2,000, in products Z'Z", ours, seconds(lambda: z.T @ z, 20), 100)
    peak = peak_bytes(lambda: mvhp.fit(wide, "meta").trend)
    yield Figure("the same, peak GB allocated", peak / 1e9, high=1.5)


def scaling() -> Iterator[Figure]:
    works: dict[str, Callable[[pd.DataFrame], object]] = {
        "META": lambda panel: mvhp.fit(panel, "meta").trend,
        "ML": lambda panel: mvhp.fit(panel, "ml").trend,
        "hpfilter": mvhp.hpfilter,
    }
    # With 100,004 periods the sine transform's length is a prime, and with 1,000,004 too.
    lengths = [
        (2_000, 20_000),
        (10_000, 100_000),
        (10_000, 100_004),
        (100_000, 10**6),
        (100_000, 1_000_004),
    ]
    for pair, (name, work) in product(lengths, works.items()):
        short, long = (partial(work, simulated(n)) for n in pair)
        what = f"{name}, {pair[1]:,} periods over {pair[0]:,}"
        yield within(f"{what}: time", seconds(long, 3), seconds(short), 15)
        yield Figure(f"{what}: memory", peak_bytes(long) / peak_bytes(short), high=12)


def joint() -> Iterator[Figure]:
    panel, (theirs, covariances) = eight_countries(), peers.joint_fit()
    ours = seconds(lambda: mvhp.fit(panel, "ml").trend, 20)
    yield faster("ML 8 x 479", ours, theirs, 1000)
    lead = mvhp.fit(panel, "ml").loglik - mvhp.Model(*covariances).loglik(panel)
    yield Figure("its log-likelihood less statsmodels'", lead, 0)
    wide = _factor_panel(100, 500)
    auto = seconds(lambda: mvhp.fit(wide).trend, 2)
    yield within("auto 100 x 500, in statsmodels fits of 8 series", auto, theirs, 0.25)

    ragged = panel.copy()
    ragged.iloc[-1, :7] = ragged.iloc[-2, :5] = ragged.iloc[-3, :3] = np.nan
    yield within("ragged ML over complete", seconds(lambda: mvhp.fit(ragged, "ml").trend), ours, 10)


def missing_values() -> Iterator[Figure]:
    if path := real_data("oecd_ip_all.csv"):
        y = 100 * np.log(mvhp.read(path).loc["1960":].to_numpy())
    else:
        y = _factor_panel(27, 768)
        y[np.arange(768)[:, None] < np.linspace(-300, 420, 27)] = np.nan
    model, peer = mvhp.fit(y, "univariate").model, peers.StateSpace(y)
    params = peer.pack(model.noise_cov + 1e-6 * np.eye(27), model.slope_cov + 1e-6 * np.eye(27))
    ours, theirs = seconds(lambda: mvhp.fit(y).trend, 1), seconds(lambda: peer.loglike(params))
    yield within("auto 27 x 768 with missing values, in statsmodels likelihoods", ours, theirs, 500)


def bands() -> Iterator[Figure]:
    model, y = mvhp.datasets.paper_model(), simulated(100_000).to_numpy()

    def ours() -> object:
        result = model.decompose(y)
        return result.trend, result.trend_se, result.one_sided()

    def theirs() -> object:
        peer = peers.StateSpace(y)
        peer.update(peer.pack(model.noise_cov.to_numpy(), model.slope_cov.to_numpy()))
        peer.ssm.set_smoother_output(0, smoother_state=True, smoother_state_cov=True)
        return peer.ssm.smooth()

    yield faster("bands and one-sided 8 x 100,000", seconds(ours), seconds(theirs, 2), 3)
    yield Figure("its memory over statsmodels'", peak_bytes(ours) / peak_bytes(theirs), high=0.25)


def bootstrap() -> Iterator[Figure]:
    result = mvhp.fit(eight_countries(), "ml")
    one = seconds(lambda: result.inference("bootstrap", draws=500, n_jobs=1), 2)
    yield within("500 ML draws, in statsmodels fits", one, peers.joint_fit()[0], 1)
    one, two = (
        seconds(partial(result.inference, "bootstrap", draws=8000, n_jobs=n), 1) for n in (1, 2)
    )
    yield faster("8,000 draws on two workers, start-up included", two, one, 1.6)


def report() -> Iterator[Figure]:
    def python(*arguments: object) -> None:
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        data, out = Path(folder, "data.csv"), Path(folder, "out")
        eight_countries().to_csv(data)
        ours = seconds(lambda: python("-m", "mvhp", "fit", data, "-o", out))
        theirs = seconds(lambda: python("-c", "import pandas, scipy.optimize, matplotlib.pyplot"))
        yield within("the command with its report, over the imports", ours, theirs, 3)
        months = pd.period_range("1980-01", periods=500, freq="M")
        pd.DataFrame(_factor_panel(100, 500), months).add_prefix("s").to_csv(data)
        python("-m", "mvhp", "fit", data, "-o", out)
        yield Figure("report of 100 series, MB", (out / "report.html").stat().st_size / 1e6, high=5)


def reading() -> Iterator[Figure]:
    def table(rows: int, columns: int, long: bool) -> bytes:
        values = np.random.default_rng(0).normal(100, 10, (rows, columns)).round(4)
        days = pd.period_range("1750-01-01", periods=rows, freq="D", name="date").astype(str)
        frame = pd.DataFrame(values, days).add_prefix("s").rename_axis(columns="series")
        return (frame.stack().rename("value") if long else frame).to_csv().encode()

    def pivoted(path: Path) -> pd.DataFrame:
        return pd.read_csv(path).pivot(index="date", columns="series", values="value")

    shapes = {"wide": (20_000, 295), "tall": (120_000, 48), "long": (20_000, 107)}
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        for shape, (rows, columns) in shapes.items():
            large.write_bytes(table(rows, columns, shape == "long"))
            small.write_bytes(table(rows // 10, columns, shape == "long"))
            peer, target = (pivoted, 2) if shape == "long" else (pd.read_csv, 3)
            ours, theirs = (seconds(partial(read, large)) for read in (mvhp.read, peer))
            what = f"{shape} CSV of {large.stat().st_size / 1e6:.0f} MB, over pandas"
            yield within(what, ours, theirs, target)
            yield within("over a tenth of its rows", ours, seconds(partial(mvhp.read, small)), 12)


ALL = [meta, scaling, joint, missing_values, bands, bootstrap, report, reading]
