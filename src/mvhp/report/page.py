"""The report: one HTML file that needs nothing else."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

import jinja2

from mvhp import progress
from mvhp.analysis import Analysis, MethodTrends, Outlook
from mvhp.core.arrays import Array
from mvhp.panel.panel import Panel
from mvhp.report.summary import Summary, shown
from mvhp.report.words import number, shortened
from mvhp.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHARTS = 130
_MOST_BYTES = 8_500_000  # of the series' charts together
_MOST_IN_MATRIX = 12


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
    dashes: str


def of_analysis(
    analysis: Analysis,
    summaries: Sequence[Summary],
    run: Run,
    lamb: float | None,
    se: Array | None,
    ahead: Outlook | None,
    one_sided: bool,
) -> bytes:
    from mvhp.report import model_plots, series_plots

    draws: list[Callable[..., None]] = [partial(series_plots.trend, se=se, ahead=ahead)]
    draws.append(
        series_plots.cycle if lamb is None else partial(series_plots.business_cycle, lamb=lamb)
    )
    draws += [series_plots.revision] * one_sided
    plots = {"Gain of each component's filter": model_plots.gain}
    if len(analysis.panel.names) > 1:
        plots = {"Signal-noise ratios": model_plots.snr} | plots
    if analysis.estimate.method != "univariate" and len(analysis.panel.names) > 1:
        plots["Loadings"] = model_plots.loadings
        for which in ("noise", "slope"):
            plots[f"Correlations, {which}"] = partial(model_plots.correlations, which=which)
    label_room = 0.03 + 0.014 * max(map(len, shortened(analysis.panel.names, 14)))
    images = {}
    for title, plot in plots.items():
        left = max(label_room, 0.15)
        bottom = max(1.3 * label_room, 0.13) if title.startswith("Corr") else 0.13
        figure = _figure(3.4)
        plot(figure.add_axes((left, bottom, 0.82 - left, 0.91 - bottom)), analysis)
        images[title] = _image(figure)

    matrices = {}
    if len(names := shortened(analysis.panel.names, 14)) <= _MOST_IN_MATRIX:
        covs = {"Noise": analysis.estimate.noise_cov, "Slope": analysis.estimate.slope_cov}
        matrices = {
            key: [list(map(number, row)) for row in cov.tolist()] for key, cov in covs.items()
        }
    charts = [partial(draw, analysis=analysis) for draw in draws]
    heights = [1.9, 1.2, 1.2][: len(draws)]
    return _page(
        analysis.panel,
        charts,
        heights,
        summaries,
        run,
        True,
        images=images,
        names=names,
        matrices=matrices,
    )


def of_comparison(compared: MethodTrends, summary: Summary, run: Run, split: object) -> bytes:
    from mvhp.report import figures, series_plots

    parts = figures.parts(compared.panel, split)
    draws = [partial(series_plots.methods, compared=compared, part=part) for part in parts]
    return _page(
        compared.panel, draws, [2.6] * len(draws), [summary], run, False, images={}, matrices={}
    )


def fragment(summary: Summary) -> str:
    """A summary for a notebook."""
    tables = [shown(key, table) for key, table in summary.tables.items()]
    return _templates().get_template("notebook.html").render(summary=summary, tables=tables)


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("mvhp.report")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _page(
    panel: Panel,
    draws: Sequence[Callable[..., None]],
    heights: Sequence[float],
    summaries: Sequence[Summary],
    run: Run,
    aligned: bool,
    **more: Any,
) -> bytes:
    from mvhp.report.figures import legend_entries

    charts: dict[str, str] = {}
    legend: dict[str, Key] = {}
    for k, name in enumerate(panel.names[:_MOST_CHARTS]):
        progress.report("Drawing the report", k / min(len(panel.names), _MOST_CHARTS))
        figure, top = _figure(total := sum(heights)), sum(heights)
        for draw, height in zip(draws, heights, strict=True):
            top -= height
            draw(figure.add_axes((0.13, (top + 0.25) / total, 0.84, (height - 0.38) / total)), k=k)
        if aligned:  # A forecast lengthens the first chart's axis.
            for ax in figure.axes[1:]:
                ax.set_xlim(figure.axes[0].get_xlim())
        legend |= {
            label: _key(label, artist) for label, artist in legend_entries(figure.axes).items()
        }
        charts[name] = _image(figure)
        if sum(map(len, charts.values())) > _MOST_BYTES:
            break
    page = (
        _templates()
        .get_template("report.html")
        .render(
            run=run,
            version=VERSION,
            sentences=[line for summary in summaries for line in summary.sentences],
            advice=summaries[0].advice,
            warnings=[*run.notices, *(line for summary in summaries for line in summary.warnings)],
            tables={
                key: shown(key, table, 40) for s in summaries for key, table in s.tables.items()
            },
            charts=charts,
            undrawn=len(panel.names) - len(charts),
            legend=legend.values(),
            log=panel.log,
            **more,
        )
    )
    return page.encode(errors="replace")


def _figure(height: float) -> "Figure":
    """As wide as a phone. Margins are fixed, as working them out would double the time."""
    from matplotlib.figure import Figure

    return Figure(figsize=(4.4, height))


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

    if not hasattr(artist, "get_xdata"):
        return Key(label, to_hex(artist.get_facecolor()[0], keep_alpha=True), 12, "")
    dashes = {":": "2 3", "--": "6 3", "-.": "6 2 2 2"}.get(artist.get_linestyle(), "")
    return Key(label, to_hex(artist.get_color()), 1.6 * artist.get_linewidth(), dashes)
