"""What the report shows of a nowcast."""

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Mask
from mvhp.report.page.chart import DARK, ORANGE, PINK, Chart, Line
from mvhp.report.page.views import YEARS, Views, last_periods
from mvhp.report.tables.layout import Shown
from mvhp.results import nowcast
from mvhp.results.analysis import Z_95


def growth(shown: Views, k: int) -> tuple[Chart, Shown]:
    """Return growth in the series' own periods, or a rate itself: published, nowcast, forecast."""
    analysis = shown.analysis
    is_rate = nowcast.is_rate(analysis, k)
    table = nowcast.table(analysis, k)
    ahead = table[~table["published"]]
    past = nowcast.history(analysis, k)
    whole = pd.concat([past, ahead])
    nowcasts = int((ahead["known"] > 0).sum())
    counts = [len(past), nowcasts, len(ahead) - nowcasts]
    kinds = np.repeat(["published", "nowcast", "forecast"], counts)

    figure, error = ("level", "se") if is_rate else ("growth", "growth_se")
    half = Z_95 * whole[error].fillna(0).to_numpy()
    middle, low, high = (
        shown.panel.in_percent(k, whole[figure].to_numpy() + sign * half) for sign in (0, -1, 1)
    )
    lines = [Line("published", np.where(kinds == "published", middle, np.nan), DARK, 2)]
    for kind, color in (("nowcast", ORANGE), ("forecast", PINK)):
        if kind in kinds:
            own = kinds == kind
            band = _joined(low, own), _joined(high, own)
            line = Line(kind, _joined(middle, own), color, 2, band=band, joins=True)
            lines.append(line._replace(dashed=kind == "forecast"))

    timed = isinstance(whole.index, pd.PeriodIndex)
    x = whole.index.asfreq("D", "start").asi8 if timed else np.arange(1, len(whole) + 1)
    title = shown.name(k) + f": growth on the period before{shown.percent(k)}" * (not is_rate)
    labels = list(map(str, whole.index))
    chart = Chart(title, np.array(x, np.float64), labels, timed, lines, zero=not is_rate)

    edges = {"low": low, "high": high}
    small = {name: np.where(kinds == "published", np.nan, edge) for name, edge in edges.items()}
    caption = "Low and high bound the 95% band."
    if not is_rate:
        small = {f"growth{shown.unit(k)}": middle} | small
        caption = f"Growth is not at a yearly rate. {caption}"
    dates = [
        label if kind == "published" else f"{label} ({kind})"
        for label, kind in zip(labels, kinds, strict=True)
    ]
    levels = {"level": whole["level"].to_numpy()}
    recent = round(YEARS * (nowcast.per_year(analysis, k) or 4))
    return chart.opening_on(recent), last_periods("The last periods", caption, dates, levels, small)


def _joined(values: Array, own: Mask) -> Array:
    """Return the values of a line's own periods, and of the one before, where it starts."""
    return np.where(own | np.append(own[1:], False), values, np.nan)
