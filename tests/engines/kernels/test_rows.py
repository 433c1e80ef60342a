"""The arithmetic on padded rows, against NumPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mvhp.engines.kernels import rows
from mvhp.engines.kernels.records import aligned_zeros


@pytest.mark.parametrize("width", [4, 8, 12])
@pytest.mark.parametrize("height", [0, 1, 3, 4, 6])
def test_a_product_of_any_shape_is_added_once_and_stays_inside(height, width):
    rng = np.random.default_rng(height + width)
    whole = rng.normal(size=(height + 4, width + 8))
    left = rng.normal(size=(height, 5))
    right = rng.normal(size=(5, width))
    expected = whole.copy()
    expected[1 : height + 1, 4:-4] += left @ right
    rows.add_product(whole[1 : height + 1, 4:-4], left, right)
    assert_allclose(whole, expected, atol=1e-13)


@pytest.mark.parametrize("size", [4, 12])
def test_the_square_is_turned_and_the_columns_beside_it_are_not(size):
    matrix = np.random.default_rng(size).normal(size=(size, size + 4))
    square, beside = np.split(matrix.copy(), [size], axis=1)
    rows.transpose(matrix)
    assert_array_equal(matrix, np.hstack([square.T, beside]))
    rows.symmetrise(matrix)
    assert_array_equal(matrix, np.hstack([(square + square.T) / 2, beside]))


def test_arrays_start_at_a_whole_vector():
    arrays = [aligned_zeros(count, 4) for count in range(1, 40)]
    assert {array.ctypes.data % 32 for array in arrays} == {0}
