"""The newest gap moves only when the data does, and says when the data is too weak."""

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.InferenceWarning")


def economy(seed):
    """Output, a rate and sales, with a late collapse for odd seeds."""
    panel, gaps = draws.cyclical(seed, periods=90)
    rng = np.random.default_rng(seed)
    panel["sales"] = 300 + 0.3 * np.arange(90) + 2 * gaps["gdp"] + rng.normal(size=90).cumsum()
    panel.iloc[-9:-6] += seed % 2 * np.outer([12, 3, 1], [-1, 0.1, -1.5])
    return panel


CHANGES = {
    "units": lambda panel: panel * [1, 1000, 0.001],
    "signs": lambda panel: panel * [1, -1, -1],
    "order": lambda panel: panel[["gdp", "sales", "rate"]],
    "rounding": lambda panel: panel.round({"gdp": 2, "rate": 1, "sales": 1}),
    "a near copy of the lead": lambda panel: panel.assign(index=panel["gdp"].round(1) - 200),
    "a near copy of an indicator": lambda panel: panel.assign(again=panel["rate"].round(1)),
}


@pytest.fixture(scope="module", params=range(4))
def case(request):
    panel = economy(request.param)
    return panel, mvhp.fit(panel, cycle=True)


@pytest.mark.parametrize("change", CHANGES)
def test_the_newest_gap_moves_by_under_a_tenth_of_its_error(case, change):
    panel, result = case
    moved = mvhp.fit(CHANGES[change](panel), cycle=True).cycle["gdp"] - result.cycle["gdp"]
    assert abs(moved.iloc[-1]) < 0.1 * result.cycle_se["gdp"].iloc[-1]


def test_a_lasting_jump_is_a_break_and_no_boom():
    panel = draws.cyclical()[0]
    jumped = mvhp.fit(panel + np.outer(np.arange(120) >= 100, [22, 0]), cycle=True)
    moved = (jumped.cycle - mvhp.fit(panel, cycle=True).cycle)["gdp"]
    assert moved.abs().max() < 22 / 4
    assert abs(moved.iloc[-1]) < 1
    assert jumped.events[["series", "kind"]].to_numpy().tolist() == [["gdp", "break"]]


def test_a_collapse_has_the_same_bands_without_dates():
    gdp = draws.cyclical()[0]["gdp"] - 10 * (np.arange(120) == 119)
    with pytest.warns(mvhp.DataWarning, match="no known frequency"):
        bare = mvhp.fit(gdp.to_numpy(), cycle=True)
    assert_allclose(bare.forecast(4).se, mvhp.fit(gdp, cycle=True).forecast(4).se, rtol=1e-6)


def test_okuns_law_keeps_its_sign_in_a_short_sample():
    for seed in range(6):
        model = mvhp.fit(draws.cyclical(seed, periods=24)[0], cycle="gdp", trend={"rate": "walk"})
        assert model.model.cycle_loadings.loc["rate"].sum() < 0


def test_weak_evidence_is_said_in_the_second_sentence():
    panel = draws.cyclical()[0]
    transition = panel + np.outer(1.5 * (12 - np.arange(120)).clip(0), [1, 0])
    for data, reason in (
        (panel[:40], "the sample has only 10 years"),
        (panel["gdp"], "there is no indicator"),
        (transition, "its first years are unlike the rest"),
    ):
        assert reason in mvhp.fit(data, cycle=True).summary().sentences[1]
    assert "hardly tell" not in " ".join(mvhp.fit(panel, cycle=True).summary().sentences)


@pytest.mark.parametrize("options", [{}, {"seasonal": True}])
def test_years_equal_dense_algebra(options):
    panel = draws.cyclical(periods=43, seasons=4 if options else None)[0][2:]
    result = mvhp.fit(panel, cycle=True, heavy_tails=False, **options)
    table = result.yearly()
    assert table.index.tolist() == [str(year) for year in range(1991, 2000)]
    expected = dense.of_model(result.model, panel)

    def by_year(name):
        return expected.rows[name][::2][2:-3].reshape(9, 4, -1).mean(axis=1)

    for column, rows in (
        ("cycle", by_year("cycle")),
        ("trend_growth", np.diff(by_year("trend"), axis=0)),
    ):
        expected.rows["coefficients"] = rows
        found = table[[column, f"{column}_se"]].dropna() ** [1, 2]
        assert_allclose(found.T, expected["coefficients"], atol=1e-6)
    tidy = result.to_frame().query("series == 'gdp'")
    assert_allclose(tidy["trend_growth_se"][1:] ** 2, 16 * expected["growth"][1][1:, 0], atol=1e-6)


def test_the_files_have_years_an_unpublished_gap_and_a_yearly_reference(command):
    panel, gaps = draws.cyclical()
    panel.iloc[-1, 0] = np.nan
    panel.to_csv("in.csv")
    official = gaps["gdp"].groupby(gaps.index.asfreq("Y")).mean().rename("official")
    official.to_csv("official.csv")
    arguments = "gap", "in.csv", "--no-log", "--reference", "official.csv"
    said = command(*arguments, "--no-report", "-o", "out").said
    newest = pd.read_csv("out/filled_cycle.csv")["gdp"].iloc[-1]
    assert f"the other series put its gap at {newest:+.1f}" in said
    assert_allclose(pd.read_csv("out/reference.csv")["gdp"], official.repeat(4))
    assert pd.read_csv("out/years.csv")["year"].tolist() == list(range(1990, 2019))
    (official + 700).to_csv("official.csv")
    assert "looks like a level" in command(*arguments, status=1).err
