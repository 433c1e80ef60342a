"""The report in a real browser."""

import hashlib
import json
import os
import re
import shutil
from itertools import pairwise
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect, sync_playwright

import mvhp
from mvhp.report.page.chart import Chart, Line
from mvhp.report.words import number

NAMES = ["<script>alert(1)</script>", "GDP (US$) in $bn", "=1+1", "../x", "Österreich", "long" * 40]
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        (pytest.fail if os.environ.get("MVHP_NEED_BROWSER") else pytest.skip)(
            "no Chromium on the PATH"
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


# Keeps what was last written on each canvas, with the box that it covers.
WRITTEN = """
const { fillText, clearRect } = CanvasRenderingContext2D.prototype;
Object.assign(CanvasRenderingContext2D.prototype, {
  clearRect(...box) { this.canvas.written = []; clearRect.apply(this, box); },
  fillText(text, x, y) {
    const m = this.measureText(text);
    this.canvas.written.push({
      text, across: this.textAlign == "center",
      left: x - m.actualBoundingBoxLeft, right: x + m.actualBoundingBoxRight,
      top: y - m.actualBoundingBoxAscent, bottom: y + m.actualBoundingBoxDescent,
    });
    fillText.call(this, text, x, y);
  },
});
"""


def axes(figure):
    """Return the labels of a chart's two axes, after checking that each is whole and clear."""
    expect(figure.locator("canvas")).to_be_visible()
    labels, width, height = figure.locator("canvas").evaluate("c => [c.written, c.width, c.height]")
    for label in labels:
        assert 0 <= label["left"] < label["right"] <= width, label
        assert 0 <= label["top"] < label["bottom"] <= height, label
    across = [label for label in labels if label["across"]]
    assert all(a["right"] < b["left"] for a, b in pairwise(across))
    return [[label["text"] for label in labels if label["across"] == x] for x in (True, False)]


def downloaded(page, figure):
    with page.expect_download() as saved:
        figure.get_by_role("button", name="CSV").click()
    return pd.read_csv(saved.value.path(), index_col=0, float_precision="round_trip")


def tabs_to_the_end(page):
    """Return whether Tab leads through the page to its last link."""
    page.evaluate(
        "document.body.append(Object.assign(document.createElement('input'), {id: 'end'}))"
    )
    for _ in range(page.locator("a, button, summary, [tabindex]").filter(visible=True).count() + 1):
        page.keyboard.press("Tab")
    return page.evaluate("document.activeElement.id") == "end"


def opened(browser, width=1280, scripts=True, path="out/report.html"):
    """The page, and a list that gets each error, dialog and request for anything else."""
    page = browser.new_page(
        viewport={"width": width, "height": 800}, java_script_enabled=scripts, has_touch=width < 500
    )
    page.add_init_script(WRITTEN)
    address, trouble = Path(path).resolve().as_uri(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on(
        "request",
        lambda r: r.url == address or r.url[:5] in ("data:", "blob:") or trouble.append(r.url),
    )
    page.goto(address)
    return page, trouble


@pytest.mark.parametrize(
    ("d", "arguments"),
    [
        pytest.param(1, "fit", marks=pytest.mark.slow),
        pytest.param(6, "fit --one-sided --forecast 6", marks=pytest.mark.slow),
        pytest.param(6, "compare --split --figures none", marks=pytest.mark.slow),
        (1, "gap"),
        pytest.param(6, "gap --forecast 6", marks=pytest.mark.slow),
        (6, "adjust --holidays DE"),
        pytest.param(2, "nowcast", marks=pytest.mark.slow),
        pytest.param(2, "forecast", marks=pytest.mark.slow),
        pytest.param(2, "backtest --start 2009-07", marks=pytest.mark.slow),
    ],
)
def test_every_kind_at_a_phone_and_a_desk(browser, command, d, arguments):
    panel = (
        draws.frame(d=d)
        .set_axis(NAMES[:d], axis=1)
        .add(9 * np.cos(np.arange(120) * np.pi / 6), axis=0)
    )
    panel.iloc[20:25, 0] = np.nan
    panel.to_csv("<i>data.csv")
    command(*arguments.split(), "<i>data.csv", "-o", "out")
    for width, scripts in ((390, True), (1280, True), (1280, False)):
        page, trouble = opened(browser, width, scripts)
        (first := page.locator("figure").first).scroll_into_view_if_needed()
        expect(first.locator("canvas" if scripts else ".still svg")).to_be_visible()
        assert trouble == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert any(name in first.locator("figcaption").inner_text() for name in NAMES)
        assert not page.locator("details[open]").count()
        assert "'<i>data.csv' -o out" in page.locator("pre").text_content()
        if scripts and width == 1280:
            page.reload()
            assert tabs_to_the_end(page)
        page.close()


def test_the_first_screen_answers_in_the_datas_units(browser, command):
    panel, gaps = draws.cyclical()
    panel = panel.assign(gdp=np.exp(panel["gdp"] / 100), official=gaps["gdp"])
    pd.concat({"ESP": panel, "FIN": panel * 2}, names=["country"]).to_csv("in.csv")
    command("gap", "in.csv", "--where", "country=ESP", "--reference", "official", "-o", "out")
    result, (page, _) = mvhp.fit(panel[["gdp", "rate"]], log=["gdp"], cycle=True), opened(browser)
    assert "country ESP" in page.title()
    assert page.locator(".headline").inner_text() == result.summary().sentences[0]
    rows = page.locator(".first:visible tbody tr")
    gap, level = result.cycle["gdp"].iloc[-1], panel["gdp"].iloc[-1]
    date, *cells = rows.first.locator("td").all_inner_texts()
    assert (date, rows.count()) == ("2019Q4", 8)
    assert_allclose(
        [float(c.replace(",", "")) for c in cells[:3]],
        [level, level / np.exp(gap / 100), 100 * np.expm1(gap / 100)],
        atol=0.06,
    )
    assert rows.last.bounding_box()["y"] < 800

    box = page.locator(".first:visible .u-over").bounding_box()
    left, right, middle = box["x"] + 2, box["x"] + box["width"] - 2, box["y"] + 50
    page.mouse.move(left, middle)
    expect(page.locator(".first:visible .readout")).to_contain_text("2009Q4")
    (
        page.mouse.move((left + right) / 2, middle),
        page.mouse.down(),
        page.mouse.move(right, middle, steps=3),
        page.mouse.up(),
    )
    page.mouse.move(left, middle)
    expect(page.locator(".first:visible .readout")).to_contain_text(re.compile("2014Q4|2015Q1"))
    table = downloaded(page, page.locator(".first:visible"))
    assert_allclose(table["gap"], 100 * np.expm1(result.cycle["gdp"] / 100), atol=1e-6)
    assert_allclose(table["reference"], gaps["gdp"], rtol=1e-13)
    assert "Bry–Boschan" in page.locator(".first:visible .legend").inner_text()
    page.emulate_media(media="print")
    expect(page.locator(".first:visible .still")).to_be_visible()

    panel[:-2].to_csv("old.csv"), panel.to_csv("new.csv")
    command("apply", "out/model.json", "new.csv", "--earlier", "old.csv", "-o", "out")
    page = opened(browser)[0]
    assert page.get_by_text("Since the earlier data").bounding_box()["y"] < 400
    inputs = page.locator("dd").first.inner_text()
    assert all(name in inputs for name in ("new.csv", "old.csv", "model.json"))


def test_many_panels_open_on_a_table_that_sorts(browser, command):
    pd.concat(
        {name: draws.cyclical(k)[0] for k, name in enumerate(NAMES[:4])}, names=["land"]
    ).to_csv("in.csv")
    command("gap", "in.csv", "--by", "land", "--no-log", "-o", "out")
    (page, trouble), latest = opened(browser), pd.read_csv("out/latest.csv")
    page.get_by_role("columnheader", name="gap").click()
    assert page.locator(".newest a").all_inner_texts() == [
        NAMES[k] for k in latest["cycle"].argsort()
    ]
    assert page.locator(".spark svg").count() == 4
    assert trouble == []
    page.reload()
    assert tabs_to_the_end(page)
    page.get_by_role("link", name=NAMES[0]).click()
    assert NAMES[0] in page.title()


@pytest.fixture
def sales(command):
    """Adjust twenty years of two series: one in logs that spans six powers of ten, and one not."""
    months = pd.period_range("2000-01", periods=240, freq="M", name="date")
    rng = np.random.default_rng(0)
    season = np.cos(np.arange(240) * np.pi / 6) + 0.2 * (months.days_in_month - 30.4)
    lengths = np.array([len(pd.bdate_range(m.start_time, m.end_time)) for m in months]) - 21.7
    logs = np.linspace(7, 20, 240) + 0.1 * season + 0.02 * lengths + rng.normal(0, 0.01, 240)
    panel = pd.DataFrame({"sales": np.exp(logs).round(2)}, months)
    panel["balance"] = 5 * season + rng.normal(size=240)
    panel.to_csv("in.csv")
    command("adjust", "in.csv", "--log-only", "sales", "-o", "out")
    return panel


def test_the_numbers_are_the_users_own_and_add_up(browser, sales):
    page, trouble = opened(browser)
    first = page.locator(".first:visible")
    assert downloaded(page, first)["raw"].tolist() == sales["sales"].tolist()
    first.get_by_role("button", name="All").click()
    first.locator(".plot").press("Home")
    expect(first.locator(".readout")).to_contain_text(f"2000-01\nraw: {sales.iloc[0, 0]:,}")
    first.locator(".plot").press("End")
    expect(first.locator(".readout")).to_contain_text(f"raw: {sales.iloc[-1, 0]:,}")

    head = first.locator("th").all_inner_texts()
    assert head == ["period", "raw", "season", "calendar", "adjusted", "change, %"]
    cells = first.locator("tbody tr").first.locator("td").all_inner_texts()[1:5]
    raw, *parts = (float(cell.replace(",", "")) for cell in cells)
    assert raw == sales.iloc[-1, 0]
    assert sum(parts) == pytest.approx(raw, abs=0.02)
    files = [chart["file"] for chart in json.loads(page.locator("#data").text_content())["charts"]]
    assert len(set(files)) == len(files)

    headings = page.locator(".newest th").all_inner_texts()
    assert headings[2:4] == ["change, %", "change, own units"]
    page.locator(".newest").get_by_role("link", name="balance").click()
    titles = page.locator("figcaption:visible").all_inner_texts()
    assert len(titles) > 12
    assert all(title.startswith("balance") for title in titles)
    assert_allclose(downloaded(page, first)["raw"], sales["balance"], rtol=1e-14)
    scales = []
    for figure in page.locator(".small figure:visible").all():
        figure.scroll_into_view_if_needed()
        scales.append(axes(figure)[1])
    assert scales == [scales[0]] * 12
    assert trouble == []


def test_buttons_keys_and_fingers_zoom_both_axes(browser, sales):
    page, trouble = opened(browser, 390)
    figure = page.locator(".first:visible figure")
    figure.scroll_into_view_if_needed()
    figure.get_by_role("button", name="All").tap()
    whole = axes(figure)
    assert whole[0][:2] == ["2000", "2005"]
    figure.get_by_role("button", name="3 years").tap()
    assert axes(figure)[0] == ["2017", "2018", "2019"]

    plot = figure.locator(".plot")
    for key in ["0", "Home", "+", "+", "+", "+", "ArrowRight"]:
        plot.press(key)
    across, up = axes(figure)
    assert across[0] == "2000-01"
    assert all(900 < float(label.replace(",", "")) < 3000 for label in up)
    expect(figure.locator(".readout")).to_contain_text("2000-02")
    plot.press("0")
    assert axes(figure) == whole

    box = figure.locator(".u-over").bounding_box()
    screen = page.context.new_cdp_session(page)

    def touch(*moments):
        """Move fingers through places, as shares of the chart's width."""
        for kind, places in zip(
            ["Start", *["Move"] * (len(moments) - 1), "End"], [*moments, ()], strict=True
        ):
            points = [{"x": box["x"] + box["width"] * at, "y": box["y"] + 60} for at in places]
            screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})

    touch([0.52], [0.53])
    expect(figure.locator(".readout")).to_contain_text("2010-0")
    assert axes(figure) == whole
    touch([0.52], [0.6], [0.73])
    assert axes(figure)[0] == ["2011", "2012", "2013", "2014"]
    plot.press("0")
    touch([0.45, 0.55], [0.3, 0.7], [0.2, 0.8])
    assert axes(figure)[0] == ["2009", "2010", "2011"]
    assert trouble == []


