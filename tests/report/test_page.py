"""The report in a real browser."""

import os
import re
import shutil
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect, sync_playwright

import mvhp
from mvhp.report.page.chart import Chart, Line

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


def opened(browser, width=1280, scripts=True, path="out/report.html"):
    """The page, and a list that gets each error, dialog and request for anything else."""
    page = browser.new_page(viewport={"width": width, "height": 800}, java_script_enabled=scripts)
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
        (2, "nowcast"),
        (2, "backtest --start 2009-07"),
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
        page.close()


def test_the_first_screen_answers_in_the_datas_units(browser, command):
    panel, gaps = draws.cyclical()
    panel = panel.assign(gdp=np.exp(panel["gdp"] / 100), official=gaps["gdp"])
    pd.concat({"ESP": panel, "FIN": panel * 2}, names=["country"]).to_csv("in.csv")
    command("gap", "in.csv", "--where", "country=ESP", "--reference", "official", "-o", "out")
    result, (page, _) = mvhp.fit(panel[["gdp", "rate"]], log=["gdp"], cycle=True), opened(browser)
    assert "country ESP" in page.title()
    assert page.locator(".headline").inner_text() == result.summary().sentences[0]
    rows = page.locator(".first tbody tr")
    gap, level = result.cycle["gdp"].iloc[-1], panel["gdp"].iloc[-1]
    date, *cells = rows.first.locator("td").all_inner_texts()
    assert (date, rows.count()) == ("2019Q4", 8)
    assert_allclose(
        [float(c.replace(",", "")) for c in cells[:3]],
        [level, level / np.exp(gap / 100), gap],
        atol=0.06,
    )
    assert rows.last.bounding_box()["y"] < 800

    box = page.locator(".first .u-over").bounding_box()
    left, right, middle = box["x"] + 2, box["x"] + box["width"] - 2, box["y"] + 50
    page.mouse.move(left, middle)
    expect(page.locator(".first .readout")).to_contain_text("2009Q4")
    (
        page.mouse.move((left + right) / 2, middle),
        page.mouse.down(),
        page.mouse.move(right, middle, steps=3),
        page.mouse.up(),
    )
    page.mouse.move(left, middle)
    expect(page.locator(".first .readout")).to_contain_text(re.compile("2014Q4|2015Q1"))
    with page.expect_download() as saved:
        page.locator(".first button").click()
    table = mvhp.read(saved.value.path())
    assert_allclose(
        table[["gap", "reference"]], np.c_[result.cycle["gdp"], gaps["gdp"]][-41:], atol=1e-3
    )
    page.emulate_media(media="print")
    expect(page.locator(".first .still")).to_be_visible()

    panel[:-2].to_csv("old.csv"), panel.to_csv("new.csv")
    command("apply", "out/model.json", "new.csv", "--earlier", "old.csv", "-o", "out")
    assert opened(browser)[0].get_by_text("Since the earlier data").bounding_box()["y"] < 400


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
    page.get_by_role("link", name=NAMES[0]).click()
    assert NAMES[0] in page.title()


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
