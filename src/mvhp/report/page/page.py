"""The report of each kind of job."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from mvhp.core.arrays import Indices
from mvhp.evaluation.backtest import QUESTIONS
from mvhp.evaluation.changes import Account
from mvhp.evaluation.methods import MethodTrends
from mvhp.evaluation.track_record import TrackRecord
from mvhp.report.page import adjustment_views, forecast_views, nowcast_views, views
from mvhp.report.page.chart import BLUE, COLORS, DARK, GREY, ORANGE, Chart, Line
from mvhp.report.page.document import WIDE, Changes, Page, Run, View
from mvhp.report.page.overview import Newest
from mvhp.report.page.views import Views
from mvhp.report.text import change_summary, forecast_summary
from mvhp.report.text.change_summary import Subject
from mvhp.report.text.summary import Summary
from mvhp.report.words import shortened
from mvhp.results import nowcast
from mvhp.results.prediction import Prediction

_TITLES = {"gap": "Output gap", "adjust": "Seasonal adjustment", "nowcast": "Nowcast"}
_HEADLINES = {"gap": 2, "nowcast": 2}  # sentences


def of_analysis(
    shown: Views, summaries: Sequence[Summary], run: Run, question: str, changes: Changes | None
) -> Page:
    """Return the page of a gap, an adjustment, a nowcast, or a fit that is none of them."""
    analysis = shown.analysis
    count = len(shown.panel.names)
    lead = 0 if question == "adjust" else analysis.parts.lead
    if question == "nowcast":
        lead = nowcast.series_of(analysis, None)
    headlines = _headlines(summaries[0], _HEADLINES.get(question, 1))
    for summary in summaries[1:]:
        if "before" in summary.to_dict():  # It is of news.
            headlines += summary.sentences
        elif "forecast" in summary.tables:
            headlines += _headlines(summary, 1)
    title = _TITLES.get(question, "Trends and cycles")
    return Page(
        title=title + f": {shown.name(lead)}" * (count <= WIDE),
        run=run,
        summaries=summaries,
        changes=changes,
        headlines=headlines,
        newest=[shown.newest(k, question == "adjust") for k in range(count) if count > 1],
        order=_from(lead, count),
        view=partial(_of_series, shown, question, lead),
        shows_matrices=not question,
        left_out=["latest"] * (question == "nowcast"),  # Its level is a month's, not a quarter's.
    )


def _of_series(shown: Views, question: str, lead: int, k: int) -> View:
    forecast = [forecast_views.chart(shown.ahead, k, shown.name(k))] if shown.ahead else []
    events = shown.events(k)
    if question == "adjust":
        chart = adjustment_views.adjusted(shown, k)
        return View(
            (shown.recently(k, chart), adjustment_views.table(shown, k)),
            [*forecast, *_whole(shown, k, lead, chart), *adjustment_views.removed(shown, k)],
            adjustment_views.seasons(shown, k),
            [*adjustment_views.calendar(shown, k), *events],
        )
    gap = shown.gap(k)
    trend = shown.trend(k)
    if not shown.analysis.has_cycle:
        first = shown.recently(k, trend), shown.table(k)
        return View(first, [*forecast, *_whole(shown, k, lead, trend), gap], tables=events)
    charts = [shown.recently(k, trend), shown.growth(k), *(shown.drivers(k) if k == lead else ())]
    if question == "nowcast" and (k == lead or shown.analysis.slower[k]):
        return View(nowcast_views.growth(shown, k), [*forecast, gap, *charts], tables=events)
    first = shown.recently(k, gap), shown.table(k)
    return View(first, [*forecast, *_whole(shown, k, lead, gap), *charts], tables=events)


def _whole(shown: Views, k: int, lead: int, chart: Chart) -> list[Chart]:
    """Return the lead's first chart again over all its years, which paper cannot zoom out to."""
    return [chart] if k == lead and shown.recently(k, chart).opens else []


def _headlines(summary: Summary, count: int) -> list[str]:
    return [line for line in summary.sentences if line not in summary.doubts][:count]


def _from(lead: int, count: int) -> list[int]:
    return [lead, *(k for k in range(count) if k != lead)]


def changes_of(account: Account, about: Subject) -> Changes:
    """Return the account in words and, where it is of the past, as a chart."""
    summary = change_summary.of_account(account, about)
    if about.of not in ("cycle", "adjusted_growth") or not summary.tables:
        return Changes(summary)
    panel = account.later.panel
    table = change_summary.of_series(account, about)
    rows = np.arange(len(panel.values))[panel.rows]
    figures = np.full((len(panel.values), 2), np.nan)
    figures[rows] = table[["earlier", "now"]]
    is_published = table.index.isin(account.published_dates(about.series))
    figures[rows[~is_published], 0] = np.nan
    lines = [Line("last run", figures[:, 0], ORANGE, 1.4), Line("now", figures[:, 1], BLUE, 2)]
    name = shortened(panel.names, 60)[about.series]
    unit = ", in percent" * bool(panel.logged[about.series])
    title = f"{name}: {change_summary.title(account, about)}, then and now{unit}"
    chart = Chart.of(title, panel, rows, lines, zero=True)
    return Changes(summary, chart.opening_on(len(views.recent(panel, figures[:, 1], 3))))


