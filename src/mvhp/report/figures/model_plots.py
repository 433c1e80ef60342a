"""The model on matplotlib axes."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from mvhp.core.arrays import Array
from mvhp.model.reduced_form import trend_gains
from mvhp.report.figures.axes import tidy_up
from mvhp.report.page.chart import BLUE, ORANGE
from mvhp.report.tables.general import scaled_loadings
from mvhp.report.words import as_text, shortened
from mvhp.results.analysis import Analysis

_MOST_LABELS = 25
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def loadings(ax: Axes, analysis: Analysis) -> None:
    _heat_map(ax, scaled_loadings(analysis.parts.decoupling), "Loadings (correlations)")
    _name(ax.yaxis, analysis.panel.names)
    _name(ax.xaxis, [str(k + 1) for k in range(len(analysis.panel.names))], _MOST_LABELS // 2)
    ax.set_xlabel("component, roughest first", fontsize=8)


def correlations(ax: Axes, analysis: Analysis, which: str) -> None:
    cov = analysis.parts.public_covs[which]
    sizes = np.sqrt(np.where(cov.diagonal() > 0, cov.diagonal(), np.nan))
    title = "Correlations of the " + {"noise": "noise", "slope": "trend shocks"}.get(
        which, f"{which} shocks"
    )
    _heat_map(ax, cov / np.outer(sizes, sizes), title)
    _name(ax.yaxis, analysis.panel.names)
    _name(ax.xaxis, analysis.panel.names)
    ax.tick_params(axis="x", labelrotation=90)


def snr(ax: Axes, analysis: Analysis) -> None:
    """On a log scale, with zero and infinity as triangles at the edges."""
    ratios = analysis.parts.decoupling.snr
    number = np.arange(1, len(ratios) + 1)
    finite = np.isfinite(ratios) & (ratios > 0)
    logs = np.log10(ratios[finite]) if finite.any() else np.zeros(1)
    low = 10.0 ** (np.floor(logs.min() - 0.3))
    high = 10.0 ** (np.ceil(logs.max() + 0.3))
    size = 5 if len(ratios) < 30 else 2.5
    ax.plot(number[finite], ratios[finite], "o", color=BLUE, ms=size)
    ends = (
        (ratios == 0, low, "v", "zero: a straight line"),
        (np.isinf(ratios), high, "^", "no noise"),
    )
    for at, edge, marker, label in ends:
        if at.any():
            ax.plot(number[at], at[at] * edge, marker, color=ORANGE, clip_on=False, label=label)
    if not finite.all():
        ax.legend(frameon=False, fontsize=8)
    ax.set(yscale="log", ylim=(low, high), xlim=(0.5, len(ratios) + 0.5))
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    _finish(ax, ax.yaxis, "Signal-noise ratios", "component", "delta = 1 / lambda")


def gain(ax: Axes, analysis: Analysis) -> None:
    """Of each component or, in a model with further parts, of each series on its own."""
    parts = analysis.parts
    noun = analysis.panel.calendar.noun
    periods = np.geomspace(2.01, max(len(analysis.y), 40), 80 if parts.is_paper else 400)
    gains = trend_gains(parts, 2 * np.pi / periods)
    names = (
        range(1, len(gains) + 1)
        if parts.is_paper
        else map(as_text, shortened(analysis.panel.names, 8))
    )
    colors = colormaps["viridis"](np.linspace(0, 0.85, len(gains)))
    named = np.linspace(0, len(gains) - 1, min(len(gains), 8)).astype(int)
    for k, (shares, name) in enumerate(zip(gains, names, strict=True)):
        label = str(name) if k in named else None
        ax.plot(periods, shares, color=colors[k], lw=1.2 if len(gains) < 30 else 0.6, label=label)
    ax.set(xscale="log", xlim=periods[[0, -1]], ylim=(-0.02, 1.02))
    ax.legend(
        title="component" if parts.is_paper else None,
        title_fontsize=8,
        fontsize=7,
        frameon=False,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
    )
    _finish(
        ax, ax.xaxis, "Gain of each filter", f"length of a wave, in {noun}s", "share in the trend"
    )


def _finish(ax: Axes, logarithmic: Axis, title: str, across: str, up: str) -> None:
    logarithmic.set_major_formatter(_PLAIN)
    logarithmic.set_minor_locator(NullLocator())
    ax.set_title(title, loc="left", fontsize=10)
    ax.set_xlabel(across, fontsize=8)
    ax.set_ylabel(up, fontsize=8)
    tidy_up(ax)


def _heat_map(ax: Axes, values: Array, title: str) -> None:
    image = ax.imshow(values, cmap="RdBu", vmin=-1, vmax=1, aspect="auto", interpolation="none")
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), ticks=[-1, 0, 1])
    bar.ax.tick_params(labelsize=8, length=2)
    ax.set_title(title, loc="left", fontsize=10)
    ax.tick_params(length=0)


def _name(axis: Axis, names: list[str], most: int = _MOST_LABELS) -> None:
    at = range(0, len(names), -(-len(names) // most))
    size = 8 if len(at) < 15 else 6
    axis.set_ticks(
        at, shortened(names, 14)[:: at.step], fontsize=size, parse_math=False, usetex=False
    )
