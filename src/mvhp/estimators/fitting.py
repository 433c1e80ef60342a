"""The door to the estimators: hand a sample to the one that a specification names."""

from contextlib import nullcontext
from dataclasses import replace

from mvhp import threads
from mvhp.estimators import common_cycle, identities, separate_series, shock_sizes, similar_parts
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.paper import auto, factor, meta, ml, univariate
from mvhp.estimators.specification import Family, ModelSpecification
from mvhp.model.sample import Sample

# Where no estimator sizes the shocks itself, the two steps alternate. After so many rounds the
# scales of a pandemic have stopped growing.
_ALTERNATIONS = 5


def fit(sample: Sample, model: ModelSpecification, start: Estimate | None = None) -> Estimate:
    """Estimate the model. ``start`` is its estimate from a sample that differs little."""
    d = sample.y.shape[1]
    if sample.scales:
        sample = replace(sample, scales={})
    if model.parts and model.common_cycle:
        with threads.single():
            return common_cycle.estimate(sample, model.parts, model.tails, start)
    if model.parts and model.is_separate:
        with threads.single():
            return separate_series.estimate(
                sample, model.parts, model.tails, model.has_season, start
            )
    has_own_threads = model.method == "meta" and d > meta.FEW_SERIES
    with nullcontext() if has_own_threads else threads.for_size(d):
        if not model.identities:
            return _with_tails(sample, model, start)
        independent = sample.select(identities.independent(model.identities, d))
        estimate = _with_tails(independent, model, start)
        return replace(estimate, parts=identities.extended(estimate.parts, model.identities))


def _with_tails(sample: Sample, model: ModelSpecification, start: Estimate | None) -> Estimate:
    estimate = _given_scales(sample, model, start)
    if model.tails:
        for _ in range(_ALTERNATIONS):
            sizes = shock_sizes.estimate(sample, estimate.parts, model.tails)
            estimate = _given_scales(sizes.laid_on(sample), model, estimate)
    return estimate


def _given_scales(sample: Sample, model: ModelSpecification, start: Estimate | None) -> Estimate:
    if model.family is not Family.PAPER:
        return similar_parts.estimate(sample, model, start)
    match model.method:
        case "meta":
            return meta.estimate(sample.y, model.min_snr)
        case "univariate" if sample.is_plain:
            return univariate.estimate(sample.y)
        case "univariate":
            return univariate.of_variances(ml.variances(sample))
        case "ml":
            return ml.estimate(sample, model.ranks.get("slope"), model.search)
        case "factor":
            return factor.estimate(
                sample, model.ranks.get("slope"), model.ranks.get("noise"), start
            )
        case _:
            return auto.estimate(sample, model.search, start)
