"""The likelihood to climb: the exact one or, where unknowns make that dear, stochastic EM's.

That draws the missing values and the effects from their exact conditional distribution under a
nearby model, and climbs on the completed panels. With a fixed seed, it ends near the maximum.
"""

import numpy as np

from mvhp.engines import choice
from mvhp.engines.interface import Engine, Task
from mvhp.engines.posterior import Posterior
from mvhp.engines.unknowns import SineEngine
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_CHEAP = 0.01  # seconds for a likelihood, which are paid in any case
_SLOW_TO_LEARN = 30  # times that for slower series, which the draws would all but invent
_LEFT = 0.002  # of the way to the maximum, after the last round


class Likelihood:
    def __init__(self, sample: Sample, parts: Parts, exact: bool = False) -> None:
        self._sample = sample
        self._rng = np.random.default_rng(0)
        self._whole = Sample.of(np.zeros(sample.y.shape))
        (kind, cost), (self._kind, least) = (
            choice.choose(each, parts, Task.SCORE) for each in (sample, self._whole)
        )
        worth = (_CHEAP + 4 * least) * (_SLOW_TO_LEARN if sample.spans else 1)
        self.is_exact = (
            exact or cost < worth or bool(sample.scales) or not issubclass(self._kind, SineEngine)
        )
        self._exact = kind(sample, parts) if self.is_exact else None

    @property
    def rounds(self) -> int:
        """That it needs at the end. Each leaves about the missing share of the way to go."""
        share = np.clip(1 - self._sample.seen.mean(), 1e-3, 0.4)
        return 0 if self.is_exact else max(int(np.log(_LEFT) / np.log(share)), 1)

    def near(self, parts: Parts, count: int = 1) -> Engine:
        """The E-step, with so many draws. With none, a cheap stand-in to start from."""
        if self._exact:
            return self._exact
        assert issubclass(self._kind, SineEngine)
        if not count:
            return self._kind(self._whole, parts, self._sample.guess(self._sample.y)[None])
        return self._kind(self._whole, parts, Posterior(self._sample, parts).draw(count, self._rng))
