"""A sample that goes on past its end."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mvhp.estimators.shock_sizes import ShockSizes
from mvhp.model.sample import Sample

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")


def test_a_sample_goes_on_in_whole_spans():
    y = np.full((8, 2), np.nan)
    y[[2, 5], 0], y[[0, 1, 3, 4], 1] = 1, 1
    sample = replace(Sample.of(y), spans={0: np.arange(8) // 3 * 3})
    marks = np.zeros((3, 8, 2), bool)
    marks[1, 3, 1] = marks[2, 4, 1] = True
    longer = sample.with_events(*marks).continued(5)
    assert np.flatnonzero(longer.seen[:, 0]).tolist() == [2, 5, 8, 11]
    assert np.flatnonzero(~longer.seen[:, 1]).tolist() == [2]
    assert_array_equal(longer.spans[0], np.arange(13) // 3 * 3)
    assert_allclose(longer.effects.shapes[:, 7:9], [[1, 1], [0.7**3, 0]])
    unknown = sample.unknowns(np.arange(16).reshape(8, 2) == [6, 5])
    assert_array_equal(unknown.shapes, [[0, 0, 0, 1, 0, -1, 0, 0], [0, 0, 1, 0, 0, 0, 0, 0]])


def test_a_collapse_outlasts_the_sample_and_dies_away():
    scales = {name: np.array([[1], [105**0.5]]) for name in ("common", "noise")}
    sizes = ShockSizes(scales, scales, {"common": np.array([[70]]), "noise": np.zeros((1, 1))}, 0.7)
    in_two_steps = sizes.continued(Sample.of(np.zeros((3, 1))))
    for each in (sizes, in_two_steps):
        found = each.laid_on(Sample.of(np.zeros((4, 1)))).scales
        assert_allclose(found["common"][:, 0] ** 2, [1, 105, 71, 50])
        assert_allclose(found["noise"][2:], 1)


def in_pairs(y):
    """The first series is a mean over two periods."""
    return replace(Sample.of(y), spans={0: np.arange(len(y)) // 2 * 2})


def test_a_continued_sample_goes_on_in_whole_spans():
    y = np.ones((5, 2))
    y[::2, 0] = y[-2:, 1] = y[0, 1] = np.nan
    longer = in_pairs(y).continued(4)
    assert np.flatnonzero(longer.seen[:, 0]).tolist() == [1, 3, 5, 7]
    assert longer.seen[:, 1].tolist() == [False] + [True] * 8
