"""What the report shows of a nowcast."""

import numpy as np
import pandas as pd

from mvhp.report.page.chart import DARK, ORANGE, Chart, Line
from mvhp.report.page.views import PERIODS, YEARS, Views, last_periods
from mvhp.report.tables.layout import Shown
from mvhp.results import nowcast
from mvhp.results.analysis import Z_95


def growth(shown: Views, k: int) -> tuple[Chart, Shown]:
    """Growth in the series' own periods: as published, and then as estimated."""
    analysis = shown.analysis
    table = nowcast.table(shown.analysis, k)
    unit = ", %" * bool(shown.panel.logged[k])
    past = nowcast.history(analysis, k)
    whole = pd.concat([past, table[~table["published"]]])
    growth = whole["growth"].to_numpy()
    half = Z_95 * whole["growth_se"].fillna(0).to_numpy()
    middle, low, high = (
        shown.in_percent(k, values) for values in (growth, growth - half, growth + half)
    )
    known = np.arange(len(whole)) < len(past)
    count = round(YEARS * (nowcast.per_year(analysis, k) or 4))
    joined = np.where(np.arange(len(whole)) < len(past) - 1, np.nan, 0)
    lines = [
        Line("published", np.where(known, middle, np.nan)[-count:], DARK, 2),
        Line(
            "estimated",
            (middle + joined)[-count:],
            ORANGE,
            2,
            band=((low + joined)[-count:], (high + joined)[-count:]),
        ),
    ]
    timed = isinstance(whole.index, pd.PeriodIndex)
    x = whole.index.asfreq("D", "start").asi8 if timed else np.arange(1, len(whole) + 1)
    chart = Chart(
        f"{shown.name(k)}: growth on the period before{shown.percent(k)}",
        np.array(x[-count:], np.float64),
        list(map(str, whole.index[-count:])),
        timed,
        lines,
        True,
    )
    small = {
        f"growth{unit}": middle,
        "low": np.where(known, np.nan, low),
        "high": np.where(known, np.nan, high),
    }
    columns = {
        name: values[-PERIODS:]
        for name, values in ({"level": whole["level"].to_numpy()} | small).items()
    }
    dates = [
        f"{date}{' (estimate)' * (not seen)}" for date, seen in zip(whole.index, known, strict=True)
    ]
    return chart, last_periods(
        "The last periods",
        "Growth is not at a yearly rate. Low and high bound the 95% band.",
        dates[-PERIODS:],
        columns,
        list(small),
    )
