"""The tables of whatever a model holds beyond the paper's."""

import numpy as np
import pandas as pd

from mvhp.core.arrays import frequencies
from mvhp.inference.seasonality import stable
from mvhp.model.common_cycle import ROLES
from mvhp.report.tables import general as tables
from mvhp.results import quality as qualities
from mvhp.results.analysis import Analysis
from mvhp.specification import seasons

_LAST_PERIODS = 3  # of each total, in a summary


def of_analysis(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """Those that are not empty, what matters most first."""
    parts = analysis.parts
    panel = analysis.panel
    named = {}
    if analysis.judgements:
        named["judgements"] = judgements(analysis)
    if parts.cycle_ar is not None:
        named["cycles"] = cycles(analysis)
    if parts.periods:
        tests = seasonality(analysis)
        lag = round(parts.periods[0])
        columns = {"before": tests["p_before"].to_numpy(), "QS": tests["p_after"].to_numpy()}
        columns["F"] = np.array([stable(own, lag) for own in analysis.adjusted.T])
        if "yearly_p_after" in tests:
            columns["yearly"] = tests["yearly_p_after"].to_numpy()
        named["seasonality"] = tables.by_series(panel, columns)
        named["quality"] = quality(analysis).set_axis(named["seasonality"].index)
    if analysis.terms.indirect and analysis.is_adjusted:
        named["indirect"] = indirect(analysis).groupby("series", sort=False).tail(_LAST_PERIODS)
    named["events"] = tables.events(analysis).set_index("date")
    named["coefficients"] = coefficients(analysis)
    named["identities"] = identities(analysis)
    if not parts.is_paper:
        named["parts"] = tables.by_series(
            panel, {name: np.sqrt(cov.diagonal()) for name, cov in parts.public_covs.items()}
        )
    return {key: table for key, table in named.items() if len(table)}


def seasonality(analysis: Analysis) -> pd.DataFrame:
    panel = analysis.panel
    before = panel.in_own_units(analysis.series)
    return seasons.tests(panel, analysis.parts.periods, before, analysis.levels.adjusted)


def quality(analysis: Analysis) -> pd.DataFrame:
    """Return the table of `Result.quality`."""
    return pd.DataFrame(qualities.of_each(analysis), analysis.panel.keys.rename("series"))


def cycles(analysis: Analysis) -> pd.DataFrame:
    """Each series' persistent cycle beside the lead's, as the model has them."""
    parts = analysis.parts
    angles = frequencies(1000)
    moments = []
    for k in range(parts.size):
        pair = np.unique([parts.lead, k])
        lasting = [part for part in parts.select(pair).members if "persistent" in part.ADDS_TO]
        cov = np.sum([part.spectrum(angles).real.mean(axis=0) for part in lasting], axis=0)
        moments.append((cov[pair == k, pair == k].item(), cov[0, -1]))
    variances, shared = np.transpose(moments)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {
            "size": np.sqrt(variances),
            "correlation": shared / np.sqrt(variances * variances[parts.lead]),
            "response": shared / variances[parts.lead],
        }
    if parts.common_cycle:
        columns |= {"role": np.array(ROLES)[parts.common_cycle.roles], "trend": parts.trend_kinds}
    return tables.by_series(analysis.panel, columns)


def coefficients(analysis: Analysis) -> pd.DataFrame:
    own = np.flatnonzero(analysis.is_effect("regressor", "calendar"))
    sizes = analysis.means.coefficients[own]
    errors = analysis.errors["coefficients"][own]
    names = np.array(analysis.panel.names)[analysis.sample.effects.series[own]]
    columns = {
        "regressor": [analysis.effect_list[k].name for k in own],
        "coefficient": sizes,
        "se": errors,
    }
    return pd.DataFrame(columns | {"t": sizes / errors}, pd.Index(names, name="series"))


def identities(analysis: Analysis) -> pd.DataFrame:
    names = analysis.panel.names
    rows = []
    for target, sources, weights, _, exact in analysis.specification.identities:
        terms = [
            ("- " if weight < 0 else "+ ")
            + ("" if abs(abs(weight) - 1) < 5e-7 else f"{abs(weight):.6g} ")
            + names[k]
            for weight, k in sorted(
                zip(weights, sources, strict=True), key=lambda pair: pair[0] < 0
            )
        ]
        rows.append(
            (
                names[target],
                "exactly" if exact else "to rounding",
                " ".join(terms).removeprefix("+ "),
            )
        )
    return pd.DataFrame(rows, columns=["series", "holds", "equals"]).set_index("series")


def judgements(analysis: Analysis) -> pd.DataFrame:
    panel = analysis.panel
    rows = []
    for judgement, (mean, se) in zip(analysis.judgements, analysis.unjudged(), strict=True):
        (of, value), alone = (
            analysis.stated(judgement._replace(value=v)) for v in (judgement.value, mean)
        )
        distance = (value - alone[1]) / spread if (spread := np.hypot(se, judgement.se)) else 0.0
        rows.append(
            (
                panel.label(judgement.row),
                panel.names[judgement.series],
                of,
                value,
                judgement.se,
                alone[1],
                se,
                distance,
            )
        )
    columns = ["date", "series", "of", "given", "se", "data_alone", "its_se", "distance"]
    return pd.DataFrame(rows, columns=columns).set_index("date")


def indirect(analysis: Analysis) -> pd.DataFrame:
    """Each total as the sum of its adjusted parts, beside its own adjustment, at every date."""
    panel = analysis.panel
    seasonal, calendar, offsets = analysis.direct_factors
    direct = panel.in_own_units(analysis.series - seasonal - calendar + offsets)
    dates = pd.Index(panel.labels(np.arange(len(direct))), name="date")
    pieces = []
    for total in sorted({summand.series for summand in analysis.terms.indirect}):
        levels = pd.DataFrame(
            {"direct": direct[:, total], "indirect": analysis.levels.adjusted[:, total]}, dates
        )
        growth = 100 * (levels / levels.shift() - 1).add_suffix("_growth")
        levels.insert(0, "series", panel.names[total])
        pieces.append(levels.join(growth).dropna(subset="direct"))
    return pd.concat(pieces) if pieces else pd.DataFrame()
