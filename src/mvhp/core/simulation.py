"""Draws from the model."""

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array
from mvhp.core.parts import Parts


def simulate(parts: Parts, periods: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Gaussian data and its trend. The cycle is stationary; all else starts at zero."""
    noise, bends = rng.standard_normal((2, periods, parts.size))
    bends[:2] = 0
    trend = (bends @ _root(parts, "slope").T).cumsum(axis=0).cumsum(axis=0)
    rest = noise @ _root(parts, "noise").T
    if "level" in parts.covs:
        trend[1:] += rng.standard_normal(trend[1:].shape).cumsum(axis=0) @ _root(parts, "level").T
    if parts.cycle_ar is not None:
        shocks = rng.standard_normal((periods + 2, parts.size))
        same, next_ = autoregression.autocovariances(parts.cycle_ar, 2)[0]
        shocks[0] *= np.sqrt(same)
        shocks[1] = next_ / same * shocks[0] + np.sqrt(same - next_**2 / same) * shocks[1]
        rest += autoregression.run(parts.cycle_ar, shocks)[2:] @ _root(parts, "cycle").T
    if parts.seasons:
        seasonal = np.zeros(trend.shape)
        for harmonic in range(1, parts.seasons // 2 + 1):  # a random walk that turns in the plane
            turn = np.exp(2j * np.pi * harmonic / parts.seasons * np.arange(periods))[:, None]
            shocks = rng.standard_normal((periods - 1, 2 * parts.size)).view(complex)
            seasonal[1:] += (turn[1:] * shocks.cumsum(axis=0)).real
        rest += seasonal @ _root(parts, "seasonal").T
    return trend + rest, trend


def _root(parts: Parts, name: str) -> Array:
    if parts.is_paper:
        return parts.decoupling.basis * np.sqrt(getattr(parts.decoupling, name))
    values, vectors = np.linalg.eigh(parts.covs[name] / np.outer(parts.scale, parts.scale))
    return parts.scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
