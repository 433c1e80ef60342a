"""What the report shows of a model: levels in the data's own units, gaps and growth in percent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices, span
from mvhp.evaluation import filters
from mvhp.panel.panel import Panel
from mvhp.report.page.chart import (
    BLUE,
    COLORS,
    DARK,
    GREEN,
    GREY,
    ORANGE,
    Chart,
    Line,
    places,
)
from mvhp.report.page.overview import Newest
from mvhp.report.tables import general, layout, part_tables
from mvhp.report.tables.layout import Shown
from mvhp.report.words import fixed, number, shortened
from mvhp.results import attribution, nowcast
from mvhp.results.analysis import Z_95, Analysis
from mvhp.results.prediction import Prediction

YEARS = 10
PERIODS = 8  # that the first screen shows
_MOST_DRIVERS = 12
_VAST = 1e12  # from which a table's numbers are given in words


def recent(panel: Panel, values: Array, years: float = YEARS) -> Indices:
    """The rows of the last years of a series; for days, of two."""
    rows = span(~np.isnan(values))
    year = panel.calendar.per_year or 4
    return np.arange(
        max(rows.stop - round((years if year < 100 else 2) * year) - 1, rows.start), rows.stop
    )


def last_periods(
    title: str,
    caption: str,
    dates: Sequence[object],
    levels: Mapping[str, Array] = {},
    small: Mapping[str, Array] = {},
) -> Shown:
    """Return the last rows, newest first. The ``levels`` share their decimals, so as to add up."""
    shown = slice(None, -PERIODS - 1, -1)
    cells = [list(map(str, dates[shown]))]
    decimals = _level_decimals([values[shown] for values in levels.values()]) if levels else None
    for values in levels.values():
        column = values[shown].tolist()
        cells.append([number(v, 5) if decimals is None else fixed(v, decimals) for v in column])
    size = np.nanmax(np.abs([values[shown] for values in small.values()]), initial=0) or 1
    is_percent = any(name.endswith("%") for name in small)
    places = int(np.clip(2 - np.floor(np.log10(size)), 0, 2 if is_percent else 12))
    for values in small.values():
        column = values[shown].tolist()
        cells.append([number(v, 3) if size >= _VAST else fixed(v, places) for v in column])
    rows = [list(row) for row in zip(*cells, strict=True)]
    head = ["period", *levels, *small]
    return Shown(title, caption, head, rows, [False] + [True] * (len(head) - 1))


def _level_decimals(columns: list[Array]) -> int | None:
    """Return decimals for five digits, or more where the first column was published with more."""
    size = np.nanmax(np.abs(columns), initial=0) or 1
    if size >= _VAST:
        return None
    least = int(np.clip(4 - np.floor(np.log10(size)), 0, 12))
    data = np.nan_to_num(columns[0])
    whole = (n for n in range(least, least + 4) if np.allclose(data.round(n), data, 1e-13, 0))
    return next(whole, least)


@dataclass(frozen=True, eq=False)
class Views:
    """The charts and tables of each series, which ``k`` picks."""

    analysis: Analysis
    lamb: float | None  # of the business cycle
    se: Array  # of the trend
    ahead: Prediction | None
    reference: Array | None  # gaps: in percent, of a series in logs
    one_sided: bool  # whether to draw the trend from the data up to each date

    @property
    def panel(self) -> Panel:
        return self.analysis.panel

    def name(self, k: int) -> str:
        return self._names[k]

    def rows(self, k: int, years: float | None = None) -> Indices:
        series = self.analysis.series[:, k]
        return (
            recent(self.panel, series, years)
            if years
            else np.arange(len(series))[span(~np.isnan(series))]
        )

    def recently(self, k: int, chart: Chart) -> Chart:
        """Return a chart of all a series' rows that opens on its last years."""
        return chart.opening_on(len(self.rows(k, YEARS)))

    def gap(self, k: int) -> Chart:
        """Return the chart of the gap or, in a model without one, of the cycle."""
        analysis = self.analysis
        gap, low, high = self._gap_with_band(k)
        lines = [Line(self._noun, gap, GREEN, 2, band=(low, high))]
        if analysis.has_cycle:
            then = self.panel.in_percent(k, analysis.real_time.cycle[:, k])
            lines.append(Line("from the data up to each date", then, ORANGE, 1))
        elif self.lamb is not None:
            cycle = self.panel.in_percent(k, self._business_cycle[:, k])
            lines = [Line("data less trend", gap, GREY, 1), Line("business cycle", cycle, GREEN, 2)]
        if self.reference is not None:
            lines.append(Line("reference", self.reference[:, k], DARK, 1.4, True))
        title = f"{self.name(k)}: {self._noun}{self.percent(k)}"
        return Chart.of(title, self.panel, self.rows(k), lines, zero=True, shaded=self._recessions)

    def trend(self, k: int) -> Chart:
        """Return the chart of the series and its trend."""
        analysis = self.analysis
        trend = analysis.levels.trend[:, k]
        label = "adjusted" if analysis.is_adjusted else "data"
        lines = [
            Line("estimated path" if analysis.slower[k] else label, self._level(k), DARK, 1),
            Line("trend", trend, BLUE, 2, band=self._band(k, trend, self.se[:, k])),
        ]
        if self.one_sided:
            then = self.panel.in_own_units(analysis.real_time.trend)[:, k]
            lines.append(Line("trend from the data up to each date", then, ORANGE, 1))
        return Chart.of(f"{self.name(k)} and its trend", self.panel, self.rows(k), lines)

    def growth(self, k: int) -> Chart:
        """Return the chart of the trend's growth."""
        period = " a year" if self.panel.calendar.per_year else ""
        title = f"{self.name(k)}: the trend's growth{self.percent(k)}{period}"
        line = Line("growth", self.panel.in_percent(k, self.analysis.growth[:, k]), BLUE)
        return Chart.of(title, self.panel, self.rows(k), [line], zero=True)

    def drivers(self, k: int) -> list[Chart]:
        if not 1 < len(self.panel.names) <= _MOST_DRIVERS:
            return []
        shares, names = attribution.drivers(self.analysis, k)
        order = np.argsort(-np.nansum(shares**2, axis=0))[: len(COLORS)]
        names = shortened(names, 24)
        unit = ", in log points" * bool(self.panel.logged[k])
        lines = [
            Line(names[j], shares[:, j], color)
            for j, color in zip(order, COLORS, strict=False)
            if np.nan_to_num(shares[:, j]).any()
        ]
        return [
            Chart.of(
                f"What each series' data adds to the gap{unit}",
                self.panel,
                self.rows(k),
                lines,
                zero=True,
            )
        ]

    def table(self, k: int) -> Shown:
        """Return the last periods' levels, trends and gaps."""
        rows = self.rows(k)[-PERIODS:]
        analysis = self.analysis
        gap, low, high = self._gap_with_band(k)
        levels = {
            "estimate" if analysis.slower[k] else "level": self._level(k)[rows],
            "trend": analysis.levels.trend[rows, k],
        }
        small = {self._noun + self.unit(k): gap[rows], "low": low[rows], "high": high[rows]}
        caption = "Low and high bound the 95% band."
        return last_periods("The last periods", caption, self.panel.labels(rows), levels, small)

    def events(self, k: int) -> list[Shown]:
        """Return the table of a series' events, where it has any and there are other series."""
        own = self._events[self._events["series"] == self.panel.names[k]].drop(columns="series")
        if own.empty or len(self.panel.names) == 1:
            return []
        table = layout.shown("events", own, has_logs=bool(self.panel.logged[k]))
        return [table._replace(title=f"{self.name(k)}: events")]

    def newest(self, k: int, adjusting: bool) -> Newest:
        """Return the series' row of the overview. That of a slower series is of its last value."""
        analysis = self.analysis
        rows = self.rows(k, YEARS)
        last = rows[-1]
        date = self.panel.label(last)
        level = self._level(k)[last]
        if analysis.slower[k] and not adjusting:
            last = np.flatnonzero(~np.isnan(analysis.y[:, k]))[-1]
            published = nowcast.history(analysis, k)["level"]
            date = str(published.index[-1])
            level = published.iloc[-1]
        what = "change" if adjusting else self._noun
        figures = self.changes(k) if adjusting else self._gap_with_band(k)[0]
        line = Line(what, self._level(k) if adjusting else figures, BLUE)
        path = Chart.of("", self.panel, rows, [line], zero=not adjusting)
        return Newest(
            name=self.name(k),
            date=date,
            level=float(level),
            what=what,
            figure=float(figures[last]),
            is_percent=bool(self.panel.logged[k]),
            se=np.nan if adjusting else float(self._cycle_se[last, k]),
            path=replace(path, labels=()),
        )

    @property
    def _noun(self) -> str:
        return "gap" if self.analysis.has_cycle else "cycle"

    def _level(self, k: int) -> Array:
        return self.analysis.levels.adjusted[:, k]

    def _gap_with_band(self, k: int) -> list[Array]:
        gap = self.analysis.cycle[:, k]
        half = Z_95 * self._cycle_se[:, k]
        return [self.panel.in_percent(k, gap + sign * half) for sign in (0, -1, 1)]

    @cached_property
    def _business_cycle(self) -> Array:
        return self.analysis.split(self.lamb).cycle

    @cached_property
    def _events(self) -> pd.DataFrame:
        return general.events(self.analysis).set_index("date")

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        return part_tables.coefficients(self.analysis)

    @cached_property
    def calendar_effects(self) -> Array:
        return self.analysis.effect("calendar")

    @cached_property
    def _names(self) -> list[str]:
        return shortened(self.panel.names, 60)

    @cached_property
    def raw(self) -> Array:
        return self.panel.in_own_units(self.analysis.series)

    @cached_property
    def _cycle_se(self) -> Array:
        return self.analysis.cycle_se_with(self.se)

    @cached_property
    def factors(self) -> Array:
        """In percent of the adjusted level, for a series in logs."""
        analysis = self.analysis
        usual = self.panel.in_own_units(analysis.trend) / np.where(
            self.panel.logged, analysis.levels.trend, 1
        )
        shares = np.exp(np.where(self.panel.logged, analysis.seasonal, 0) / 100) * usual
        return np.where(
            self.panel.logged, 100 * (shares - 1) * analysis.seasonal.any(axis=0), analysis.seasonal
        )

    @cached_property
    def _recessions(self) -> list[tuple[float, float]]:
        lead = self.analysis.parts.lead
        analysis = self.analysis
        grows = analysis.has_cycle and analysis.parts.trend_kinds[lead] == "smooth"
        phases = filters.recessions(analysis.adjusted_panel, lead) if grows else []
        return [(float(a), float(b)) for a, b in (places(self.panel, rows) for rows in phases)]

    def percent(self, k: int) -> str:
        return ", in percent" * bool(self.panel.logged[k])

    def unit(self, k: int) -> str:
        return ", %" * bool(self.panel.logged[k])

    def changes(self, k: int) -> Array:
        """Return the adjusted series' changes: in percent, of a series in logs."""
        level = self._level(k)
        change = np.diff(level, prepend=np.nan)
        return 100 * change / (level - change) if self.panel.logged[k] else change

    def _band(self, k: int, level: Array, se: Array) -> tuple[Array, Array]:
        if not self.panel.logged[k]:
            return level - Z_95 * se, level + Z_95 * se
        factor = np.exp((Z_95 * se / 100).clip(max=20))
        return level / factor, level * factor
