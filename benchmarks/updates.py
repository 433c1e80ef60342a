"""Next month's run, replayed on real data under each policy."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from harness import Figure, needed, rms, seconds, within

import mvhp

POLICIES = [("none", None), ("events", None), ("parameters", None), ("all", None), ("all", 24)]
CAUSES = ["revised_data", "new_data", "reestimation"]


def growth(levels: pd.Series) -> pd.Series:
    return 100 * (levels / levels.shift() - 1)


def retail() -> Iterator[Figure]:
    """The US total, published month by month from 2019 to 2021. Figures are points of growth."""
    raw = mvhp.read(needed("us_retail.csv"))["total"]
    official = growth(mvhp.read(needed("../reference/us_retail_adjusted.csv"))["total"])
    months = pd.period_range("2019-01", "2021-12", freq="M")
    start = mvhp.adjust(raw[:"2018-12"], holidays="US")
    for refit, revise in POLICIES:
        result = start
        levels = {}
        for month in months:
            result = result.update(raw[:month], refit, revise)
            levels[month] = result.levels.adjusted
        first = pd.Series({month: growth(levels[month])[month] for month in months})
        revisions = (growth(levels[months[-1]])[months] - first).abs()
        worst = f"(worst {revisions.max():.2f}, {revisions.idxmax()})"
        yield Figure(
            f"refit={refit}, revise={revise}: mean revision", revisions.mean(), detail=worst
        )
        misses = first - official[months]
        worst = f"(worst {misses.abs().max():.2f}, {misses.abs().idxmax()})"
        yield Figure("  first figures from the Census Bureau's", rms(misses), detail=worst)
        if refit == "events":
            march, april = (levels[pd.Period(month)] for month in ("2020-03", "2020-04"))
            moved = 100 * abs(april["2020-02"] / march["2020-02"] - 1)
            yield Figure("  April 2020 moves February, percent", moved, high=1)
            yield Figure("  its own fall", -first["2020-04"], 12)


def causes() -> Iterator[Figure]:
    """The US releases of 2007 to 2010: each cause against a run that changes it alone."""
    files = [needed(f"vintages/{name}.xlsx") for name in ("ROUTPUTQvQd", "rucQvMd")]
    releases = mvhp.read_vintages(files)
    panels = [releases[key]["1960":] for key in pd.period_range("2006Q4", "2010Q4", freq="Q")]
    earlier = mvhp.gap(panels[0])
    sums = []
    alone = []
    for before, panel in pairwise(panels):
        later = earlier.update(panel)
        table = later.changes(earlier).set_index(["date", "series"])
        sums.append((table["earlier"] + table[CAUSES].sum(axis=1) - table["now"]).abs().max())
        revised = panel.reindex_like(before).where(before.notna())
        with_revisions, with_all = (
            earlier.update(data, "none").cycle.stack() for data in (revised, panel)
        )
        expected = {
            "revised_data": with_revisions - earlier.cycle.stack(),
            "new_data": with_all - with_revisions,
            "reestimation": later.cycle.stack() - with_all,
        }
        for cause, values in expected.items():
            alone.append((table[cause] - values.rename_axis(table.index.names)).abs().max())
        earlier = later
    yield Figure("the causes miss their sum by", np.max(sums), high=1e-8)
    yield Figure("each misses its own run by", np.max(alone), high=1e-8)


def update_time() -> Iterator[Figure]:
    cases = {
        "14 retail series": (
            partial(mvhp.adjust, holidays="US"),
            mvhp.read(needed("us_retail.csv")),
        ),
        "the demo's gap": (mvhp.gap, mvhp.datasets.us_macro()),
    }
    for name, (fit, panel) in cases.items():
        update = partial(fit(panel[:-1]).update, panel, "parameters")
        yield within(
            f"{name}, over a fresh fit", seconds(update, 3), seconds(partial(fit, panel), 3), 0.5
        )


ALL = [retail, causes, update_time]
