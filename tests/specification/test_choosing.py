"""From options to model: what is fitted, and what is said of it."""

import json
import warnings

import draws
import pytest

import mvhp
from mvhp.estimators import fitting

PANEL = draws.cyclical(periods=64)[0]
SEASONAL = draws.cyclical(periods=64, seasons=4)[0]
MIXED = draws.cyclical(periods=85, freq="M")[0]
MIXED["gdp"] = draws.as_means(MIXED["gdp"])
PLAIN = ["noise", "a trend"]

# The options; then the family, the estimator, the parts of "gdp" and the degrees of freedom.
TABLE = {
    "meta": (PANEL, {"method": "meta"}, "paper", "meta", PLAIN, None),
    "ml": (PANEL, {"method": "ml"}, "paper", "ml", PLAIN, None),
    "factor": (PANEL, {"method": "factor"}, "paper", "factor", PLAIN, None),
    "rank": (PANEL, {"rank": 1}, "paper", "ml", PLAIN, None),
    "one series": (PANEL[["gdp"]], {}, "paper", "univariate", PLAIN, None),
    "lambda": (PANEL[["gdp"]], {"lamb": 1600}, "paper", "univariate", PLAIN, None),
    "tails": (PANEL[["gdp"]], {"heavy_tails": True}, "paper", "univariate", PLAIN, 8),
    "events": (PANEL[["gdp"]], {"breaks": ["1999Q1"]}, "paper", "univariate", PLAIN, None),
    "cycle": (
        PANEL,
        {"cycle": True},
        "structural",
        "posterior mode",
        [*PLAIN, "the common cycle", "a common part that fades"],
        8,
    ),
    "seasonal": (
        SEASONAL,
        {"seasonal": True},
        "structural",
        "posterior mode",
        [*PLAIN, "a part that fades", "a seasonal"],
        5,
    ),
    "level": (PANEL[["gdp"]], {"level": True}, "structural", "univariate", PLAIN, None),
    "slower": (MIXED, {"aggregate": {"gdp": "mean"}}, "structural", "factor", PLAIN, None),
    "named with a cycle": (
        PANEL,
        {"method": "factor", "cycle": True},
        "extended",
        "factor",
        [*PLAIN, "a cycle"],
        None,
    ),
    "rank with a cycle": (
        PANEL,
        {"rank": 1, "cycle": True},
        "extended",
        "ml",
        [*PLAIN, "a cycle"],
        None,
    ),
    "named with a seasonal": (
        SEASONAL,
        {"method": "univariate", "seasonal": True},
        "extended",
        "univariate",
        [*PLAIN, "a seasonal"],
        None,
    ),
}


def values(result):
    return {subject: choice["value"] for subject, choice in result.specification.to_dict().items()}


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize("row", TABLE)
def test_the_options_give_their_model(row):
    panel, options, *expected = TABLE[row]
    result = mvhp.fit(panel, **options)
    chosen = values(result)
    assert [
        chosen["model"],
        chosen["estimator"],
        chosen["parts"]["gdp"],
        chosen["shocks"],
    ] == expected
    assert json.loads(json.dumps(chosen)) == chosen
    assert all(choice["reason"] for choice in result.specification.to_dict().values())


def test_the_gap_states_its_series():
    result = mvhp.fit(PANEL[["rate", "gdp"]], log="auto", cycle=True, outliers=[("1995Q1", "gdp")])
    chosen = values(result)
    assert chosen["logs"] == {"rate": False, "gdp": True}
    assert chosen["trend"] == {"rate": "walk", "gdp": "smooth"}
    assert (chosen["lead"], chosen["indicators"]) == ("gdp", ["rate"])
    assert chosen["events"] == [{"series": "gdp", "date": "1995Q1", "kind": "outlier"}]
    text = " ".join(str(result.specification).split())
    assert "Lead: 'gdp'. Why: it is the first series with lasting growth." in text
    assert "for 'rate', the name is that of a rate;" in text


def test_a_saved_model_states_the_same_choices():
    fitted = mvhp.fit(PANEL, cycle=True)
    before = values(fitted)
    after = values(fitted.model.decompose(PANEL))
    differing = {subject for subject in before if before[subject] != after[subject]}
    assert differing == {"model", "priors", "estimator"}


def test_the_summary_the_report_and_a_file_have_it(command, tmp_path):
    PANEL.to_csv("data.csv")
    line = "Lead: 'gdp'. Why: it is the first series with lasting growth."
    assert line in command("gap", "data.csv", "-o", "out").said
    assert line in (tmp_path / "out/specification.txt").read_text()
    assert line.replace("'", "&#39;") in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cycle": True, "rank": 1}, "With rank=1, this is the paper's model with similar"),
        ({"cycle": True, "method": "factor"}, "With method='factor', this is the paper's model"),
        ({"level": True, "rank": 1}, "With rank=1, this is the paper's model with level="),
        ({"cycle": True}, None),
        ({"rank": 1}, None),
    ],
)
def test_leaving_the_expected_model_is_warned_of(options, cause):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mvhp.fit(PANEL, **options)
    said = [str(warning.message) for warning in caught if warning.category is mvhp.MvhpWarning]
    assert [text.startswith(cause) for text in said] == ([True] if cause else [])


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"method": "ml", "cycle": "gdp"}, ["cycle= with a name", "method='ml'"]),
        ({"rank": 1, "cycle": True, "trend": "walk"}, ["trend=", "rank=1"]),
        ({"rank": 1, "cycle": True, "smoothness": 30}, ["smoothness=", "rank=1"]),
        ({"method": "ml", "noise_rank": 1}, ["noise_rank", "method='ml'", "method='factor'"]),
        ({"method": "meta", "level": True}, ["method='meta'", "level=", "'ml'"]),
        ({"lamb": 1600, "cycle": True}, ["lamb=", "cycle=", "smoothness="]),
        ({"lamb": [1, 2, 3]}, ["one lambda", "2 series"]),
    ],
)
def test_options_that_clash_are_named_before_any_fitting(options, names, monkeypatch):
    monkeypatch.setattr(fitting, "fit", None)
    with pytest.raises(mvhp.OptionError) as caught:
        mvhp.fit(PANEL, **options)
    assert all(name in str(caught.value) for name in names)
