"""What every estimator returns."""

from dataclasses import dataclass
from typing import NamedTuple

from mvhp.core.arrays import Array
from mvhp.core.decoupling import Decoupling


class Ridge(NamedTuple):
    """META's matrices before repair, and the multiples of the identity added to them."""

    raw_noise_cov: Array
    raw_slope_cov: Array
    noise: float
    slope: float
    min_snr: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """Two covariances, their decoupling, and how they were reached."""

    method: str
    noise_cov: Array
    slope_cov: Array
    model: Decoupling
    converged: bool = True
    rank: int | None = None  # of the slope covariance, or of its common part
    noise_rank: int | None = None
    ridge: Ridge | None = None
    reason: str = ""  # why `auto` chose it
    imposed: bool = False  # the user chose the signal-noise ratios afterwards
