"""Where to start the paper's model with further parts: from each series' periodogram."""

from collections.abc import Iterator, Mapping

import numpy as np

from mvhp.core import sine
from mvhp.core.arrays import Array, frequencies
from mvhp.core.autoregression import Coefficients
from mvhp.estimators import priors
from mvhp.model.covariances import Factors
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.specification import Declaration, PartsSpecification

# Each series keeps this much own noise, which bounds the likelihood of one that others explain.
_NOISE_FLOOR = 1e-10
_FIRST_DECAY = 1.2  # a year, of both roots of a first cycle: near the prior's persistence
# Further cycles to try: their lengths in years, and the share of a swing that a year leaves.
_OTHER_CYCLES = ((8, 0.75), (3, 0.3))
_SHORTEST_CYCLE = 2.5  # periods
_UPDATES = 20  # of the variances, after which they are within a few percent of their limit
# Factors start at this share of the shocks' correlations, and leave a series at least this share.
_SHRUNK = 0.8
_LEAST_OWN_SHARE = 0.1


def cycles(specification: PartsSpecification) -> Iterator[Coefficients | None]:
    """Yield the cycles to start from, the likeliest first; a single None if there is no cycle."""
    if not specification.has_cycle:
        yield None
        return
    per_year = specification.periods_per_year
    root = np.exp(-_FIRST_DECAY / per_year)
    yield 2 * root, -(root**2)
    for years, kept in _OTHER_CYCLES:
        damping = kept ** (1 / per_year)
        angle = 2 * np.pi / max(years * per_year, _SHORTEST_CYCLE)
        yield 2 * damping * np.cos(angle), -(damping**2)


def declaration(
    sample: Sample,
    specification: PartsSpecification,
    ranks: Mapping[str, int],
    has_own: bool,
    cycle: Coefficients | None,
) -> Declaration:
    """Return covariances with so many factors, from the correlations of the implied shocks."""
    names = specification.shocks
    d = sample.y.shape[1]
    seasonal = specification.seasonal(sample)
    ones = dict.fromkeys(names, np.eye(1))
    unit = Parts.of(**ones, **seasonal | {"has_season": None}, cycle_ar=cycle)

    # The transform and the spectra are those of the second differences.
    waves = sine.transform(_net_of_fixed_parts(sample, unit))
    angles = frequencies(waves.shape[1])
    spectra = np.column_stack(list(unit.spectra(angles).values()))
    spectra *= (2 * np.sin(angles / 2))[:, None] ** 4
    power = waves**2 / (sample.span_ends >= 0).mean(axis=0)[:, None]
    held = priors.trend_shocks(specification) if cycle else {}
    variances = _whittle_variances(power, spectra, [held.get(name) for name in names])

    covariances = {}
    for k, name in enumerate(names):
        shocks = waves / (variances @ spectra.T) * np.sqrt(spectra[:, k])
        shocks /= np.linalg.norm(shocks, axis=1, keepdims=True) + 1e-300
        correlations = _SHRUNK * shocks @ shocks.T
        if not has_own:
            correlations += (1 - _SHRUNK) * np.eye(d)
        sizes, vectors = np.linalg.eigh(correlations)
        largest = slice(d - ranks.get(name, 0), d)
        factors = vectors[:, largest] * np.sqrt(sizes[largest].clip(1e-6))
        own_shares = (1 - (factors**2).sum(axis=1)).clip(_LEAST_OWN_SHARE)
        covariances[name] = Factors(
            name,
            loadings=factors * np.sqrt(variances[:, [k]]),
            own=np.sqrt(variances[:, k] * own_shares) if has_own else None,
            floor=_NOISE_FLOOR if name == "noise" else 0.0,
        )
    return Declaration(specification, d, seasonal, covariances, cycle)


def _whittle_variances(power: Array, spectra: Array, held: list[float | None]) -> Array:
    """Return ``(d, shocks)`` variances that fit each periodogram, some ``held`` at a given sd.

    The multiplicative updates of Fevotte, Bertin and Durrieu (2009) raise Whittle's likelihood.
    """
    variances = power.mean(axis=1)[:, None] / spectra.mean(axis=0) / len(held) + 1e-9
    for update in range(_UPDATES):
        if update:
            inverse = 1 / (variances @ spectra.T)
            variances = variances * ((power * inverse**2) @ spectra) / (inverse @ spectra)
        for k, sd in enumerate(held):
            variances[:, k] = variances[:, k] + 1e-12 if sd is None else sd**2
    return variances


def _net_of_fixed_parts(sample: Sample, unit: Parts) -> Array:
    """Return a complete panel without a fixed seasonal and the effects, fitted to the changes."""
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
