"""The search for outliers, level shifts and temporary shifts under a given model.

With P the precision of the data and u = P y the smoothing errors, columns X have the statistic
``u' X (X' P X)^-1 X' u``, which is chi-squared under the model (de Jong and Penzer, 1998). P is
never formed. Its interior value in a complete panel screens all cells and dates; the few that pass
are tested exactly, and taken out one at a time by sweeps.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, special

from mvhp.core import autoregression, sine
from mvhp.core.arrays import Array, Indices, Mask, cholesky, frequencies
from mvhp.engines.posterior import Posterior
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

SPIKE, STEP, TEMPORARY = range(3)
PASSES = 12  # of a search, at most; it usually ends after two or three
_SIGNIFICANCE = 1e-3  # the chance that a clean panel shows a single cell, and again a whole date

# A series loses at most this share of its values, or so many anyway: past that its tails are just
# heavy. A short one keeps three values in four.
_MOST_SHARE = 0.03
_MOST_ANYWAY = 6
_SHORT_SHARE = 4
_FEW = 0.15  # new events, as a share of those known, which are too few to look again
_TENTATIVE = 0.8  # of the critical value

# The screen passes a statistic that is this many times below the critical value. The interior's
# information is too large by up to 2 beside the sample's own effects, and by the ratio of the
# second difference's middle weight to its last one, 6, on top of that near an end or a hole. A mean
# over a span tells still less of a single period.
_MARGIN = 2.0
_MARGIN_AT_EDGE = 12.0
_MARGIN_OF_SLOWER = 100.0

# An exact test takes at most so many columns, and so many entries of them.
_MOST_CANDIDATES = 1000
_MOST_ENTRIES = 10**7
# A date that is below this share of its critical value on the screen gets this share of the room.
_PROMISING = 0.8
_ROOM_OF_OTHERS = 0.2
_MOST_FREQUENCIES = 400  # for the interior's information, which more do not change
_MAD_TO_SD = 1.4826


class Events(NamedTuple):
    """The cells at which each kind of event starts, each ``(N, d)``."""

    outliers: Mask
    shifts: Mask
    temporary: Mask

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Self:
        return cls(*np.zeros((3, *shape), bool))


class _Date(NamedTuple):
    """One kind of event in all series at one date."""

    screened: float  # its statistic on the screen, over the critical value
    critical: float
    cells: Indices


def search(
    sample: Sample,
    parts: Parts,
    kinds: tuple[int, ...],
    dates: bool = True,
    tentative: bool = False,
    passes: int = PASSES,
) -> Events:
    """Take single cells while any is significant, then whole ``dates``, and so on in turn.

    A step inflates the variances of a fit that holds it, and so hides. A ``tentative`` search also
    takes the steps that fall a little short, for a later one to confirm.
    """
    marks = np.zeros((3, *sample.y.shape), bool)
    counts = sample.seen.sum(axis=0)
    most = np.maximum(_MOST_SHARE * counts, _MOST_ANYWAY)
    most = np.minimum(most, counts // _SHORT_SHARE).astype(int)
    interior = _interior(parts, len(sample.y), kinds, _decays(sample))
    for _ in range(passes):
        tests = _Tests(sample.with_events(*marks), parts, interior)
        room = most - marks.sum(axis=(0, 1))
        new = tests.cells(room, _TENTATIVE if tentative else 1)
        few = _FEW * marks.sum()
        if len(new) <= few and dates and parts.size > 1:
            new = np.vstack([new, tests.dates(room)])
        marks[tuple(new.T)] = True
        if len(new) <= few:
            break
    return Events(*marks)


def _decays(sample: Sample) -> Array:
    """Return the share of each kind of event that lasts to the next period."""
    return np.array([0, 1, sample.decay])


def _interior(
    parts: Parts, periods: int, kinds: tuple[int, ...], decays: Array
) -> dict[int, Array]:
    """Return the ``(d, d)`` X' P X of each kind of event, far inside a complete panel."""
    n = periods if parts.is_paper else min(periods, _MOST_FREQUENCIES)
    angles = frequencies(n)
    gains = np.abs(1 - np.outer(decays[list(kinds)], np.exp(1j * angles))) ** -2.0 / n
    if parts.is_paper:
        model = parts.decoupling
        differencing = sine.spectrum(n).diagonal
        precisions = sine.inverse_spectra(model.noise, model.slope, differencing)
        by_component = (gains * differencing) @ precisions.T
        information = (model.weights * by_component[:, None]) @ model.weights.T
        return dict(zip(kinds, information, strict=True))

    information = np.zeros((len(kinds), parts.size, parts.size))
    for series in parts.cores:
        inverse = np.linalg.inv(parts.select(series).spectrum(angles))
        information[:, series[:, None], series] = np.tensordot(gains, inverse.real, 1)
    for follower in parts.followers.tolist():
        series, beside = parts.beside_indicators(follower)
        place = series.searchsorted(follower)
        inverse = np.linalg.inv(beside.spectrum(angles))
        information[:, follower, follower] = gains @ inverse[:, place, place].real
    return dict(zip(kinds, information, strict=True))


