import numpy as np
import pytest

from mvhp.core.pooling import places, pooled
from mvhp.estimators.paper.profile import Grid


@pytest.mark.parametrize("n", [5, 2303, 2304, 2305, 3000, 40_001])
def test_pooled_sums_equal_plain_sums_at_every_node(n):
    values = np.random.default_rng(n).normal(size=(3, n)) ** 2
    values[1, :-1] = 0  # The last frequency is the nearest to a pole, and so the hardest.
    grid = Grid(n)
    eigenvalues = 16 * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2)) ** 4
    plain = 1 / (np.outer(grid.noise, eigenvalues) + grid.slope[:, None]) @ values.T
    np.testing.assert_allclose(grid.sums(pooled(values)), plain, rtol=1e-11)


def test_long_series_shrink_and_keep_their_total():
    counts = pooled(np.ones(100_000))
    assert len(counts) == len(places(100_000)) < 10_000
    assert counts.sum() == pytest.approx(100_000, rel=1e-12)
