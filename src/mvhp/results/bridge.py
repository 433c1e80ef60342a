"""A bridge regression, whose nowcast of a slower lead is combined with the model's.

The model is told of the lead by four indicators at most, and only through the cycle. The bridge
regresses the lead's growth on the principal components of the growth of all the other series, with
their ragged edge as the model expects it. Every part is then estimated as if the open periods were
published at the combination. Given the coefficients that is linear in the data, so news adds up.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.interface import Contradiction, Singular
from mvhp.engines.posterior import Means, Posterior
from mvhp.model.common_fading import FADING_SHOCK
from mvhp.model.sample import Sample

OPEN_PERIODS = 2  # after the last published one: the last quarter may still be out, and this one
_COMPONENTS = 2  # one for the level of activity, and one for what leads it
_HALF_LIFE = 10  # years, of a period's weight: trend growth drifts, and the intercept with it
# The bridge's share of the combination in a long sample, chosen on US GDP from 2000 to 2023. It has
# half of that with so many published periods, and none with fewer.
_SHARE = 0.9
_LEAST_PERIODS = 8


class Regression(NamedTuple):
    """The fitted bridge."""

    ends: Indices  # the last row of each of the lead's periods, the open ones last
    weights: Array  # of each period but the first two; they sum to one
    differenced: Mask  # the series that enter by their changes, and not by their levels
    coefficients: Array  # (d,), with -1 for the lead: they give the bridge less the lead
    share: float
    variance: float  # of the residuals


def fitted(posterior: Posterior, last: int) -> Regression | None:
    """Return the bridge of a sample that runs through the open periods after the ``last`` row.

    A lead without growth may be a growth rate itself. So it is also regressed in levels, and the
    form with the smaller residuals is taken.
    """
    sample = posterior.sample
    parts = posterior.parts
    assert parts.common_fading is not None
    lead = parts.lead
    ends = np.flatnonzero(np.diff(sample.spans[lead], append=-1))
    ends = ends[: np.searchsorted(ends, last) + 1 + OPEN_PERIODS]
    is_published = sample.seen[ends, lead] & (ends <= last)
    weights = (is_published[1:] & is_published[:-1]).astype(float)[1:]
    count = weights.sum()
    if count < _LEAST_PERIODS:
        return None

    ages = (last - ends[2:]) * parts.common_fading.years_per_period
    weights *= 0.5 ** (ages / _HALF_LIFE)
    if FADING_SHOCK in sample.scales:  # A collapse counts as little here as in the model.
        variances = sample.scales[FADING_SHOCK][: ends[-1] + 1, lead] ** 2
        largest = np.maximum.reduceat(variances, ends[:-1] + 1)
        weights /= np.maximum(largest[1:], largest[:-1])
    weights /= weights.sum()

    grows = parts.trend.grows
    forms = [np.ones(parts.size, bool)] if grows[lead] else [np.ones(parts.size, bool), grows]
    share = _SHARE * count / (count + _LEAST_PERIODS)
    regressions = []
    for differenced in forms:
        table = _centred(sample, posterior.means, ends, weights, differenced)
        coefficients = _on_components(table, weights, lead)
        variance = float(weights @ (table @ coefficients) ** 2)
        regressions.append(Regression(ends, weights, differenced, coefficients, share, variance))
    return min(regressions, key=lambda regression: regression.variance)


@dataclass(frozen=True, eq=False)
class Combination:
    """A model's posterior, which runs through the open periods, with its bridge."""

    posterior: Posterior
    regression: Regression

    @cached_property
    def means(self) -> Means:
        """The expected parts."""
        return self._moved(self.posterior.means)

    def means_of(self, data: Array) -> Means:
        """Return the expected parts for a stack of panels, which may end before the sample."""
        missing = len(self.posterior.sample.y) - data.shape[1]
        data = np.pad(data, ((0, 0), (0, missing), (0, 0)), constant_values=np.nan)
        return self._moved(self.posterior.means_of(data))

    @cached_property
    def spread(self) -> Array:
        """The ``(N, d)`` standard deviation between the two nowcasts, in the series' paths.

        It has the sign of their difference, since it is one and the same doubt in every cell.
        """
        share = self.regression.share
        return (self.means.filled - self.posterior.means.filled) * np.sqrt((1 - share) / share)

    def _moved(self, means: Means) -> Means:
        if self._responses is None:
            return means
        ends, weights, differenced, coefficients, share, _ = self.regression
        table = _centred(self.posterior.sample, means, ends, weights, differenced)
        differences = table[..., -OPEN_PERIODS:, :] @ coefficients
        if differenced[self.posterior.parts.lead]:
            differences = differences.cumsum(axis=-1)
        moves = (np.tensordot(share * differences, part, 1) for part in self._responses)
        return Means._make(part + move for part, move in zip(means, moves, strict=True))

    @cached_property
    def _responses(self) -> Means | None:
        """What each open period would do to the parts, were it published one higher than expected.

        One that a scenario has set does nothing. None stands where judgements leave no room.
        """
        sample = self.posterior.sample
        parts = self.posterior.parts
        rows = self.regression.ends[-OPEN_PERIODS:]
        impulses = np.tile(np.where(sample.seen, 0.0, np.nan), (OPEN_PERIODS, 1, 1))
        impulses[:, rows, parts.lead] = np.diag(~sample.seen[rows, parts.lead])

        core = np.setdiff1d(range(parts.size), parts.followers)
        flat = tuple(judgement._replace(value=0.0) for judgement in sample.judgements)
        published = replace(sample, y=impulses[0], judgements=flat).select(core)
        try:
            of_core = Posterior(published, parts.select(core)).means_of(impulses[..., core])
        except (Singular, Contradiction):
            return None
        *series, coefficients = (
            np.zeros((OPEN_PERIODS, *part.shape)) for part in self.posterior.means
        )
        for whole, part in zip(series, of_core[:-1], strict=True):
            whole[..., core] = part
        coefficients[:, np.isin(sample.effects.series, core)] = of_core.coefficients
        return Means._make([*series, coefficients])


def _centred(
    sample: Sample, means: Means, ends: Indices, weights: Array, differenced: Mask
) -> Array:
    """Return ``(..., periods, d)`` adjusted means or their changes, less their weighted means."""
    adjusted = means.filled - means.seasonal - sample.effect(means.coefficients)
    sums = np.add.reduceat(adjusted[..., : ends[-1] + 1, :], ends[:-1] + 1, axis=-2)
    levels = sums / np.diff(ends)[:, None]
    table = np.where(differenced, np.diff(levels, axis=-2), levels[..., 1:, :])
    return table - (weights @ table)[..., None, :]


def _on_components(table: Array, weights: Array, lead: int) -> Array:
    """Return the coefficients of a regression on the other columns' first principal components."""
    weighted = table * np.sqrt(weights)[:, None]
    sizes = np.linalg.norm(weighted, axis=0)
    sizes[(sizes == 0) | (np.arange(len(sizes)) == lead)] = np.inf
    _, _, directions = np.linalg.svd(weighted / sizes, full_matrices=False)
    loadings = directions[:_COMPONENTS].T / sizes[:, None]
    by_component = np.linalg.lstsq(weighted @ loadings, weighted[:, lead], rcond=1e-3)[0]
    coefficients = loadings @ by_component
    coefficients[lead] = -1
    return coefficients
