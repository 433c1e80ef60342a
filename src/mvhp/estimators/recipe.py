"""A method and its settings, as one value that can be run again on other data."""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from mvhp import threads
from mvhp.core.arrays import Array
from mvhp.errors import DataError
from mvhp.estimators import meta, univariate
from mvhp.estimators.estimate import Estimate

METHODS = ("auto", "meta", "ml", "factor", "univariate")
_WORTH_THREADS = 250  # series


@dataclass(frozen=True)
class Recipe:
    method: str
    rank: int | None = None
    noise_rank: int | None = None
    min_snr: float = meta.MIN_SNR
    search: bool = True  # for further peaks of a small panel's likelihood

    def __call__(self, y: Array) -> Estimate:
        wide = y.shape[1] > (meta.FEW_SERIES if self.method == "meta" else _WORTH_THREADS)
        try:
            with nullcontext() if wide else threads.single():
                return self._estimate(y)
        except np.linalg.LinAlgError as error:
            raise DataError(
                f"The {self.method} estimate is singular: some series are so nearly collinear, or "
                "share so few dates, that a combination of them has no variance. Leave one out"
                + ("." if self.method == "factor" else ", or use method='factor'.")
            ) from error

    def _estimate(self, y: Array) -> Estimate:
        if self.method == "meta":
            return meta.estimate(y, self.min_snr)
        if self.method == "univariate":
            return univariate.estimate(y)
        # Only these need scipy.optimize, which is slow to import.
        from mvhp.estimators import auto, factor, ml

        if self.method == "ml":
            return ml.estimate(y, self.rank, self.search)
        if self.method == "factor":
            return factor.estimate(y, self.rank, self.noise_rank)
        return auto.estimate(y)
