"""What the report shows of a seasonal adjustment."""

import numpy as np

from mvhp.dates.workdays import WEEKDAYS
from mvhp.report.page.chart import BLUE, GREY, PINK, Chart, Line
from mvhp.report.page.views import YEARS, Views
from mvhp.report.tables import part_tables
from mvhp.report.tables.layout import Shown
from mvhp.report.words import number

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def adjusted(shown: Views, k: int, years: float | None = None) -> Chart:
    lines = [
        Line("raw", shown.raw[:, k], GREY, 1),
        Line("adjusted", shown.analysis.levels.adjusted[:, k], BLUE, 2),
    ]
    return Chart.of(f"{shown.name(k)}, raw and adjusted", shown.panel, shown.rows(k, years), lines)


def removed(shown: Views, k: int) -> list[Chart]:
    parts = {
        "The season": shown.factors[:, k],
        "Calendar effects": shown.in_percent(k, shown.analysis.effect("calendar")[:, k]),
    }
    return [
        Chart.of(
            f"{title}{shown.percent(k)}",
            shown.panel,
            shown.rows(k, YEARS),
            [Line(title.lower(), values, PINK, 1.2)],
            zero=True,
        )
        for title, values in parts.items()
    ]


def seasons(shown: Views, k: int) -> list[Chart]:
    """Each month's, quarter's or weekday's factor over the years, all on one scale."""
    count = shown.analysis.parts.seasons
    panel = shown.panel
    rows = shown.rows(k)
    factors = shown.factors[:, k]
    if not count or count > 12 or shown.analysis.parts.periods != (count,) or not factors.any():
        return []
    names = np.array([f"season {row % count + 1}" for row in range(len(factors))])
    order = np.arange(len(factors)) % count
    if panel.calendar.months and panel.calendar.months * count == 12:
        order = panel.first_months() % 12 // panel.calendar.months
        names = np.array(
            _MONTHS
            if count == 12
            else [f"{'Q' if count == 4 else 'part '}{j + 1}" for j in range(count)]
        )[order]
    elif (panel.calendar.unit, count) in (("D", 7), ("B", 5)):
        order = (panel.extents()[0] + 3) % 7
        names = np.array(WEEKDAYS)[order]
    limits = float(factors[rows].min()), float(factors[rows].max())
    owns = (rows[order[rows] == j] for j in range(count))
    return [
        Chart.of(
            str(names[own[0]]),
            panel,
            own,
            [Line("factor", factors, PINK, 2)],
            zero=True,
            limits=limits,
        )
        for own in owns
    ]


def calendar(shown: Views, k: int) -> list[Shown]:
    names = [each.name for each in shown.analysis.effect_list if each.kind == "calendar"]
    table = part_tables.coefficients(shown.analysis)
    table = table[(table.index == shown.panel.names[k]) & table["regressor"].isin(names)]
    sizes = shown.in_percent(k, table["coefficient"].to_numpy())
    unit = shown.percent(k)
    rows = [
        [name, number(size), number(se, 2)]
        for name, size, se in zip(table["regressor"], sizes.tolist(), table["se"], strict=True)
    ]
    caption = (
        f"On {shown.name(k)}{unit}. That of a weekday is for one more of it in place of a "
        "Sunday, and that of “holidays” for each working day lost."
    )
    return (
        [
            Shown(
                "Holidays and the calendar",
                caption,
                ["term", "effect", "s.e."],
                rows,
                [False, True, True],
            )
        ]
        if rows
        else []
    )
