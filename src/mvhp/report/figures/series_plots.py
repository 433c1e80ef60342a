"""One series on one matplotlib axes."""

import numpy as np
from matplotlib.axes import Axes

from mvhp.core.arrays import Array
from mvhp.evaluation import filters
from mvhp.evaluation.methods import MethodTrends
from mvhp.evaluation.track_record import TrackRecord
from mvhp.report.figures.axes import band, dates, frame, line, scale_to_observed, zero_line
from mvhp.report.page import forecast_views
from mvhp.report.page.chart import BLUE, DARK, GREEN, GREY, ORANGE, PINK, SKY, YELLOW
from mvhp.report.words import as_text, shortened
from mvhp.results import attribution
from mvhp.results.analysis import Z_95, Analysis
from mvhp.results.prediction import Prediction

# The paper's styles, and colours for the methods that it does not draw.
_METHOD_STYLES: dict[str, tuple[str, float, str]] = {
    "meta": ("black", 2.0, "-"),
    "hp": ("black", 0.7, "-"),
    "amb": ("black", 1.2, ":"),
    "ml": (SKY, 1.1, "-"),
    "auto": (ORANGE, 1.1, "-"),
    "factor": (GREEN, 1.1, "--"),
    "univariate": (PINK, 1.1, "-."),
    "gap": (BLUE, 1.6, "-"),
    "hamilton": (YELLOW, 1.1, "-"),
    "bk": (GREEN, 1.1, "-"),
    "cf": (PINK, 1.1, "-"),
    "boosted": (ORANGE, 1.1, "--"),
}


def trend(ax: Axes, analysis: Analysis, k: int) -> None:
    panel = analysis.panel
    values = analysis.trend[:, k]
    rows = frame(ax, panel, analysis.series[:, k])
    x = dates(panel, rows)
    line(ax, x, analysis.series[rows, k], color=DARK if analysis.has_cycle else GREY)
    ax.plot(x, values[rows], color=BLUE, lw=1.3, label="trend")
    _events(ax, analysis, k, analysis.series)
    band(ax, x, values[rows], Z_95 * analysis.trend_se[rows, k], BLUE, "95% band")
    scale_to_observed(ax, analysis.series[rows, k], x)


def gap(ax: Axes, analysis: Analysis, k: int) -> None:
    panel = analysis.panel
    final = analysis.cycle[:, k]
    rows = frame(ax, panel, analysis.series[:, k])
    x = dates(panel, rows)
    zero_line(ax)
    line(ax, x, final[rows], "gap", GREEN, 1.4)
    band(ax, x, final[rows], Z_95 * analysis.cycle_se[rows, k], GREEN, "its 95% band")
    line(ax, x, analysis.real_time.cycle[rows, k], "one-sided gap", ORANGE)
    _events(ax, analysis, k, analysis.cycle)
    for phase in filters.recessions(analysis.adjusted_panel, analysis.parts.lead):
        ax.axvspan(
            *dates(panel, phase),
            color=SKY,
            alpha=0.18,
            lw=0,
            zorder=0,
            label="recession (Bry–Boschan rule)",
        )


def adjusted(ax: Axes, analysis: Analysis, k: int) -> None:
    """In the data's own units."""
    panel = analysis.panel
    rows = frame(ax, panel, analysis.series[:, k])
    data = panel.in_own_units(analysis.series)
    values = analysis.levels.adjusted
    line(ax, dates(panel, rows), data[rows, k], width=0.6)
    line(ax, dates(panel, rows), values[rows, k], "adjusted", BLUE, 1.1)
    _events(ax, analysis, k, values)


def seasonal(ax: Axes, analysis: Analysis, k: int) -> None:
    rows = frame(ax, analysis.panel, analysis.series[:, k])
    zero_line(ax)
    line(
        ax,
        dates(analysis.panel, rows),
        (analysis.series - analysis.adjusted)[rows, k],
        "seasonal and calendar",
        PINK,
        0.6,
    )


def drivers(ax: Axes, analysis: Analysis, k: int) -> None:
    """Stacked up and down from zero; the lesser series are pooled."""
    shares, names = attribution.drivers(analysis, k)
    rows = frame(ax, analysis.panel, analysis.series[:, k])
    shares = np.nan_to_num(shares)
    order = np.argsort(-(shares**2).sum(axis=0))
    x = dates(analysis.panel, rows)
    layers = {
        as_text(name): shares[rows, j]
        for j, name in zip(order[:5], shortened([names[j] for j in order[:5]], 20), strict=True)
    }
    layers |= {"all others": shares[rows][:, order[5:]].sum(axis=1)} if len(order) > 5 else {}
    tops = np.zeros((2, len(rows)))
    for (name, values), color in zip(
        layers.items(), (SKY, YELLOW, GREEN, PINK, ORANGE, GREY), strict=False
    ):
        for top, side, label in zip(
            tops, (values.clip(min=0), values.clip(max=0)), (name, None), strict=True
        ):
            ax.fill_between(x, top, top + side, color=color, lw=0, step="mid", label=label)
            top += side
    zero_line(ax)
    line(ax, x, analysis.cycle[rows, k], "their sum", "black", 1.0)


