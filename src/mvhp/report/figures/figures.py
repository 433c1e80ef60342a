"""Whole figures: a grid of axes, one a series, with titles and a shared legend."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvhp.errors import DataError, OptionError
from mvhp.evaluation.methods import MethodTrends
from mvhp.evaluation.track_record import TrackRecord
from mvhp.panel import locate
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.report.figures import model_plots, series_plots
from mvhp.report.tables.tidy import LOG_SCALE
from mvhp.report.words import printable, shortened
from mvhp.results.analysis import Analysis
from mvhp.results.prediction import Prediction

KINDS = ("trend", "cycle", "gap", "business_cycle", "one_sided", "adjusted", "seasonal", "drivers")
KINDS += ("loadings", "snr", "correlations", "gain")  # type: ignore[assignment]
_POINTS = "log points"
FORMATS = ("png", "svg", "pdf")
_MOST_AXES = 240

Draw = Callable[[Axes], None]
Selection = Sequence[object] | str | None


def of_analysis(
    analysis: Analysis, kind: str, series: Selection, ax: Any, lamb: float | None
) -> Figure:
    if hasattr(model_plots, kind):
        draw = partial(getattr(model_plots, kind), analysis=analysis)
        two = [
            partial(draw, which=which)
            for which in ("noise", "cycle" if analysis.has_cycle else "slope")
        ]
        return _drawn(two if kind == "correlations" else [draw], ax, None, (5, 4))[0]
    draw = partial(
        getattr(series_plots, kind), analysis=analysis, **({"lamb": lamb} if lamb else {})
    )
    series = [0] if kind == "drivers" and series is None else series
    return _by_series(
        analysis.panel,
        series,
        [draw],
        ax,
        unit={"adjusted": "", "trend": LOG_SCALE, "one_sided": LOG_SCALE}.get(kind, _POINTS),
    )


def of_prediction(prediction: Prediction, series: Selection, ax: Any) -> Figure:
    """Draw the fan chart of each series."""
    draw = partial(series_plots.forecast, prediction=prediction)
    return _by_series(prediction.analysis.panel, series, [draw], ax, unit="")


def of_backtest(record: TrackRecord, series: Selection, ax: Any) -> Figure:
    draws = [partial(series_plots.fan, record=record, method=method) for method in record.final]
    return _by_series(record.panel, [0] if series is None else series, draws, ax, unit=_POINTS)


def of_comparison(
    compared: MethodTrends,
    series: Selection,
    split: object,
    ax: Any,
    managed: bool = True,
    cycles: bool = False,
) -> Figure:
    """``managed`` makes the figure through pyplot, so that it can be shown."""
    draws = [
        partial(series_plots.methods, compared=compared, cycles=cycles, part=p)
        for p in parts(compared.panel, split)
    ]
    return _by_series(compared.panel, series, draws, ax, managed)


def parts(panel: Panel, split: object) -> list[slice]:
    """The whole sample, or two sub-periods that meet in the middle or at a date."""
    periods = len(panel.values)
    if split is False or split is None:
        return [slice(None)]
    at = periods // 2
    if split is not True:
        labels = panel.labels(np.arange(periods))
        at = labels.index(str(split)) if str(split) in labels else 0
        with suppress(DataError):
            at = at or locate.rows(panel, split, "The split")[0]
        if not 0 < at < periods - 1:
            raise OptionError(
                f"Cannot split at {split}. Give a date between {labels[0]} and {labels[-1]}."
            )
    return [slice(at + 1), slice(at, None)]


@contextmanager
def house_style() -> Iterator[None]:
    """Matplotlib's defaults, whatever the user's. These are global: for the command alone."""
    settings = {k: v for k, v in matplotlib.rcParamsDefault.items() if k != "backend"}
    settings |= {"svg.fonttype": "none", "svg.hashsalt": "mvhp"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|.*does not support")
        yield


def saved(figure: Figure, form: str) -> bytes:
    """In the `house_style`, the same figure gives the same bytes, and an SVG's text stays text."""
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None, "Creator": None, "Type": None}, "pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=form, dpi=150, metadata=undated.get(form))
    return buffer.getvalue()


def unprintable(names: Sequence[str]) -> list[str]:
    """Those with a letter that the figures' font lacks."""
    from matplotlib import font_manager

    letters = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    return [name for name in names if any(ord(letter) not in letters for letter in printable(name))]


def legend_entries(axes: Sequence[Axes]) -> dict[str, Any]:
    return {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }


def _by_series(
    panel: Panel,
    series: Selection,
    draws: Sequence[Callable[..., None]],
    ax: Any,
    managed: bool = True,
    unit: str = LOG_SCALE,
) -> Figure:
    chosen = _chosen(panel, series)
    count = len(chosen)
    columns = len(draws) if len(draws) > 1 else (1, 1, 1, 2, 2)[count - 1] if count < 6 else None
    size = (
        (8, 3.4)
        if count < 4 and len(draws) == 1
        else (4.8, 2.5)
        if columns or count < 13
        else (3, 1.7)
    )
    jobs = [partial(draw, k=k) for k in chosen for draw in draws]
    if count == 1 and len(draws) > 1:
        columns = 1
        size = (8, 3)
    figure, axes = _drawn(jobs, ax, columns or (2 if count < 13 else None), size, managed)
    names = shortened(panel.names, int(size[0] * 10))
    for axis, k in zip(axes, np.repeat(chosen, len(draws)), strict=True):
        axis.set_title(
            names[k], loc="left", fontsize=10 if count < 13 else 8, parse_math=False, usetex=False
        )
        if panel.logged[k] and unit and (count < 13 or axis is axes[0] or not panel.logged.all()):
            axis.set_ylabel(unit, fontsize=8)
    entries = legend_entries(axes)
    style: dict[str, Any] = {"frameon": False, "fontsize": 9 if count < 13 else 12}
    if ax is None:
        figure.legend(
            entries.values(),
            entries,
            loc="outside upper center",
            ncols=min(len(entries), 7),
            **style,
        )
    else:
        axes[0].legend(entries.values(), entries, **style)
    return figure


def _drawn(
    draws: Sequence[Draw],
    ax: Any,
    columns: int | None,
    size: tuple[float, float],
    managed: bool = True,
) -> tuple[Figure, list[Axes]]:
    if ax is None:
        if len(draws) > _MOST_AXES:
            raise OptionError(
                f"{len(draws)} charts are too many for one figure. Choose with series=."
            )
        columns = columns or math.ceil(math.sqrt(len(draws) * (1 if len(draws) == 2 else 0.55)))
        rows = math.ceil(len(draws) / columns)
        inches = size[0] * columns, size[1] * rows + 0.3
        if managed:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=inches, layout="constrained")
        else:
            figure = Figure(figsize=inches, layout="constrained")
        grid = figure.add_gridspec(rows, columns)
        ax = [figure.add_subplot(grid[k]) for k in range(len(draws))]
    axes = np.ravel(ax).tolist()[: len(draws)]
    if len(axes) < len(draws):
        raise OptionError(
            f"This plot needs {len(draws)} axes, not {len(axes)}. Give more, or series=."
        )
    for draw, axis in zip(draws, axes, strict=True):
        draw(axis)
    return axes[0].figure.figure, axes


def _chosen(panel: Panel, series: Selection) -> list[int]:
    if series is None:
        return list(range(len(panel.names)))
    several = [series] if isinstance(series, str | int) else series
    chosen = [position_of(name, panel.names) for name in several]
    if not chosen:
        raise OptionError("Name at least one series to plot.")
    return chosen
