"""The model file: every version opens whole, and a slip is refused by name."""

import json
from pathlib import Path

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvhp

SAMPLES = Path(__file__).parents[1] / "samples"
PANEL = draws.cyclical()[0]


def content(version):
    return json.loads((SAMPLES / f"model-v{version}.json").read_text("utf-8"))


def opened(version):
    return mvhp.Model.load(SAMPLES / f"model-v{version}.json")


@pytest.fixture
def saved(tmp_path):
    """Save a model, and return its file's content and the model that it gives."""

    def save(model):
        model.save(tmp_path / "model.json")
        text = (tmp_path / "model.json").read_text("utf-8")
        return json.loads(text), mvhp.Model.load(tmp_path / "model.json")

    return save


@pytest.fixture
def load(tmp_path):
    def load_content(given):
        (tmp_path / "m.json").write_text(json.dumps(given))
        return mvhp.Model.load(tmp_path / "m.json")

    return load_content


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_saving_an_earlier_file_keeps_every_entry(version, saved):
    written, again = saved(opened(version))
    assert again == opened(version)
    in_full = {
        key: value for key, value in content(version).items() if "diagonal" not in str(value)
    }
    assert written | in_full | {"version": 4} == written


def test_version_1():
    model = opened(1)
    assert (model.names, model.log) == (["Österreich", "=1+1"], True)
    assert_allclose(model.snr, [0.04, 0])


def test_version_2():
    model = opened(2)
    assert (model.log, model.cycle_ar, model.seasons) == (["gdp"], (1.5, -0.6), 2)
    corners = [cov.iloc[1, 1] for cov in (model.level_cov, model.cycle_cov, model.seasonal_cov)]
    assert corners == [0.004, 0.04, 0.02]
    panel = draws.cyclical(freq="M")[0]
    oil = np.sin(panel["rate"]).rename("oil")
    result = model.decompose(panel.assign(gdp=draws.as_means(panel["gdp"])), regressors=oil)
    assert result.events["kind"].tolist() == ["outlier", "break"]
    assert (result.coefficients != 0).sum().tolist() == [1, 2]
    assert result.cycle.notna().all(axis=None)


def test_version_3_has_eight_degrees_of_freedom(saved):
    model = opened(3)
    assert model.trend_kinds == ["smooth", "walk"]
    assert model.cycle_loadings.loc["rate"].tolist() == [-0.1, -0.08, -0.02]
    assert model.cycle_cov.loc["rate", "rate"] == pytest.approx(0.01 + 0.02)
    assert saved(model)[0]["degrees_of_freedom"] == 8


def test_version_4_has_its_own_degrees_of_freedom_and_sparse_matrices(load):
    model = opened(4)
    assert model.noise_cov.to_numpy().tolist() == [[0.09, -0.003], [-0.003, 0.0025]]
    assert model.slope_cov.iloc[0, 1] == 0
    spiked = PANEL.copy()
    spiked.iloc[60, 0] += 3
    nearly_gaussian = load(content(4) | {"degrees_of_freedom": 1e6})
    moves = [
        (each.decompose(spiked).trend - each.decompose(PANEL).trend).iloc[60, 0]
        for each in (model, nearly_gaussian, load(content(4) | {"heavy_tails": False}))
    ]
    assert abs(moves[0]) < moves[1] / 2
    assert moves[1] == pytest.approx(moves[2], rel=1e-3)


def test_a_fit_names_its_version_and_sample_and_loses_no_digit(saved):
    model = mvhp.fit(draws.frame().set_axis([1, 2, 3], axis=1)).model
    written, again = saved(model)
    assert again.slope_cov.equals(model.slope_cov)
    assert again.noise_cov.equals(model.noise_cov)
    assert written["mvhp"] == mvhp.__version__
    assert written["sample"] == {"start": "2000-01", "end": "2009-12", "periods": 120}


