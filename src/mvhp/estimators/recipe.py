"""A method and its settings, as one value that can be run again on other data."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

from mvhp import threads
from mvhp.estimators import gap, identities, shock_sizes, structural
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.identities import Identity
from mvhp.estimators.paper import auto, factor, meta, ml, univariate
from mvhp.estimators.priors import Structure
from mvhp.model.sample import Sample
from mvhp.model.student_t import StudentT

_ALTERNATIONS = 5  # of sizing the shocks and estimating, where no estimator does both at once
METHODS = ("auto", "meta", "ml", "factor", "univariate")


@dataclass(frozen=True)
class Recipe:
    method: str
    ranks: Mapping[str, int] = field(default_factory=dict)  # by part, where the user gave one
    min_snr: float = meta.MIN_SNR
    search: bool = True  # for further peaks of a small panel's likelihood
    structure: Structure | None = None  # None for the paper's model
    identities: tuple[Identity, ...] = ()
    tails: StudentT | None = None

    @property
    def is_joint(self) -> bool:
        """Whether the series inform each other."""
        return self.method != "univariate" and (self.structure is None or self.structure.linked)

    def __call__(self, sample: Sample, start: Estimate | None = None) -> Estimate:
        """``start`` is this recipe's estimate from a sample that differs little."""
        d = sample.y.shape[1]
        sample = replace(sample, scales={}) if sample.scales else sample
        if self.structure and self.structure.layout:
            with threads.single():
                return gap.estimate(sample, self.structure, self.tails, start)
        threaded = self.method == "meta" and d > meta.FEW_SERIES
        with nullcontext() if threaded else threads.for_size(d):
            if not self.identities:
                return self._estimate(sample, start)
            estimate = self._estimate(
                sample.select(identities.independent(self.identities, d)), start
            )
            return replace(estimate, parts=identities.extended(estimate.parts, self.identities))

    def _estimate(self, sample: Sample, start: Estimate | None) -> Estimate:
        found = self._given_scales(sample, start)
        if self.tails:
            for _ in range(_ALTERNATIONS):
                sizes = shock_sizes.estimate(sample, found.parts, self.tails)
                found = self._given_scales(sizes.laid_on(sample), found)
        return found

    def _given_scales(self, sample: Sample, start: Estimate | None) -> Estimate:
        if self.method == "meta":
            return meta.estimate(sample.y, self.min_snr)
        if self.method == "univariate" and self.structure is None and sample.is_plain:
            return univariate.estimate(sample.y)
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
