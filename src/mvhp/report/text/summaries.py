"""The summary of each kind of result."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices
from mvhp.errors import MvhpWarning, listing, plural
from mvhp.evaluation import likelihoods
from mvhp.evaluation.backtest import QUESTIONS
from mvhp.evaluation.methods import MethodTrends
from mvhp.evaluation.track_record import TrackRecord
from mvhp.panel.panel import Panel
from mvhp.report.tables import general as tables
from mvhp.report.tables import paper_tables, part_tables
from mvhp.report.text import findings, part_findings
from mvhp.report.text.summary import Summary, summary
from mvhp.report.words import number
from mvhp.results import nowcast
from mvhp.results.analysis import Analysis
from mvhp.results.uncertainty import ParameterErrors
from mvhp.specification import statement

if TYPE_CHECKING:
    from mvhp.inference.rank import RankTest

_MOST_COMBINED = 300  # series, for the table of cointegration


def of_analysis(
    analysis: Analysis,
    lamb: float | None,
    se: Array | None = None,
    adjusting: bool = False,
    nowcast_of: int | None = None,
    is_cycle_asked: bool = False,
) -> Summary:
    """``lamb`` is that of the business cycle, and ``se`` replaces the trend's standard error."""
    panel = analysis.panel
    estimate = analysis.estimate
    set_aside = analysis.specification.set_aside
    parts = analysis.parts
    adjusting = adjusting or bool(parts.periods and not analysis.has_cycle)
    named = {"latest": tables.latest_readings(analysis, lamb, se)} | part_tables.of_analysis(
        analysis
    )
    readable = {"latest": tables.in_own_units(panel, named["latest"], tables.last_levels(analysis))}
    if set_aside:
        named["set_aside"] = pd.DataFrame({"reason": set_aside}).rename_axis("series")
    leading = [
        list(part_findings.gap(analysis, named["latest"]) if analysis.has_cycle else ()),
        list(part_findings.adjustment(analysis, named) if parts.periods else ()),
    ]
    sentences = [*leading[adjusting], *leading[not adjusting], *findings.sample(panel)]
    if nowcast_of is not None:
        table = nowcast.table(analysis, nowcast_of)
        sentences[:0] = part_findings.nowcast(analysis, nowcast_of, table)
        named = {"nowcast": table.set_axis(table.index.astype(str))} | named
        readable["nowcast"] = tables.nowcast_in_own_units(panel, nowcast_of, named["nowcast"])
    if set_aside:
        sentences.append(f"Set aside, as they cannot be fitted: {listing(set_aside)}.")
    has_split = is_cycle_asked or not findings.says_little(analysis, lamb).all()
    if lamb is not None and has_split and not (analysis.has_cycle or adjusting):
        sentences += findings.business_cycle(analysis, lamb, named["latest"])
    sentences += part_findings.terms(analysis, named)
    if parts.is_paper:
        named |= {"series": tables.series(analysis), "components": tables.components(analysis)}
        if 0 < np.count_nonzero(parts.decoupling.slope) < parts.size <= _MOST_COMBINED:
            named["cointegration"] = tables.cointegration(analysis)
        sentences += findings.smoothness(analysis, named["series"])
    named["diagnostics"] = tables.diagnostics(analysis)
    facts = sample_facts(panel) | {
        "method": estimate.method,
        "loglik": analysis.loglik,
        "converged": estimate.converged,
        "ridge": estimate.ridge.slope if estimate.ridge else 0.0,
        "snr": parts.decoupling.snr.tolist(),
        "business_cycle_lambda": lamb,
        "parts": list(parts.public_covs),
        "cycle_ar": parts.cycle_ar and list(parts.cycle_ar),
        "seasons": parts.seasons,
        "seasonal_periods": list(parts.periods),
        "lead": panel.names[parts.lead],
        "specification": analysis.statement.to_dict(),
    }
    advice = findings.diagnostics(analysis, named["diagnostics"])
    warnings = *analysis.notes, *findings.empty_split(analysis, lamb if is_cycle_asked else None)
    sentences += findings.method(analysis)
    choices = statement.sentences(analysis.statement)
    matrices = paper_tables.of_analysis(analysis)
    return summary(sentences, named, facts, warnings, advice, choices, readable, matrices)