def test_a_saved_gap_gives_the_fit_again_in_any_order(saved):
    result = mvhp.fit(PANEL, cycle=True)
    again = saved(result.model)[1].decompose(PANEL.iloc[:, ::-1])
    assert_allclose(again.cycle[list(PANEL)], result.cycle, atol=1e-8)


def test_a_wide_model_grows_with_its_entries_and_not_their_square(saved):
    noise = np.eye(300)
    noise[3, 200] = noise[200, 3] = 0.25
    model = mvhp.Model(noise, np.diag(np.linspace(0.1, 1, 300)))
    written, again = saved(model)
    assert written["noise_cov"]["above"] == [[3, 200, 0.25]]
    assert len(json.dumps(written)) < 10_000
    assert np.array_equal(again.noise_cov, noise)
    assert np.array_equal(again.slope_cov, model.slope_cov)


@pytest.mark.parametrize(
    ("version", "change", "message"),
    [
        (1, {"version": 5}, "newer"),
        (1, {"version": "1"}, "no valid version"),
        (1, {"format": "other"}, "no mvhp model"),
        (1, {"noise_cov": [[1, "x"], [0, 1]]}, "'noise_cov' is not a square matrix"),
        (1, {"noise_cov": [[10**400, 0], [0, 1]]}, "'noise_cov' is not a square matrix"),
        (1, {"noise_cov": [[-1, 0], [0, 1]]}, "noise_cov is not positive semidefinite"),
        (1, {"slope_cov": None}, "'slope_cov' is missing"),
        (1, {"slope_cov": [[1]]}, "'slope_cov' has 1 rows"),
        (1, {"names": ["a"]}, "must be square"),
        (1, {"names": [{}, {}]}, "'names' is no text"),
        (1, {"cycle_cov": [[1, 0], [0, 1]]}, "'cycle_cov' and 'cycle_ar' go together"),
        (2, {"cycle_ar": [2, 0]}, "'cycle_ar' is not stationary"),
        (2, {"seasons": 2.5}, "'seasons' must be a whole number"),
        (2, {"regressors": "oil"}, "'regressors' must be a list"),
        (2, {"events": [{"series": 2, "date": "2020", "kind": "break"}]}, "'series' of an entry"),
        (2, {"events": [{"series": 0, "day": "2020", "kind": "break"}]}, "unknown key 'day'"),
        (3, {"own_covs": [[0, 0], [0, 1]]}, "no key 'own_covs'. Did you mean 'own_cov'"),
        (3, {"own_cov": None}, "'own_ar' and 'own_cov' go together"),
        (3, {"heavy_tails": "true"}, "'heavy_tails' must be true or false"),
        (3, {"cycle_ar": []}, "'cycle_ar' must be a list of 2 numbers"),
        (3, {"roles": [1, 1]}, "'roles' must have one 2"),
        (3, {"roles": [2, True]}, "'roles' must be a list of 2 whole numbers"),
        (3, {"lags": [0, 1]}, "one column for each of the 'lags'"),
        (3, {"damping": [1, 1.5]}, "'damping' must be"),
        (3, {"own_ar": [[0, 0], [2, 0]]}, "'own_ar' is not stationary"),
        (4, {"degrees_of_freedom": 2}, "'degrees_of_freedom' must be a number above 2"),
        (4, {"sample": {"start": 1990}}, "'sample' must have"),
        (4, {"slope_cov": {"diagonals": [1, 1]}}, "unknown key 'diagonals'"),
        (4, {"slope_cov": {"diagonal": [1, 1], "above": [[1, 0, 0.5]]}}, "'above' the diagonal"),
    ],
)
def test_a_slip_is_refused_by_name(load, version, change, message):
    with pytest.raises(mvhp.DataError, match=f"m.json.*{message}"):
        load(content(version) | change)


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(content(1))[:50])
    with pytest.raises(mvhp.DataError, match=r"m\.json.*not valid JSON"):
        mvhp.Model.load(tmp_path / "m.json")
