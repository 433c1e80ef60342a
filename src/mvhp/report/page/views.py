"""What the report shows of a model: levels in the data's own units, gaps and growth in percent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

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
    PINK,
    Chart,
    Line,
    places,
)
from mvhp.report.tables.layout import Shown
from mvhp.report.words import fixed, number, shortened
from mvhp.results import attribution
from mvhp.results.analysis import Z_95, Analysis
from mvhp.results.answers import Outlook

YEARS = 10
PERIODS = 8  # that the first screen shows
_MOST_DRIVERS = 12


class Newest(NamedTuple):
    """A row of the table that opens a wide report."""

    name: str
    date: str
    level: float
    what: str  # the figure: a gap, or a change
    figure: float
    unit: str
    se: float
    path: Chart
    link: str = ""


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
    columns: dict[str, Array],
    small: Sequence[str],
) -> Shown:
    """Newest first. The ``small`` columns get the decimals that their size needs; others five
    digits."""
    cells = [list(map(str, dates))]
    for name, values in columns.items():
        size = np.nanmax(np.abs(values), initial=0) or 1
        decimals = int(
            np.clip((1 if name in small else 4) - np.floor(np.log10(size)), name in small, 12)
        )
        decimals = min(decimals, 2) if name.endswith("%") else decimals
        cells.append([number(v, 5) if size >= 1e9 else fixed(v, decimals) for v in values.tolist()])
    rows = [list(row) for row in zip(*cells, strict=True)][: -PERIODS - 1 : -1]
    return Shown(title, caption, ["period", *columns], rows, [False] + [True] * len(columns))


@dataclass(frozen=True, eq=False)
class Views:
    analysis: Analysis
    lamb: float | None  # of the business cycle
    se: Array  # of the trend
    ahead: Outlook | None
    reference: Array | None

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

    def gap(self, k: int, years: float | None = None) -> Chart:
        analysis = self.analysis
        half = Z_95 * self._cycle_se[:, k]
        gap = analysis.cycle[:, k]
        lines = [
            Line(
                "gap" if analysis.has_cycle else "cycle",
                gap,
                GREEN,
                2,
                band=(gap - half, gap + half),
            )
        ]
        if analysis.has_cycle:
            lines.append(
                Line("from the data up to each date", analysis.real_time.cycle[:, k], ORANGE, 1)
            )
        elif self.lamb is not None:
            lines = [
                Line("data less trend", gap, GREY, 1),
                Line("business cycle", analysis.split(self.lamb).cycle[:, k], GREEN, 2),
            ]
        lines += (
            []
            if self.reference is None
            else [Line("reference", self.reference[:, k], DARK, 1.4, True)]
        )
        title = f"{self.name(k)}: {'gap' if analysis.has_cycle else 'cycle'}{self.percent(k)}"
        return Chart.of(
            title, self.panel, self.rows(k, years), lines, zero=True, shaded=self._recessions
        )

    def trend(self, k: int, years: float | None = None, one_sided: bool = False) -> Chart:
        analysis = self.analysis
        panel = self.panel
        rows = self.rows(k, years)
        trend = analysis.levels.trend[:, k]
        data = analysis.levels.adjusted[:, k]
        label = (
            "estimated path"
            if analysis.slower[k]
            else "adjusted"
            if analysis.is_adjusted
            else "data"
        )
        lines = [
            Line(label, data, DARK, 1),
            Line("trend", trend, BLUE, 2, band=self._band(k, trend, self.se[:, k])),
        ]
        if one_sided:
            lines.append(
                Line(
                    "trend from the data up to each date",
                    panel.in_own_units(analysis.real_time.trend)[:, k],
                    ORANGE,
                    1,
                )
            )
        if self.ahead is not None:
            blank = np.nan * self.ahead.mean[:, k]
            mean = panel.in_own_units(self.ahead.mean - self.ahead.seasonal)[:, k]
            lines = [
                line._replace(
                    values=np.append(line.values, blank),
                    band=line.band
                    and (np.append(line.band[0], blank), np.append(line.band[1], blank)),
                )
                for line in lines
            ]
            mean, se = (np.append(np.nan * trend, values) for values in (mean, self.ahead.se[:, k]))
            lines.append(Line("forecast", mean, PINK, 2, band=self._band(k, mean, se)))
            rows = np.arange(rows[0], len(mean))
        return Chart.of(f"{self.name(k)} and its trend", panel, rows, lines)

    def growth(self, k: int) -> Chart:
        title = f"The trend's growth{self.percent(k)}" + " a year" * bool(
            self.panel.calendar.per_year
        )
        return Chart.of(
            title,
            self.panel,
            self.rows(k),
            [Line("growth", self.analysis.growth[:, k], BLUE)],
            zero=True,
        )

    def drivers(self, k: int) -> list[Chart]:
        if not 1 < len(self.panel.names) <= _MOST_DRIVERS:
            return []
        shares, names = attribution.drivers(self.analysis, k)
        order = np.argsort(-np.nansum(shares**2, axis=0))[: len(COLORS)]
        names = shortened(names, 24)
        lines = [
            Line(names[j], shares[:, j], color)
            for j, color in zip(order, COLORS, strict=False)
            if np.nan_to_num(shares[:, j]).any()
        ]
        return [
            Chart.of(
                f"What each series' data adds to the gap{self.percent(k)}",
                self.panel,
                self.rows(k),
                lines,
                zero=True,
            )
        ]

    def table(self, k: int, adjusting: bool) -> Shown:
        rows = self.rows(k)[-PERIODS:]
        analysis = self.analysis
        unit = ", %" * bool(self.panel.logged[k])
        level = analysis.levels.adjusted[:, k]
        gap = analysis.cycle[:, k]
        half = Z_95 * self._cycle_se[:, k]
        if adjusting:
            levels = {"raw": self.raw[:, k], "adjusted": level}
            small = {f"change{unit}": self._changes(k, level), f"season{unit}": self.factors[:, k]}
        else:
            levels = {
                "estimate" if analysis.slower[k] else "level": level,
                "trend": analysis.levels.trend[:, k],
            }
            small = {
                f"{'gap' if analysis.has_cycle else 'cycle'}{unit}": gap,
                "low": gap - half,
                "high": gap + half,
            }
        columns = {name: values[rows] for name, values in (levels | small).items()}
        caption = (
            "Change is from the period before." if adjusting else "Low and high bound the 95% band."
        )
        return last_periods(
            "The last periods", caption, self.panel.labels(rows), columns, list(small)
        )

    def newest(self, k: int, adjusting: bool) -> Newest:
        analysis = self.analysis
        rows = self.rows(k, YEARS)
        unit = "%" * bool(self.panel.logged[k])
        level = analysis.levels.adjusted[:, k]
        last = rows[-1]
        what = "gap" if analysis.has_cycle else "cycle"
        values = analysis.cycle[:, k]
        se = self._cycle_se[last, k]
        if adjusting:
            what = "change"
            values = self._changes(k, level)
            se = np.nan
        path = Chart.of(
            "",
            self.panel,
            rows,
            [Line(what, level if adjusting else values, BLUE)],
            zero=not adjusting,
        )
        return Newest(
            self.name(k),
            self.panel.label(last),
            float(level[last]),
            what,
            float(values[last]),
            unit,
            float(se),
            replace(path, labels=()),
        )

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

    def in_percent(self, k: int, values: Array) -> Array:
        return 100 * np.expm1(values / 100) if self.panel.logged[k] else values

    def _changes(self, k: int, level: Array) -> Array:
        change = np.diff(level, prepend=np.nan)
        return 100 * change / (level - change) if self.panel.logged[k] else change

    def _band(self, k: int, level: Array, se: Array) -> tuple[Array, Array]:
        if not self.panel.logged[k]:
            return level - Z_95 * se, level + Z_95 * se
        factor = np.exp((Z_95 * se / 100).clip(max=20))
        return level / factor, level * factor
