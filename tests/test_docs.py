"""The examples in the docs run, each page's in order."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import mvhp

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/tutorials/*.md")),
]


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page,
            marks=[pytest.mark.slow] * (page.name in ("guide.md", "reference.md")),
            id=page.name,
        )
        for page in PAGES
    ],
)
def test_examples_run_and_links_lead_somewhere(page, command):
    draws.frame().to_csv("production.csv")
    pd.concat({"north": draws.frame(1), "south": draws.frame(2)}, names=["region"]).to_csv(
        "regions.csv"
    )
    months = draws.cyclical(periods=359, freq="M")[0]
    gdp = np.exp(months["gdp"] / 100).groupby(months.index.asfreq("Q")).mean().rename("GDPC1")
    gdp[:-1].to_csv("GDPC1.csv")
    months["rate"].abs().rename("UNRATE").to_csv("UNRATE.csv")
    mvhp.read(["GDPC1.csv", "UNRATE.csv"])[:-2].to_csv("old.csv")
    belts = draws.frame().set_axis(["front", "rear", "PetrolPrice"], axis=1)
    belts.assign(law=1 * (belts.index > "2007")).to_csv("seatbelts.csv")
    if page.parent.name == "tutorials":
        shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^mvhp (.*)", code, re.MULTILINE) if language == "sh" else ():
            command(*shlex.split(line, comments=True))
    pyplot.close("all")
    if page.name == "gap.md":  # What it quotes is what is said.
        assert " ".join(names["result"].summary().sentences[:2]) in " ".join(text.split())
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
        assert not anchor or anchor in anchors, f"{name}#{anchor}"


@pytest.mark.parametrize(
    ("kind", "sections"),
    [(mvhp, ["Functions", "Errors and warnings"])]
    + [
        (getattr(mvhp, name), [name])
        for name in ("Result", "Forecast", "Model", "Inference", "Comparison", "Backtest")
    ],
)
def test_the_reference_lists_every_public_name(kind, sections):
    """In its own section, and there in the first column of a table."""
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    text = "".join(page.partition(f"\n## {title}\n")[2].partition("\n## ")[0] for title in sections)
    listed = re.findall(r"`(?:Model\.)?(\w+)", " ".join(re.findall(r"(?m)^\| (.*?) \|", text)))
    headed = re.findall(r"\n## (\w+)", page)
    assert {name for name in dir(kind) if not name.startswith("_")} <= {*listed, *headed, *dir(())}


def test_the_site_has_a_page_for_every_public_name():
    listed = (ROOT / "docs/api.rst").read_text().split()
    assert set(mvhp.__all__) - set(listed) == {"__version__", "datasets"}


@pytest.mark.filterwarnings("ignore::mvhp.RidgeWarning")
def test_replication(tmp_path, monkeypatch, capsys):
    data = mvhp.datasets.paper_model().simulate(479, 1).data / 100 + 100
    data.set_axis(pd.period_range("1974-05", periods=479, freq="M")).to_csv(tmp_path / "oecd.csv")
    monkeypatch.setattr(sys, "argv", ["replicate.py", str(tmp_path / "oecd.csv"), str(tmp_path)])
    runpy.run_path(str(ROOT / "examples/replicate.py"), run_name="__main__")
    printed = capsys.readouterr().out
    ours = mvhp.fit(100 * data / data[428:440].mean(), "meta").model
    for values in (ours.noise_cov, ours.slope_cov, ours.snr):
        assert " ".join(f"{value:.5f}" for value in np.ravel(values)[:8]) in " ".join(
            printed.split()
        )
    assert len(list(tmp_path.glob("figure-*.png"))) == 8
