"""The door to the engines: what a sample says under a model, computed on first use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from mvhp import threads
from mvhp.core.arrays import Array, Mask
from mvhp.engines import choice
from mvhp.engines.interface import Contradiction, Engine, Moments, Singular, Task, Tests
from mvhp.engines.state_space import StateSpace
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

Answer = TypeVar("Answer")


class Means(NamedTuple):
    """The expected values, each ``(..., N, d)``."""

    trend: Array  # with its shifts
    seasonal: Array
    persistent: Array  # the cycle without its noise
    filled: Array  # the series themselves
    coefficients: Array  # (..., m) of the effects


class Variances(NamedTuple):
    """The variances of the means' errors. The signal is all but the cycle."""

    trend: Array
    signal: Array
    filled: Array
    cycle: Array  # where the series is not observed itself; elsewhere it is the signal's
    coefficients: Array


class OneSided(NamedTuple):
    """The estimates of each date from the data up to it; NaN where that leaves them open."""

    trend: Array
    trend_variance: Array
    signal: Array
    cycle: Array
    innovations: Array  # errors of the one-step forecasts, over their standard deviations


@dataclass(frozen=True, eq=False)
class Posterior:
    """The distribution of all that is unknown, given a sample and a model."""

    sample: Sample
    parts: Parts

    _engines: dict[type[Engine], Engine] = field(default_factory=dict, init=False)

    @cached_property
    def loglik(self) -> float:
        """The log-density of the differences, with all that is unknown integrated out."""
        return self._ask(Task.LOGLIK, lambda engine: engine.loglik(self.parts))

    @cached_property
    def means(self) -> Means:
        return Means._make(part[0] for part in self.means_of(self.sample.y[None]))

    def means_of(self, data: Array) -> Means:
        """Return the means for a stack of panels that are observed like this one."""
        return _means(
            self._ask(Task.MEANS, lambda e: e.smooth(self.parts, data, Means._fields[:4], {}))
        )

    @cached_property
    def variances(self) -> Variances:
        sample = self.sample
        names = Means._fields[:4]
        hidden = ~sample.seen | sample.slower
        everywhere = np.ones(sample.y.shape, bool)
        wanted = {"trend": everywhere, "filled": hidden, "cycle": hidden}
        if self.parts.periods or not sample.shifts.all():
            wanted["signal"] = everywhere
        moments = self._ask(
            Task.VARIANCES, lambda e: e.smooth(self.parts, sample.y[None], names, wanted)
        )
        if (
            self.parts.is_paper
        ):  # Elsewhere, the means' last digits would depend on what came first.
            self.__dict__.setdefault("means", Means._make(part[0] for part in _means(moments)))
        variances = {name: moments.variances[name] * where for name, where in wanted.items()}
        return Variances(
            **{"signal": variances["trend"]} | variances,
            coefficients=moments.variances["coefficients"],
        )

    def moments(self, wanted: Mapping[str, Mask]) -> Moments:
        """Return the means of any quantities, and their variances where wanted."""
        names = ("observed", *wanted)
        y = self.sample.y[None]
        means, variances = self._ask(Task.MOMENTS, lambda e: e.smooth(self.parts, y, names, wanted))
        return Moments({name: values[0] for name, values in means.items()}, variances)

    @cached_property
    def one_sided(self) -> OneSided:
        if self.sample.judgements:
            return Posterior(replace(self.sample, judgements=()), self.parts).one_sided
        means, variances = self._ask(Task.FILTER, lambda engine: engine.filter(self.parts))
        innovations = (self.sample.y - means["observed"][0]) / np.sqrt(variances["observed"])
        trend, signal, cycle = (means[name][0] for name in ("trend", "signal", "cycle"))
        return OneSided(trend, variances["trend"], signal, cycle, innovations)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draw complete panels given the data, net of effects (Durbin and Koopman, 2002)."""
        sample = self.sample
        draws = (self.parts.simulate(len(sample.y), rng, continuous=True) for _ in range(count))
        drawn = np.array([data for data, _ in draws])
        return drawn + self.completed(sample.y - sample.observe(drawn))

    def completed(self, data: Array) -> Array:
        """Return the expected complete panels, net of effects, to well within their errors."""
        if not self.sample.unknown_counts.any():
            return data
        return self._ask(Task.COMPLETE, lambda engine: engine.complete(self.parts, data))

    def tests(self) -> tuple[Array, Tests]:
        """Return the precision times the data, and the means to test any further effects."""
        completed = cache(lambda: self.completed(self.sample.y[None])[0])
        return self._ask(Task.TESTS, lambda engine: engine.tests(self.parts, completed))

    def information(self, columns: Columns) -> Array:
        """Return X' P X for further effects X, where P is the precision of the data."""
        if choice.choose(self.sample, self.parts, Task.TESTS)[0] is not StateSpace:
            return self.tests()[1](columns)[0]
        with threads.for_size(self.parts.size):  # It needs no smoother for this.
            return StateSpace(self.sample, self.parts).information(self.parts, columns)

    def _ask(self, task: Task, question: Callable[[Engine], Answer]) -> Answer:
        """Where a fast path breaks down, the general engine answers, or names the series."""
        kind = choice.choose(self.sample, self.parts, task)[0]
        with threads.for_size(self.parts.size):
            try:
                if kind not in self._engines:
                    self._engines[kind] = kind(self.sample, self.parts)
                return question(self._engines[kind])
            except (Singular, Contradiction):
                raise
            except np.linalg.LinAlgError:
                return question(StateSpace(self.sample, self.parts))


def _means(moments: Moments) -> Means:
    return Means._make(moments.means[name] for name in Means._fields)
