"""The parameters of the model with a common cycle, and their priors.

They stand in a table with a row for each series and a last one for the common cycle, in coordinates
where each has a normal prior. Series are in standard deviations of their annual change.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import expit

from mvhp.core.arrays import Array, Mask, frequencies
from mvhp.estimators.priors import SPREAD
from mvhp.model import trend
from mvhp.model.common_cycle import LEAD
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.specification import CycleSpecification, PartsSpecification

# The columns: logs of standard deviations, logits of two roots over their bounds, and loadings.
_SHOCKS = ("noise", "slope", "level", "seasonal", "own")
NOISE, SLOPE, LEVEL, SEASONAL, SIZE = range(5)
ROOTS = slice(5, 7)
LOADINGS = slice(7, None)
WIDTH = 10

HALF_LIVES = np.array([1.64, 0.34])  # the longest of a cycle's two roots, in years
_NOISE = 0.05
_OWN = 0.15
_COMMON = 0.35  # weak centres for the sizes of a quarter's shocks
_UNSEEN_NOISE = 0.1  # of a slower series, whose means hide it: what monthly series tend to have
_WALK = 0.35  # units by which a walk's level moves in a year
_DRIFT = 0.08
_DRIFT_KEPT = 0.8  # a walk's slope: its size a year, and what a year leaves of it
_BENDING = 1.0
_STEEP = 10.0  # spreads above the centre, and the curvature that is added there
_ANGLES = frequencies(24) ** 2 / np.pi  # closer where the spectrum is steep


@dataclass(frozen=True, eq=False)
class Table:
    """The priors of the parameters, and the model that any values of them make."""

    structure: PartsSpecification
    layout: CycleSpecification
    seasonal: dict[str, Any]
    centre: Array
    spread: Array  # zero where the model has no such parameter
    main: int  # the series whose gap is sought: the lead, or a follower that is fitted beside it

    @classmethod
    def of(cls, structure: PartsSpecification, layout: CycleSpecification, sample: Sample) -> Self:
        roles, _, slower = layout
        walks = layout.walks
        per_year = structure.periods_per_year
        centre, spread = table = np.zeros((2, len(roles) + 1, WIDTH))
        rows = table[:, :-1]
        smooth = trend.prior_sizes(per_year, structure.smoothness)
        others = roles != LEAD
        period = min(4 / per_year, 4) ** 0.5
        drift = _DRIFT / per_year * np.sqrt(1 - _DRIFT_KEPT ** (2 / per_year))
        rows[0, :, NOISE] = np.log(_NOISE)
        rows[1, :, NOISE] = 1
        rows[:, slower, NOISE] = [[np.log(_UNSEEN_NOISE)], [0.5]]
        rows[0, :, SLOPE] = np.log(np.where(walks, drift, smooth["slope"]))
        rows[0, :, LEVEL] = np.log(np.where(walks, _WALK * per_year**-0.5, smooth["level"]))
        # Yearly data hides the moves within years that tell a walk's drift from the cycle.
        rows[1, :, SLOPE] = np.where(walks & (per_year < 2), 1, SPREAD)
        rows[1, :, LEVEL] = SPREAD * (walks | ("level" in structure.shocks))
        rows[0, :, SEASONAL] = np.log(0.01)
        rows[1, :, SEASONAL] = 1.5 * bool(structure.periods)
        rows[0, :, SIZE] = np.log(_OWN * period)
        rows[1, :, SIZE] = others
        centre[-1, SIZE] = np.log(_COMMON * period)
        spread[-1, SIZE] = 1.5
        centre[:, ROOTS] = (3, 0)
        spread[:, ROOTS] = (1, 2)
        rows[1, walks, ROOTS.stop - 1] = 0
        rows[1, ~others, ROOTS] = 0
        rows[0, ~others, LOADINGS.start] = 1
        rows[1, others, LOADINGS.start : LOADINGS.start + len(_lags(per_year))] = 1
        rows[1, slower & ~others, LEVEL] = SPREAD  # Faster series miss some of its lasting changes.
        rows[1, slower, LOADINGS.start + 1 :] *= 0.2  # Nor can they tell one lag from another.
        return cls(
            structure, layout, structure.seasonal(sample), centre, spread, int(roles.argmax())
        )

    def prior(self, values: Array) -> tuple[Array, Array]:
        """The log density of each entry, and its derivative.

        Where output moves very smoothly, the likelihood would have the trend follow every boom and
        slump. So the prior of the main series' slope shocks is far steeper above `_BENDING`.
        """
        spread = np.where(self.spread > 0, self.spread, np.inf)
        away = (values - self.centre) / spread
        beyond = np.zeros(values.shape)
        beyond[self.main, SLOPE] = max(away[self.main, SLOPE] - _BENDING, 0)
        return -(away**2 + _STEEP * beyond**2) / 2, -(away + _STEEP * beyond) / spread

    def parts(self, values: Array) -> Parts:
        per_year = self.structure.periods_per_year
        roles = self.layout.roles
        walks = self.layout.walks
        sizes = self._sizes(values)
        first, second = self._roots(values)[0].T
        covs = {name: np.diag(sizes[:-1, k] ** 2) for k, name in enumerate(_SHOCKS) if self._has[k]}
        if "waves" in self.structure.shocks:  # One variance serves both seasonals.
            covs["waves"] = (
                covs["seasonal"] / 100 if self.seasonal["seasons"] else covs.pop("seasonal")
            )
        ar = np.column_stack([first + second, -first * second])
        lags = _lags(per_year)
        return Parts.of(
            **covs,
            damping=np.where(walks, _DRIFT_KEPT ** (1 / per_year), 1) if walks.any() else None,
            loadings=sizes[-1, SIZE] * values[:-1, LOADINGS][:, : len(lags)],
            lags=lags,
            roles=roles,
            cycle_ar=tuple(ar[-1].tolist()),
            own_ar=ar[:-1],
            **self.seasonal,
        )

    def gradient(self, values: Array, parts: Parts, rates: dict[str, Array]) -> Array:
        """In the table, from that in the model's parameters."""
        found = np.zeros(values.shape)
        by_ar = np.zeros((len(values), 2))
        for name, cov in parts.covs.items():
            k = SEASONAL if name == "waves" else _SHOCKS.index(name)
            found[:-1, k] += 2 * rates[name].diagonal() * cov.diagonal()
        by_loading = rates["loadings"]
        found[-1, SIZE] = np.vdot(by_loading, parts.values["loadings"])
        found[:-1, LOADINGS][:, : by_loading.shape[1]] = by_loading * np.exp(values[-1, SIZE])
        by_ar[:-1] = rates.get("own_ar", 0)
        by_ar[-1] = rates["cycle_ar"]
        roots, slopes = self._roots(values)
        found[:, ROOTS] = (by_ar[:, :1] - by_ar[:, 1:] * roots[:, ::-1]) * slopes
        return found

    def information(self, values: Array, parts: Parts, free: Mask, counts: Array) -> Array:
        """Whittle's, for series with so many values: the spectrum is ``b b* + diag(own)``."""
        lag = np.exp(-1j * _ANGLES)[:, None]
        d = len(counts)
        roots, slopes = self._roots(values)
        unit = np.eye(d)
        factors = 1 - lag[..., None] * roots
        by_root = 2 * (lag[..., None] / factors).real * slopes
        gains = 1 / factors.prod(axis=2)
        walk = np.abs(1 - lag) ** -2
        own = np.zeros((len(lag), d, WIDTH))
        own[..., NOISE] = 1
        own[..., LEVEL] = walk
        own[..., SIZE] = np.abs(gains[:, :-1]) ** 2
        own[..., SLOPE] = walk / np.abs(1 - lag * parts.values.get("damping", 1)) ** 2
        if parts.periods:
            (spectrum,) = parts.members[-1].spectra(_ANGLES).values()
            own[..., SEASONAL] = spectrum[:, None]
        own[..., : ROOTS.start] *= self._sizes(values)[:-1] ** 2
        lagged = lag ** np.array(parts.values["lags"]) * gains[:, -1:]
        b = lagged @ parts.values["loadings"].T
        common = b[:, :, None] * b[:, None].conj()
        inverse = np.linalg.inv(common + own.sum(axis=2)[:, None] * unit)
        own[..., ROOTS] = own[..., [SIZE]] * by_root[:, :-1] / 2
        moves = []
        for row, column in np.argwhere(free):
            if row == d:
                rate = 2 if column == SIZE else by_root[:, -1, column - ROOTS.start, None, None]
                moves.append(common * rate)
            elif column < LOADINGS.start:
                moves.append(2 * own[:, row, column, None, None] * np.diag(unit[row]))
            else:
                half = lagged[:, column - LOADINGS.start, None, None] * b[:, None].conj()
                half = half * unit[row, :, None] * np.exp(values[-1, SIZE])
                moves.append(half + half.conj().swapaxes(1, 2))
        shares = inverse @ np.array(moves)
        turned = shares.swapaxes(2, 3) * np.gradient(_ANGLES)[:, None, None] / (2 * np.pi)
        known = np.sqrt(np.append(counts, counts.max())[np.nonzero(free)[0]])
        found = shares.reshape(len(moves), -1) @ turned.reshape(len(moves), -1).T
        return found.real * np.outer(known, known)

    @cached_property
    def _has(self) -> Mask:
        return self.spread[:-1].sum(axis=0) > 0

    def _sizes(self, values: Array) -> Array:
        return np.exp(values[:, : ROOTS.start].clip(-30, 30)) * (self.spread[:, : ROOTS.start] > 0)

    def _roots(self, values: Array) -> tuple[Array, Array]:
        """And their derivatives. The prior is on a quarter's, so that all frequencies agree."""
        shares = expit(values[:, ROOTS].clip(-30, 30))
        power = 4 / self.structure.periods_per_year
        roots = (0.5 ** (0.25 / HALF_LIVES) * shares) ** power * (self.spread[:, ROOTS] > 0)
        return roots, roots * power * (1 - shares)


def _lags(per_year: float) -> tuple[int, ...]:
    """Up to half a year; for years, one."""
    step = int(np.clip(round(per_year / 4), 1, 3))
    return (0, step, 2 * step) if per_year > 2 else (0, 1)
