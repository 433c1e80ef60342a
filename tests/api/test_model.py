import pickle

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.datasets import paper
from mvhp.model.reduced_form import cutoff_period


def with_ratios(ratios):
    basis = np.random.default_rng(0).normal(size=(len(ratios),) * 2)
    return mvhp.Model(basis @ basis.T, basis * ratios @ basis.T)


def test_the_papers_matrices_give_its_decoupling():
    model = mvhp.datasets.paper_model()
    basis = model.basis.to_numpy()
    assert_allclose(model.snr, paper.SNR, rtol=0, atol=3e-5)
    assert_allclose(basis * np.sign((basis * paper.BASIS).sum(axis=0)), paper.BASIS, atol=4e-3)
    assert_allclose(basis @ basis.T, model.noise_cov, atol=1e-13)
    assert_allclose(model.snr_matrix @ model.noise_cov, model.slope_cov, atol=1e-13)


def test_the_literatures_reduced_form():
    assert_allclose(
        np.ravel(mvhp.Model(1600, 1).vma()), [-1.777091, 0.7994438, 2001.392], rtol=3e-7
    )
    assert cutoff_period(1600) == pytest.approx(39.697, abs=1e-3)
    assert mvhp.Model.from_vma(-1.777091, 0.7994438, 2001.392).snr == pytest.approx(
        1 / 1600, rel=1e-4
    )


@pytest.mark.parametrize(
    "ratios",
    [
        [0],
        [1e-12],
        [1],
        [1e12],
        [0, 0, 0],
        [3, 0.1, 0],
        [1e12, 3e11, 1e10],
        [1e4, 1, 1e-4],
        [1e12, 1e6],
    ],
)
def test_vma_reproduces_the_autocovariances_and_inverts(ratios):
    model = with_ratios(np.array(ratios))
    first, second, omega = model.vma()
    implied = [
        omega + first @ omega @ first.T + second @ omega @ second.T,
        first @ omega + second @ omega @ first.T,
        second @ omega,
    ]
    for ours, expected in zip(implied, model.autocovariances(), strict=True):
        assert_allclose(ours, expected, rtol=0, atol=1e-10 * np.abs(expected).max())
    assert_allclose(model.snr, ratios, rtol=1e-6)
    assert_allclose(mvhp.Model.from_vma(first, second, omega).snr, ratios, rtol=1e-6, atol=1e-14)


def test_a_foreign_vma_is_refused():
    with pytest.raises(mvhp.DataError, match="not that of a smooth-trend"):
        mvhp.Model.from_vma(0.3, 0.1, 1)


def test_noise_free_component():
    model = mvhp.Model(np.diag([0, 1.0]), [[1, 0.2], [0.2, 0.1]])
    result = model.decompose(y := model.simulate(30, 1).data)
    assert model.snr[0] == np.inf
    assert_allclose(result.trend[:, 0], y[:, 0], atol=1e-12)
    with pytest.raises(mvhp.MvhpError, match="no noise"):
        _ = model.snr_matrix


def test_equal_ratios_give_the_classic_filter():
    model = mvhp.datasets.paper_model()
    y, chosen = model.simulate(100, 1).data, model.with_snr(1 / 1600)
    assert_allclose(chosen.basis, model.basis)
    assert_allclose(chosen.decompose(y).trend, mvhp.hpfilter(y).trend, atol=1e-9)
    assert_allclose(mvhp.fit(y, lamb=1600).trend, mvhp.hpfilter(y).trend, atol=1e-9)


def test_simulation_has_the_models_autocovariances():
    model = with_ratios(np.array([2, 0.5]))
    z = np.diff(model.simulate(200_000, 1).data, 2, axis=0)
    for lag, expected in enumerate(model.autocovariances()):
        assert_allclose(z[lag:].T @ z[: len(z) - lag] / len(z), expected, atol=0.02)


def test_columns_are_matched_by_name():
    panel = draws.frame()
    result = mvhp.fit(panel, log=True)
    with pytest.warns(mvhp.DataWarning, match="Left out 'other'"):
        again = result.model.decompose(panel[["s2", "s0", "s1"]].assign(other=-1.0))
    assert list(again.trend) == ["s2", "s0", "s1"]
    assert_allclose(again.trend[panel.columns], result.trend)
    assert result.model.loglik(panel.iloc[:, ::-1]) == pytest.approx(result.loglik)
    with pytest.raises(mvhp.DataError, match="lacks 's1'"):
        result.model.decompose(panel.drop(columns="s1"))
    with pytest.warns(mvhp.DataWarning, match="monthly data, but this is quarterly"):
        result.model.decompose(draws.frame(freq="Q"))


def test_immutable_and_picklable():
    model = mvhp.Model(noise := np.eye(2), np.eye(2))
    noise[0, 0] = model.noise_cov[0, 0] = model.snr[0] = model.basis[0, 0] = 9
    assert pickle.loads(pickle.dumps(model)) == mvhp.Model(np.eye(2), np.eye(2))
    assert_allclose([model.basis, model.noise_cov, np.diag(model.snr)], [np.eye(2)] * 3)
    with pytest.raises(AttributeError):
        model.log = True


@pytest.mark.parametrize(
    ("noise", "slope", "message"),
    [
        (np.eye(2), np.eye(3), "must be square"),
        ([[1, 2], [0, 1]], np.eye(2), "not symmetric"),
        (np.eye(2), [[1, 2], [2, 1]], "not positive semidefinite"),
        (np.nan, 1, "not finite"),
        ("a", 1, "matrix of numbers"),
        (np.ones((2, 2)), np.ones((2, 2)), "singular in the same direction"),
        (0, 0, "singular in the same direction"),
    ],
)
def test_bad_matrices(noise, slope, message):
    with pytest.raises(mvhp.DataError, match=message):
        mvhp.Model(noise, slope)
