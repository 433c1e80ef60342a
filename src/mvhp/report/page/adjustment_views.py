"""What the report shows of a seasonal adjustment."""

import numpy as np

from mvhp.dates.workdays import WEEKDAYS
from mvhp.report.page.chart import BLUE, GREY, PINK, Chart, Line
from mvhp.report.page.views import PERIODS, Views, last_periods
from mvhp.report.tables.layout import Shown
from mvhp.report.words import number

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def adjusted(shown: Views, k: int) -> Chart:
    """Return the chart of a series before and after its adjustment."""
    lines = [
        Line("raw", shown.raw[:, k], GREY, 1),
        Line("adjusted", shown.analysis.levels.adjusted[:, k], BLUE, 2),
    ]
    return Chart.of(f"{shown.name(k)}, raw and adjusted", shown.panel, shown.rows(k), lines)


def table(shown: Views, k: int) -> Shown:
    """Return the last periods, in which the adjusted value and what was removed add to the raw."""
    rows = shown.rows(k)[-PERIODS:]
    raw = shown.raw[rows, k]
    level = shown.analysis.levels.adjusted[rows, k]
    calendar = shown.calendar_effects[rows, k]
    if shown.panel.logged[k]:
        calendar = -raw * np.expm1(-calendar / 100)
    levels = {"raw": raw, "season": raw - calendar - level, "calendar": calendar, "adjusted": level}
    if not shown.calendar_effects[:, k].any():
        del levels["calendar"]
    caption = "Raw less what was removed is adjusted. Change is on the period before."
    small = {f"change{shown.unit(k)}": shown.changes(k)[rows]}
    return last_periods("The last periods", caption, shown.panel.labels(rows), levels, small)


def removed(shown: Views, k: int) -> list[Chart]:
    """Return the charts of the season and of the calendar's effects."""
    parts = {
        "the season": shown.factors[:, k],
        "calendar effects": shown.panel.in_percent(k, shown.calendar_effects[:, k]),
    }
    charts = []
    for what, values in parts.items():
        title = f"{shown.name(k)}: {what}{shown.percent(k)}"
        line = Line(what, values, PINK, 1.2)
        chart = Chart.of(title, shown.panel, shown.rows(k), [line], zero=True)
        charts.append(shown.recently(k, chart))
    return charts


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
    limits = float(np.nanmin(factors[rows])), float(np.nanmax(factors[rows]))
    owns = (rows[order[rows] == j] for j in range(count))
    return [
        Chart.of(
            f"{shown.name(k)}: {names[own[0]]}{shown.unit(k)}",
            panel,
            own,
            [Line("factor", factors, PINK, 2)],
            zero=True,
            limits=limits,
        )
        for own in owns
        if len(own)
    ]


def calendar(shown: Views, k: int) -> list[Shown]:
    """Return the table of a series' calendar effects, if it has any."""
    names = [each.name for each in shown.analysis.effect_list if each.kind == "calendar"]
    table = shown.coefficients
    table = table[(table.index == shown.panel.names[k]) & table["regressor"].isin(names)]
    sizes = shown.panel.in_percent(k, table["coefficient"].to_numpy())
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