def test_doubts_stand_by_the_headline_and_paper_keeps_everything(browser, command):
    panel = draws.cyclical()[0]
    panel.iloc[-1, 0] -= 20
    panel.assign(flat=1.0).to_csv("in.csv")
    command("gap", "in.csv", "-o", "out")
    page, _ = opened(browser)
    doubts = page.locator(".warnings")
    assert doubts.bounding_box()["y"] < page.locator("figure").first.bounding_box()["y"]
    assert "beyond anything in its past" in doubts.inner_text()
    assert "'flat'" not in doubts.inner_text()
    expect(page.get_by_text("Set aside, as they cannot be fitted: 'flat'")).to_be_visible()
    expect(page.get_by_text("Diagnostic tests")).to_be_hidden()
    page.emulate_media(media="print")
    digest = hashlib.sha256(Path("in.csv").read_bytes()).hexdigest()
    paper = page.locator("body").inner_text()
    for text in (
        "beyond anything",
        "Diagnostic tests",
        "mvhp gap in.csv",
        digest,
        mvhp.__version__,
    ):
        assert text in paper


def test_a_nowcast_tells_published_from_nowcast_from_forecast(browser, command):
    panel = draws.cyclical(periods=121, freq="M")[0]
    panel["gdp"] = np.exp(draws.as_means(panel["gdp"]) / 100)
    panel.to_csv("in.csv")
    command("nowcast", "in.csv", "--aggregate", "gdp=mean", "--log-only", "gdp", "-o", "out")
    page, _ = opened(browser)
    table = downloaded(page, page.locator(".first:visible"))[["published", "nowcast", "forecast"]]
    assert table[-3:].notna().to_numpy().tolist() == np.eye(3, dtype=bool).tolist()
    published = panel["gdp"].dropna()
    assert_allclose(table["published"].dropna(), 100 * published.pct_change().dropna(), atol=1e-9)
    row = page.locator(".newest tbody tr").first.locator("td").all_inner_texts()
    assert (row[1], row[-2]) == ("1999Q4", number(float(published.iloc[-1]), 5))


