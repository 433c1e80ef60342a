"""The arguments of a fit, checked as far as they can be without the data."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from mvhp.errors import OptionError
from mvhp.estimators.paper.meta import MIN_SNR
from mvhp.estimators.specification import METHODS
from mvhp.panel.container import Data
from mvhp.panel.logs import Log
from mvhp.specification import arguments, calendars, events, seasons
from mvhp.specification.totals import Given as Totals
from mvhp.specification.totals import check as check_totals

Trends = str | Mapping[object, str]  # one kind of trend for all series, or kinds by name
_DERIVED = ("forecasts", "longer_periods", "fixed_logs", "without_season", "without_calendar")


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """The arguments of `mvhp.fit`, which documents them."""

    method: str = "auto"
    log: Log = False
    cycle: bool | str = False
    trend: Trends = "auto"
    heavy_tails: bool | str = "auto"
    level: bool = False
    smoothness: float | None = None
    seasonal: seasons.Given = False
    calendar: bool | Mapping[object, bool] = False
    holidays: calendars.Given = None
    regressors: Data = None
    calendar_regressors: bool | str | Sequence[object] = False
    totals: bool = False
    outliers: events.Dates = None
    breaks: events.Dates = None
    temporary: events.Dates = None
    aggregate: Mapping[object, str] | None = None
    rank: int | None = None
    noise_rank: int | None = None
    lamb: float | Sequence[float] | None = None
    min_snr: float = MIN_SNR
    indirect: Totals = None
    # No argument of `fit`: the question is a forecast, which needs no part to be asked for.
    forecasts: bool = False
    # Nor this: what ``aggregate`` said of series that are not slower, for a forecast's years.
    longer_periods: Mapping[object, str] | None = None
    # Nor these: the series that a mapping excepts from log="auto", seasonal= and calendar=.
    fixed_logs: Mapping[str, bool] = field(default_factory=dict)
    without_season: frozenset[str] = frozenset()
    without_calendar: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        self._check_values()
        if not isinstance(self.seasonal, bool | np.bool_ | Mapping):
            object.__setattr__(self, "seasonal", seasons.checked(self.seasonal))
        self._check_against_method()
        self._check_against_parts()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Return the options by their names. One that is unknown is refused, with the nearest."""
        known = [each.name for each in fields(cls) if each.name not in _DERIVED]
        for name in given:
            arguments.choice("option", name, known)
        return cls(**given)

    def without(self, names: Collection[str]) -> Self:
        """Return the options without what they say of these series, which are left out."""
        changed: dict[str, Any] = {}
        for option in (
            "log",
            "seasonal",
            "calendar",
            "trend",
            "holidays",
            "aggregate",
            "longer_periods",
        ):
            by_series = getattr(self, option)
            if isinstance(by_series, Mapping) and any(str(key) in names for key in by_series):
                kept = {key: value for key, value in by_series.items() if str(key) not in names}
                changed[option] = kept or getattr(type(self), option)
        for option in ("outliers", "breaks", "temporary"):
            changed[option] = events.without(getattr(self, option), names)
        return replace(self, **changed)

    @property
    def estimator(self) -> str:
        """The method that is meant: under ``"auto"``, a rank asks for joint ML."""
        return "ml" if self.method == "auto" and self.rank is not None else self.method

    @property
    def added_parts(self) -> tuple[str, ...]:
        """The options that add a part to the paper's model."""
        return tuple(name for name in ("level", "cycle", "seasonal") if getattr(self, name))

    @property
    def has_common_cycle(self) -> bool:
        """Whether the cycle is the common one. The named methods keep to similar cycles."""
        return bool(self.cycle) and self.estimator == "auto"

    @property
    def names_lead(self) -> bool:
        """Whether ``cycle`` is the name of a series."""
        return isinstance(self.cycle, str | tuple)

    @property
    def adjusts(self) -> bool:
        """Whether a season or the calendar is to be taken out."""
        return bool(self.seasonal or self.calendar or self.holidays is not None)

    @property
    def ranks(self) -> dict[str, int]:
        """The ranks that were given, by the name of their covariance."""
        given = {"slope": self.rank, "noise": self.noise_rank}
        return {name: int(rank) for name, rank in given.items() if rank is not None}

    @property
    def lambdas(self) -> list[float]:
        """The lambdas that were given."""
        return [] if self.lamb is None else np.ravel(self.lamb).tolist()

    def _check_values(self) -> None:
        arguments.choice("method", self.method, METHODS)
        if not isinstance(self.cycle, bool | np.bool_ | str | tuple) or self.cycle == "":
            raise OptionError(f"cycle must be True, False or a series' name, not {self.cycle!r}.")
        if not isinstance(self.heavy_tails, bool | np.bool_) and self.heavy_tails != "auto":
            raise OptionError(
                f"heavy_tails must be True, False or 'auto', not {self.heavy_tails!r}."
            )
        for name in ("level", "calendar", "totals"):
            is_by_series = name == "calendar" and isinstance(self.calendar, Mapping)
            if not (isinstance(getattr(self, name), bool | np.bool_) or is_by_series):
                raise OptionError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        for name in ("rank", "noise_rank"):
            if getattr(self, name) is not None:
                arguments.whole(name, getattr(self, name), 0)
        check_totals(self.indirect)
        for lamb in self.lambdas:
            arguments.smoothing(lamb, None)
        arguments.between("min_snr", self.min_snr, 0, math.inf, "1/14400")
        if self.smoothness is not None:
            arguments.between("smoothness, in years,", self.smoothness, 0, math.inf, 60)

    def _check_against_method(self) -> None:
        method = f"method={self.method!r}"
        if self.rank is not None and self.method in ("meta", "univariate"):
            raise OptionError(f"rank does not apply to {method}. Use 'ml' or 'factor'.")
        if self.noise_rank is not None and self.method != "factor":
            raise OptionError(f"noise_rank applies only to method='factor', not to {method}.")

        # What keeps the model from being the default one with a cycle.
        obstacle = method if self.method != "auto" else f"rank={self.rank}"
        if not self.cycle:
            obstacle = "cycle=False"
        of_common_cycle = {
            "cycle= with a name": self.names_lead,
            "trend=": self.trend not in ("auto", "smooth"),
        }
        for option, is_given in of_common_cycle.items():
            if is_given and not self.has_common_cycle:
                raise OptionError(
                    f"{option} is for the model with a common cycle, which {obstacle} does not "
                    "give. Use it with cycle=True (mvhp gap), and without method= or rank=."
                )
        if self.smoothness is not None and (not self.cycle or self.estimator == "ml"):
            raise OptionError(
                f"smoothness= sets a prior of the model with a cycle, and with {obstacle} there "
                "is no prior. Use it with cycle=True (--cycle) and without method='ml' or rank=; "
                "for the paper's model, give lamb=."
            )

        beyond_paper = [*self.added_parts, *self._added_terms()]
        if self.method == "meta" and beyond_paper:
            raise OptionError(
                f"META estimates only the paper's model, so method='meta' cannot take "
                f"{beyond_paper[0]}=. Use method='auto' or 'ml'."
            )

    def _check_against_parts(self) -> None:
        if self.lamb is not None and self.added_parts:
            remedy = "drop one of the two"
            if self.cycle:
                remedy = "set smoothness= (--smoothness) instead"
            raise OptionError(
                f"lamb= is for the paper's model, not one with {self.added_parts[0]}=: {remedy}."
            )
        if self.totals and not self.adjusts:
            raise OptionError(
                "totals= is for an adjusted series. Use it with seasonal=True (mvhp adjust)."
            )

    def _added_terms(self) -> list[str]:
        """Return the options that add something else than a part to the paper's model."""
        given = {
            "calendar": self.calendar,
            "regressors": self.regressors,
            "breaks": self.breaks,
            "aggregate": self.aggregate or None,
            "heavy_tails": self.heavy_tails != "auto" and bool(self.heavy_tails),
            "holidays": self.holidays,
            "temporary": self.temporary,
        }
        return [name for name, value in given.items() if value is not None and value is not False]
