"""The likelihood to maximise: the exact one or, where unknowns make that dear, stochastic EM's.

Stochastic EM draws the missing values and the effects from their exact conditional distribution
under a nearby model, and maximises on the completed panels. With a fixed seed, it ends near the
maximum.
"""

import numpy as np

from mvhp.engines import choice
from mvhp.engines.interface import Engine, Task
from mvhp.engines.posterior import Posterior
from mvhp.engines.unknowns import SineEngine
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

# An exact likelihood is used if it takes at most these seconds, plus this multiple of a complete
# panel's: EM needs about as many more evaluations.
_CHEAP = 0.01
_EM_OVERHEAD = 4
# With slower series it may take so many times more, as the draws would all but invent them.
_SLOW_TO_LEARN = 30
# The share of the way to the maximum that the last round may leave: far below a standard error.
_LEFT = 0.002


class Likelihood:
    """The engine on which to maximise, for one sample and one kind of model."""

    def __init__(self, sample: Sample, parts: Parts, exact: bool = False) -> None:
        self._sample = sample
        self._rng = np.random.default_rng(0)
        self._complete = Sample.of(np.zeros(sample.y.shape))
        exact_kind, exact_cost = choice.choose(sample, parts, Task.SCORE)
        self._kind, complete_cost = choice.choose(self._complete, parts, Task.SCORE)
        affordable = _CHEAP + _EM_OVERHEAD * complete_cost
        if sample.spans:
            affordable *= _SLOW_TO_LEARN
        can_draw = issubclass(self._kind, SineEngine) and not sample.scales
        self.is_exact = exact or exact_cost < affordable or not can_draw
        self._exact = exact_kind(sample, parts) if self.is_exact else None

    @property
    def rounds(self) -> int:
        """Return the final steps of EM. Each leaves about the missing share of the way."""
        share = np.clip(1 - self._sample.seen.mean(), 1e-3, 0.4)
        return 0 if self.is_exact else max(int(np.log(_LEFT) / np.log(share)), 1)

    def near(self, parts: Parts, count: int = 1) -> Engine:
        """Return the E-step's engine, on ``count`` draws; with none, on a cheap first guess."""
        if self._exact:
            return self._exact
        assert issubclass(self._kind, SineEngine)
        if not count:
            return self._kind(self._complete, parts, self._sample.guess(self._sample.y)[None])
        return self._kind(
            self._complete, parts, Posterior(self._sample, parts).draw(count, self._rng)
        )
