"""One series on one matplotlib axes. The colours are Okabe and Ito's, safe for colour blindness."""

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mvhp.analysis import Z_95, Analysis, MethodTrends, Outlook
from mvhp.core.arrays import Array, Indices
from mvhp.panel.panel import Panel

BLUE, ORANGE, GREEN, PINK, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"
GREY, PALE = "#9A9A9A", "#EBEBEB"

# The paper's styles, and colours for the methods that it does not draw.
_METHOD_STYLES: dict[str, tuple[str, float, str]] = {
    "meta": ("black", 2.0, "-"),
    "hp": ("black", 0.7, "-"),
    "amb": ("black", 1.2, ":"),
    "ml": (SKY, 1.1, "-"),
    "auto": (ORANGE, 1.1, "-"),
    "factor": (GREEN, 1.1, "--"),
    "univariate": (PINK, 1.1, "-."),
}
_MOST_POINTS = 2000
_ZERO = "_zero"  # The underscore keeps it out of legends.


def trend(
    ax: Axes, analysis: Analysis, k: int, se: Array | None = None, ahead: Outlook | None = None
) -> None:
    panel, values = analysis.panel, analysis.trend[:, k]
    rows = _frame(ax, panel, k, 0 if ahead is None else len(ahead.mean))
    x, half = _x(panel, rows), Z_95 * (analysis.trend_se if se is None else se)[rows, k]
    _data(ax, x, analysis.y[rows, k])
    ax.plot(x, values[rows], color=BLUE, lw=1.3, label="trend")
    if ahead is not None:
        future = _x(panel, len(values) + np.arange(len(ahead.mean)))
        ax.plot(future, ahead.mean[:, k], color=ORANGE, lw=1.3, label="forecast")
        _band(ax, future, ahead.mean[:, k], Z_95 * ahead.se[:, k], ORANGE, None)
    _band(ax, x, values[rows], half, BLUE, "95% band")
    _scale_to_observed(ax, analysis.y[rows, k], x)


def cycle(ax: Axes, analysis: Analysis, k: int) -> None:
    rows = _frame(ax, analysis.panel, k)
    _zero_line(ax)
    _data(ax, _x(analysis.panel, rows), analysis.cycle[rows, k], "cycle", BLUE)


def business_cycle(ax: Axes, analysis: Analysis, k: int, lamb: float) -> None:
    rows, split = _frame(ax, analysis.panel, k), analysis.split(lamb)
    x, smooth = _x(analysis.panel, rows), split.cycle[rows, k]
    _zero_line(ax)
    _data(ax, x, smooth + split.irregular[rows, k], "data less long-run trend")
    ax.plot(x, smooth, color=GREEN, lw=1.3, label="business cycle")
    _scale_to_observed(ax, analysis.y[rows, k], x)


def one_sided(ax: Axes, analysis: Analysis, k: int) -> None:
    rows = _frame(ax, analysis.panel, k)
    x = _x(analysis.panel, rows)
    _data(ax, x, analysis.y[rows, k])
    ax.plot(x, analysis.trend[rows, k], color=BLUE, lw=1.3, label="two-sided trend")
    ax.plot(x, analysis.filtered.trend[rows, k], color=ORANGE, lw=0.9, label="one-sided trend")
    _scale_to_observed(ax, analysis.y[rows, k], x)


def revision(ax: Axes, analysis: Analysis, k: int) -> None:
    """On a small chart the two trends would hide each other; their difference shows."""
    rows = _frame(ax, analysis.panel, k)
    apart = analysis.cycle[:, k] - (analysis.y[:, k] - analysis.filtered.trend[:, k])
    _zero_line(ax)
    _data(ax, _x(analysis.panel, rows), apart[rows], "one-sided less two-sided trend", PINK)


