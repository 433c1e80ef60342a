"""A report's content, and its way into one HTML file that needs nothing else."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any, NamedTuple

from mvhp import progress
from mvhp.report.page import overview
from mvhp.report.page.chart import Chart
from mvhp.report.page.overview import Newest
from mvhp.report.page.payload import Payload
from mvhp.report.tables import layout
from mvhp.report.tables.layout import Shown
from mvhp.report.text.summary import Summary
from mvhp.version import VERSION

WIDE = 8  # series, past which the page opens on the table of them all
_MOST_BYTES = 4.4e6  # of the series' views and their table, which keeps the page under 5 MB
_ROW_BYTES = 1200  # of a row of that table, with its small chart
_OPEN = (
    "indirect",
    "forecast_years",
    "forecast_quarters",
    "quality",
    "news",
    "backtest",
    "latest_cycles",
    "likelihoods",
    "ratio_tests",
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


class View(NamedTuple):
    """What the page shows of one series."""

    first: tuple[Chart, Shown] | None = None  # on the first screen
    charts: Sequence[Chart] = ()
    seasons: Sequence[Chart] = ()
    tables: Sequence[Shown] = ()


class Changes(NamedTuple):
    """What has changed since the last run."""

    summary: Summary
    chart: Chart | None = None


class _Drawn(NamedTuple):
    first: str
    rest: str


@dataclass(frozen=True, kw_only=True)
class Page:
    """With ``newest``, the reader chooses a series there; without, all series are shown."""

    title: str
    run: Run
    summaries: Sequence[Summary] = ()
    changes: Changes | None = None
    headlines: Sequence[str] = ()
    newest: Sequence[Newest] = ()
    order: Sequence[int] = ()  # of the series, from the one that the page opens on
    view: Callable[[int], View] = lambda _: View()
    shows_matrices: bool = False  # as findings, and not as the model's insides
    left_out: Sequence[str] = ()  # tables of the summaries

    def to_html(self, files: Sequence[str]) -> bytes:
        """Return the page, with links to the ``files`` that are written beside it."""
        payload = Payload()
        drawn = self._drawn(payload)
        doubts = self._lines("doubts")
        said = {*self.headlines, *doubts}
        remarks = [*self._lines("advice"), *self._lines("warnings")]

        tables = {key: table for each in self.summaries for key, table in each.shown(40).items()}
        tables = {key: table for key, table in tables.items() if key not in self.left_out}
        matrices = {key: table for each in self.summaries for key, table in each.matrices.items()}
        opened = {key: tables.pop(key) for key in _OPEN if key in tables}
        if self.shows_matrices:
            opened |= matrices
        else:
            tables |= matrices

        page = layout.template("report.html").render(
            page=self,
            version=VERSION,
            doubts=doubts,
            sentences=[line for line in self._lines("sentences") if line not in said],
            remarks=[line for line in remarks if line not in said],
            specification=self._lines("specification"),
            is_wide=len(self.newest) > WIDE or not drawn,
            columns=overview.columns(self.newest),
            drawn=drawn,
            tables=opened,
            insides=tables,
            files=files,
            payload=payload,
            source=_source,
        )
        return page.encode(errors="replace")

    def _lines(self, kind: str) -> list[str]:
        return list(dict.fromkeys(line for each in self.summaries for line in getattr(each, kind)))

    def _drawn(self, payload: Payload) -> dict[int, _Drawn]:
        """Return each series' view as HTML, for as many as the page can hold."""
        macros: Any = layout.template("parts.html").module
        room = _MOST_BYTES - _ROW_BYTES * len(self.newest)
        drawn: dict[int, _Drawn] = {}
        markup = 0
        for series in self.order:
            progress.report("Drawing the report", len(drawn) / len(self.order))
            view = self.view(series)
            drawn[series] = _Drawn(macros.first(view, payload), macros.rest(view, payload))
            markup += sum(map(len, drawn[series]))
            with_one_more = (markup + payload.size) * (1 + 1 / len(drawn))
            if with_one_more > room:
                break
        return drawn


def _source(name: str) -> str:
    return (resources.files("mvhp.report") / "templates" / name).read_text("utf-8")
