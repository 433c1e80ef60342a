"""What all matplotlib figures share."""

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mvhp.core.arrays import Array, Indices
from mvhp.panel.panel import Panel
from mvhp.report.page.chart import GREY, PALE, places, short_number

_MOST_POINTS = 2000
_ZERO = "_zero"  # The underscore keeps it out of legends.


def tidy_up(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8, length=2.5)


def dates(panel: Panel, positions: Indices) -> Array:
    days = places(panel, positions)
    return mdates.date2num(days.astype("M8[D]")) if panel.calendar.unit else days  # type: ignore[no-untyped-call]


def frame(
    ax: Axes, panel: Panel, data: Array, extra: int = 0, part: slice = slice(None)
) -> Indices:
    """Set up the axes and shade what was not observed. Returns the rows worth drawing."""
    rows = np.arange(len(panel.values))[part]
    tidy_up(ax)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(short_number)
    ax.set_xlim(*dates(panel, np.array([rows[0], rows[-1] + extra])))
    if panel.calendar.unit:
        locator = mdates.AutoDateLocator("UTC", minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        ax.xaxis_date()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, "UTC", usetex=False))  # type: ignore[no-untyped-call]
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))

    holes = np.isnan(data[rows])
    if holes.any():
        edges = np.flatnonzero(np.diff(holes, prepend=False, append=False)) + rows[0]
        left, right = ((dates(panel, edges - 1) + dates(panel, edges)) / 2).reshape(-1, 2).T
        spans = np.column_stack([left, right - left])[np.argsort(left - right)[:200]]
        where = ax.get_xaxis_transform()
        ax.broken_barh(
            spans.tolist(), (0, 1), transform=where, fc=PALE, zorder=0, label="not observed"
        )
    if len(rows) <= _MOST_POINTS:
        return rows
    # More points than pixels: keep the lowest and highest of each stretch.
    values = data[rows]
    kept = [rows[0], rows[-1]]
    for stretch in np.array_split(np.arange(len(rows)), _MOST_POINTS // 2):
        order = stretch[np.argsort(values[stretch])]
        kept += [rows[order[0]], rows[order[max((~holes[stretch]).sum() - 1, 0)]]]
    return np.unique(kept)


def scale_to_observed(ax: Axes, data: Array, x: Array) -> None:
    """Far from any data, an estimate and its band may stray so far as to flatten all else."""
    unseen = x[np.isnan(data)]
    points = np.vstack(
        [
            np.asarray(each.get_xydata())
            for each in ax.lines
            if each.get_label() not in (_ZERO, "break")
        ]
    )
    near = points[~np.isin(points[:, 0], unseen), 1]
    low = np.nanmin(near)
    high = np.nanmax(near)
    bottom, top = ax.get_ylim()
    if len(unseen) and high > low:
        ax.set_ylim(max(bottom, low - (high - low) / 3), min(top, high + (high - low) / 3))


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color="black", lw=0.5, label=_ZERO)


def line(
    ax: Axes, x: Array, values: Array, label: str = "data", color: str = GREY, width: float = 0.8
) -> None:
    ax.plot(x, values, color=color, lw=width, label=label)
    seen = np.pad(~np.isnan(values), 1)
    alone = seen[1:-1] & ~seen[:-2] & ~seen[2:]
    if alone.any():  # No line reaches these.
        ax.plot(x[alone], values[alone], ".", color=color, ms=2.5)


def band(ax: Axes, x: Array, centre: Array, half: Array, color: str, label: str | None) -> None:
    ax.fill_between(x, centre - half, centre + half, color=color, alpha=0.22, lw=0, label=label)
