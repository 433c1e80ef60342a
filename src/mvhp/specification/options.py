"""The arguments of a fit, checked as far as they can be without the data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mvhp.errors import OptionError
from mvhp.estimators.outliers import SPIKE, STEP, TEMPORARY
from mvhp.estimators.paper.meta import MIN_SNR
from mvhp.estimators.recipe import METHODS
from mvhp.panel.container import Data
from mvhp.panel.logs import Log
from mvhp.specification import arguments, calendars, events, roles, seasons


@dataclass(frozen=True, eq=False)
class Settings:
    """See `mvhp.fit`."""

    method: str = "auto"
    log: Log = False
    rank: int | None = None
    noise_rank: int | None = None
    lamb: float | Sequence[float] | None = None
    min_snr: float = MIN_SNR
    cycle: bool | str = False
    level: bool = False
    smoothness: float | None = None
    seasonal: seasons.Given = False
    calendar: bool = False
    regressors: Data = None
    outliers: events.Dates = None
    breaks: events.Dates = None
    aggregate: Mapping[object, str] | None = None
    trend: roles.Kinds = "auto"
    heavy_tails: bool | str = "auto"
    holidays: calendars.Given = None
    calendar_regressors: bool | str | Sequence[object] = False
    temporary: events.Dates = None
    totals: bool = False

    def __post_init__(self) -> None:
        method = arguments.choice("method", self.method, METHODS)
        if not isinstance(self.cycle, bool | np.bool_ | str | tuple) or self.cycle == "":
            raise OptionError(f"cycle must be True, False or a series' name, not {self.cycle!r}.")
        if not isinstance(self.heavy_tails, bool | np.bool_) and self.heavy_tails != "auto":
            raise OptionError(
                f"heavy_tails must be True, False or 'auto', not {self.heavy_tails!r}."
            )
        for name in ("level", "calendar", "totals"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise OptionError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        if not isinstance(self.seasonal, bool | np.bool_):
            object.__setattr__(self, "seasonal", seasons.checked(self.seasonal))
        if self.rank is not None and method in ("meta", "univariate"):
            raise OptionError(f"rank does not apply to method={method!r}. Use 'ml' or 'factor'.")
        if self.noise_rank is not None and method != "factor":
            raise OptionError("noise_rank applies only to method='factor'.")
        arguments.between("min_snr", self.min_snr, 0, math.inf, "1/14400")
        _ = self.ranks, self.lambdas
        self._check_combination()

    @property
    def estimator(self) -> str:
        return "ml" if self.method == "auto" and self.rank is not None else self.method

    @property
    def has_common_cycle(self) -> bool:
        """The named methods keep to similar cycles."""
        return bool(self.cycle) and self.estimator == "auto"

    @property
    def has_heavy_tails(self) -> bool:
        return self.has_common_cycle if self.heavy_tails == "auto" else bool(self.heavy_tails)

    @property
    def ranks(self) -> dict[str, int]:
        given = {"slope": ("rank", self.rank), "noise": ("noise_rank", self.noise_rank)}
        return {
            part: arguments.whole(*pair, 0) for part, pair in given.items() if pair[1] is not None
        }

    @property
    def lambdas(self) -> list[float]:
        given = [] if self.lamb is None else np.ravel(self.lamb).tolist()
        return [arguments.smoothing(value, None) for value in given]

    @property
    def parts(self) -> tuple[str, ...]:
        return (
            "noise",
            "slope",
            *(name for name in ("level", "cycle", "seasonal") if getattr(self, name)),
        )

    @property
    def searched(self) -> tuple[int, ...]:
        """Unasked, only ``auto`` looks for outliers, and not where lambda or a rank is imposed."""
        by_default = self.outliers is None and self.estimator == "auto" and self.lamb is None
        # Heavy tails see to outliers, but a search for breaks would take one for two steps.
        steps = events.is_search(self.breaks)
        by_default &= not self.has_heavy_tails or steps or events.is_search(self.temporary)
        # Beside a seasonal, the months before a slump that fades would pass for outliers.
        fading = self.temporary is None and (steps or (by_default and bool(self.seasonal)))
        wanted = {
            SPIKE: by_default or events.is_search(self.outliers),
            STEP: steps,
            TEMPORARY: fading or events.is_search(self.temporary),
        }
        return tuple(kind for kind, on in wanted.items() if on)

    def _check_combination(self) -> None:
        extra = list(self.parts[2:])
        named = {"cycle= with a name": isinstance(self.cycle, str | tuple)}
        named["trend="] = self.trend not in ("auto", "smooth")
        if not self.has_common_cycle and (wrong := [name for name, on in named.items() if on]):
            raise OptionError(
                f"{wrong[0]} is for the model with a common cycle. Use it with cycle=True (mvhp "
                "gap), and without method= or rank=."
            )
        if self.lamb is not None and extra:
            remedy = (
                "set smoothness= (--smoothness) instead" if self.cycle else "drop one of the two"
            )
            raise OptionError(
                f"lamb= is for the paper's model, not one with {extra[0]}=: {remedy}."
            )
        if self.smoothness is not None:
            arguments.between("smoothness, in years,", self.smoothness, 0, math.inf, 60)
            if not self.cycle or self.estimator == "ml":
                raise OptionError(
                    "smoothness= sets a prior of the model with a cycle. Use it with cycle=True "
                    "(--cycle) and without method='ml'; for the paper's model, give lamb=."
                )
        given = {name: getattr(self, name) for name in ("calendar", "regressors", "breaks")}
        given |= {"aggregate": self.aggregate or None, "heavy_tails": self.has_heavy_tails}
        given |= {"holidays": self.holidays, "temporary": self.temporary}
        extra += [name for name, value in given.items() if value is not None and value is not False]
        if self.totals and not (self.seasonal or self.calendar or self.holidays is not None):
            raise OptionError(
                "totals= is for an adjusted series. Use it with seasonal=True (mvhp adjust)."
            )
        if self.method == "meta" and extra:
            raise OptionError(
                f"META estimates only the paper's model, so it cannot take {extra[0]}=. Use "
                "method='auto' or 'ml'."
            )
