import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import mvhp

CYCLES = mvhp.hpfilter(100 * np.log(mvhp.datasets.us_macro())).cycle


def test_the_table_equals_pandas():
    cycles = CYCLES.mask(np.eye(203, 5, -50, dtype=bool) & [False, True, False, False, False])
    table, reference = mvhp.moments(cycles, "Income").table, cycles["Income"]
    assert_allclose(table["sd"], cycles.std())
    assert_allclose(
        table["relative_sd"].drop("Consumption"),
        (CYCLES.std() / reference.std()).drop("Consumption"),
    )
    assert_allclose(table["autocorrelation"], cycles.apply(pd.Series.autocorr))
    for name, shift in (("lead_2", -2), ("correlation", 0), ("lag_4", 4)):
        assert_allclose(table[name], cycles.corrwith(reference.shift(shift)))


def test_standard_errors_allow_for_serial_correlation():
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        x = signal.lfilter([1], [1, -0.7], rng.normal(size=(600, 2)) @ [[1, 0.5], [0, 1]], axis=0)
        moments = mvhp.moments(x, lags=1)
        found.append([moments.table.iloc[1], moments.se.iloc[1]])
    values, errors = np.swapaxes(found, 0, 1)
    assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.2)  # Naive ones are 40% short.


def test_latex_keeps_names_as_text():
    cycles = CYCLES.iloc[:, :2].set_axis([r"R&D_1 \input{x} 5%", "$b#^~"], axis=1)
    for text in (mvhp.moments(cycles).to_latex(), mvhp.fit(cycles).summary().to_latex()):
        assert r"R\&D\_1 \textbackslash{}input\{x\} 5\% & " in text
        assert r"\$b\#\textasciicircum{}\textasciitilde{} & " in text
        assert r"\input" not in text


def test_an_unknown_reference():
    with pytest.raises(mvhp.OptionError, match="reference=.*Did you mean 'GDP'"):
        mvhp.moments(CYCLES, "gdp")