def fan(ax: Axes, record: TrackRecord, k: int, method: str) -> None:
    panel = record.panel
    lead = max(record.first - (len(panel.values) - record.first) // 4, 0)
    rows = frame(ax, panel, panel.values[:, k], part=slice(lead, None))
    x = dates(panel, rows)
    zero_line(ax)
    for path in record.paths[method]:
        own = rows < len(path)
        ax.plot(x[own], path[rows[own], k], color=GREY, lw=0.5, label="successive estimates")
    line(ax, x, record.final[method][rows, k], "final", BLUE, 1.4)
    line(ax, x, record.real_time[method][rows, k], "real time", ORANGE, 1.4)
    if record.reference is not None and not np.isnan(record.reference[:, k]).all():
        ax.plot(x, record.reference[rows, k], color="black", lw=1.0, ls="--", label="reference")
    ax.text(0.01, 0.98, method, transform=ax.transAxes, va="top", fontsize=9, fontweight="bold")


def cycle(ax: Axes, analysis: Analysis, k: int) -> None:
    rows = frame(ax, analysis.panel, analysis.series[:, k])
    zero_line(ax)
    line(ax, dates(analysis.panel, rows), analysis.cycle[rows, k], "cycle", BLUE)
    _events(ax, analysis, k, analysis.cycle)


def business_cycle(ax: Axes, analysis: Analysis, k: int, lamb: float | None = None) -> None:
    rows = frame(ax, analysis.panel, analysis.series[:, k])
    split = analysis.split(lamb)
    x = dates(analysis.panel, rows)
    smooth = split.cycle[rows, k]
    zero_line(ax)
    line(ax, x, smooth + split.irregular[rows, k], "data less long-run trend")
    ax.plot(x, smooth, color=GREEN, lw=1.3, label="business cycle")
    scale_to_observed(ax, analysis.series[rows, k], x)


def one_sided(ax: Axes, analysis: Analysis, k: int) -> None:
    rows = frame(ax, analysis.panel, analysis.series[:, k])
    x = dates(analysis.panel, rows)
    line(ax, x, analysis.series[rows, k])
    ax.plot(x, analysis.trend[rows, k], color=BLUE, lw=1.3, label="two-sided trend")
    ax.plot(x, analysis.real_time.trend[rows, k], color=ORANGE, lw=0.9, label="one-sided trend")
    scale_to_observed(ax, analysis.series[rows, k], x)


def methods(
    ax: Axes, compared: MethodTrends, k: int, part: slice = slice(None), cycles: bool = False
) -> None:
    rows = frame(ax, compared.panel, compared.panel.values[:, k], part=part)
    x = dates(compared.panel, rows)
    if cycles:
        zero_line(ax)
    else:
        line(ax, x, compared.panel.values[rows, k])
    for name, values in (compared.cycles if cycles else compared.trends).items():
        color, width, style = _METHOD_STYLES.get(name, (DARK, 1.1, "--"))
        label = name.upper() if name in ("meta", "hp", "amb", "ml", "bk", "cf") else name
        ax.plot(x, values[rows, k], color=color, lw=width, ls=style, label=label)


def _events(ax: Axes, analysis: Analysis, k: int, values: Array) -> None:
    outliers, shifts, _ = (
        np.flatnonzero(marks[:, k]) for marks in analysis.terms.marks(analysis.panel)
    )
    left = ax.get_xlim()[0]
    x = dates(analysis.panel, outliers)
    shown = x >= left
    if shown.any():
        ax.plot(
            x[shown],
            values[outliers[shown], k],
            "o",
            mfc="none",
            color=ORANGE,
            ms=4,
            label="outlier",
        )
    for at in dates(analysis.panel, shifts):
        ax.axvline(at, color=PINK, lw=1.0, ls=":", label="break")


def forecast(ax: Axes, k: int, prediction: Prediction) -> None:
    """Draw a series' last years and its fan, in its own units."""
    panel = prediction.longer.panel
    fan = forecast_views.fan(prediction, k)
    span = slice(fan.rows[0], fan.rows[-1] + 1)
    frame(ax, panel, np.fmax(fan.data, fan.forecast), part=span)
    x = dates(panel, fan.rows)
    line(ax, x, fan.data[span], color=DARK, width=1.1)
    for place, (lower, upper) in enumerate(fan.bands):
        label = None if place else "50, 80 and 95% bands"
        ax.fill_between(x, lower[span], upper[span], color=BLUE, alpha=0.16, lw=0, label=label)
    line(ax, x, fan.forecast[span], "forecast", BLUE, 1.4)
    if fan.baseline is not None:
        line(ax, x, fan.baseline[span], "baseline", ORANGE, 1.2)
