"""What every estimator returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mvhp.core.arrays import Array
from mvhp.model.parts import Parts


class Ridge(NamedTuple):
    """META's matrices before their repair, and the multiples of the identity that were added."""

    raw_noise_cov: Array
    raw_slope_cov: Array
    noise: float
    slope: float
    min_snr: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """An estimate is a model's parameters, and how they were reached."""

    method: str
    parts: Parts
    converged: bool = True
    ranks: dict[str, int] = field(default_factory=dict)  # of restricted covariances, or factors
    ridge: Ridge | None = None
    reason: str = ""  # why "auto" chose the method
    imposed: bool = False  # whether the user chose the signal-noise ratios afterwards
    smoothness: float | None = None  # of the prior on the trend, in years
    parameter_count: int = 0  # of those that were estimated
    restart: Any = None  # the state from which the same estimator can take up a like sample
