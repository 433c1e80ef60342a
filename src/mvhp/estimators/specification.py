"""What is to be estimated, and how: one frozen value that can be run again on other data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from mvhp.estimators.identities import Identity
from mvhp.estimators.paper.meta import MIN_SNR
from mvhp.model.specification import CycleSpecification, PartsSpecification
from mvhp.model.student_t import StudentT

METHODS = ("auto", "meta", "ml", "factor", "univariate")


class Family(Enum):
    """The three families of model."""

    PAPER = "paper"  # a smooth trend and noise, with full covariances
    STRUCTURAL = "structural"  # what "auto" fits once a part is added
    EXTENDED = "extended"  # the paper's with further parts, by a named method


@dataclass(frozen=True, kw_only=True)
class ModelSpecification:
    """A model without its parameters, and the estimator that is to find them."""

    family: Family = Family.PAPER
    method: str
    parts: PartsSpecification | None = None  # None for the paper's model
    tails: StudentT | None = None  # None for Gaussian shocks
    ranks: Mapping[str, int] = field(default_factory=dict)  # by covariance, where the user gave one
    identities: tuple[Identity, ...] = ()  # the series that are derived, and not estimated
    linked: bool = True  # whether "auto" lets the series inform each other
    has_season: tuple[bool, ...] = ()  # by series, once it is chosen for each by itself
    search: bool = True  # for further modes of a small panel's likelihood
    min_snr: float = MIN_SNR

    @property
    def is_joint(self) -> bool:
        """Whether the series inform each other."""
        return self.method != "univariate" and self.linked

    @property
    def is_separate(self) -> bool:
        """Whether it is the structural model of each series by itself."""
        return self.parts is not None and self.parts.separate

    @property
    def periods(self) -> tuple[float, ...]:
        """The periods of the seasonals."""
        return self.parts.periods if self.parts else ()

    @property
    def common_cycle(self) -> CycleSpecification | None:
        """Each series' place beside the common cycle, if there is one."""
        return self.parts.common_cycle if self.parts else None
