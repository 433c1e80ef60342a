"""Draws from the model."""

import numpy as np

from mvhp.core.arrays import Array
from mvhp.core.decoupling import Decoupling


def simulate(model: Decoupling, periods: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Gaussian data and its trend, whose level and slope start at zero."""
    noise, shocks = rng.standard_normal((2, periods, len(model.noise)))
    shocks[:2] = 0
    trend = ((shocks * np.sqrt(model.slope)) @ model.basis.T).cumsum(axis=0).cumsum(axis=0)
    return trend + (noise * np.sqrt(model.noise)) @ model.basis.T, trend
