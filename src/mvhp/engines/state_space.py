"""The engine of every model and sample: de Jong's (1991) augmented Kalman filter and smoother.

The diffuse start, the drifts and the effects are unknown columns, filtered beside the data. Their
coefficients come by least squares on the whitened innovations, which makes the start exactly
diffuse. The smoother then runs on the data at those coefficients, and on their independent errors:
summing over all of these gives variances and the gradient.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import LOG_2PI, Array, Indices, Mask
from mvhp.engines.interface import (
    Contradiction,
    Engine,
    Moments,
    Score,
    Singular,
    Task,
    Tests,
    swept,
)
from mvhp.engines.kalman_pass import Form, KalmanPass
from mvhp.engines.kernels.records import LANES
from mvhp.engines.observations import LEVELS, OBSERVED, Observations
from mvhp.engines.system import System
from mvhp.model.effects import Columns
from mvhp.model.part import Matrices
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_CONTRADICTS = 1e-6  # of a series' unit: a settled judgement that is further off is wrong


class _Regression(NamedTuple):
    """The unknown columns, integrated out."""

    loglik: float  # of the first panel
    mix: Array  # takes the columns to the coefficients' errors, then the data at the coefficients


class ScaledScore(NamedTuple):
    """A log-likelihood with its gradient in the fields, and in the logs of the states' scales."""

    loglik: float
    by_field: dict[str, Array]
    by_scale: Array


class SizeScore(NamedTuple):
    """A log-likelihood with its gradient in the logs of the arguments of `score_in_sizes`."""

    loglik: float
    by_size: Array
    by_effect_sd: Array


