"""A method and its settings, as one value that can be run again on other data."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from mvhp import threads
from mvhp.core.sample import Sample
from mvhp.errors import DataError
from mvhp.estimators import identities, meta, univariate
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.identities import Identity
from mvhp.estimators.priors import Structure

METHODS = ("auto", "meta", "ml", "factor", "univariate")


@dataclass(frozen=True)
class Recipe:
    method: str
    ranks: Mapping[str, int] = field(default_factory=dict)  # by part, where the user gave one
    min_snr: float = meta.MIN_SNR
    search: bool = True  # for further peaks of a small panel's likelihood
    structure: Structure | None = None  # None for the paper's model
    identities: tuple[Identity, ...] = ()

    def __call__(self, sample: Sample, start: Estimate | None = None) -> Estimate:
        """``start`` is this recipe's estimate from a sample that differs little."""
        d = sample.y.shape[1]
        threaded = self.method == "meta" and d > meta.FEW_SERIES
        try:
            with nullcontext() if threaded else threads.for_size(d):
                if not self.identities:
                    return self._estimate(sample, start)
                estimate = self._estimate(
                    sample.select(identities.independent(self.identities, d)), start
                )
                return replace(estimate, parts=identities.extended(estimate.parts, self.identities))
        except np.linalg.LinAlgError as error:
            raise DataError(
                f"The {self.method} estimate is singular: some series are so nearly collinear, or "
                "share so few dates, that a combination of them has no variance. Leave one out, or "
                f"use method={'factor' if self.method in ('ml', 'meta') else 'univariate'!r}."
            ) from error

    def _estimate(self, sample: Sample, start: Estimate | None) -> Estimate:
        if self.method == "meta":
            return meta.estimate(sample.y, self.min_snr)
        if self.method == "univariate" and self.structure is None and sample.is_plain:
            return univariate.estimate(sample.y)
        # Only these need scipy.optimize, which is slow to import.
        from mvhp.estimators import auto, factor, ml, structural

        if self.structure is not None:
            return structural.estimate(
                sample, self.structure, self.method, self.ranks, self.search, start
            )
        if self.method == "univariate":
            return univariate.of_variances(ml.variances(sample))
        if self.method == "ml":
            return ml.estimate(sample, self.ranks.get("slope"), self.search)
        if self.method == "factor":
            return factor.estimate(sample, self.ranks.get("slope"), self.ranks.get("noise"), start)
        return auto.estimate(sample, self.search, start)
