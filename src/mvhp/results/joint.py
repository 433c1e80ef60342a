"""The joint distribution of values that are not yet known.

Were they observed, the precision of all the data would have a block for them. Its inverse is their
covariance given the rest, and every engine has that block: it is what tests an outlier.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvhp import limits, parallel
from mvhp.core.arrays import Array, Indices, Mask, cholesky
from mvhp.engines.interface import Singular
from mvhp.engines.posterior import Posterior
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.results.analysis import Analysis
from mvhp.specification.singular import naming_series


class Block(NamedTuple):
    """Some cells' errors are ``root`` times independent standard normals."""

    members: Indices  # the series that it speaks for
    rows: Indices
    series: Indices
    root: Array  # (cells, normals)
    given: int = 0  # how many of the first normals are those of the indicators' block


def blocks(analysis: Analysis, unknown: Mask) -> Iterator[Block]:
    """Yield a block for each group of linked series, and then for each follower."""
    parts = analysis.parts
    cores = parts.cores
    jobs = (_job(analysis, unknown, series, parts.select(series)) for series in cores)
    with naming_series(analysis.panel):
        of_groups = list(parallel.each(jobs, len(cores), "Series by series"))
    for block in of_groups:
        yield _with_spread(analysis, block)
    for follower in parts.followers.tolist():
        series, beside = parts.beside_indicators(follower)
        with naming_series(analysis.panel):
            block = _job(analysis, unknown, series, beside, last=follower)()
        at = block.series == follower
        members = np.array([follower])
        yield Block(members, block.rows[at], block.series[at], block.root[at], int((~at).sum()))


def draws(
    analysis: Analysis, unknown: Mask, count: int, rng: np.random.Generator, rows: slice
) -> Array:
    """Return ``(count, rows, d)`` errors of the unknown cells, which all lie in those rows."""
    errors = np.zeros((count, *unknown[rows].shape))
    of_indicators = None
    for block in blocks(analysis, unknown):
        normals = rng.standard_normal((count, block.root.shape[1]))
        if of_indicators is None:
            of_indicators = normals
        normals[:, : block.given] = of_indicators[:, : block.given]
        errors[:, block.rows - rows.start, block.series] = normals @ block.root.T
    return errors


def _with_spread(analysis: Analysis, block: Block) -> Block:
    """Add one more normal, for the disagreement between the model and any bridge regression."""
    if analysis.combination is None or not len(block.rows):
        return block
    by_mean = analysis.sample.averaged(analysis.spread)
    spread = analysis.terms.per_period(analysis.panel, by_mean, logs=False, sign=-1)
    return block._replace(root=np.column_stack([block.root, spread[block.rows, block.series]]))


def _job(
    analysis: Analysis, unknown: Mask, series: Indices, parts: Parts, last: int = -1
) -> Callable[[], Block]:
    """Return what gives the block of some series, with the ``last`` one last."""
    sample = analysis.posterior.sample.select(series)
    places, rows = np.nonzero(unknown[:, series].T)
    order = np.argsort(series[places] == last, kind="stable")
    places = places[order]
    rows = rows[order]
    limits.check_joint(len(rows))

    y = sample.y.copy()
    y[rows, places] = analysis.means.filled[rows, series[places]]  # Any value would do.
    scales = np.sqrt(analysis.widening) * analysis.periods_summed[rows, series[places]]
    return partial(_block, Posterior(replace(sample, y=y), parts), series, rows, places, scales)


def _block(
    completed: Posterior, series: Indices, rows: Indices, places: Indices, scales: Array
) -> Block:
    """Return the block of some cells of a sample that has them, with a lower triangular root."""
    if not len(rows):
        return Block(series, rows, places, np.zeros((0, 0)))
    impulses = np.zeros((len(rows), len(completed.sample.y)))
    impulses[np.arange(len(rows)), rows] = completed.sample.lengths[rows, places]
    try:
        precision = completed.information(Columns(places, impulses))
    except Singular as error:
        raise Singular(series[error.series]) from None
    # From the last cell backwards, Cholesky's factor of the precision is upper triangular.
    upper = cholesky(precision[::-1, ::-1])[::-1, ::-1]
    root = lapack.dtrtri(upper)[0].T
    return Block(series, rows, series[places], scales[:, None] * root)
