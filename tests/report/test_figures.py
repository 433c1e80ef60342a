import io

import draws
import matplotlib.dates as mdates
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import mvhp
from mvhp.report.figures.figures import KINDS
from mvhp.report.words import shortened


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def result():
    panel = draws.frame().set_axis([r"$\broken{$", "_hidden", "<b>"], axis=1)
    panel.iloc[30:40, 0] = np.nan
    return mvhp.fit(panel)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_drawn(result, kind):
    result.plot(kind).savefig(buffer := io.BytesIO(), format="pdf")
    assert buffer.getvalue().startswith(b"%PDF")
    assert mvhp.fit(draws.frame(d=1, freq="Q")).plot(kind).axes[0].has_data()


def test_each_line_is_the_results_own():
    panel = draws.cyclical(seasons=4)[0]
    found = mvhp.fit(panel, cycle=True, seasonal=True, outliers=["2000Q1"])
    expected = {
        "trend": [found.trend],
        "cycle": [found.cycle],
        "gap": [found.cycle, found.one_sided().cycle],
        "business_cycle": [found.business_cycle().cycle],
        "one_sided": [found.one_sided().trend],
        "adjusted": [found.data, found.adjusted],
        "seasonal": [found.seasonal],
        "drivers": [found.cycle],
    }
    for kind, frames in expected.items():
        lines = [
            np.asarray(line.get_ydata())[-20:] for line in found.plot(kind, "gdp").axes[0].lines
        ]
        for frame in frames:
            assert any(len(y) == 20 and np.allclose(y, frame["gdp"][-20:]) for y in lines), kind
    marked = {line.get_label(): line.get_ydata() for line in found.plot("gap", "gdp").axes[0].lines}
    assert_allclose(marked["outlier"], found.cycle.loc["2000Q1", "gdp"])


def test_trend_on_given_axes(result):
    figure, ax = pyplot.subplots()
    assert result.plot(series=0, ax=ax) is figure
    drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    assert set(drawn) == {"data", "trend", "95% band", "not observed"}
    assert_allclose(drawn["trend"].get_ydata(), result.trend.iloc[:, 0])
    assert mdates.num2date(drawn["trend"].get_xdata()[0]).year == 2000
    with pytest.raises(mvhp.OptionError, match="needs 3 axes"):
        result.plot(ax=ax)


def test_the_papers_figure():
    axes = mvhp.compare(draws.frame()).plot("s1", split="2003").axes
    lines = {line.get_label(): line for line in axes[1].lines}
    assert lines["META"].get_linewidth() > 2 * lines["HP"].get_linewidth()
    assert lines["AMB"].get_linestyle() == ":"
    assert [len(ax.lines[0].get_xdata()) for ax in axes] == [37, 84]


def test_notebook_view_escapes_names(result):
    assert "<td>&lt;b&gt;</td>" in result._repr_html_()
    assert "<td><b>" not in result._repr_html_()


def test_long_names_keep_what_differs():
    names = [
        f"Loans granted to households (QSA.Q.N.{area}.W0.S1M.S1.N.L.LE.F4.T)"
        for area in ("AT", "BE")
    ]
    assert [name[:3] for name in shortened(names, 14)] == ["…AT", "…BE"]