def of_prediction(
    prediction: Prediction, summary: Summary, run: Run, changes: Changes | None
) -> Page:
    """Return the page of a forecast: each series' fan chart and its next periods."""
    panel = prediction.analysis.panel
    names = shortened(panel.names, 60)
    lead = forecast_summary.headline_series(prediction)
    tables = dict(iter(summary.tables["forecast"].groupby("series", sort=False)))
    own = [tables[name] for name in panel.names]

    def view(k: int) -> View:
        return View((forecast_views.chart(prediction, k, names[k]), forecast_views.table(own[k])))

    return Page(
        title="Forecast" + f": {names[lead]}" * (len(names) <= WIDE),
        run=run,
        summaries=[summary],
        changes=changes,
        headlines=_headlines(summary, 2),
        newest=forecast_views.newest(prediction, names, own) if len(names) > 1 else (),
        order=_from(lead, len(names)),
        view=view,
    )


def of_panels(title: str, run: Run, rows: list[Newest], failures: Mapping[str, str]) -> Page:
    """Return the page that leads to each panel's own."""
    headlines = [f"{name!r} was not fitted. {reason}" for name, reason in failures.items()]
    return Page(title=title, run=run, newest=rows, headlines=headlines)


def of_comparison(
    compared: MethodTrends, summary: Summary, run: Run, parts: Sequence[slice], cycles: bool
) -> Page:
    """Return the page of several methods, with a chart for each of the ``parts`` of the sample."""
    panel = compared.panel
    names = shortened(panel.names, 60)
    data = panel.in_own_units(panel.values)
    trends = {method: panel.in_own_units(trend) for method, trend in compared.trends.items()}
    rows = np.arange(len(data))

    def view(k: int) -> View:
        lines = [] if cycles else [Line("data", data[:, k], GREY, 1)]
        for j, (method, trend) in enumerate(trends.items()):
            values = panel.in_percent(k, compared.cycles[method][:, k]) if cycles else trend[:, k]
            lines.append(Line(method, values, COLORS[j % len(COLORS)], 1.4, j >= len(COLORS)))
        what = "cycles" + ", in percent" * bool(panel.logged[k]) if cycles else "trends"
        title = f"{names[k]}: {what}"
        return View(charts=[Chart.of(title, panel, rows[p], lines, zero=cycles) for p in parts])

    return Page(
        title="Methods compared", run=run, summaries=[summary], order=range(len(names)), view=view
    )


def of_backtest(record: TrackRecord, summary: Summary, run: Run) -> Page:
    """Return the page of a backtest: the estimates as they looked at the time, and their fans."""
    panel = record.panel
    names = shortened(panel.names, 60)
    what = "the adjusted growth" if set(record.final) <= set(QUESTIONS) else "the gap"
    rows = np.arange(max(record.first - 1, 0), len(panel.values))

    def chart(k: int, title: str, lines: list[Line]) -> Chart:
        if record.reference is not None:
            lines.append(Line("reference", record.reference[:, k], DARK, 1.4, True))
        unit = ", in log points" * bool(panel.logged[k])
        return Chart.of(f"{names[k]}: {title}{unit}", panel, rows, lines, zero=True)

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
        return chart(k, f"{what} of the method {method!r}", lines)

    then = {method: gaps[:, 0] for method, gaps in record.real_time.items()}
    last: Indices = np.intersect1d(rows, views.recent(panel, panel.values[:, 0]))
    lines = [
        Line(method, gaps, COLORS[j % len(COLORS)]) for j, (method, gaps) in enumerate(then.items())
    ]
    unit = ", in log points" * bool(panel.logged[0])
    table = views.last_periods(
        "The last periods",
        f"{what.capitalize()} as each method gave it at the time{unit}.",
        panel.labels(last),
        small={method: gaps[last] for method, gaps in then.items()},
    )
    recently = chart(0, f"{what} as it looked at the time", lines).opening_on(len(last))
    return Page(
        title=f"Backtest: {names[0]}",
        run=run,
        summaries=[summary],
        headlines=summary.sentences[1::-1],
        order=range(len(names)),
        view=lambda k: View(None if k else (recently, table), [fan(k, each) for each in then]),
    )
