"""The paper's tables, and LaTeX that compiles."""

import os
import pickle
import re
import shutil
import subprocess
from pathlib import Path

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.report.tables.layout import Shown
from mvhp.report.text import latex
from mvhp.report.typeset import Typeset

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
NAMES = [r"\input{x}", "50% & $5_a^b", "[x]*#~", "it's --y=`1`", '"<b>|', "Österreich", "lambda"]


def compiled(text):
    """Return pdfLaTeX's log of a bare article with this text."""
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("MVHP_NEED_LATEX") else pytest.skip)("no pdflatex")
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}\sloppy"
    Path("paper.tex").write_text(f"{preamble}\n{text}\\end{{document}}", "utf-8")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], input=b"", capture_output=True
    )
    log = run.stdout.decode(errors="replace")
    assert run.returncode == 0, log
    return log


def numbers(rows):
    return np.array([[float(cell.strip("[]()") or "nan") for cell in row[1:]] for row in rows])


@pytest.mark.parametrize(
    "arguments",
    [
        "fit --method meta --bootstrap 8",
        pytest.param("gap --forecast 4", marks=pytest.mark.slow),
        pytest.param("adjust --holidays DE", marks=pytest.mark.slow),
        pytest.param("forecast", marks=pytest.mark.slow),
        pytest.param("compare --figures none", marks=pytest.mark.slow),
        pytest.param("backtest --method hp --start 2009-01", marks=pytest.mark.slow),
    ],
)
def test_it_compiles_and_fits_the_page_whatever_the_names(command, arguments):
    panel = draws.frame(d=7).set_axis(NAMES, axis=1) * [1, 1, 1, 1, 1, 1e4, 1e-6]
    panel.to_csv("in.csv")
    command(*arguments.split(), "in.csv", "--latex", "-o", "out")
    text = Path("out/summary.tex").read_text("utf-8")
    assert "Overfull \\hbox" not in compiled(text)
    assert r"\textbackslash{}input\{x\}" in text
    assert not re.search(r"--[a-z]|[a-z]\\_[a-z]|mvhp|=True", text)


def test_the_papers_tables_hold_the_estimates_and_their_errors():
    result = mvhp.fit(draws.frame(periods=400), "ml")
    errors = result.inference("asymptotic")
    tables = errors.summary().matrices
    lower = np.tril_indices(3)
    for name in ("noise_cov", "slope_cov"):
        cov = np.asarray(getattr(result.model, name))
        estimates, se = numbers(tables[name].rows[::2]), numbers(tables[name].rows[1::2])
        deviations = np.sqrt(cov.diagonal())
        rounding = 0.006 * cov.max()
        assert_allclose(estimates[lower], cov[lower], atol=rounding)
        assert_allclose(se[lower], np.asarray(errors.se(name))[lower], atol=rounding)
        correlations = cov / np.outer(deviations, deviations)
        assert_allclose(np.triu(estimates, 1), np.triu(correlations, 1), atol=0.0051)

    noise, slope = np.asarray(result.model.noise_cov), np.asarray(result.model.slope_cov)
    basis = numbers(tables["basis"].rows)
    delta, se, low, high, lamb = numbers(tables["ratios"].rows).T
    assert_allclose(basis @ basis.T, noise, atol=0.02 * noise.max())
    assert_allclose(basis * delta @ basis.T, slope, atol=0.02 * slope.max())
    assert_allclose(delta * lamb, 1, rtol=0.01)
    assert ((low < delta) & (delta < high) & (se > 0)).all()

    first, second, omega = (numbers(tables[key].rows[::2]) for key in ("theta1", "theta2", "omega"))
    omega = np.tril(omega) + np.tril(omega, -1).T
    assert_allclose(second @ omega, noise, atol=0.03 * noise.max())
    assert_allclose(
        (first + second @ omega @ first.T @ np.linalg.inv(omega)) @ omega,
        -4 * noise,
        atol=0.1 * noise.max(),
    )


def test_a_run_has_each_matrix_once_and_with_its_errors(command):
    draws.frame().to_csv("in.csv")
    command("fit", "in.csv", "--method", "ml", "--bootstrap", "5", "--latex", "-o", "out")
    text = Path("out/summary.tex").read_text("utf-8")
    (caption,) = re.findall(r"caption\{Covariance of the noise, \$\\Sigma_\\epsilon\$.*", text)
    assert "Standard errors" in caption
    assert "&Sigma;<sub>&epsilon;</sub>" in Path("out/report.html").read_text("utf-8")


def test_symbols_read_in_each_form():
    text = pickle.loads(pickle.dumps(Typeset(r"If $\Sigma_\xi^{-1} u_{t-2}$ < $\theta_1$")))
    assert text == "If Sigmaxi^-1 ut-2 < theta1"
    assert text.__html__() == (
        "If &Sigma;<sub>&xi;</sub><sup>−1</sup> u<sub>t−2</sub> &lt; &theta;<sub>1</sub>"
    )
    assert latex.escaped(text).startswith(r"If $\Sigma")


def test_sentences_lose_their_options_and_keep_their_names():
    said = "The series' gap in 'a_b --c' is -1.5e-07. Use log=True for 'x'. So is \"it's\"."
    assert latex.document([said, "Try --log."], []) == (
        "The series' gap in `a\\_b -{}-c' is $-$1.5$\\times10^{-7}$. So is `it's'.\n"
    )


def test_a_long_and_wide_table_keeps_every_cell(command):
    rows = [[f"r{row}", *(f"{row}.{column:03}" for column in range(30))] for row in range(50)]
    head = ["", *(f"column number {k}" for k in range(30))]
    text = latex.table(Shown("Wide", "", head, rows, [False] + [True] * 30))
    assert sorted(re.findall(r"\d+\.\d{3}", text)) == sorted(c for row in rows for c in row[1:])
    assert "Overfull \\hbox" not in compiled(text)
