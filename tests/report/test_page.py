"""The report in a real browser."""

import os
import shutil
from pathlib import Path

import draws
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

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


@pytest.mark.parametrize(
    ("d", "arguments"),
    [
        (1, "fit"),
        (6, "fit --one-sided --forecast 6 --bootstrap 4"),
        (6, "compare --split --figures none"),
        (1, "gap"),
        (6, "gap --forecast 6"),
        (6, "adjust"),
        (6, "backtest --start 2009-07"),
    ],
)
def test_report(browser, command, d, arguments):
    panel = draws.frame(d=d).set_axis(NAMES[:d], axis=1)
    panel.iloc[20:25, 0] = np.nan
    panel.to_csv("<i>data.csv")
    command(*arguments.split(), "<i>data.csv", "-o", "out")
    page, trouble, requests = browser.new_page(viewport={"width": 390, "height": 800}), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address := Path("out/report.html").resolve().as_uri())
    assert trouble == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    leading = page.locator(".leading figcaption").all_inner_texts()
    assert bool(leading) == (arguments.split()[0] not in ("fit", "compare"))
    assert all(NAMES[0] in caption for caption in leading[:1])
    captions = page.locator(".grid figcaption").all_inner_texts()
    assert [text.removesuffix(" (log)") for text in captions] == NAMES[: d * (d > 1 or not leading)]
    assert "'<i>data.csv' -o out" in page.locator("pre").inner_text()
