"""The examples in the docs run, each page's in order."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import draws
import pandas as pd
import pytest
from matplotlib import pyplot

import mvhp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, command):
    draws.frame().to_csv("production.csv")
    pd.concat({"north": draws.frame(1), "south": draws.frame(2)}, names=["region"]).to_csv(
        "regions.csv"
    )
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^mvhp (.*)", code, re.MULTILINE) if language == "sh" else ():
            command(*shlex.split(line, comments=True))
    pyplot.close("all")
    assert [
        link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()
    ] == []


@pytest.mark.parametrize("kind", [mvhp, mvhp.Model, mvhp.Result, mvhp.Inference, mvhp.Comparison])
def test_the_reference_lists_every_public_name(kind):
    words = set(re.findall(r"\w+", (ROOT / "docs/reference.md").read_text(encoding="utf-8")))
    assert {name for name in dir(kind) if not name.startswith("_")} <= words


def test_replication(tmp_path, monkeypatch, capsys):
    data = mvhp.datasets.paper_model().simulate(479, 1).data / 100 + 100
    data.set_axis(pd.period_range("1974-05", periods=479, freq="M")).to_csv(tmp_path / "oecd.csv")
    monkeypatch.setattr(sys, "argv", ["replicate.py", str(tmp_path / "oecd.csv"), str(tmp_path)])
    runpy.run_path(str(ROOT / "examples/replicate.py"), run_name="__main__")
    assert "0.31270" in capsys.readouterr().out
    assert len(list(tmp_path.glob("figure-*.png"))) == 8