class _Tests:
    """The tests of one pass. Candidates are rows of (kind, date, series)."""

    def __init__(self, sample: Sample, parts: Parts, interior: dict[int, Array]) -> None:
        self._sample = sample
        self._interior = interior
        self._level = _SIGNIFICANCE / len(interior)
        self._most = min(_MOST_CANDIDATES, max(_MOST_ENTRIES // len(sample.y), 10))
        errors, self._exact_tests = Posterior(sample, parts).tests()
        seen = sample.seen
        roots = [len(parts.unit_roots(series)) for series in range(parts.size)]
        self._freedom = np.maximum(len(seen) - sample.unknown_counts - roots, 3)

        # By kind: where it may start, and X' u there. A step next to an end is a spike.
        before = seen.cumsum(axis=0) - seen
        inside = seen & (before > 1) & (before < seen.sum(axis=0) - 1)
        self._possible = {SPIKE: seen, STEP: inside, TEMPORARY: inside}
        self._products = {SPIKE: errors, STEP: errors[::-1].cumsum(axis=0)[::-1]}
        if TEMPORARY in interior:
            backwards = np.vstack([np.zeros((2, parts.size)), errors[::-1]])
            self._products[TEMPORARY] = autoregression.run((sample.decay, 0), backwards)[:1:-1]

        hidden = np.pad(~seen, ((2, 2), (0, 0)), constant_values=True)
        at_edge = hidden[:-4] | hidden[1:-3] | hidden[3:-1] | hidden[4:]
        self._margins = np.where(at_edge, _MARGIN_AT_EDGE, _MARGIN)
        self._margins[:, sample.slower] = _MARGIN_OF_SLOWER

    def cells(self, room: Indices, share_for_steps: float) -> Indices:
        """Return the single cells that are significant, at most ``room`` of each series."""
        # The variances were estimated with the value in, which makes its statistic a beta.
        level = self._level / self._sample.seen.sum()
        critical = self._freedom * (1 - special.betaincinv((self._freedom - 1) / 2, 0.5, level))
        critical = np.outer([1, share_for_steps, 1], critical)
        screen = np.zeros((3, *self._sample.y.shape))
        for kind, information in self._interior.items():
            screen[kind] = self._products[kind] ** 2 / information.diagonal() / critical[kind]
            screen[kind] *= self._possible[kind] & (room > 0)
        candidates = np.argwhere(screen * self._margins > 1)
        candidates = candidates[np.argsort(-screen[tuple(candidates.T)])[: self._most]]
        if not len(candidates):
            return candidates

        gram, products = self._exact(candidates)
        kinds, _, series = candidates.T
        critical = critical[kinds, series]
        chosen = _forward_selection(gram, products, critical, series, room.copy())
        return candidates[_pruned(gram, products, critical, chosen)]

    def dates(self, room: Indices) -> Indices:
        """Return the cells of significant dates. A shock to every series hides from each."""
        dates = self._screened_dates(room)
        ends = np.cumsum([len(date.cells) for date in dates]).tolist()
        places = {}
        for k, (date, end) in enumerate(zip(dates, ends, strict=True)):
            share = 1 if date.screened > _PROMISING else _ROOM_OF_OTHERS
            if end <= share * self._most:
                places[k] = slice(end - len(date.cells), end)
        if not places:
            return np.zeros((0, 3), np.intp)

        candidates = np.vstack([dates[k].cells for k in places])
        gram, products = self._exact(candidates)
        gram.flat[:: len(gram) + 1] += 1e-8 * np.abs(gram.diagonal())
        chosen = [candidates[:0]]
        while places and len(chosen) <= room.max():
            sizes = {k: np.linalg.solve(gram[at, at], products[at]) for k, at in places.items()}
            ratios = {k: sizes[k] @ products[at] / dates[k].critical for k, at in places.items()}
            best = max(ratios, key=ratios.__getitem__)
            if ratios[best] <= 1:
                break
            taken = places.pop(best)
            products = products - gram[:, taken] @ sizes[best]
            gram = gram - gram[:, taken] @ np.linalg.solve(gram[taken, taken], gram[taken])
            chosen.append(candidates[taken])
        return np.vstack(chosen)

    def _screened_dates(self, room: Indices) -> list[_Date]:
        """Return the dates that pass the screen, the most significant first."""
        periods = len(self._sample.y)
        dates = []
        for kind, information in self._interior.items():
            possible = self._possible[kind] & (room > 0)
            counts = possible.sum(axis=1)
            rows = np.flatnonzero(counts > 1)
            if not len(rows):
                continue
            products = (self._products[kind] * possible)[rows].T
            whitened = linalg.solve_triangular(cholesky(information), products, lower=True)
            statistics = (whitened**2).sum(axis=0)
            critical = _critical(statistics, counts[rows], self._level / periods)
            margins = np.where((rows < 2) | (rows > periods - 3), _MARGIN_AT_EDGE, _MARGIN)
            for k in np.flatnonzero(statistics * margins > critical):
                series = np.flatnonzero(possible[rows[k]])
                cells = np.column_stack(np.broadcast_arrays(kind, rows[k], series))
                dates.append(_Date(statistics[k] / critical[k], critical[k], cells))
        return sorted(dates, key=lambda date: -date.screened)

    def _exact(self, candidates: Indices) -> tuple[Array, Array]:
        """Return X' P X and X' u, with the sample's own unknowns swept out."""
        kinds, rows, series = candidates.T
        # A spike is a step that ends with its value's span.
        is_spike = kinds == SPIKE
        decays = np.where(is_spike, 1, _decays(self._sample)[kinds])
        shapes = self._sample.steps(rows, series, decays).shapes
        is_later = np.arange(len(self._sample.y)) > rows[:, None]
        shapes[is_later & is_spike[:, None]] = 0
        return self._exact_tests(Columns(series, shapes))


def _forward_selection(
    gram: Array, products: Array, critical: Array, series: Indices, room: Indices
) -> Indices:
    """Take the most significant candidate given those before, while there is one."""
    information = gram.diagonal().copy()
    negligible = 1e-6 * np.abs(information) + 1e-300
    products = products.copy()
    sweeps = np.zeros_like(gram)
    chosen: list[int] = []
    while True:
        usable = (information > negligible) & (room[series] > 0)
        ratios = np.divide(products**2, information * critical, np.zeros(len(gram)), where=usable)
        best = int(ratios.argmax())
        if ratios[best] <= 1:
            return np.array(chosen, np.intp)
        earlier = sweeps[: len(chosen)]
        sweep = (gram[best] - earlier[:, best] @ earlier) / np.sqrt(information[best])
        sweeps[len(chosen)] = sweep
        products -= sweep * products[best] / np.sqrt(information[best])
        information -= sweep**2
        room[series[best]] -= 1
        chosen.append(best)


def _pruned(gram: Array, products: Array, critical: Array, chosen: Indices) -> Indices:
    """Return the chosen candidates without those that later ones have explained."""
    inverse = np.linalg.inv(gram[np.ix_(chosen, chosen)])
    while len(chosen):
        ratios = (inverse @ products[chosen]) ** 2 / inverse.diagonal() / critical[chosen]
        worst = ratios.argmin()
        if ratios[worst] > 1:
            break
        kept = np.arange(len(chosen)) != worst
        inverse = inverse - np.outer(inverse[worst], inverse[worst]) / inverse[worst, worst]
        chosen = chosen[kept]
        inverse = inverse[np.ix_(kept, kept)]
    return chosen


def _critical(statistics: Array, counts: Indices, level: float) -> Array:
    """Return chi-squared's critical values, or more where turbulence spreads the statistics.

    The cube root of a chi-squared is nearly normal (Wilson and Hilferty, 1931).
    """
    roots = np.cbrt(statistics / counts)
    middle = np.median(roots)
    sd = _MAD_TO_SD * np.median(np.abs(roots - middle))
    reach = middle - special.ndtri(level) * sd
    return np.maximum(special.chdtri(counts, level), counts * reach**3)
