"""Lay a given model over a panel."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from mvhp.core.arrays import Mask, frequencies
from mvhp.errors import DataError, DataWarning, OptionError, listing, remark
from mvhp.estimators import outliers
from mvhp.estimators.estimate import Estimate
from mvhp.model.sample import Sample
from mvhp.panel import checks, locate
from mvhp.panel.container import Data
from mvhp.panel.logs import Log
from mvhp.panel.panel import Panel
from mvhp.results.analysis import Analysis
from mvhp.specification import spans
from mvhp.specification.specification import Specification
from mvhp.specification.terms import FittedModel, regressors_of

# Changes that are so many times larger or smaller than expected suggest another unit. A pandemic
# stays below it, and the least change of unit, from a share to a percentage, is far above.
_OTHER_UNITS = 15
_NAMED = 6  # surprises in a warning


def applied(model: FittedModel, panel: Panel, log: Log = None, regressors: Data = None) -> Analysis:
    """Return a model's analysis of a panel without logs. Names match columns, if both have any."""
    notes = list(panel.notes)
    order = np.arange(model.parts.size)
    if model.names is not None and panel.columns is not None:
        ours = model.names.map(str)
        theirs = panel.columns.map(str)
        absent = ours.difference(theirs, sort=False).tolist()
        if absent:
            raise DataError(
                f"The data lacks {listing(absent)} of the model's series; it has "
                f"{listing(theirs)}. Add or rename columns."
            )
        extra = theirs.difference(ours, sort=False).tolist()
        if extra:
            notes.append(remark(f"Left out {listing(extra)}: not in the model."))
            panel = panel.select(np.flatnonzero(theirs.isin(ours)))
        order = ours.get_indexer(theirs[theirs.isin(ours)])
    elif panel.values.shape[1] != len(order):
        raise DataError(
            f"The model has {len(order)} series and the data {panel.values.shape[1]}. Give "
            "the same series, one a column."
        )
    panel = panel.on_weekdays() if model.parts.periods else panel
    if model.frequency and panel.calendar.unit and model.frequency != panel.calendar.name:
        notes.append(
            DataWarning(
                f"The model was fitted to {model.frequency} data, but this is "
                f"{panel.calendar.name}, so its smoothness does not carry over. Fit it again."
            )
        )
    elif model.terms.events and bool(model.frequency) != bool(panel.calendar.unit):
        notes.append(
            DataWarning("The model's events do not apply: of it and this data, only one has dates.")
        )
    if log is None:  # A new zero is named, as in the fit of a series by itself.
        panel = panel.with_logs(model.logged[order], skip_zeros=model.parts.fading is not None)
    else:
        panel = panel.in_logs(log)
    terms = model.terms.reordered(order)
    given = regressors_of(regressors)
    if given and not terms.regressors:
        terms = terms.with_regressors(given)
    panel = spans.laid(panel, terms.aggregates)
    seasons = (model.parts.seasons or 1) if model.parts.has_season.all() else 1
    checks.require_observations(panel, checks.LEAST_TO_FILTER + seasons - 1, "a trend")
    analysis = Analysis(
        panel,
        Estimate("given", model.parts.select(order)),
        Specification(terms=terms),
        regressors=given,
        notes=tuple(notes),
    )
    parts = analysis.parts
    sample, effects = terms.sample(panel, given)
    flat = np.ones(len(effects), bool)
    if parts.shrinkage:
        flat = np.isinf(parts.shrinkage.prior_sds(sample))
    names = [effect.name for effect in compress(effects, flat)]
    sample = sample.with_effects(flat)
    remedy = "Use a longer sample, or fit the model again."
    checks.require_identified(panel, sample, names, parts.periods, parts.has_season, remedy)
    if terms.totals:
        checks.require_positive(panel)
    return analysis.noting([*terms.notes(panel), *_other_units(model, analysis, sample)])


