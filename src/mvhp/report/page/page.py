"""The report: one HTML file that needs nothing else."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from mvhp import progress
from mvhp.evaluation.backtest import QUESTIONS
from mvhp.evaluation.methods import MethodTrends
from mvhp.evaluation.track_record import TrackRecord
from mvhp.report.page import adjustment_views, forecast_views, nowcast_views, views
from mvhp.report.page.chart import BLUE, COLORS, DARK, GREY, ORANGE, Chart, Line
from mvhp.report.page.views import YEARS, Newest, Views
from mvhp.report.tables import layout
from mvhp.report.tables.layout import Shown
from mvhp.report.text import forecast_summary
from mvhp.report.text.summary import Summary
from mvhp.report.words import number, shortened
from mvhp.results import nowcast
from mvhp.results.prediction import Prediction
from mvhp.version import VERSION

_WIDE = 8  # series, past which the page opens on a table of them all
_MOST_BYTES = 4.4e6  # of the series' charts together, which keeps the page under 5 MB
_OPEN = (
    "indirect",
    "forecast_years",
    "forecast_quarters",
    "quality",
    "news",
    "backtest",
    "latest_cycles",
    "judgements",
    "seasonality",
    "set_aside",
)


class Run(NamedTuple):
    """What it takes to make the report again."""

    title: str
    command: str
    facts: Mapping[str, str]
    notices: Sequence[str]


@dataclass
class Page:
    title: str
    run: Run
    summaries: Sequence[Summary] = ()
    changes: Summary | None = None  # since the last run
    headlines: list[str] = field(default_factory=list)
    newest: list[Newest] = field(default_factory=list)
    first: tuple[Chart, Shown] | None = None  # the first screen's
    charts: list[Chart] = field(default_factory=list)
    seasons: list[Chart] = field(default_factory=list)
    tables: list[Shown] = field(default_factory=list)
    each: dict[str, list[Chart]] = field(default_factory=dict)
    undrawn: int = 0

    def draw(self, names: Sequence[str], charts: Iterable[list[Chart]]) -> None:
        """Each series' charts, for as many as the page can hold."""
        size = 0
        for name, own in zip(names, charts, strict=True):
            progress.report("Drawing the report", len(self.each) / len(names))
            size += sum(chart.size for chart in own if chart)
            if size > _MOST_BYTES and self.each:
                break
            self.each[name] = own
        self.undrawn = len(names) - len(self.each)

    def to_html(self) -> bytes:
        charts = list[dict[str, Any]]()
        dates = dict[str, int]()

        def register(chart: Chart) -> int:
            shared = json.dumps(
                {"x": chart.x.tolist(), "labels": list(chart.labels), "timed": chart.timed}
            )
            charts.append(chart.data | {"dates": dates.setdefault(shared, len(dates))})
            return len(charts) - 1

        tables = {key: table for each in self.summaries for key, table in each.shown(40).items()}
        matrices = {key: table for each in self.summaries for key, table in each.matrices.items()}
        page = layout.template("report.html").render(
            page=self,
            version=VERSION,
            number=number,
            sentences=[
                line
                for each in self.summaries
                for line in each.sentences
                if line not in self.headlines
            ],
            specification=[line for each in self.summaries for line in each.specification],
            advice=[line for each in self.summaries for line in each.advice],
            warnings=[line for each in self.summaries for line in each.warnings],
            tables=[*self.tables, *(tables.pop(key) for key in _OPEN if key in tables)],
            insides=[*tables.values(), *matrices.values()],
            register=register,
            data=lambda: _for_script({"charts": charts, "dates": list(map(json.loads, dates))}),
            source=lambda name: (files("mvhp.report") / "templates" / name).read_text("utf-8"),
        )
        return page.encode(errors="replace")


def of_analysis(
    shown: Views,
    summaries: Sequence[Summary],
    run: Run,
    question: str,
    one_sided: bool,
    changes: Summary | None,
) -> bytes:
    """``question`` is gap, adjust, nowcast, or none of them. A summary of news comes last."""
    analysis = shown.analysis
    names = shown.panel.names
    adjusting = question == "adjust"
    k = (
        nowcast.series_of(analysis, None)
        if question == "nowcast"
        else 0
        if adjusting
        else analysis.parts.lead
    )
    title = {"gap": "Output gap", "adjust": "Seasonal adjustment", "nowcast": "Nowcast"}.get(
        question, "Trends and cycles"
    )
    page = Page(title + f": {shown.name(k)}" * (len(names) <= _WIDE), run, summaries, changes)
    page.headlines = list(
        summaries[0].sentences[: {"gap": 2, "adjust": 1, "nowcast": 2}.get(question, 0)]
    )
    page.headlines += summaries[-1].sentences if "before" in summaries[-1].to_dict() else ()
    if adjusting:
        page.first = adjustment_views.adjusted(shown, k, YEARS), shown.table(k, True)
        page.charts = [adjustment_views.adjusted(shown, k)] * (
            len(shown.rows(k)) > len(page.first[0].x)
        ) + adjustment_views.removed(shown, k)
        page.seasons = adjustment_views.seasons(shown, k)
        page.tables = adjustment_views.calendar(shown, k)
    elif analysis.has_cycle:
        page.first = (
            nowcast_views.growth(shown, k)
            if question == "nowcast"
            else (shown.gap(k, YEARS), shown.table(k, False))
        )
        page.charts = [shown.gap(k), shown.trend(k, YEARS), shown.growth(k), *shown.drivers(k)]
    else:
        page.first = shown.trend(k, YEARS), shown.table(k, False)
        page.charts = [shown.trend(k, None, one_sided), shown.gap(k)] * (len(names) == 1)
    if len(names) > 1:
        page.newest = [shown.newest(j, adjusting) for j in range(len(names))]
        page.draw(
            names,
            (
                [adjustment_views.adjusted(shown, j)]
                if adjusting
                else [shown.gap(j), shown.trend(j, None, one_sided)]
                for j in range(len(names))
            ),
        )
    return page.to_html()


