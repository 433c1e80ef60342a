"""What the command line asks of a forecast, and what it gets."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from mvhp.cli.outputs import Findings
from mvhp.cli.side_files import Entry
from mvhp.errors import DataError, MvhpError
from mvhp.panel.names import position_of
from mvhp.report.page import page
from mvhp.report.page.document import Run
from mvhp.report.text import forecast_summary
from mvhp.results import judgement, scenario
from mvhp.results.analysis import Analysis
from mvhp.results.prediction import Prediction

_LEAST_HORIZON = 4  # periods, where the default of a year would be fewer


def predicted(analysis: Analysis, horizon: int, entries: Sequence[Entry]) -> Prediction:
    """Return the forecast under any scenario. With no horizon, it runs a year or to its end."""
    panel = analysis.panel
    cells = []
    for entry in entries:
        try:
            series = position_of(entry.series, panel.names)
            cells.append((judgement.rows_of(analysis, entry.date, series), series, entry.value))
        except MvhpError as error:
            raise DataError(f"{entry.place}: {error}") from None
    assumed = scenario.checked(analysis, cells) if cells else ()
    year = max(round(panel.calendar.per_year or 0), _LEAST_HORIZON)
    reach = max([year, *(each.row + 1 - len(analysis.y) for each in assumed)])
    return Prediction(analysis, horizon or reach, assumed)


def published(findings: Findings, prediction: Prediction, run: Run, alone: bool) -> Findings:
    """Return the findings with the forecast's tables. ``alone``, it is also their whole report."""
    tables = forecast_summary.tables(prediction)
    text = forecast_summary.of_prediction(prediction, tables)
    if not alone:  # There, forecast.csv is on the model's scale.
        tables["forecast_table"] = tables.pop("forecast")
        more = {**findings.more, "forecast": text}
        return replace(findings, tables={**findings.tables, **tables}, more=more)
    report = partial(page.of_prediction, prediction, text, run, findings.changes)
    return replace(
        findings,
        summary=text,
        tables={**findings.tables, **tables},
        report=report,
    )