class StateSpace(Engine):
    """It knows no part by name."""

    def __init__(self, sample: Sample, parts: Parts, growth: bool = False) -> None:
        super().__init__(sample, parts)
        self._has_growth = growth or any(j.of == "growth" for j in sample.judgements)
        self.system = System(sample, parts, self._has_growth)
        self._observations = Observations(sample, self.system)

    @classmethod
    def cost(cls, sample: Sample, parts: Parts, task: Task) -> float:
        first = np.zeros(1, np.intp)
        n = parts.size * sum(len(part.select(first).states()) for part in parts.members)
        steps = sample.seen.sum() + 4 * len(sample.y)
        return 4e-4 + 4e-10 * float(steps) * n * (2 * n + len(sample.effects) + 10)

    def loglik(self, parts: Parts) -> float:
        return self._regressed(parts, self._plain_pass).loglik

    def score(self, parts: Parts) -> Score:
        observations = self._observations
        errors = np.empty(len(observations))
        loglik, gradient, _ = self._score(parts, errors)
        smoothing_errors = np.zeros(self.sample.y.shape)
        smoothing_errors[observations.dates, observations.series] = errors
        if self.sample.spans:  # A sum bears on each of its periods alike.
            smoothing_errors = np.nan_to_num(self.sample.spread(smoothing_errors))
        return Score(loglik, gradient, smoothing_errors)

    def score_in_scales(self, parts: Parts, scales: Array) -> ScaledScore:
        """Return the score at ``(N, states)`` scales of the shocks, which then stay."""
        self.system.scales[:-1] = scales
        return self._score(parts)

    def _score(self, parts: Parts, errors: Array | None = None) -> ScaledScore:
        system = self.system
        n = system.size
        d = parts.size
        run = self._score_pass
        form = run.form(parts)
        weights = self._prior_weights(parts)
        loglik, mix = self._regression(form, weights, run)
        gradients = run.gradients(mix, errors)

        by_transition = np.zeros((n, n))
        rows, columns = system.moving_pairs.T
        by_transition[rows, system.moving[columns]] = gradients.transition
        by_design = gradients.design[OBSERVED * d : (OBSERVED + 1) * d]
        by_entry = Matrices(by_transition, gradients.shock_cov, by_design)
        gradient = system.gradient(parts, form.matrices, by_entry, form.start_cov, run.by_start())
        if parts.shrinkage:
            by_sd = self._by_log_effect_sd(weights, mix) / parts.shrinkage.prior_sds(self.sample)
            gradient |= parts.shrinkage.by_group(self.sample, by_sd)
        return ScaledScore(loglik, gradient, gradients.scales[:-1])

    def scale_gradient(self, parts: Parts, scales: Mapping[str, Array]) -> dict[str, Array]:
        """Return the gradient in the logs of these ``(N, d)`` scales, which then stay."""
        self.system.rescale(scales)
        run = self._plain_pass
        return self.system.by_shock(run.gradients(self._regressed(parts, run).mix).scales)

    def score_in_sizes(self, parts: Parts, sizes: Array, effect_sds: Array) -> SizeScore:
        """Return the score of a model whose shocks are so many times those of ``parts``.

        The ``(N + 1, states)`` sizes stay as the scales. Their last row, which the data cannot
        show, is the size of the shocks before the sample. Those of the states that start
        stationary must be independent. ``effect_sds`` are of the effects' priors.
        """
        system = self.system
        system.scales = sizes
        at_start = sizes[-1].copy()
        at_start[system.diffuse] = 1
        run = self._plain_pass
        form = run.form(parts)
        form = form._replace(start_cov=form.start_cov * at_start**2)
        weights = self._weights_of(effect_sds)
        loglik, mix = self._regression(form, weights, run)
        by_size = run.gradients(mix).scales
        by_size[-1] = 2 * run.by_start().diagonal() * form.start_cov.diagonal()
        by_size[-1, system.diffuse] = 0
        return SizeScore(loglik, by_size, self._by_log_effect_sd(weights, mix))

    def coefficients(self, parts: Parts) -> Array:
        """Return the means of the effects' coefficients."""
        mix = self._regressed(parts, self._plain_pass).mix
        return mix[self.system.unknowns : -1, -1] * self._observations.effect_units

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        if "growth" in names and not self._has_growth:
            return StateSpace(self.sample, parts, growth=True).smooth(parts, data, names, wanted)
        count, periods, d = data.shape
        names = tuple(dict.fromkeys([*names, *wanted]))
        run = self._pass(self._observations.values(data), names)
        mix = self._regressed(parts, run).mix

        asked = np.zeros((periods + 1, len(names), d), bool)
        for name, where in wanted.items():
            asked[1:, names.index(name)] = where
        means = np.empty((periods + 1, len(names) * d, count))
        variances = np.empty((periods + 1, len(names) * d))
        smoothed = mix if wanted else mix[:, -count:]
        for stretch in run.backward(smoothed, asked.reshape(periods + 1, -1)):
            columns = stretch.means
            errors = columns[..., :-count]
            means[stretch.dates] = columns[..., -count:]
            of_coefficients = np.einsum("twk,twk->tw", errors, errors)
            variances[stretch.dates] = stretch.record.variances.clip(0) + of_coefficients

        moments = self._moments(names, means, variances, data)
        effects = mix[self.system.unknowns : -count] * self._observations.effect_units[:, None]
        moments.means["coefficients"] = effects[:, -count:].T
        moments.variances["coefficients"] = (effects[:, :-count] ** 2).sum(axis=1)
        return moments if wanted else moments._replace(variances={})

    def filter(self, parts: Parts) -> Moments:
        return self._filtered(parts, ("observed", "trend", "signal", "cycle"))

    def forecast_errors(self, parts: Parts) -> tuple[Array, Array]:
        """Return the ``(N, d)`` errors of the one-step forecasts, and their variances."""
        means, variances = self._filtered(parts, ("observed",))
        return self.sample.y - means["observed"][0], variances["observed"]

    def _filtered(self, parts: Parts, names: tuple[str, ...]) -> Moments:
        from mvhp.engines.kernels import regression

        periods, d = self.sample.y.shape
        means = np.empty((periods + 1, len(names) * d))
        variances = np.empty(means.shape)
        unknowns = len(self._observations.units)
        factor = np.eye(unknowns, unknowns + 1) * self._prior_weights(parts)[:, None]
        run = self._pass(self._values, names, ahead=d)
        for stretch in run.forward(run.form(parts)):
            columns = np.ascontiguousarray(stretch.means)
            firsts = stretch.data.firsts
            regression.regress(
                factor, firsts, stretch.whitened, d, columns, stretch.record.variances
            )
            variances[stretch.dates] = stretch.record.variances.clip(0)
            means[stretch.dates] = np.where(
                np.isnan(stretch.record.variances), np.nan, columns[..., -1]
            )
        return self._moments(names, means[..., None], variances, self.sample.y[None])

    def innovations(self, parts: Parts) -> Array:
        """Return the ``(N, d)`` standardised errors of each value, given all that come before it.

        They are uncorrelated, also within a date, and NaN while the past leaves a value open.
        """
        from mvhp.engines.kernels import regression

        observations = self._observations
        weights = self._prior_weights(parts)
        factor = np.eye(len(weights), len(weights) + 1) * weights[:, None]
        innovations = np.full(self.sample.y.shape, np.nan)
        for stretch in self._plain_pass.forward(self._plain_pass.form(parts)):
            rows = stretch.whitened
            errors = rows[:, None].copy()
            variances = np.ones((len(rows), 1))
            regression.regress(factor, np.arange(len(rows) + 1), rows, 1, errors, variances)
            cells = observations.dates[stretch.places], observations.series[stretch.places]
            innovations[cells] = errors[:, 0, -1] / np.sqrt(variances[:, 0])
        return innovations

    def rebuilt(self, parts: Parts, innovations: Array) -> Array:
        """Return the panel that would have these `innovations`, with the sample's own unknowns."""
        from mvhp.engines.kernels import filtering

        observations = self._observations
        form = self._plain_pass.form(parts)
        unknowns = self._regressed(parts, self._plain_pass).mix[:-1, -1]
        system = self.system
        sizes = (observations.units * unknowns)[: system.unknowns]
        mean = np.zeros((system.carried, LANES))
        drift = np.zeros(system.carried)
        mean[system.diffuse, 0], drift[system.drifting] = np.split(sizes, [len(system.diffuse)])
        y = np.full(self.sample.y.shape, np.nan)
        for _, places, data, record, _ in self._plain_pass.forward(form):
            cells = observations.dates[places], observations.series[places]
            values = innovations[cells] * np.sqrt(record.error_variances)
            filtering.rebuild(mean, drift, form.dynamics, data, record.gains, values)
            values -= data.values[:, : len(unknowns)] @ unknowns
            y[cells] = values / observations.lengths[places]
        return y + observations.origins(self.sample.y[None])

    def tests(self, parts: Parts, completed: Callable[[], Array]) -> tuple[Array, Tests]:
        smoothing_errors = self.score(parts).smoothing_errors
        assert smoothing_errors is not None

        def exact(columns: Columns) -> tuple[Array, Array]:
            return self.information(parts, columns), columns.project(smoothing_errors.T)

        return smoothing_errors, exact

    def information(self, parts: Parts, columns: Columns) -> Array:
        """Return X' P X for further columns X, where P is the precision of the data."""
        run = self._pass(self._observations.of_columns(columns))
        gram = run.filtered(run.form(parts)).gram
        weights = self._prior_weights(parts)
        gram[: len(weights), : len(weights)] += np.diag(weights**2)
        return swept(gram, len(weights))

    @cached_property
    def _values(self) -> Array:
        return self._observations.values(self.sample.y[None])

    @cached_property
    def _plain_pass(self) -> KalmanPass:
        return self._pass(self._values)

    @cached_property
    def _score_pass(self) -> KalmanPass:
        return self._pass(self._values, self.system.moving)

    def _pass(
        self, values: Array, targets: Indices | tuple[str, ...] = (), ahead: int = 0
    ) -> KalmanPass:
        return KalmanPass(self.system, self._observations, values, targets, ahead)

    def _by_log_effect_sd(self, weights: Array, mix: Array) -> Array:
        """Return the gradient in the log of each effect's prior standard deviation, if finite."""
        effects = slice(self.system.unknowns, len(weights))
        return np.einsum("ek,ek->e", mix[effects], mix[effects]) * weights[effects] ** 2 - 1

    def _prior_weights(self, parts: Parts) -> Array:
        return self._weights_of(
            parts.shrinkage.prior_sds(self.sample) if parts.shrinkage else np.inf
        )

    def _weights_of(self, effect_sds: Array | float) -> Array:
        """Return each unknown's unit over its prior standard deviation; zero for a flat prior."""
        weights = np.zeros(len(self._observations.units))
        weights[self.system.unknowns :] = self._observations.effect_units / effect_sds
        return weights

    def _regressed(self, parts: Parts, run: KalmanPass) -> _Regression:
        return self._regression(run.form(parts), self._prior_weights(parts), run)

    def _regression(self, form: Form, weights: Array, run: KalmanPass) -> _Regression:
        """Filter, and regress the data on the unknowns. This also finds what contradicts."""
        from mvhp.engines.kernels import regression

        observations = self._observations
        gram, logdet, passed = run.filtered(form)
        unknowns = len(weights)
        integral, mix = regression.integrate(gram, weights, observations.units)
        if math.isnan(integral):
            raise np.linalg.LinAlgError("a combination of the series has no variance")

        for place, errors in passed:
            if observations.quantities[place] == OBSERVED:
                raise Singular(observations.series[[place]])
            judgement = observations.judgement(place)
            error = float(errors @ mix[:, unknowns])
            if abs(error) > _CONTRADICTS * self.system.unit[judgement.series]:
                raise Contradiction(judgement, judgement.value - error / judgement.span)

        constant = self.system.log_jacobian - (len(observations) - len(passed)) * LOG_2PI / 2
        return _Regression(float(integral + constant - logdet / 2), mix)

    def _moments(
        self, names: tuple[str, ...], means: Array, variances: Array, data: Array
    ) -> Moments:
        """Sort the targets by quantity, with each series back at its origin."""
        moments = Moments({}, {})
        origins = self._observations.origins(data)[:, None]
        d = data.shape[2]
        for k, name in enumerate(names):
            targets = slice(k * d, (k + 1) * d)
            lengths = self.sample.lengths if name == "observed" else 1
            moments.means[name] = means[1:, targets].transpose(2, 0, 1) / lengths
            if name in LEVELS:
                moments.means[name] += origins
            moments.variances[name] = variances[1:, targets] / lengths**2
        return moments
