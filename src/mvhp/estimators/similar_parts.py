"""Estimate a model with a cycle, level shocks or a seasonal.

Joint ML leaves every covariance free. The other methods give each series its own variances and,
unless the method is univariate, each part a few common factors; with a cycle they take the priors.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from mvhp import progress
from mvhp.core import sine
from mvhp.core.arrays import Array, frequencies
from mvhp.core.autoregression import Coefficients
from mvhp.estimators import annual_changes, factor_search
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.loadings import Loadings
from mvhp.estimators.optimiser import maximise
from mvhp.estimators.posterior_mode import Point
from mvhp.estimators.specification import ModelSpecification
from mvhp.estimators.stochastic_em import Likelihood
from mvhp.model import trend
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.specification import PartsSpecification

_ALONE = "series adjusted one by one come closest to official adjustments"


def estimate(sample: Sample, model: ModelSpecification, start: Estimate | None) -> Estimate:
    structure = model.parts
    assert structure is not None
    method = model.method
    ranks = model.ranks
    search = model.search
    d = sample.y.shape[1]
    has_cycle = "cycle" in structure.shocks
    if d > 1 and not has_cycle and not model.is_joint:
        return replace(_each_alone(sample, model, start), reason=_ALONE * (method == "auto"))
    scale, near = (
        start.restart
        if start
        else (annual_changes.standard_deviations(sample.y, structure.year), None)
    )
    sample = replace(sample, y=sample.y / scale)
    if method == "ml":
        point, converged = _maximum(sample, structure, ranks.get("slope", d), search, near)
    else:
        point, converged = _mode(
            sample, structure, ranks if method != "univariate" and d > 1 else None, near
        )
        method = "factor" if point.loadings.common or method == "factor" else "univariate"
        ranks = point.ranks if method == "factor" else {}
    assumed = structure.smoothness if method != "ml" and has_cycle else None
    parts = point.parts.rescaled(scale)
    restart = (scale, point.loadings)
    return Estimate(method, parts, converged, dict(ranks), smoothness=assumed, restart=restart)


def _each_alone(sample: Sample, model: ModelSpecification, start: Estimate | None) -> Estimate:
    structure = model.parts
    assert structure is not None
    alone = replace(model, method="univariate", ranks={})
    fits = []
    for k, near in enumerate(start.restart if start else [None] * sample.y.shape[1]):
        progress.report("Fitting each series", k / sample.y.shape[1])
        with progress.listening(None):
            fits.append(estimate(sample.select(np.array([k])), alone, near))
    covs = {
        name: np.diag([fit.parts.covs[name].item() for fit in fits]) for name in structure.shocks
    }
    converged = all(fit.converged for fit in fits)
    parts = fits[0].parts.with_values(**covs | {"has_season": None} | structure.seasonal(sample))
    return Estimate("univariate", parts, converged, restart=fits)


def _mode(
    sample: Sample,
    structure: PartsSpecification,
    ranks: Mapping[str, int] | None,
    near: Loadings | None,
) -> tuple[Point, bool]:
    """With the ``ranks`` given and the others chosen; with no factors at all for None."""
    names = structure.shocks
    d = sample.y.shape[1]
    prior = structure if "cycle" in names else None
    # The priors are on each trend alone. A common factor would escape them.
    free = [name for name in names if not (prior and name in ("slope", "level"))]
    free = [] if ranks is None else [name for name in free if name not in ranks]
    first = {name: int(name in free) for name in names} | dict(ranks or {})
    loadings = near or _start(sample, structure, first, True, _first_cycle(structure))
    likelihood = Likelihood(sample, loadings.parts)
    point = Point(likelihood.near(loadings.parts, 2), loadings, prior)
    if free and not near:
        point = maximise(point, d / 30, "Fitting", rounds=4)[0]
        point = factor_search.grown(point, likelihood, sample.y.shape, dict.fromkeys(free))
    return factor_search.finished(point, likelihood, d * d / 1000, "Fitting")


def _maximum(
    sample: Sample, structure: PartsSpecification, rank: int, search: bool, near: Loadings | None
) -> tuple[Point, bool]:
    """The highest peak from cycles of several lengths, or from one start."""
    ranks = {name: rank if name == "slope" else sample.y.shape[1] for name in structure.shocks}
    cycles = list(_cycles(structure))[: None if search and "cycle" in ranks else 1]
    starts = [near] if near else [_start(sample, structure, ranks, False, ar) for ar in cycles]
    engine = Likelihood(sample, starts[0].parts, exact=True).near(starts[0].parts)
    points = [maximise(Point(engine, start, None), 1e-2, "Joint ML", 40)[0] for start in starts]
    return maximise(max(points, key=lambda point: point.log_posterior), 1e-6, "Joint ML", 40)


def _first_cycle(structure: PartsSpecification) -> Coefficients:
    root = np.exp(-1.2 / structure.periods_per_year)
    return 2 * root, -(root**2)


def _cycles(prior: PartsSpecification) -> Iterator[Coefficients]:
    yield _first_cycle(prior)
    for years, kept in ((8, 0.75), (3, 0.3)):  # the share of a swing that a year leaves
        damping = kept ** (1 / prior.periods_per_year)
        yield (
            2 * damping * np.cos(2 * np.pi / max(years * prior.periods_per_year, 2.5)),
            -(damping**2),
        )


def _start(
    sample: Sample,
    structure: PartsSpecification,
    ranks: Mapping[str, int],
    own: bool,
    ar: Coefficients,
) -> Loadings:
    """Variances from each periodogram, and factors from the correlations of implied shocks."""
    names = structure.shocks
    fixed = structure.seasonal(sample)
    d = sample.y.shape[1]
    cycle = ar if "cycle" in names else None
    unit = Parts.of(
        **dict.fromkeys(names, np.eye(1)), **fixed | {"has_season": None}, cycle_ar=cycle
    )
    x = sine.transform(_net_of_fixed_parts(sample, unit))
    angles = frequencies(x.shape[1])
    spectra = np.transpose(list(unit.spectra(angles).values()) * (2 * np.sin(angles / 2)) ** 4)
    power = x**2 / (sample.span_ends >= 0).mean(axis=0)[:, None]
    variances = power.mean(axis=1)[:, None] / spectra.mean(axis=0) / len(names) + 1e-9
    held = trend.prior_sizes(structure.periods_per_year, structure.smoothness) if cycle else {}
    for _ in range(20):  # Whittle's likelihood, by the multiplicative updates of Fevotte et al.
        for k, name in enumerate(names):
            variances[:, k] = held[name] ** 2 if name in held else variances[:, k] + 1e-12
        fitted = variances
        inverse = 1 / (variances @ spectra.T)
        variances = variances * ((power * inverse**2) @ spectra) / (inverse @ spectra)
    common = {}
    left = np.empty(fitted.shape)
    for k, name in enumerate(names):
        shocks = x * inverse * np.sqrt(spectra[:, k])
        shocks /= np.linalg.norm(shocks, axis=1, keepdims=True) + 1e-300
        values, vectors = np.linalg.eigh(0.8 * shocks @ shocks.T + 0.2 * (not own) * np.eye(d))
        kept = slice(d - ranks.get(name, 0), d)
        factors = vectors[:, kept] * np.sqrt(values[kept].clip(1e-6))
        left[:, k] = fitted[:, k] * (1 - (factors**2).sum(axis=1)).clip(0.1)
        common[name] = factors * np.sqrt(fitted[:, [k]])
    return Loadings.of(common, np.sqrt(left) if own else None, cycle, fixed)


def _net_of_fixed_parts(sample: Sample, unit: Parts) -> Array:
    """A complete panel without a fixed seasonal and the effects, by least squares on changes."""
    t = np.arange(len(sample.y))
    y = sample.y.copy()
    waves = [np.cos(angle * t) + np.sin(angle * t) for angle in unit.unit_roots(0) if angle]
    for k, series in enumerate(y.T):
        shapes = np.vstack([t, *waves, sample.effects.shapes[sample.effects.series == k]])
        design = sample.means(shapes, k).T
        seen = sample.seen[:, k]
        weights = np.linalg.lstsq(np.diff(design[seen], axis=0), np.diff(series[seen]), 1e-9)[0]
        series -= design @ weights
    return sample.guess(y)
