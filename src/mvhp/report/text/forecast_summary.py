"""The summary of a forecast, and of what a scenario changes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mvhp.errors import listing
from mvhp.report.text import findings, summaries
from mvhp.report.text.summary import Summary, summary
from mvhp.report.words import Doubt, number
from mvhp.results import forecast_table
from mvhp.results.prediction import Prediction
from mvhp.specification import statement

_LONGER_KEYS = {"Q": "forecast_quarters", "Y": "forecast_years"}
_NAMED = 3  # series that a sentence gives figures for
_UNMOVED = 1e-6  # of a series' unit, below which a scenario's effect is rounding


def tables(prediction: Prediction) -> dict[str, pd.DataFrame]:
    """Return the forecast by period, with growth on the year, and by quarter and year."""
    panel = prediction.analysis.panel
    named = {"forecast": forecast_table.table(prediction, None, 1)}
    year = panel.calendar.per_year or 1
    if 1 < year < 100 and not prediction.analysis.slower.any():
        yearly = forecast_table.table(prediction, None, round(year)).filter(like="growth")
        named["forecast"] = named["forecast"].join(yearly.add_prefix("yearly_"))
    for per in forecast_table.longer_periods(prediction):
        named[_LONGER_KEYS[per]] = forecast_table.table(prediction, per, 1)
    named = {key: table.astype({"date": str}) for key, table in named.items()}
    if not prediction.analysis.slower.any():  # As the other files spell the dates.
        labels = panel.labels(np.arange(prediction.rows.start, prediction.rows.stop))
        named["forecast"]["date"] = labels * len(panel.names)
    keys = dict(zip(panel.keys, panel.names, strict=True))
    return {
        key: table.assign(series=[keys[name] for name in table["series"]])
        for key, table in named.items()
    }


def of_prediction(prediction: Prediction, named: dict[str, pd.DataFrame] | None = None) -> Summary:
    """Return the summary, from the `tables` if they are at hand."""
    analysis = prediction.analysis
    panel = analysis.panel
    named = named or tables(prediction)
    lead = panel.names[headline_series(prediction)]
    sentences = list(_headlines(prediction, named, lead))
    sentences += _scenario(prediction) if prediction.scenario else ()
    sentences += findings.sample(panel)
    if analysis.specification.set_aside:
        sentences.append(
            f"Set aside, as they cannot be fitted: {listing(analysis.specification.set_aside)}."
        )
    if named.keys() & set(_LONGER_KEYS.values()):
        sentences.append(
            "The tables say whether a longer period is the mean or the sum of its values. To "
            f"choose, give aggregate={{{lead!r}: 'sum'}} (--aggregate)."
        )

    bands = ["growth_lower", "growth_upper", "yearly_growth_lower", "yearly_growth_upper"]
    shown = {key: table.set_index("date") for key, table in named.items()}
    shown["forecast"] = shown["forecast"].drop(columns=bands, errors="ignore")
    facts = summaries.sample_facts(panel) | {
        "horizon": prediction.horizon,
        "specification": analysis.statement.to_dict(),
    }
    if prediction.scenario:
        revisions = prediction.gap_revisions.tolist()
        facts["gap_revisions"] = dict(zip(panel.names, revisions, strict=True))
    notes = *analysis.notes, *prediction.notes
    return summary(sentences, shown, facts, notes, (), statement.sentences(analysis.statement))


def headline_series(prediction: Prediction) -> int:
    """Return the series to speak of first: the lead, unless the scenario sets it and not all."""
    assumed = {each.series for each in prediction.scenario}
    lead = prediction.analysis.parts.lead
    candidates = [lead, *range(prediction.analysis.parts.size)]
    return next((series for series in candidates if series not in assumed), lead)


def _headlines(prediction: Prediction, named: dict[str, pd.DataFrame], lead: str) -> Iterator[str]:
    under = " Under the scenario," if prediction.scenario else ""
    for row in named["forecast"].query("series == @lead").tail(1).itertuples():
        yield (
            f"{under} {lead!r} is forecast at {number(row.value, 5)} in {row.date}, and 95% of the "
            f"time between {number(row.lower, 5)} and {number(row.upper, 5)}."
        ).lstrip()
    if "forecast_years" in named:
        years = named["forecast_years"].query("series == @lead").dropna().head(2)
        changes = [
            f"{row.growth:+.1f}% in {row.date} ({row.growth_lower:+.1f} to {row.growth_upper:+.1f})"
            for row in years.itertuples()
        ]
        if changes:
            yield f"On the year before, it changes by {' and by '.join(changes)}."


def _scenario(prediction: Prediction) -> Iterator[str]:
    analysis = prediction.analysis
    panel = analysis.panel
    assumed = [
        f"{panel.names[series]!r} is {value:g} in {panel.label(row)}"
        for row, series, value in prediction.scenario[:_NAMED]
    ]
    more = len(prediction.scenario) - len(assumed)
    yield Doubt(
        f"The scenario is that {', '.join(assumed)}{f', and {more} more values' * bool(more)}. "
        "It shows what went with such values in the past: a correlation, and no cause."
    )
    lead = analysis.parts.lead
    revision = prediction.gap_revisions[lead]
    unit = " points" if panel.logged[lead] else ""
    yield (
        f"It revises today's gap of {panel.names[lead]!r} by "
        f"{'+' * bool(revision > 0)}{number(revision, 2)}{unit}."
    )
    moves = np.abs(prediction.outlook.mean - prediction.baseline.outlook.mean).max(axis=0)
    is_unmoved = moves <= _UNMOVED * analysis.parts.scale
    is_unmoved[[each.series for each in prediction.scenario]] = False
    if is_unmoved.any():
        yield (
            f"It does not move {listing(np.array(panel.names)[is_unmoved])}, which the model does "
            "not link to it. A model with cycle=True (--cycle) links the series."
        )
