"""The one value that says which model is fitted to a panel."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mvhp.estimators.identities import Identity
from mvhp.estimators.specification import ModelSpecification
from mvhp.specification.options import Options
from mvhp.specification.terms import Terms


@dataclass(frozen=True, kw_only=True, eq=False)
class Specification:
    """Every choice that was made for a fit. Of a given model, only the terms are known."""

    terms: Terms = field(default_factory=Terms)
    model: ModelSpecification | None = None
    options: Options | None = None  # as the user gave them
    identities: tuple[Identity, ...] = ()
    has_calendar: bool = False  # whether calendar terms were considered, even if none was kept
    trend_reasons: tuple[str, ...] = ()  # by series, beside a common cycle
    set_aside: Mapping[str, str] = field(default_factory=dict)  # the reason for each series
