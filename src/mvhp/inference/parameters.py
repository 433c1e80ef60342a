"""The quantities that get a standard error, as functions of the two covariances."""

from typing import NamedTuple

from mvhp.core.arrays import Array
from mvhp.core.decoupling import decouple
from mvhp.core.reduced_form import vma

NAMES = ("noise_cov", "slope_cov", "snr", "theta1", "theta2", "omega")


class Uncertainty(NamedTuple):
    """Of one quantity, entry by entry; NaN where there is no valid figure."""

    estimate: Array
    se: Array
    lower: Array
    upper: Array


def parameters(noise_cov: Array, slope_cov: Array) -> dict[str, Array]:
    model = decouple(noise_cov, slope_cov)
    return dict(zip(NAMES, (noise_cov, slope_cov, model.snr, *vma(model)), strict=True))
