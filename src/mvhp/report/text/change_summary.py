"""The account of what changed since the last run, in the quantity that the run is about."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.errors import plural
from mvhp.evaluation.changes import CAUSES, Account
from mvhp.panel import logs
from mvhp.report.text.summary import Summary, summary
from mvhp.report.words import number, shortened
from mvhp.results import nowcast
from mvhp.results.attribution import Target

_SHOWN = 6  # dates in the summary's table
_NAMED = 3  # releases
_NOTHING = 1e-9  # of a figure's size: a move below it is rounding
_TITLES = {
    "cycle": "gap",
    "adjusted_growth": "adjusted growth",
    "growth": "growth",
    "forecast": "forecast",
}
_POLICIES = {
    "all": "Everything was chosen and estimated afresh",
    "parameters": "The parameters were estimated again, under the earlier choices",
    "events": "The earlier model was kept, and events were sought in the new periods",
    "none": "The earlier model was kept as it was",
}


class Subject(NamedTuple):
    """The figure that the account is about."""

    of: str  # a quantity of `Account.table`
    series: int
    horizon: int


def subject(account: Account, question: str, horizon: int) -> Subject:
    """Return the figure that answers a question."""
    later = account.later
    if question == "nowcast":
        return Subject("growth", nowcast.series_of(later, None), 0)
    if question == "adjust":
        return Subject("adjusted_growth", 0, 0)
    return Subject("forecast" if question == "forecast" else "cycle", later.parts.lead, horizon)


def title(account: Account, about: Subject) -> str:
    """Return what the figure is called."""
    return _TITLES[about.of] if account.later.has_cycle or about.of != "cycle" else "cycle"


def tables(account: Account, about: Subject) -> dict[str, pd.DataFrame]:
    """Return the whole account for each date and series, by the name of its file."""
    quantities = {"changes": about.of}
    if about.of == "adjusted_growth":
        quantities = {"changes": "adjusted", "changes_growth": about.of}
    return {
        name: account.table(of, about.horizon).astype({"date": str})
        for name, of in quantities.items()
    }


def of_account(account: Account, about: Subject) -> Summary:
    """Return the summary: the newest figure's move, its causes, and any choice that changed."""
    later = account.later
    table = of_series(account, about)
    position = _newest(account, about, table)
    revised, new = account.counts
    choices = list(account.choices())

    sizes = table[["earlier", "now"]].abs().max(axis=None)
    has_moved = (table[list(CAUSES)].abs() > _NOTHING * max(sizes, 1)).any(axis=None)
    if revised or new or has_moved:
        sentences = list(_moves(account, about, table, position))
        sentences.append(_data(account, about, position))
    else:
        sentences = ["Nothing has changed since the last run: no value is new or revised."]
    if choices:
        sentences.append(f"These choices changed: {'; '.join(choices)}.")
    if later.policy:
        refit, revise = later.policy
        held = ""
        if revise is not None:
            periods = plural(revise, later.panel.calendar.noun)
            held = f", and the published factors stand but for the last {periods}"
        sentences.append(f"{_POLICIES[refit]}{held}.")

    shown = table.iloc[: position + 1].tail(_SHOWN)
    if about.of in ("growth", "forecast"):
        shown = table.head(_SHOWN)
    facts = {"of": about.of, "revised": revised, "new": new, "choices": choices}
    return summary(sentences, {"changes": shown} if has_moved else {}, facts)


def of_series(account: Account, about: Subject) -> pd.DataFrame:
    """Return one series' account by date, with log points turned into percent."""
    panel = account.later.panel
    table = account.table(about.of, about.horizon)
    table = table[table["series"] == panel.keys[about.series]].drop(columns="series")
    table = table.astype({"date": str}).set_index("date")
    if panel.logged[about.series] and about.of in ("cycle", "growth"):
        steps = table[["earlier", *CAUSES]].to_numpy().cumsum(axis=1)
        percent = logs.percent(np.column_stack([steps[:, :-1], table["now"]]))
        table[:] = np.column_stack([percent[:, 0], np.diff(percent), percent[:, -1]])
    return table


