"""The numbers of every estimator with every part, held fixed while the code is rearranged.

Write them with MVHP_REWRITE=1 and without workers.
"""

import json
import os
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest

import mvhp

pytestmark = [pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning"), pytest.mark.slow]
FILE = Path(__file__).parent / "samples/pinned.json"
US = 100 * np.log(mvhp.datasets.us_macro().iloc[-100:, :3])
QUARTERS = draws.cyclical(periods=64, seasons=4)[0]
MONTHS = draws.cyclical(periods=84, freq="M", seasons=12)[0]
MIXED = draws.cyclical(periods=85, freq="M")[0]
MIXED["gdp"] = draws.as_means(MIXED["gdp"])
RAGGED = US.mask(np.random.default_rng(0).random(US.shape) < 0.05)
PRICE = pd.DataFrame({"price": np.cos(np.arange(100.0) ** 2)}, US.index)
COLLAPSE = draws.cyclical(periods=130)[0]
COLLAPSE.loc["2020Q2":"2020Q4"] += np.outer([1, 0.3, 0.2], [-11, 8])
WIDE = pd.concat(
    [draws.cyclical(seed, periods=60)[0].add_suffix(seed) for seed in range(4)], axis=1
)
WEEKS = draws.cyclical(periods=160, freq="W")[0]["gdp"] + 3 * np.sin(np.arange(160) / 8.3)

PARTS = {
    "paper": (US, {}),
    "ragged": (RAGGED, {}),
    "level": (US, {"level": True}),
    "cycle": (US, {"cycle": True}),
    "cycle and level": (US, {"cycle": True, "level": True, "smoothness": None}),
    "seasonal": (QUARTERS, {"seasonal": True}),
    "calendar": (MONTHS, {"seasonal": True, "calendar": True, "holidays": "DE"}),
    "cycle and seasonal": (QUARTERS, {"cycle": True, "seasonal": True}),
    "regressors": (US, {"regressors": PRICE}),
    "events": (US, {"outliers": ["2001Q3"], "breaks": ["2008Q4"], "temporary": ["1991Q1"]}),
    "tails": (US.iloc[:, :2], {"heavy_tails": True}),
    "cycle and tails": (US.iloc[:, :2], {"cycle": True, "heavy_tails": True}),
    "slower": (MIXED, {"aggregate": {"gdp": "mean"}}),
    "slower with a cycle": (MIXED, {"aggregate": {"gdp": "mean"}, "cycle": True}),
}
CASES = {
    f"{method}, {name}": (panel, {"method": method} | options)
    for method in ("auto", "ml", "factor", "univariate")
    for name, (panel, options) in PARTS.items()
} | {
    "meta": (US, {"method": "meta"}),
    "meta, ragged": (RAGGED, {"method": "meta"}),
    "rank": (US, {"rank": 1}),
    "rank with a cycle": (US, {"rank": 1, "cycle": True}),
    "lambda": (US, {"lamb": 1600}),
    "collapse": (COLLAPSE, {"cycle": True}),
    "followers": (WIDE, {"cycle": True}),
    "weeks": (WEEKS, {"seasonal": True}),
    "weeks with a cycle": (WEEKS, {"seasonal": True, "cycle": True}),
    "total": (US.assign(total=US.sum(axis=1)), {}),
    "total with a cycle": (US.assign(total=US.sum(axis=1)), {"cycle": True}),
}


def check(name, result):
    parts = result.trend, result.trend_se, result.cycle, result.adjusted
    numbers = [np.nan_to_num(part.to_numpy()).ravel()[::23] for part in parts]
    numbers = np.append(np.concatenate(numbers), result.loglik)
    known = json.loads(FILE.read_text()) if FILE.exists() else {}
    if os.environ.get("MVHP_REWRITE"):
        known[name] = numbers.round(6).tolist()
        lines = (f"{json.dumps(key)}: {json.dumps(row)}" for key, row in known.items())
        FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    np.testing.assert_allclose(numbers, known[name], rtol=0, atol=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_a_fit_keeps_its_numbers(name):
    panel, options = CASES[name]
    check(name, mvhp.fit(panel, **options))


def test_a_saved_model_keeps_its_numbers_through_a_collapse():
    path = FILE.with_name("pinned-model.json")
    if os.environ.get("MVHP_REWRITE"):
        mvhp.fit(COLLAPSE[:"2019"], cycle=True).model.save(path)
    check("saved", mvhp.Model.load(path).decompose(COLLAPSE))