def methods(ax: Axes, compared: MethodTrends, k: int, part: slice = slice(None)) -> None:
    rows = _frame(ax, compared.panel, k, part=part)
    x = _x(compared.panel, rows)
    _data(ax, x, compared.panel.values[rows, k])
    for name, values in compared.trends.items():
        color, width, style = _METHOD_STYLES[name]
        label = name.upper() if name in ("meta", "hp", "amb", "ml") else name
        ax.plot(x, values[rows, k], color=color, lw=width, ls=style, label=label)


def tidy_up(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8, length=2.5)


def _short_number(value: float, _: object) -> str:
    """Tick labels that stay narrow and need no factor above the axis."""
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):.8g}{suffix}".replace("-", "−")
    return f"{value:.8g}".replace("-", "−")


def _x(panel: Panel, positions: Indices) -> Array:
    if panel.dates is None or not panel.calendar.unit:
        return np.array(panel.labels(positions), dtype=float)
    return mdates.date2num(panel.calendar.days(panel.dates.at(positions)))  # type: ignore[no-untyped-call]


def _frame(ax: Axes, panel: Panel, k: int, extra: int = 0, part: slice = slice(None)) -> Indices:
    """Set up the axes and shade what was not observed. Returns the rows worth drawing."""
    rows = np.arange(len(panel.values))[part]
    tidy_up(ax)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(_short_number)
    ax.set_xlim(*_x(panel, np.array([rows[0], rows[-1] + extra])))
    if panel.calendar.unit:
        locator = mdates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        ax.xaxis_date()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))

    gaps = np.isnan(panel.values[rows, k])
    if gaps.any():
        edges = np.flatnonzero(np.diff(gaps, prepend=False, append=False)) + rows[0]
        left, right = ((_x(panel, edges - 1) + _x(panel, edges)) / 2).reshape(-1, 2).T
        spans = np.column_stack([left, right - left])[np.argsort(left - right)[:200]]
        where = ax.get_xaxis_transform()
        ax.broken_barh(
            spans.tolist(), (0, 1), transform=where, fc=PALE, zorder=0, label="not observed"
        )
    if len(rows) <= _MOST_POINTS:
        return rows
    # More points than pixels: keep the lowest and highest of each stretch.
    values = panel.values[rows, k]
    kept = [rows[0], rows[-1]]
    for stretch in np.array_split(np.arange(len(rows)), _MOST_POINTS // 2):
        order = stretch[np.argsort(values[stretch])]
        kept += [rows[order[0]], rows[order[max((~gaps[stretch]).sum() - 1, 0)]]]
    return np.unique(kept)


def _scale_to_observed(ax: Axes, data: Array, x: Array) -> None:
    """Far from any data, an estimate and its band may stray so far as to flatten all else."""
    unseen = x[np.isnan(data)]
    points = np.vstack(
        [np.asarray(line.get_xydata()) for line in ax.lines if line.get_label() != _ZERO]
    )
    near = points[~np.isin(points[:, 0], unseen), 1]
    low, high = np.nanmin(near), np.nanmax(near)
    bottom, top = ax.get_ylim()
    if len(unseen) and high > low:
        ax.set_ylim(max(bottom, low - (high - low) / 3), min(top, high + (high - low) / 3))


def _zero_line(ax: Axes) -> None:
    ax.axhline(0, color="black", lw=0.5, label=_ZERO)


def _data(ax: Axes, x: Array, values: Array, label: str = "data", color: str = GREY) -> None:
    ax.plot(x, values, color=color, lw=0.8, label=label)
    seen = np.pad(~np.isnan(values), 1)
    if (alone := seen[1:-1] & ~seen[:-2] & ~seen[2:]).any():  # No line reaches these.
        ax.plot(x[alone], values[alone], ".", color=color, ms=2.5)


def _band(ax: Axes, x: Array, centre: Array, half: Array, color: str, label: str | None) -> None:
    ax.fill_between(x, centre - half, centre + half, color=color, alpha=0.22, lw=0, label=label)
