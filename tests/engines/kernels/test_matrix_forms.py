"""The transition as steps in place, against the plain product."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvhp.engines.kernels import matrix_forms


@pytest.mark.parametrize("seed", range(20))
def test_the_steps_multiply_to_any_matrix_with_small_blocks(seed):
    rng = np.random.default_rng(seed)
    blocks = np.repeat(np.arange(6), rng.integers(1, 3, 6))
    n = len(blocks)
    matrix = rng.choice([0, 0, 1, -1, 0.3, -1.7], (n, n)) * (blocks[:, None] >= blocks)
    order = rng.permutation(n)
    matrix = matrix[order][:, order].copy()
    product = np.eye(n)
    for states, weights in zip(*matrix_forms.steps(matrix), strict=True):
        one, other = weights.reshape(2, 2) @ product[states]
        product[states[1]] = other
        product[states[0]] = one
    assert_allclose(product, matrix, atol=1e-12)


def test_a_circle_of_three_is_refused():
    with pytest.raises(ValueError, match="three or more"):
        matrix_forms.steps(np.roll(np.eye(3), 1, axis=0))
