"""The joint distribution of values that are not yet known.

Were they observed, the precision of all the data would have a block for them. Its inverse is their
covariance given the rest, and every engine has that block: it is what tests an outlier.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mvhp import limits
from mvhp.core.arrays import Array, Indices, Mask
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
    for group in parts.groups:
        series = np.setdiff1d(group, parts.followers)
        yield _with_spread(analysis, _block(analysis, unknown, series, parts.select(series)))
    for follower in parts.followers.tolist():
        series, beside = parts.beside_indicators(follower)
        block = _block(analysis, unknown, series, beside, last=follower)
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


def _block(
    analysis: Analysis, unknown: Mask, series: Indices, parts: Parts, last: int = -1
) -> Block:
    """Return the block of some series, with a lower triangular root and the ``last`` one last."""
    sample = analysis.posterior.sample.select(series)
    places, rows = np.nonzero(unknown[:, series].T)
    order = np.argsort(series[places] == last, kind="stable")
    places = places[order]
    rows = rows[order]
    if not len(rows):
        return Block(series, rows, places, np.zeros((0, 0)))
    limits.check_joint(len(rows))

    y = sample.y.copy()
    y[rows, places] = analysis.means.filled[rows, series[places]]  # Any value would do.
    impulses = np.zeros((len(rows), len(y)))
    impulses[np.arange(len(rows)), rows] = sample.lengths[rows, places]
    with naming_series(analysis.panel.select(series)):
        precision = Posterior(replace(sample, y=y), parts).information(Columns(places, impulses))
        # From the last cell backwards, Cholesky's factor of the precision is upper triangular.
        upper = linalg.cholesky(precision[::-1, ::-1], lower=True)[::-1, ::-1]
    root = linalg.solve_triangular(upper, np.eye(len(rows))).T

    ones = np.ones(analysis.y.shape)
    units = analysis.terms.per_period(analysis.panel, ones, logs=False, sign=-1)
    scales = np.sqrt(analysis.widening) * units[rows, series[places]]
    return Block(series, rows, series[places], scales[:, None] * root)