def of_prediction(
    prediction: Prediction, summary: Summary, run: Run, changes: Summary | None
) -> bytes:
    """Return the report of a forecast: the lead's fan chart first, and then each series'."""
    panel = prediction.analysis.panel
    names = shortened(panel.names, 60)
    lead = forecast_summary.headline_series(prediction)
    page = Page("Forecast" + f": {names[lead]}" * (len(names) <= _WIDE), run, [summary], changes)
    page.headlines = list(summary.sentences[:2])
    table = summary.tables["forecast"]
    soonest = table[table["series"] == panel.names[lead]].head(views.PERIODS)
    columns = {name: soonest[name].to_numpy()[::-1] for name in ("value", "lower", "upper")}
    caption = "Lower and upper bound the 95% band."
    page.first = (
        forecast_views.chart(prediction, lead, names[lead]),
        views.last_periods("The next periods", caption, list(soonest.index[::-1]), columns, []),
    )
    if len(names) > 1:
        page.draw(
            panel.names, ([forecast_views.chart(prediction, *pair)] for pair in enumerate(names))
        )
    return page.to_html()


def of_panels(title: str, run: Run, rows: list[Newest], failures: Mapping[str, str]) -> bytes:
    page = Page(title, run, newest=rows)
    page.headlines = [f"{name!r} was not fitted. {reason}" for name, reason in failures.items()]
    return page.to_html()


def of_comparison(
    compared: MethodTrends, summary: Summary, run: Run, parts: Sequence[slice], cycles: bool
) -> bytes:
    panel = compared.panel
    page = Page("Methods compared", run, [summary])
    shown = (
        compared.cycles
        if cycles
        else {name: panel.in_own_units(v) for name, v in compared.trends.items()}
    )
    data = panel.in_own_units(panel.values)
    rows = np.arange(len(panel.values))

    def charts(k: int, name: str) -> list[Chart]:
        lines = [Line("data", data[:, k], GREY, 1)] * (not cycles)
        lines += [
            Line(method, v[:, k], COLORS[j % len(COLORS)], 1.4, j >= len(COLORS))
            for j, (method, v) in enumerate(shown.items())
        ]
        title = f"{name}: {'cycles' if cycles else 'trends'}" + ", in percent" * bool(
            cycles and panel.logged[k]
        )
        return [Chart.of(title, panel, rows[part], lines, zero=cycles) for part in parts]

    page.draw(panel.names, (charts(*pair) for pair in enumerate(shortened(panel.names, 60))))
    return page.to_html()


def of_backtest(record: TrackRecord, summary: Summary, run: Run) -> bytes:
    names = shortened(record.panel.names, 60)
    panel = record.panel
    page = Page(f"Backtest: {names[0]}", run, [summary])
    what = "the adjusted growth" if set(record.final) <= set(QUESTIONS) else "the gap"
    rows = np.arange(max(record.first - 1, 0), len(panel.values))

    def chart(k: int, title: str, lines: list[Line], rows: np.ndarray = rows) -> Chart:
        lines += (
            []
            if record.reference is None
            else [Line("reference", record.reference[:, k], DARK, 1.4, True)]
        )
        return Chart.of(
            title + ", in percent" * bool(panel.logged[k]), panel, rows, lines, zero=True
        )

    def fan(k: int, method: str) -> Chart:
        paths = (
            np.pad(path[:, k], (0, len(panel.values) - len(path)), constant_values=np.nan)
            for path in record.paths[method]
        )
        lines = [Line("", path, GREY, 0.5) for path in paths] if not k else []
        lines += [
            Line("final", record.final[method][:, k], BLUE, 2),
            Line("at the time", record.real_time[method][:, k], ORANGE, 2),
        ]
        return chart(k, f"{names[k]}: {what} of the method {method!r}", lines)

    then = {method: gaps[:, 0] for method, gaps in record.real_time.items()}
    last = np.intersect1d(rows, views.recent(panel, panel.values[:, 0]))
    lines = [
        Line(method, gaps, COLORS[j % len(COLORS)]) for j, (method, gaps) in enumerate(then.items())
    ]
    columns = {method: gaps[last][-views.PERIODS :] for method, gaps in then.items()}
    table = views.last_periods(
        "The last periods",
        f"{what.capitalize()} as each method gave it at the time.",
        panel.labels(last[-views.PERIODS :]),
        columns,
        list(then),
    )
    page.first = (chart(0, f"{names[0]}: {what} as it looked at the time", lines, last), table)
    page.headlines = list(summary.sentences[1::-1])
    page.draw(panel.names, ([fan(k, method) for method in then] for k in range(len(names))))
    return page.to_html()


def _for_script(value: object) -> str:
    """JSON in which no name can end the script element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
