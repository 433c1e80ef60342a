import numpy as np
import pytest

from mvhp.core.dst import dst


@pytest.mark.parametrize("n", [1, 2, 118, 150, 198, 477, 498, 715, 716, 1998])
def test_the_transform_equals_its_matrix(n):
    x = np.random.default_rng(n).normal(size=(3, n))
    turns = np.outer(np.arange(1, n + 1), np.arange(1, n + 1)) % (2 * n + 2)
    matrix = np.sqrt(2 / (n + 1)) * np.sin(np.pi * turns / (n + 1))
    np.testing.assert_allclose(dst(x), x @ matrix, rtol=0, atol=1e-13)


@pytest.mark.parametrize("n", [49_998, 49_999])
def test_large_rows_of_unlike_sizes_come_back_from_two_transforms(n):
    x, sizes = np.random.default_rng(0).normal(size=(6, n)), np.geomspace(1e-30, 1e30, 6)[:, None]
    np.testing.assert_allclose(dst(dst(x * sizes)) / sizes, x, rtol=0, atol=1e-13)
