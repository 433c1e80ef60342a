"""The judgements of a file, laid on a result."""

from collections.abc import Sequence

from mvhp.cli.side_files import Entry
from mvhp.errors import DataError, MvhpError
from mvhp.panel.names import position_of
from mvhp.results import judgement
from mvhp.results.analysis import Analysis


def imposed(analysis: Analysis, entries: Sequence[Entry]) -> Analysis:
    """``trend_growth`` is at a yearly rate, as in the summary; ``growth`` is from a period ago."""
    panel = analysis.panel
    laid = list[judgement.Entry]()
    for place, of, date, series, value, se in entries:
        try:
            column = position_of(series, panel.names) if series or len(panel.names) > 1 else 0
            rows = judgement.rows_of(analysis, date, column)
        except MvhpError as error:
            raise DataError(f"{place}: {error}") from None
        share = len(rows) / (panel.calendar.per_year or 1) if of == "trend_growth" else 1
        laid.append((of.removeprefix("trend_"), rows, column, value * share, se * share))
    return judgement.with_entries(analysis, laid)