@pytest.mark.slow
def test_a_scenario_and_an_update_each_have_their_chart(browser, command):
    panel = draws.cyclical()[0]
    panel[:-1].to_csv("old.csv")
    panel.to_csv("new.csv")
    Path("if.csv").write_text("date,series,value\n2020Q4,rate,9\n")
    command("gap", "old.csv", "--no-log", "-o", "old")
    command("update", "old", "new.csv", "-o", "out")
    page, _ = opened(browser)
    table = downloaded(page, page.locator(".changes figure"))
    for column, folder in (("last run", "old"), ("now", "out")):
        assert_allclose(
            table[column].dropna(), pd.read_csv(f"{folder}/cycle.csv")["gdp"], atol=1e-6
        )

    command("gap", "new.csv", "--no-log", "--scenario", "if.csv", "-o", "if")
    page, _ = opened(browser, path="if/report.html")
    assert "a correlation, and no cause" in page.locator(".warnings").inner_text()
    page.locator(".newest").get_by_role("link", name="rate").click()
    table = downloaded(page, page.locator("figure:visible", has_text="the scenario"))
    assert table.loc["2020Q4", "scenario"] == pytest.approx(9)
    assert table[["scenario", "baseline"]].count().tolist() == [4, 4]


def test_a_page_that_cannot_draw_all_says_so_and_links_the_files(command, monkeypatch):
    monkeypatch.setattr("mvhp.report.page.document._MOST_BYTES", 1e5)
    draws.frame(d=12).to_csv("in.csv")
    command("fit", "in.csv", "--method", "univariate", "-o", "out")
    text = Path("out/report.html").read_text("utf-8")
    drawn = text.count('<section id="series-')
    assert 1 < drawn < 12
    assert f"draws only {drawn} series" in text
    links = re.findall(r'href="([^#"]+\.csv)"', text)
    assert "trend.csv" in links
    assert all(Path("out", link).exists() for link in links)


def test_a_still_drawing_passes_through_its_values():
    values = np.array([0, 4, np.nan, -6, np.nan])
    line = Line("gap", values, "red", band=(values - 1, values))
    chart = Chart("title", np.arange(5.0), "abcde", False, [line], zero=True)
    assert chart.range == (-7.5, 4.5)
    assert chart.baseline == 375
    assert chart.paths == [
        ("M0 375l250-333M750 875l0 0", "M0 458l250-333 0-83-250 333zM750 958l0-83z")
    ]


@pytest.mark.parametrize("periods", [480, pytest.param(1200, marks=pytest.mark.slow)])
def test_a_hundred_series_stay_small(command, periods):
    draws.frame(d=100, periods=periods).to_csv("in.csv")
    command("fit", "in.csv", "--method", "univariate", "-o", "out")
    text = Path("out/report.html").read_text("utf-8")
    assert len(text) < 5e6
    assert text.index('class="newest"') < text.index("<figure")
    assert text.count('class="spark"') == 100
    assert "Permission is hereby granted" in text
