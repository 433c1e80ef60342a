"""The classic filters against the quickest peers."""

from collections.abc import Callable, Iterator

import numpy as np
from harness import Figure, faster, seconds
from pybaselines.utils import whittaker_smooth
from scipy.linalg import solveh_banded
from statsmodels.tsa.filters import api as theirs

import mvhp
from mvhp.core.arrays import Array


def _walks(*shape: int) -> Array:
    return np.random.default_rng(0).normal(size=shape).cumsum(axis=0)


def _banded(y: Array, lamb: float) -> Array:
    bands = np.repeat([[6 * lamb + 1], [-4 * lamb], [lamb]], len(y), axis=1)
    bands[0, [0, 1, -2, -1]], bands[1, [0, -2]] = np.array([1, 5, 5, 1]) * lamb + 1, -2 * lamb
    return solveh_banded(bands, y, lower=True, overwrite_ab=True, check_finite=False)


def hp() -> Iterator[Figure]:
    for periods, repeats, target in ((300, 2000, 1), (10**6, 10, 3)):
        x = _walks(periods)
        peer = seconds(lambda x=x: whittaker_smooth(x, 1600), repeats)
        yield faster(
            f"1 x {periods:,} against pybaselines",
            seconds(lambda x=x: mvhp.hpfilter(x), repeats),
            peer,
            target,
        )
        lambdas = iter(1600.0 + np.arange(repeats))
        ours = seconds(lambda x=x, each=lambdas: mvhp.hpfilter(x, float(next(each))), repeats)
        yield faster("  with a new lambda at each call", ours, peer, target)
    y = _walks(479, 1000)
    assert np.allclose(_banded(y, 1600.0), mvhp.hpfilter(y).trend)
    ours, peer = seconds(lambda: mvhp.hpfilter(y), 30), seconds(lambda: _banded(y, 1600.0), 30)
    yield faster("1,000 x 479 against solveh_banded", ours, peer, 2)


def _least_squares(x: Array) -> Array:
    design = np.column_stack([np.ones(len(x) - 11), *(x[3 - lag : -8 - lag] for lag in range(4))])
    return x[11:] - design @ np.linalg.lstsq(design, x[11:])[0]


def _three_passes(x: Array) -> Array:
    return theirs.hpfilter(theirs.hpfilter(theirs.hpfilter(x)[0])[0])[0]


def rivals() -> Iterator[Figure]:
    y = _walks(479, 1000)
    pairs: dict[str, tuple[Callable[[Array], object], ...]] = {
        "hamilton": (mvhp.hamilton, _least_squares),
        "bkfilter": (mvhp.bkfilter, theirs.bkfilter),
        "cffilter": (mvhp.cffilter, theirs.cffilter),
        "three passes of HP": (lambda x: mvhp.hpfilter(x, boost=3), _three_passes),
    }
    for name, (ours, peer) in pairs.items():
        loop = seconds(lambda peer=peer: [peer(column) for column in y.T], 3)
        yield faster(
            f"{name}, 1,000 x 479, against a loop", seconds(lambda ours=ours: ours(y), 20), loop, 10
        )


ALL = [hp, rivals]
