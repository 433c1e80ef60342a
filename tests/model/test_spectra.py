"""The parts' spectra and harmonics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvhp.model import reduced_form
from mvhp.model.parts import Parts
from mvhp.model.specification import shared_out
from mvhp.model.trend import Trend

ANGLES = np.linspace(0.1, 3, 7)


def test_gains_are_the_trends_share_of_the_spectrum():
    bend, noise = 2 - 2 * np.cos(ANGLES), np.diag([1.0, 2])
    paper = Parts.of(noise=np.eye(1), slope=np.eye(1) / 1600)
    assert_allclose(reduced_form.trend_gains(paper, ANGLES), [1 / (1 + 1600 * bend**2)])
    level = Parts.of(noise=noise, slope=np.eye(2) / 100, level=np.eye(2) / 4)
    trend = 0.01 / bend**2 + 0.25 / bend
    assert_allclose(reduced_form.trend_gains(level, ANGLES), trend / (trend + np.c_[1:3]))


def test_the_spectrum_of_a_walk_is_that_of_its_state_space_form():
    walk = Trend(np.array([[2, 1], [1, 3.0]]), np.diag([0.5, 0.2]), np.array([0.9, 0.5]))
    transition, shocks, design = walk.matrices()[:3]
    gains = design @ np.linalg.inv(np.eye(4) - transition * np.exp(-1j * ANGLES)[:, None, None])
    assert_allclose(walk.spectrum(ANGLES), gains @ shocks @ gains.conj().swapaxes(1, 2))


@pytest.mark.parametrize(
    ("periods", "length", "expected"),
    [
        ((12,), 100, (12, None, None)),
        ((365,), 2000, (365, None, None)),
        ((52.18,), 300, (None, (52.18,), (25,))),
        ((52.18,), 500, (None, (52.18,), (30,))),
        ((52.18,), 120, (None, (52.18,), (15,))),
        ((26.09,), 500, (None, (26.09,), (12,))),
        ((7, 365.25), 3000, (7, (365.25,), (12,))),
        ((24, 168), 3000, (24, (168,), (12,))),
        ((96, 672), 3000, (None, (96, 672), (30, 12))),
    ],
)
def test_harmonics(periods, length, expected):
    assert tuple(shared_out(periods, length).values()) == expected
