"""Kinds of trend, and the lead."""

import draws
import numpy as np
import pandas as pd
import pytest

from mvhp.model.sample import Sample
from mvhp.panel.panel import Panel
from mvhp.specification import roles
from mvhp.specification.options import Options


@pytest.mark.parametrize(
    ("name", "start", "drift", "walks"),
    [
        ("output", 700, 1.0, False),
        ("output", 700, -1.0, False),
        ("output", 700, 0, True),
        ("balance", 0, 0.1, True),
        ("balance", 0, 0.5, False),
        ("interest rate", 0, 0.3, True),
        ("interest rate", 0, 2.0, False),
    ],
)
def test_what_counts_as_lasting_growth(name, start, drift, walks):
    gap = draws.cyclical(periods=80)[1]["gdp"]
    panel = Panel.of((start + gap + drift * np.arange(80)).rename(name))
    layout, _ = roles.assigned(panel, Sample.of(panel.values), 4, Options(cycle=True), np.arange(1))
    assert layout.walks.tolist() == [walks and start == 0]  # A lead that is an amount grows.
    both = Panel.of(draws.cyclical(periods=80)[0][["gdp"]].assign(**{name: panel.values[:, 0]}))
    layout, _ = roles.assigned(both, Sample.of(both.values), 4, Options(cycle="gdp"), np.arange(2))
    assert layout.walks.tolist() == [False, walks]


@pytest.mark.parametrize(("level", "lead"), [(700, "output"), (70, "rate")])
def test_where_nothing_grows_an_amount_leads(level, lead):
    gaps = draws.cyclical(periods=80)[1]
    panel = Panel.of(pd.DataFrame({"rate": 8 + gaps["rate"], "output": level + gaps["gdp"]}))
    layout, _ = roles.assigned(panel, Sample.of(panel.values), 4, Options(cycle=True), np.arange(2))
    assert panel.names[layout.roles.argmax()] == lead