def decomposed(model: FittedModel, panel: Panel, log: Log, regressors: Data) -> Analysis:
    """Return `applied`, with a warning of the surprises that came after the model's sample.

    A file that names no sample has its last year searched, and a model without dates nothing.
    """
    analysis = replace(applied(model, panel, log, regressors), origin=model.origin)
    panel = analysis.panel
    if not model.frequency or model.frequency != panel.calendar.name:
        return analysis
    first = len(analysis.y) - round(panel.calendar.per_year or 1)
    if model.origin.sample:
        first = locate.rows(panel, model.origin.sample["end"], "The model's last date")[-1] + 1
    is_new = (np.arange(len(analysis.y)) >= first)[:, None] & ~np.isnan(analysis.y)
    return analysis.noting(surprises(analysis, is_new))


def surprises(analysis: Analysis, is_new: Mask) -> list[DataWarning]:
    """Warn of new values that a search would set aside, but that the model does not know of."""
    if analysis.terms.tails or not is_new.any():
        return []
    try:
        is_outlier = outliers.search(analysis.sample, analysis.parts, (outliers.SPIKE,)).outliers
    except np.linalg.LinAlgError:
        return []
    cells = np.argwhere(is_outlier & is_new)[::-1]
    if not len(cells):
        return []
    panel = analysis.panel
    places = [f"{panel.names[k]!r} in {panel.label(t)}" for t, k in cells[:_NAMED]]
    more = f" and {len(cells) - _NAMED} more" if len(cells) > _NAMED else ""
    return [
        DataWarning(
            f"New surprises, which the model does not hold as events: {', '.join(places)}{more}. "
            "They are taken as ordinary values. To treat them as outliers, update with "
            "refit='events' (mvhp update --refit events), or fit again."
        )
    ]


def _other_units(model: FittedModel, analysis: Analysis, sample: Sample) -> Iterator[DataWarning]:
    """Warn where a series moves far more or far less than a fitted model says."""
    parts = analysis.parts
    angles = frequencies(200)
    if not model.frequency or parts.periods != tuple(filter(None, [parts.seasons])):
        return
    ratios = {}
    for k, name in enumerate(analysis.panel.names):
        span = int(sample.lengths[:, k].max())
        lag = parts.seasons or span
        y = sample.spread(sample.y)[:, k] if span > 1 else sample.y[:, k]
        changes = y[lag:] - y[:-lag]
        changes = changes[span:] - changes[:-span]
        changes = changes[np.abs(changes) > 0]
        if changes.size < 8:
            continue
        gains = (4 * np.sin(lag * angles / 2) * np.sin(span * angles / 2)) ** 2
        gains *= (np.sinc(span * angles / 2 / np.pi) / np.sinc(angles / 2 / np.pi)) ** 2
        expected = np.sqrt(
            np.mean(gains * parts.select(np.array([k])).spectrum(angles).real.ravel())
        )
        low, high = np.quantile(np.abs(changes), [0.5, 1]) / expected
        if high < 1 / _OTHER_UNITS or (low > _OTHER_UNITS and not analysis.terms.regressors):
            ratios[name] = float(np.sqrt(np.mean(changes**2)) / expected)
    if ratios:
        times = np.format_float_positional(next(iter(ratios.values())), 2, False, False, "-")
        yield DataWarning(
            f"The changes of {listing(ratios)} are about {times} times "
            "as large as those that the model was fitted to. If the units differ, convert the data "
            "to the earlier units, or fit the model again."
        )


def with_future(analysis: Analysis, regressors: Data) -> Analysis:
    """Return the analysis with further regressors. Without dates, they follow the sample."""
    given = regressors_of(regressors)
    if given is None:
        return analysis
    known = analysis.regressors
    if known is None:
        raise OptionError("The model has no regressors. Drop regressors=, or fit it with them.")
    absent = [name for name in known.names if name not in given.names]
    if absent:
        raise DataError(f"The regressors lack {listing(absent)}. Give all that the model has.")
    start = locate.offset(known, given, "The regressors")
    if given.dates is None and not start and len(given.values) < len(analysis.y):
        start = len(analysis.y)
    joined = known.padded(max(-start, 0), max(start + len(given.values) - len(known.values), 0))
    new = given.values[:, [given.names.index(name) for name in known.names]]
    np.copyto(joined.values[max(start, 0) :][: len(new)], new, where=~np.isnan(new))
    return replace(analysis, regressors=joined)