def of_filter(
    panel: Panel,
    trend: Array,
    lamb: float,
    one_sided: bool,
    chosen: bool,
    passes: Indices,
    notes: Iterable[MvhpWarning],
) -> Summary:
    """Of the classic filter; ``chosen`` says that lambda came from the frequency."""
    why = f", the value of Ravn and Uhlig for {panel.calendar.name} data" if chosen else ""
    how = (
        f"{'One' if one_sided else 'Two'}-sided trends by {findings.filtered_at(panel, lamb)}{why}."
    )
    if passes.max() > 1:
        count = " to ".join(map(str, sorted({passes.min(), passes.max()})))
        how += f" It was boosted: the cycle went through it {count} times in all."
    latest = tables.latest(panel, {"trend": trend, "cycle": panel.values - trend})
    facts = sample_facts(panel) | {"method": "hp", "lambda": lamb, "one_sided": one_sided}
    sentences = [*findings.sample(panel), how]
    readable = {"latest": tables.in_own_units(panel, latest, {})}
    warnings = [*panel.notes, *notes]
    return summary(sentences, {"latest": latest}, facts, warnings, in_own_units=readable)


def of_comparison(compared: MethodTrends, cycles: bool) -> Summary:
    panel = compared.panel
    errors = tables.frobenius(compared)
    sentences = list(findings.sample(panel))
    if cycles:
        named = tables.cycles(compared)
        readable = {"latest_cycles": tables.in_own_units(panel, named["latest_cycles"])}
        agreement = named.get("cycle_correlations", pd.DataFrame()).mean().dropna()
        if len(agreement) > 1:
            sentences.append(
                f"The cycles agree most for {agreement.idxmax()} (correlation "
                f"{agreement.max():.2f}) and least for {agreement.idxmin()} "
                f"({agreement.min():.2f})."
            )
    else:
        named = {
            "latest": tables.latest(panel, compared.trends),
            "smoothness": tables.smoothness(compared),
        }
        readable = {"latest": tables.in_own_units(panel, named["latest"], {})}
    if len(compared.trends) > 1 and not cycles:
        named["distances"] = tables.distances(compared)
        places = named["smoothness"].rank(axis=1).mean().dropna().sort_values()
        sentences.append(f"From the smoothest trends to the roughest: {', '.join(places.index)}.")
    if compared.lamb is not None:
        sentences.append(f"hp is {findings.filtered_at(panel, compared.lamb)}.")
    sentences += findings.rivals(compared.trends)
    if compared.arima:
        named["arima"] = tables.arima(compared)
    fits = likelihoods.fits(compared)
    if fits:
        named["likelihoods"] = pd.DataFrame(fits.values(), pd.Index(list(fits), name="method"))
    if tests := likelihoods.ratio_tests(fits):
        named["ratio_tests"] = pd.DataFrame(tests).set_index("restricted")
    sentences += findings.likelihoods(fits, tests, compared.analyses)
    if errors:
        sentences.append(
            "Against joint ML, META's relative errors in the Frobenius norm are {:.3f} (noise), "
            "{:.3f} (slope) and {:.3f} (Omega).".format(*errors.values())
        )
    facts = sample_facts(panel) | {"methods": list(compared.trends), "lambda": compared.lamb}
    facts["frobenius"] = errors
    return summary(sentences, named, facts, compared.notes, in_own_units=readable)


def of_backtest(record: TrackRecord) -> Summary:
    panel = record.panel
    table = record.table.reset_index().astype({"series": str})
    first = table.iloc[:: len(panel.names)].set_index("method")
    sentences = [
        "Each method was fitted afresh to the data up to each date from "
        f"{panel.label(record.first)} to {panel.label(len(panel.values) - 1)}."
    ]
    rankings = (
        ("revision_ratio", True, "Revisions over the gap's own size, least first"),
        (
            "reference_real_time",
            False,
            "Correlation with the reference in real time, highest first",
        ),
    )
    are_gaps = not set(record.final) <= set(QUESTIONS)
    if not are_gaps:
        sentences += _of_questions(first, panel.names[0], record)
    for column, rising, words in rankings if are_gaps else ():
        if column in first and len(ranked := first[column].dropna().sort_values(ascending=rising)):
            order = ", ".join(f"{method} {value:.2f}" for method, value in ranked.items())
            sentences.append(f"{words}, for {panel.names[0]!r}: {order}.")
    if are_gaps:
        remedy = "read the forecasts too, or give a reference= (--reference)."
        if record.reference is not None:
            remedy = "so read the forecasts and the reference too."
        sentences.append(f"A method that never revises can still be wrong: {remedy}")
    silent = first.index[first["dates"] == 0]
    if len(silent):
        sentences.append(f"{listing(silent)} gave no estimate of the latest date at any time.")
    sentences += [*findings.sample(panel), *findings.rivals(record.final)]
    facts = sample_facts(panel) | {"methods": list(record.final)}
    return summary(sentences, {"backtest": table.set_index("method")}, facts, record.notes)