def _newest(account: Account, about: Subject, table: pd.DataFrame) -> int:
    """Return the position of the figure that the later run's headline gives."""
    later = account.later
    if about.of == "growth":
        periods = nowcast.table(later, about.series)
        is_open = (~periods["published"]).to_numpy()
        has_data = np.flatnonzero(is_open & (periods["known"] > 0))
        return int(has_data[-1] if len(has_data) else is_open.argmax())
    if about.of == "forecast":
        return 0
    return int(np.flatnonzero(~np.isnan(later.series[later.panel.rows, about.series]))[-1])


def _moves(account: Account, about: Subject, table: pd.DataFrame, position: int) -> Iterator[str]:
    """Say how the newest figure moved, and the last that the earlier run had."""
    later = account.later
    name = shortened(later.panel.names, 40)[about.series]
    quantity = title(account, about)
    is_percent = bool(later.panel.logged[about.series]) and about.of != "forecast"
    if table["earlier"].isna().all():
        yield f"The last run had no {quantity} of {name!r}."
        return

    def figure(value: float) -> str:
        if about.of == "forecast":
            return number(value, 5)
        return f"{value:+z.2f}%" if is_percent else _signed(value, False)

    def causes(row: pd.Series) -> str:
        revised, new, estimation = (_signed(row[cause], is_percent) for cause in CAUSES)
        return f"revised data {revised}, new data {new}, re-estimation {estimation}"

    published = account.published_dates(about.series)
    is_of_past = about.of in ("cycle", "adjusted_growth")
    past = table[table.index.isin(published)].dropna() if is_of_past else table[:0]
    row = table.iloc[position]
    verb = "expected" if is_of_past and row.name not in published else "had"
    yield (
        f"The {quantity} of {name!r} in {row.name} is {figure(row['now'])}, where the last run "
        f"{verb} {figure(row['earlier'])}: {causes(row)}."
    )
    if past.empty:
        return
    last = past.iloc[-1]
    if last.name != row.name:
        earlier, now = figure(last["earlier"]), figure(last["now"])
        move = f"stays at {now}" if earlier == now else f"is revised from {earlier} to {now}"
        yield f"That of {last.name} {move}: {causes(last)}."
    largest = past.iloc[int((past["now"] - past["earlier"]).abs().argmax())]
    if largest.name != last.name and figure(largest["earlier"]) != figure(largest["now"]):
        yield (
            f"The largest revision is in {largest.name}, from {figure(largest['earlier'])} to "
            f"{figure(largest['now'])}."
        )


def _data(account: Account, about: Subject, position: int) -> str:
    """Count the new and the revised values, and name those that mattered most."""
    revised, new = account.counts
    counts = f"The data has {plural(new, 'new value')} and {plural(revised, 'revised one')}."
    if not (new or revised):
        return counts
    is_logged = bool(account.later.panel.logged[about.series])
    releases = account.releases(_targets(account, about, position))[:_NAMED]
    unit = "%" if is_logged and about.of == "forecast" else ""
    named = [
        (f"{series!r} in {date}" if date else f"the revisions of {series!r}")
        + f" ({_signed(impact, is_logged)}{unit})"
        for series, date, impact in releases
        if impact
    ]
    return f"{counts} Those that mattered most are {', '.join(named)}." if named else counts


def _targets(account: Account, about: Subject, position: int) -> dict[Target, float]:
    """Return the figure as a weighted sum of estimates."""
    later = account.later
    of, series, _ = about
    if of == "growth":
        before, now = nowcast.averaged_rows(later, series)[position : position + 2]
        return {
            Target("filled", now.rows, series): now.weight,
            Target("filled", before.rows, series): -before.weight,
        }
    if of == "forecast":
        return {Target("filled", range(len(later.y), len(later.y) + 1), series): 1}
    row = int(np.arange(len(later.y))[later.panel.rows][position])
    if of == "cycle":
        return {Target("cycle", range(row, row + 1), series): 1}
    return {
        Target("adjusted", range(row, row + 1), series): 1,
        Target("adjusted", range(row - 1, row), series): -1,
    }


def _signed(value: float, is_percent: bool) -> str:
    if is_percent:
        return f"{value:+z.2f}"
    return ("+" if value > 0 else "") + number(float(value), 3)
