"""Plain sentences on whatever a model holds beyond the paper's."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special

from mvhp.core import autoregression
from mvhp.errors import listing, plural
from mvhp.report.tables import part_tables
from mvhp.report.text import findings
from mvhp.report.words import Doubt, number, shortened
from mvhp.results import guards, shocks
from mvhp.results import nowcast as nowcasts
from mvhp.results.analysis import Z_95, Analysis

Tables = Mapping[str, pd.DataFrame]
_UNSETTLED = 3  # values at the end of a series, in which an outlier may yet prove a break

_LARGE_SHOCKS = {
    "shock": "Far larger shocks than usual came in {}. They count in full, without bending the "
    "years before.",
    "outlier": "Lone values far from the rest, in {}, are given little weight.",
    "break": "The level shifted for good in {}. The trend takes each such break.",
    "temporary": "Large shifts that fade began in {}. They stay in the adjusted series, and out of "
    "the trend.",
}
_LONE_VALUE = "A lone value far from the rest, in {}, is given little weight."
_CLEAR = 3  # standard errors, of all a shrunk term's effects together, from which it is named


def gap(analysis: Analysis, latest: pd.DataFrame) -> Iterator[str]:
    """Of the lead series."""
    panel = analysis.panel
    lead = analysis.parts.lead
    first = latest.iloc[lead]
    unit = "%" * bool(panel.logged[lead])
    name = shortened(panel.names, 40)[lead]
    half = Z_95 * first["cycle_se"]
    size, *bounds = panel.in_percent(lead, first["cycle"] + np.array([0, -half, half]))
    decimals = 1 if unit else max(1 - math.floor(math.log10(max(abs(size), half) or 1)), 0)
    low, high = (f"{bound:+z,.{decimals}f}{unit}" for bound in bounds)
    yield (
        f"In {first['date']}, {name!r} is {abs(size):,.{decimals}f}{unit} "
        f"{'below' if size < 0 else 'above'} its trend (95% band {low} to {high})"
        f"{_pace(analysis, unit) * (analysis.parts.trend_kinds[lead] == 'smooth')}."
    )
    reasons = list(guards.weak_evidence(analysis)) if analysis.parts.common_cycle else []
    if reasons:
        yield Doubt(
            "This data can hardly tell the trend from the cycle, so the gap rests largely on the "
            f"priors: {', and '.join(reasons)}."
        )
    chance = special.ndtr(-first["cycle"] / max(first["cycle_se"], 1e-300))
    likely = "over 99%" if chance > 0.995 else "under 1%" if chance < 0.005 else f"{chance:.0%}"
    yield (
        f"The chance that the gap is below zero is {likely}. Later data is likely to revise it by "
        f"about {number(first['revision_se'], 2)}{' points' * bool(unit)}, up or down."
    )
    last = panel.label(int(np.flatnonzero(~np.isnan(analysis.y[:, lead]))[-1]))
    now = int(np.flatnonzero(~np.isnan(analysis.y).all(axis=1))[-1])
    if last != first["date"]:
        yield f"That is a nowcast from the other series: {name!r} is published only to {last}."
    elif last != panel.label(now):
        gap = panel.in_percent(lead, analysis.filled_cycle[now, lead])
        yield (
            f"For {panel.label(now)}, when {name!r} is not yet published, the other series put its "
            f"gap at {gap:+z,.{decimals}f}{unit}."
        )
    if len(latest) > 2:
        yield findings.standing(analysis, latest, "cycle", "trend")


def _pace(analysis: Analysis, unit: str) -> str:
    """Say how fast the lead's trend grows. Level shocks make one period's growth erratic."""
    lead = analysis.parts.lead
    per_year = analysis.panel.calendar.per_year
    last = int(np.flatnonzero(~np.isnan(analysis.series[:, lead]))[-1])
    is_judged = any(judgement.of == "growth" for judgement in analysis.judgements)
    is_erratic = analysis.parts.common_fading and "level" in analysis.parts.covs and not is_judged
    periods = max(round(per_year or 1), 1) if is_erratic else 1
    growth = float(np.nanmean(analysis.growth[: last + 1, lead][-periods:]))
    growth = float(analysis.panel.in_percent(lead, growth))
    return (
        f", and the trend is {'falling' if growth < 0 else 'growing'} by "
        f"{number(abs(growth), 2)}{unit} a {'year' if per_year else 'period'}"
    )


def adjustment(analysis: Analysis, tables: Tables) -> Iterator[str]:
    panel = analysis.panel
    adjusted = analysis.levels.adjusted[:, 0]
    parts = analysis.parts
    earlier, last = np.flatnonzero(~np.isnan(adjusted))[-2:]
    change = adjusted[last] - adjusted[earlier]
    unit = "%" * bool(panel.logged[0])
    change *= 100 / adjusted[earlier] if unit else 1
    yield (
        f"Seasonally adjusted, {shortened(panel.names, 40)[0]!r} is {number(adjusted[last], 5)} in "
        f"{panel.label(last)}, {'down' if change < 0 else 'up'} {number(abs(change), 2)}{unit} on "
        f"{panel.label(earlier)}."
    )
    names = np.array(panel.names, object)
    tests = tables["seasonality"]
    removed = parts.has_season | np.isin(
        range(parts.size), [k for k, _ in analysis.terms.slow_seasons]
    )
    over = " and ".join(f"{period:.5g}" for period in parts.periods) + f" {panel.calendar.noun}s"
    if not removed.all():
        yield f"The data shows no season in {listing(names[~removed])}, so none was removed."
    if removed.any():
        whose = "every series" if removed.all() and len(names) > 1 else listing(names[removed])
        yield f"A season of {over} was removed from {whose}."
    left = tests.drop(columns="before") < findings.level(len(tests))
    shortest = f"{round(parts.periods[0])} {panel.calendar.noun}s"
    if (
        "yearly" in left
        and left["yearly"].any()
        and max(parts.periods) < 0.9 * (panel.calendar.per_year or 0)
    ):
        yield Doubt(
            f"A yearly pattern is left in {listing(names[left.pop('yearly')])}. To remove it too, "
            "use seasonal=True (drop --seasons)."
        )
    still = left.any(axis=1).to_numpy()
    if still.any():
        tries = [] if panel.logged[still].all() else ["logs (--log)"]
        if not analysis.terms.holidays:
            tries.append("holidays= (--holidays)")
        yield Doubt(
            f"Seasonality is left in the adjusted {listing(names[still])}. Try "
            f"{', '.join([*tries, 'breaks= (--breaks auto)'])} or a shorter sample."
        )
    elif (untested := tests[["F", "QS"]].isna().all(axis=1)).any():
        yield Doubt(
            f"There are too few values to test {listing(names[untested])} for leftover seasonality."
        )
    elif removed.any():
        yearly = "yearly" in left and tests["yearly"].notna().all()
        yield (
            f"The tests find no seasonality left at {shortest}{' or over the year' * bool(yearly)}."
        )
    has_calendar = (tables["quality"]["calendar"] < findings.level(len(tests))).to_numpy()
    if has_calendar.any():
        yield Doubt(f"Calendar effects are left in the adjusted {listing(names[has_calendar])}.")
    if "indirect" in tables:
        total, rows = next(iter(part_tables.indirect(analysis).groupby("series", sort=False)))
        growth = rows[["direct_growth", "indirect_growth"]].dropna()
        yield (
            f"The adjusted {listing(tables['indirect']['series'].unique())} is the sum of its "
            f"adjusted parts. Adjusted by itself, {total!r} would grow with the other sign in "
            f"{int((growth.prod(axis=1) < 0).sum())} of {plural(len(growth), panel.calendar.noun)}."
        )
    if analysis.terms.totals:
        yield "Each whole year of the adjusted levels adds up to the raw total."


def terms(analysis: Analysis, tables: Tables) -> Iterator[str]:
    names = analysis.panel.names
    if "judgements" in tables:
        table = tables["judgements"]
        far = table.iloc[int(table["distance"].abs().argmax())]
        yield (
            f"The results hold {plural(len(table), 'judgement')}. The furthest from the data, the "
            f"{far['of']} of {far['series']!r} in {far.name}, is {abs(far['distance']):.1f} "
            "standard errors from it."
        )
    if analysis.parts.cycle_ar is not None:
        yield from _cycle(analysis, analysis.parts.cycle_ar, tables["cycles"])
    yield from _events(analysis)
    for each in analysis.terms.aggregates:
        span = (
            plural(each.months, "month")
            if each.months
            else plural(each.span, analysis.panel.calendar.noun)
        )
        how = f"at the {each.how} date of every" if each.is_stock else f"as a {each.how} over"
        yield (
            f"{names[each.series]!r} is seen only {how} {span}, and its path between is estimated."
            + " In logs that is approximate: the model takes the log of a mean for the mean of "
            "the logs, and the path is then scaled to add up to the published levels."
            * bool(analysis.panel.logged[each.series] and not each.is_stock)
        )
    if analysis.specification.has_calendar or analysis.terms.calendar:
        yield _calendar(analysis)
    staying = [name for name in analysis.terms.regressors if name not in analysis.terms.as_calendar]
    if staying and analysis.is_adjusted:
        yield (
            f"The effect of {listing(staying)} stays in the adjusted series. To take a regressor "
            "out, name it in calendar_regressors= (--calendar-regressors)."
        )
    if "identities" in tables:
        yield (
            f"{listing(tables['identities'].index)} can be derived from the other series, and the "
            "trends obey the same sums."
        )


def _calendar(analysis: Analysis) -> str:
    pairs = set(analysis.terms.calendar)
    if analysis.parts.shrinkage:
        squares = (analysis.means.coefficients / analysis.errors["coefficients"]) ** 2
        by_term: dict[tuple[int, str], float] = defaultdict(float)
        owners = analysis.sample.effects.series.tolist()
        for series, effect, square in zip(owners, analysis.effect_list, squares, strict=True):
            by_term[series, effect.term] += square
        pairs &= {pair for pair, total in by_term.items() if total > _CLEAR**2}
        if not pairs:
            return (
                "The data shows no clear calendar effect, so little was removed for the calendar."
            )
    if not pairs:
        return "The tests find no calendar effect, so none was removed."
    counts = Counter(term for series, term in analysis.terms.calendar if (series, term) in pairs)
    d = analysis.parts.size
    terms = [
        term if count == d else f"{term} (in {count} of {d} series)"
        for term, count in counts.most_common(6)
    ]
    more = f" and {len(counts) - 6} more" if len(counts) > 6 else ""
    return f"The data supports these calendar effects: {', '.join(terms)}{more}."


def _cycle(analysis: Analysis, ar: tuple[float, float], table: pd.DataFrame) -> Iterator[str]:
    per_year = analysis.panel.calendar.per_year
    damping = autoregression.damping(ar)
    period = autoregression.period(ar)
    noun = analysis.panel.calendar.noun

    def duration(periods: float) -> str:
        return f"{number(periods / (per_year or 1), 2)} {'years' if per_year else 'periods'}"

    length = f"The cycle's length is {duration(period)}"
    if math.isinf(period):
        length = "The cycle has no set length: its swings just die away"
    half_life = duration(math.log(0.5) / math.log(max(damping, 1e-9)))
    yield f"{length}. Its damping is {damping:.2f} a {noun}, a half-life of {half_life}."
    lead = table.index[analysis.parts.lead]
    others = table.drop(lead).dropna()
    if len(others):
        closest = others.iloc[int(others["correlation"].abs().argmax())]
        yield (
            f"{closest.name!r} moves "
            f"{'most ' * (len(others) > 1)}{'with' if closest['correlation'] > 0 else 'against'} "
            f"{lead!r}: their cycles have a correlation of {closest['correlation']:.2f}."
        )
    followers = len(analysis.parts.followers)
    if followers:
        informing = [lead, *table.index[table["role"] == "indicator"]]
        yield (
            f"The common cycle is estimated from {listing(informing)}. The gap of each other "
            f"series ({followers:,} in all) is its share of that cycle plus one of its own."
        )


def _events(analysis: Analysis) -> Iterator[str]:
    outliers, shifts, temporary = analysis.terms.marks(analysis.panel)
    panel = analysis.panel
    for marks, kind, fate in (
        (outliers, "outlier", "kept out of the estimates and left in the cycle"),
        (shifts, "break", "taken into the trend"),
        (temporary, "temporary shift", "left to fade in the effects"),
    ):
        if marks.any():
            dates = panel.labels(np.flatnonzero(marks.any(axis=1)))
            when = ", ".join(dates) if len(dates) < 7 else f"{len(dates)} periods"
            count = int(marks.sum())
            yield f"{plural(count, kind)}, in {when}, {'are' if count > 1 else 'is'} {fate}."
    for rows, _, kind, *_ in shocks.large(analysis):
        dates = panel.labels(np.unique(rows))
        if dates:
            when = ", ".join(dates) if len(dates) < 7 else f"{len(dates)} periods"
            is_lone = kind == "outlier" and len(rows) == 1
            yield (_LONE_VALUE if is_lone else _LARGE_SHOCKS[kind]).format(when)
    later = analysis.sample.seen[::-1].cumsum(axis=0)[::-1]
    for marks, advice in (
        (outliers, "If it lasts, name it in breaks= (--breaks)."),
        (shifts, "If it passes, name it in outliers= (--outliers)."),
    ):
        recent = marks & (later < _UNSETTLED)
        if recent.any():
            yield Doubt(
                "In the last periods an outlier cannot yet be told from a break: "
                f"{listing(np.array(panel.names)[recent.any(axis=0)])}, from "
                f"{panel.label(int(recent.any(axis=1).argmax()))}. {advice}"
            )


def nowcast(analysis: Analysis, series: int, table: pd.DataFrame) -> Iterator[str]:
    panel = analysis.panel
    year = nowcasts.per_year(analysis, series)
    name = shortened(panel.names, 40)[series]
    unit = "%" * bool(panel.logged[series])
    ahead = table[~table["published"]]
    at = max(int((ahead["known"] > 0).sum()) - 1, 0)
    period = ahead.index[at]
    growth, se, known = ahead[["growth", "growth_se", "known"]].iloc[at]

    def said(change: float, times: float = 1) -> str:
        value = panel.in_percent(series, times * change)
        return f"{value:+z.1f}%" if unit else "+" * bool(value > 0) + number(float(value), 3)

    def band(times: float) -> str:
        low, high = (said(growth + sign * Z_95 * se, times) for sign in (-1, 1))
        return f"(95% band {low} to {high})"

    yearly = (
        f", or {said(growth, year)} at a yearly rate {band(year)}"
        if unit and year and year > 1
        else ""
    )
    last = table[table["published"]].iloc[-1]
    verb = "estimated" if known else "forecast"
    if nowcasts.is_rate(analysis, series):
        value, half = ahead["value"].iloc[at], Z_95 * ahead["se"].iloc[at]
        low, high = (number(float(value + sign * half), 3) for sign in (-1, 1))
        estimate = f"{number(value, 3)} (95% band {low} to {high})"
        yield f"In {period}, {name!r} is {verb} at {estimate}."
        published = f", at {number(float(last['value']), 3)}"
    else:
        yield f"In {period}, {name!r} is {verb} to change by {said(growth)} {band(1)}{yearly}."
        published = f", with {said(last['growth'])}" * bool(last["growth_se"] == 0)
    yield (
        f"That rests on the other series' data for {plural(int(known), panel.calendar.noun)} of it."
        if known and analysis.slower[series]
        else "That rests on the other series' data for it."
        if known
        else "No data of that period is known yet."
    )
    yield f"The last published period is {last.name}{published}."
