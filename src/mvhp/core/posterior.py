"""The door to the numerics: what a sample says under a model, each answer by its quickest route."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mvhp import threads
from mvhp.core import hp, kalman, routes, sine, smoothing
from mvhp.core.arrays import Array, Mask, slices
from mvhp.core.augmented import Augmented
from mvhp.core.decoupling import is_diagonal
from mvhp.core.kalman import Kalman
from mvhp.core.parts import Parts
from mvhp.core.routes import Route
from mvhp.core.sample import Sample
from mvhp.core.scalar_filter import filter_alike
from mvhp.core.simulation import simulate
from mvhp.core.spectral import Spectral
from mvhp.core.unknowns import Unknowns

_CHEAP = 1e8  # operations
_MANY_UNRELATED = 200  # series, past which their likelihood is a sum over groups
_UNRELATED_AT_ONCE = 16  # Enough series to share the filter's overhead, too few for d^3 to tell.


class Means(NamedTuple):
    """Expected values, ``(..., N, d)``."""

    trend: Array  # with its shifts
    seasonal: Array
    persistent: Array  # the cycle without its noise
    filled: Array  # the series themselves
    coefficients: Array  # (..., m) of the effects


class Variances(NamedTuple):
    """Of the errors of the means. The signal is all but the cycle."""

    trend: Array
    signal: Array
    filled: Array
    cycle: Array  # where the series is not observed itself; elsewhere it is the signal's
    coefficients: Array


class OneSided(NamedTuple):
    """Each date from the data up to it; NaN where that leaves it open."""

    trend: Array
    trend_variance: Array
    signal: Array
    cycle: Array
    innovations: Array  # errors of the one-step forecasts, over their standard deviations


@dataclass(frozen=True, eq=False)
class Posterior:
    sample: Sample
    parts: Parts

    @cached_property
    def loglik(self) -> float:
        """The log-density of the differences, with all that is unknown integrated out."""
        if self._are_unrelated and self.parts.size > _MANY_UNRELATED:
            chunks = slices(self.parts.size, _MANY_UNRELATED)
            groups = (np.arange(chunk.start, chunk.stop) for chunk in chunks)
            return sum(
                Posterior(self.sample.select(g), self.parts.select(g)).loglik for g in groups
            )
        with threads.for_size(self.parts.size):
            if self._route is Route.COLUMNS:
                with suppress(np.linalg.LinAlgError):
                    return float(self._unknowns().score(self._engine()).loglik)
            if self._is_plain:
                return sum(Kalman(y).loglik(*covs) for _, y, covs in self._groups())
            return self._augmented().loglik()

    @cached_property
    def means(self) -> Means:
        if self._is_plain and self._route is Route.KALMAN:
            trend, _, filled, _, _ = self._plain_smoothed
            return Means(trend, _zeros(trend), _zeros(trend), filled, np.zeros(0))
        return Means._make(part[0] for part in self.means_of(self.sample.y[None]))

    def means_of(self, data: Array) -> Means:
        """The means, which are linear in the data, for a stack of panels observed like this."""
        with threads.for_size(self.parts.size):
            if self._route is not Route.KALMAN:
                with suppress(np.linalg.LinAlgError):
                    return self._through_columns(data)
            return Means(
                **Augmented(self.sample, self.parts, data).smooth(Means._fields[:4], {}).means
            )

    @cached_property
    def variances(self) -> Variances:
        sample, parts = self.sample, self.parts
        if self._is_plain and sample.seen.all():  # The components err independently.
            model = parts.decoupling
            trend = (
                sine.trend_variances(len(sample.y), model.noise, model.slope) @ (model.basis**2).T
            )
            return Variances(trend, trend, _zeros(trend), _zeros(trend), np.zeros(0))
        if self._is_plain:
            _, trend, _, filled, cycle = self._plain_smoothed
            return Variances(trend, trend, filled, cycle, np.zeros(0))
        hidden, everywhere = ~sample.seen | (sample.spans > 1), np.ones(sample.y.shape, bool)
        wanted = {"trend": everywhere, "filled": hidden, "cycle": hidden}
        if parts.seasons or not sample.shifts.all():
            wanted["signal"] = everywhere
        found = {name: np.nan_to_num(values) for name, values in self.moments(wanted)[1].items()}
        return Variances(**{"signal": found["trend"]} | found)

    def moments(self, wanted: Mapping[str, Mask]) -> tuple[dict[str, Array], dict[str, Array]]:
        """The means of any readouts of `state_space`, and their variances where wanted."""
        with threads.for_size(self.parts.size):
            means, variances = self._augmented("growth" in wanted).smooth(tuple(wanted), wanted)
        return {name: values[0] for name, values in means.items()}, variances

    @cached_property
    def one_sided(self) -> OneSided:
        y = self.sample.y
        if not self._is_plain:
            with threads.for_size(self.parts.size):
                unjudged = Augmented(replace(self.sample, judgements=()), self.parts, y[None])
                (means, variances), innovations = unjudged.filter(("trend", "signal", "cycle"))
            trend, signal, cycle = (values[0] for values in means.values())
            return OneSided(trend, variances["trend"], signal, cycle, innovations)
        if (self.sample.seen == self.sample.seen[:, :1]).all():
            trend, variance, innovations = self._filter_components()
        else:
            trend, variance, innovations = self._by_group(
                3, lambda y, *covs: Kalman(y).filter(*covs)
            )
        return OneSided(trend, variance, trend, y - trend, innovations)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Complete panels given the data, net of effects (Durbin and Koopman's mean correction)."""
        sample = self.sample
        drawn = np.array([simulate(self.parts, len(sample.y), rng)[0] for _ in range(count)])
        return drawn + self.completed(sample.y - sample.observe(drawn))

    def completed(self, data: Array) -> Array:
        """The expected complete panels, net of effects, to well within their errors."""
        if not self.sample.unknown_counts.any():
            return data
        if routes.holds_columns(self.sample):
            few = routes.integration_cost(self.sample) < _CHEAP
            with suppress(np.linalg.LinAlgError):
                return self._unknowns().complete(self._engine(), data, None if few else 1e-3)[0]
        means = self.means_of(data)
        return means.filled - self.sample.effect(
            means.coefficients, np.ones_like(self.sample.shifts)
        )

    @property
    def _is_plain(self) -> bool:
        return self.parts.is_paper and self.sample.is_plain

    @cached_property
    def _route(self) -> Route:
        route = routes.route(self.sample, routes.states(self.parts))
        return Route.KALMAN if route is Route.ITERATIVE and self._are_unrelated else route

    @cached_property
    def _are_unrelated(self) -> bool:
        return self._is_plain and all(map(is_diagonal, self.parts.covs.values()))

    def _engine(self) -> routes.AnyEngine:
        return routes.engine(self.parts, len(self.sample.y))

    def _unknowns(self) -> Unknowns:
        return Unknowns(self.sample, routes.transform(self.parts))

    def _augmented(self, growth: bool = False) -> Augmented:
        return Augmented(self.sample, self.parts, self.sample.y[None], growth)

    def _through_columns(self, data: Array) -> Means:
        sample, parts, panels, coefficients = (
            self.sample,
            self.parts,
            data,
            np.zeros((len(data), 0)),
        )
        engine = None if parts.is_paper and not sample.unknown_counts.any() else self._engine()
        if engine and sample.unknown_counts.any():
            tolerance = 1e-16 if self._route is Route.ITERATIVE else None
            panels, coefficients = self._unknowns().complete(engine, data, tolerance)
        if isinstance(engine, Spectral):
            trend, seasonal, persistent = smoothing.split(panels, parts, engine)
        else:
            model, trend = parts.decoupling, np.array(panels)
            for y in trend:
                y -= hp.cycles((y - y[0]) @ model.weights, model.noise, model.slope) @ model.basis.T
            seasonal = persistent = _zeros(trend)
        if len(sample.effects):
            trend = trend + sample.effect(coefficients, sample.shifts)
            panels = panels + sample.effect(coefficients, np.ones_like(sample.shifts))
        return Means(trend, seasonal, persistent, panels, coefficients)

    @cached_property
    def _plain_smoothed(self) -> Array:
        return self._by_group(5, kalman.smooth)

    def _by_group(self, count: int, run: Callable[[Array, Array, Array], Array]) -> Array:
        out = np.empty((count, *self.sample.y.shape))
        with threads.for_size(1 if self._are_unrelated else self.parts.size):
            for series, y, covs in self._groups():
                out[:, :, series] = run(y, *covs)
        return out

    def _groups(self) -> Iterator[tuple[slice, Array, list[Array]]]:
        """The paper's model whole or, if its series are all unrelated, in handy groups of them."""
        d = self.parts.size
        for series in slices(d, _UNRELATED_AT_ONCE if self._are_unrelated else d):
            covs = [self.parts.covs[name][series, series] for name in ("noise", "slope")]
            yield series, self.sample.y[:, series], covs

    def _filter_components(self) -> tuple[Array, Array, Array]:
        """Where only whole rows are missing, the components are observed and are filtered apart."""
        y, model = self.sample.y, self.parts.decoupling
        origin = y[self.sample.seen[:, 0].argmax()]
        components = model.weights.T @ (y - origin).T
        trend, variance, error, error_var = found = np.empty((4, *components.shape))
        for k, component in enumerate(components):
            filtered = filter_alike(
                component[:, None], float(model.noise[k]), float(model.slope[k])
            )
            found[:, k] = [part.ravel() for part in filtered]
        basis, squares = model.basis.T, (model.basis**2).T
        innovations = error.T @ basis / np.sqrt(error_var.T @ squares)
        return origin + trend.T @ basis, variance.T @ squares, innovations


def _zeros(like: Array) -> Array:
    """Zeros that take no memory."""
    return np.broadcast_to(0.0, like.shape)
