"""Releases in each layout, and backtests on them."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

FINAL = draws.cyclical(periods=60)[0]
RELEASES = {
    FINAL.index[n - 1] + 1: FINAL[:n] + np.random.default_rng(n).normal(0, 0.1, (n, 2)).round(3)
    for n in range(54, 61)
}
DAYS = {key: key.start_time + pd.Timedelta(days=28) for key in RELEASES}


def wide(name, title):
    table = pd.DataFrame({title(key): panel[name] for key, panel in RELEASES.items()})
    return table.set_axis(table.index.strftime("%Y:Q%q").rename("DATE"))


def written(layout, folder):
    if layout == "folder":
        for key, panel in RELEASES.items():
            panel.to_csv(folder / f"data_{DAYS[key]:%Y-%m-%d}.csv")
        return folder
    for name in FINAL:
        path = folder / f"{name}.{'xlsx' if layout == 'philadelphia' else 'csv'}"
        if layout == "philadelphia":
            wide(name, lambda key, name=name: name + key.strftime("%yQ%q")).to_excel(
                path, na_rep="#N/A"
            )
        elif layout == "wide":
            wide(name, lambda key, name=name: f"{name}_{DAYS[key]:%Y%m%d}").iloc[:, ::-1].to_csv(
                path, na_rep="."
            )
        else:
            rows = pd.concat(
                {DAYS[key].date(): panel[name] for key, panel in RELEASES.items()},
                names=["realtime_start"],
            )
            rows.sample(frac=1, random_state=0).to_csv(path)
    return sorted(folder.iterdir())


@pytest.mark.parametrize("layout", ["philadelphia", "wide", "long", "folder"])
def test_every_layout_gives_the_releases(layout, tmp_path, command):
    (folder := tmp_path / "in").mkdir()
    found = mvhp.read_vintages(source := written(layout, folder))
    assert [key.asfreq("Q") for key in found] == list(RELEASES)
    for panel, expected in zip(found.values(), RELEASES.values(), strict=True):
        pd.testing.assert_frame_equal(panel, expected)
    done = command(
        "backtest",
        *np.atleast_1d(source),
        "--methods",
        "hp",
        "--no-log",
        "--no-report",
        "-o",
        "out",
    )
    assert "Read 7 releases" in done.err
    then = [mvhp.hpfilter(panel).cycle["gdp"].iloc[-1] for panel in RELEASES.values()]
    assert_allclose(pd.read_csv("out/real_time_hp.csv")["gdp"].dropna(), then)


def test_a_value_holds_until_it_is_replaced_or_withdrawn():
    text = """realtime_start,realtime_end,date,value
2020-01-30,2020-04-28,2019-01-01,4
2020-01-30,9999-12-31,2019-04-01,5
2020-01-30,9999-12-31,2019-07-01,6
2020-01-30,2020-04-28,2019-10-01,7
2020-04-29,9999-12-31,2019-10-01,8"""
    first, second = mvhp.read_vintages(text.encode()).values()
    assert (first["value"].tolist(), second["value"].tolist()) == ([4, 5, 6, 7], [5, 6, 8])


def test_no_estimate_uses_a_later_release():
    methods, last = ["gap", "quast-wolters", "bn"], list(RELEASES)[-2:]
    changed = RELEASES | {key: RELEASES[key] * 1.5 + 9 for key in last}
    before, after = (mvhp.backtest(each, methods).real_time for each in (RELEASES, changed))
    for method in methods:
        assert_allclose(after[method][:-2], before[method][:-2], rtol=0, atol=0)
        assert not np.allclose(after[method][-2:], before[method][-2:])


def test_bad_releases(tmp_path):
    with pytest.warns(mvhp.DataWarning, match="release X_20200301: it has no data"):
        assert len(mvhp.read_vintages(b"date,X_20200101,X_20200301\n2018,1,\n2019,2,")) == 1
    for name in ("a_2020-01-30.csv", "b_20200130.csv"):
        FINAL.to_csv(tmp_path / name)
    with pytest.raises(
        mvhp.DataError, match=f"{tmp_path.name}.*a_2020-01-30.csv and b_20200130.csv"
    ):
        mvhp.read_vintages(tmp_path)
    with pytest.raises(mvhp.DataError, match="Found no releases. Give"):
        mvhp.read_vintages(tmp_path / name)


@pytest.mark.filterwarnings("ignore::mvhp.InferenceWarning")
def test_delays_nowcasts_and_the_worst_date():
    tested = mvhp.backtest(FINAL, ["gap", "hp"], "2003Q1", lags={"gdp": 1})
    errors, inside = [], []
    for end in range(53, 61):
        known = FINAL[:end].copy()
        known.iloc[-1, 0] = np.nan
        found = mvhp.fit(known, cycle=True)
        errors.append(found.filled["gdp"].iloc[-1] - FINAL["gdp"].iloc[end - 1])
        if end > 53:
            date = known.index[-2]
            assert tested.real_time["gap"].loc[date, "gdp"] == pytest.approx(
                found.cycle.loc[date, "gdp"]
            )
            inside.append(
                abs((tested.final["gap"] - found.cycle).loc[date, "gdp"])
                <= found.revision_se.loc[date, "gdp"]
            )
    row = tested.table.loc[("gap", "gdp")]
    revisions = (tested.final["gap"] - tested.real_time["gap"])["gdp"]
    assert row["nowcast"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    assert row["within_revision_se"] == pytest.approx(np.mean(inside))
    assert (row["worst_date"], abs(row["worst_revision"])) == (
        str(revisions.abs().idxmax()),
        revisions.abs().max(),
    )


def test_rivals_get_adjusted_data_and_a_level_becomes_a_gap():
    raw = draws.cyclical(periods=60, seasons=4)[0]["gdp"]
    potential = np.exp((raw.rolling(20, 1, center=True).mean()) / 100)
    with pytest.warns(mvhp.DataWarning, match="reference for 'gdp' is in levels"):
        tested = mvhp.backtest(raw, ["hp"], "2004Q1", seasonal=True, reference=potential)
    final = mvhp.hpfilter(mvhp.fit(raw, seasonal=True).adjusted).cycle
    assert_allclose(tested.final["hp"], final)
    gap = (raw - 100 * np.log(potential))["2004":]
    assert tested.table["reference_final"].item() == pytest.approx(final.corr(gap))


def test_a_sum_is_scored_as_its_mean_is():
    months = draws.cyclical(periods=72, freq="M")[0]
    tables = [
        mvhp.backtest(
            months.assign(gdp=k * draws.as_means(months["gdp"])),
            ["gap"],
            "1995-03",
            aggregate={"gdp": how},
            horizons=[3],
        ).table
        for k, how in ((1, "mean"), (3, "sum"))
    ]
    assert_allclose(*(t["forecast_3"] for t in tables), rtol=1e-3)
    assert tables[1]["nowcast"].iloc[0] == pytest.approx(3 * tables[0]["nowcast"].iloc[0], rel=1e-3)
