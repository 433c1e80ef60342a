"""The report: one HTML file that needs nothing else."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

from mvhp import progress
from mvhp.core.arrays import Array
from mvhp.core.decoupling import is_diagonal
from mvhp.panel.panel import Panel
from mvhp.report import layout
from mvhp.report.summary import Summary
from mvhp.report.words import number, shortened
from mvhp.version import VERSION
from mvhp.workflows.analysis import Analysis, MethodTrends, Outlook
from mvhp.workflows.track_record import TrackRecord

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHARTS = 130
_MOST_BYTES = 8_500_000  # of the series' charts together
_MOST_IN_MATRIX = 12
_MOST_DRIVERS = 30

Draw = Callable[..., None]


class Run(NamedTuple):
    """What it takes to make the report again."""

    title: str
    command: str
    facts: Mapping[str, str]
    notices: Sequence[str]


class Key(NamedTuple):
    """An entry of the legend that the charts share."""

    label: str
    color: str
    width: float
    dashes: str  # or "o", for a marker


class Chart(NamedTuple):
    """Some axes above each other, as one image."""

    draws: Sequence[Draw]
    heights: Sequence[float]
    width: float = 4.4  # inches: a phone's


def of_analysis(
    analysis: Analysis,
    summaries: Sequence[Summary],
    run: Run,
    lamb: float | None,
    se: Array | None,
    ahead: Outlook | None,
    one_sided: bool,
    adjusting: bool,
) -> bytes:
    from mvhp.report import series_plots as plots

    def chart(*draws: Draw, height: float = 1.9, width: float = 4.4) -> Chart:
        return Chart(
            [partial(d, analysis=analysis) for d in draws], [height, 1.3, 1.3][: len(draws)], width
        )

    title, leading, names = "Trends and cycles", {}, analysis.panel.names
    logged, first = bool(analysis.panel.logged[0]), names[0]
    more = [plots.revision] * one_sided
    if adjusting:
        title, each = "Seasonal adjustment", chart(plots.adjusted, plots.seasonal, *more)
        leading[f"{first}, adjusted, in its own units"] = chart(plots.adjusted, height=3, width=8)
    elif analysis.has_cycle:
        gap, trend = partial(plots.gap, se=se), partial(plots.recent_trend, se=se, ahead=ahead)
        title, each = "Output gap", Chart(chart(gap, trend).draws, [1.7, 1.7])
        leading[f"The gap of {first}{', in percent' * logged}"] = chart(gap, height=3, width=8)
        leading["The data and the trend in recent years"] = chart(trend, height=2.4)
        unit = " a year" if analysis.panel.calendar.per_year else ""
        leading[f"The trend's growth{', in percent' * logged}{unit}"] = chart(
            plots.growth, height=2.4
        )
        if 1 < len(names) <= _MOST_DRIVERS:
            leading["Whose data makes the gap"] = chart(plots.drivers, height=2.4, width=8)
    else:
        cycle = plots.cycle if lamb is None else partial(plots.business_cycle, lamb=lamb)
        each = chart(partial(plots.trend, se=se, ahead=ahead), cycle, *more)
    matrices = {}
    if len(names) <= _MOST_IN_MATRIX:
        covs = analysis.parts.covs.items()
        matrices = {
            name.title(): [list(map(number, row)) for row in cov.tolist()] for name, cov in covs
        }
    aligned = adjusting or not analysis.has_cycle
    extras = {"names": shortened(names, 14), "matrices": matrices}
    return _page(
        title,
        analysis.panel,
        leading,
        each,
        summaries,
        run,
        aligned,
        partial(_model_images, analysis),
        **extras,
    )


def of_comparison(
    compared: MethodTrends, summary: Summary, run: Run, split: object, cycles: bool
) -> bytes:
    from mvhp.report import figures, series_plots

    parts = figures.parts(compared.panel, split)
    draws = [partial(series_plots.methods, compared=compared, part=p, cycles=cycles) for p in parts]
    return _page(
        "Trends and cycles", compared.panel, {}, Chart(draws, [2.6] * len(draws)), [summary], run
    )


def of_backtest(record: TrackRecord, summary: Summary, run: Run) -> bytes:
    from mvhp.report import series_plots

    draws = {
        method: partial(series_plots.fan, record=record, method=method) for method in record.final
    }
    first = record.panel.names[0]
    leading = {
        f"Successive estimates of the gap of {first}, by {m}": Chart([d], [2.3], 8)
        for m, d in draws.items()
    }
    return _page(
        "Backtest",
        record.panel,
        leading,
        Chart(list(draws.values()), [1.5] * len(draws)),
        [summary],
        run,
    )


def _model_images(analysis: Analysis) -> dict[str, str]:
    from mvhp.report import model_plots

    parts, images = analysis.parts, {}
    plots = {"Gain of each filter": model_plots.gain}
    if parts.is_paper and parts.size > 1:
        plots = {"Signal-noise ratios": model_plots.snr} | plots
    if related := [name for name, cov in parts.covs.items() if not is_diagonal(cov)]:
        plots |= {"Loadings": model_plots.loadings} if parts.is_paper else {}
        plots |= {
            f"Correlations, {name}": partial(model_plots.correlations, which=name)
            for name in related
        }
    label_room = 0.03 + 0.014 * max(map(len, shortened(analysis.panel.names, 14)))
    for title, plot in plots.items():
        left = max(label_room, 0.15)
        bottom = max(1.3 * label_room, 0.13) if title.startswith("Corr") else 0.13
        figure = _figure(4.4, 3.4)
        plot(figure.add_axes((left, bottom, 0.8 - left, 0.91 - bottom)), analysis)
        images[title] = _image(figure)
    return images


def _page(
    title: str,
    panel: Panel,
    leading: Mapping[str, Chart],
    each: Chart,
    summaries: Sequence[Summary],
    run: Run,
    aligned: bool = False,
    images: Callable[[], dict[str, str]] = dict,
    **more: Any,
) -> bytes:
    """The ``leading`` charts are of the first series, and ``each`` is drawn for all."""
    from mvhp.report.figures import house_style

    charts, legend = dict[str, str](), dict[str, Key]()
    count = 0 if leading and len(panel.names) == 1 else min(len(panel.names), _MOST_CHARTS)
    with house_style():
        first = {
            name: (*_drawn(chart, 0, False), chart.width > 5) for name, chart in leading.items()
        }
        for k, name in enumerate(panel.names[:count]):
            progress.report("Drawing the report", k / count)
            charts[name], keys = _drawn(each, k, aligned)
            legend |= keys
            if sum(map(len, charts.values())) > _MOST_BYTES:
                break
        drawn = images()
    sentences = [line for summary in summaries for line in summary.sentences]
    page = layout.template("report.html").render(
        title=title,
        run=run,
        version=VERSION,
        headline=sentences.pop(0) if leading else "",
        sentences=sentences,
        advice=summaries[0].advice,
        warnings=[*run.notices, *(line for summary in summaries for line in summary.warnings)],
        tables={
            key: layout.shown(key, table, 40) for s in summaries for key, table in s.tables.items()
        },
        leading=first,
        charts=charts,
        undrawn=count and len(panel.names) - len(charts),
        legend=legend,
        logged={name for name, flag in zip(panel.names, panel.logged, strict=True) if flag},
        mixed=panel.logged.any() and not panel.logged.all(),
        images=drawn,
        **{"matrices": {}} | more,
    )
    return page.encode(errors="replace")


def _drawn(chart: Chart, k: int, aligned: bool) -> tuple[str, dict[str, Key]]:
    from mvhp.report.figures import legend_entries

    top = total = sum(chart.heights)
    figure, left = _figure(chart.width, total), 0.57 / chart.width
    for draw, height in zip(chart.draws, chart.heights, strict=True):
        top -= height
        draw(
            figure.add_axes((left, (top + 0.25) / total, 0.97 - left, (height - 0.38) / total)), k=k
        )
    for ax in figure.axes[1:] if aligned else ():  # A forecast lengthens the first chart's axis.
        ax.set_xlim(figure.axes[0].get_xlim())
    return _image(figure), {
        label: _key(label, artist) for label, artist in legend_entries(figure.axes).items()
    }


def _figure(width: float, height: float) -> "Figure":
    """Margins are fixed, as working them out would double the time."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height))


def _image(figure: "Figure") -> str:
    """A data address of the figure as SVG, to a tenth of a point."""
    from mvhp.report.figures import saved

    def compact(path: re.Match[str]) -> str:
        return re.sub(r"\s*([A-Za-z])\s*", r"\1", re.sub(r"(\.\d)\d+", r"\1", path[0]))

    svg = saved(figure, "svg").decode()
    svg = re.sub(r'(?<= d=")[^"<>]*(?=")', compact, svg[svg.index("<svg") :])
    return "data:image/svg+xml," + quote(re.sub(r">\s+<", "><", svg), safe=" =:/;,()'+")


def _key(label: str, artist: Any) -> Key:
    from matplotlib.colors import to_hex

    label = label.replace(r"\$", "$")
    if not hasattr(artist, "get_xdata"):
        return Key(label, to_hex(artist.get_facecolor()[0], keep_alpha=True), 12, "")
    dashes = {":": "2 3", "--": "6 3", "-.": "6 2 2 2", "None": "o"}.get(artist.get_linestyle(), "")
    return Key(label, to_hex(artist.get_color()), 1.6 * artist.get_linewidth(), dashes)