def _of_questions(scores: pd.DataFrame, name: str, record: TrackRecord) -> Iterator[str]:
    """Say how an adjustment was revised, and how a forecast did."""
    if "adjust" in scores.index:
        row = scores.loc["adjust"]
        yield (
            f"First estimates of the adjusted growth of {name!r} were revised by "
            f"{number(row['revision'], 2)} in root mean square, which is "
            f"{row['revision_ratio']:.2f} of its standard deviation, and most in "
            f"{row['worst_date']}."
        )
    for horizon in record.horizons.tolist() if "forecast" in scores.index else ():
        row = scores.loc["forecast"]
        if np.isfinite(row.get(f"naive_{horizon}", np.nan)):
            yield (
                f"{plural(horizon, record.panel.calendar.noun)} ahead, the error for {name!r} was "
                f"{row[f'naive_{horizon}']:.2f} of the seasonal naive forecast's, and "
                f"{row[f'covered_{horizon}']:.0%} of outcomes lay in the 95% band."
            )


def of_inference(errors: ParameterErrors) -> Summary:
    table = tables.parameters(errors)
    level = errors.level
    draws = None if errors.refits is None else len(errors.refits)
    own = table["parameter"].str.endswith("_cov") & (table["row"] == table["column"])
    main = table[own | (table["column"] == "")].drop(columns="column")
    main = main.rename(columns={"row": "of"}).set_index("parameter")
    source = f"from {draws} bootstrap draws" if draws else "asymptotic, in sandwich form"
    sentence = f"Standard errors and {100 * level:g}% intervals are {source}."
    facts: dict[str, Any] = {"method": errors.method, "level": level, "draws": draws}
    facts["log"] = sample_facts(errors.analysis.panel)["log"]
    if table["se"].isna().all():
        sentence = "There are no standard errors."
    matrices = paper_tables.of_analysis(errors.analysis, errors)
    return summary([sentence], {"parameters": main}, facts, errors.notes, matrices=matrices)


def of_news(table: pd.DataFrame, what: str, before: float, after: float, is_log: bool) -> Summary:
    """Return what moved an estimate, on the model's scale."""
    unit = " log points" * is_log
    counts = [
        plural(count, f"{kind} value")
        for kind, count in table.dropna()["kind"].value_counts().items()
    ]
    sentences = [
        f"Since the earlier data, {what} moved by {number(after - before)}{unit}, from "
        f"{number(before)} to {number(after)}." + ("" if counts else " No value is new or revised.")
    ]
    if counts:
        by_series = table.groupby("series", sort=False)["impact"].sum().sort_values(key=abs)[::-1]
        most = ", ".join(f"{name!r} {number(impact)}" for name, impact in by_series[:4].items())
        sentences.append(f"It rests on {' and '.join(counts)}. By series, the impacts are: {most}.")
    named = {"news": table.astype({"date": str, "series": str}).set_index("date")} if counts else {}
    return summary(sentences, named, {"of": what, "before": before, "after": after, "log": is_log})


def of_rank(panel: Panel, tests: "Sequence[RankTest]", alpha: float, draws: int) -> Summary:
    rank = sum(test.rejected for test in tests)
    finding = f"The tests find {plural(rank, 'common trend')} at the {100 * alpha:g}% level"
    finding += ": as many as series." if rank == len(panel.names) else f". Fit it with rank={rank}."
    sentences = [*findings.sample(panel), finding, f"P-values come from {draws} bootstrap draws."]
    table = pd.DataFrame(tests).set_index("rank")
    return summary(sentences, {"tests": table}, sample_facts(panel) | {"rank": rank}, panel.notes)


def sample_facts(panel: Panel) -> dict[str, Any]:
    start, end = panel.labels(np.array([0, len(panel.values) - 1]))
    logged = np.array(panel.names)[panel.logged].tolist()
    return {
        "series": panel.names,
        "periods": len(panel.values),
        "start": start,
        "end": end,
        "frequency": panel.calendar.name if panel.calendar.unit else None,
        "log": panel.log if isinstance(panel.log, bool) else logged,
    }
