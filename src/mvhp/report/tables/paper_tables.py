"""The estimated matrices, in the symbols and the order of Poloni and Sbrana's paper."""

from collections.abc import Mapping

import numpy as np

from mvhp.core.arrays import Array
from mvhp.core.decoupling import is_diagonal
from mvhp.inference.parameters import Uncertainty, parameters
from mvhp.report.tables.layout import Shown
from mvhp.report.typeset import Typeset
from mvhp.report.words import fixed, number, shortened
from mvhp.results.analysis import Analysis
from mvhp.results.uncertainty import ParameterErrors

MOST_SERIES = 24  # past which nobody reads a matrix
_DIGITS = 3  # of the size that an entry could have
_MOST_DECIMALS = 8
_COVARIANCES = {
    "noise": r"Covariance of the noise, $\Sigma_\epsilon$",
    "slope": r"Covariance of the slope's shocks, $\Sigma_\xi$",
}
_REDUCED_FORM = (
    r"The second differences follow $z_t = u_t + \Theta_1 u_{t-1} + \Theta_2 u_{t-2}$, where "
    r"$u_t$ has the covariance $\Omega$."
)


def of_analysis(analysis: Analysis, errors: ParameterErrors | None = None) -> dict[str, Shown]:
    """Return the tables. Of a model beyond the paper's, only covariances that link series."""
    parts = analysis.parts
    if parts.size > MOST_SERIES:
        return {}
    known = errors.by_parameter if errors else {}
    names = shortened(analysis.panel.names, 20)
    unit = " A series in logs is in log points." * bool(analysis.panel.logged.any())

    tables = {}
    for part, cov in parts.public_covs.items():
        key = f"{part}_cov"
        if parts.is_paper or not is_diagonal(cov):
            title = _COVARIANCES.get(part, f"Covariance of the {part} shocks")
            tables[key] = _covariance(title, unit, names, cov, _errors(known, key))
    if not parts.is_paper:
        return tables

    estimates = parameters(parts)
    tables["ratios"] = _ratios(estimates["snr"], errors)
    tables["basis"] = _basis(names, parts.decoupling.basis)
    sizes = np.sqrt(estimates["omega"].diagonal())
    for lag in (1, 2):
        se = _errors(known, f"theta{lag}")
        tables[f"theta{lag}"] = _matrix(
            rf"The reduced form's $\Theta_{lag}$",
            _REDUCED_FORM + _of_errors(se),
            ["", *names],
            names,
            *_cells(estimates[f"theta{lag}"], se, np.outer(sizes, 1 / sizes)),
        )
    title = r"The reduced form's $\Omega$"
    tables["omega"] = _covariance(title, unit, names, estimates["omega"], _errors(known, "omega"))
    return tables


def _errors(known: Mapping[str, Uncertainty], key: str) -> Array | None:
    has_any = key in known and np.isfinite(known[key].se).any()
    return known[key].se if has_any else None


def _of_errors(se: Array | None) -> str:
    return "" if se is None else " Standard errors are in parentheses."


def _covariance(title: str, unit: str, names: list[str], cov: Array, se: Array | None) -> Shown:
    """Return covariances on and below the diagonal, and correlations above it."""
    deviations = np.sqrt(cov.diagonal())
    sizes = np.outer(deviations, deviations)
    cells, error_cells = _cells(cov, se, sizes)
    for row, column in zip(*np.triu_indices(len(cov), 1), strict=True):
        size = sizes[row, column]
        cells[row][column] = f"[{cov[row, column] / size:z.2f}]" if size else "-"
        if error_cells:
            error_cells[row][column] = ""
    above = "Correlations are above the diagonal, in square brackets." * (len(cov) > 1)
    caption = f"{above}{_of_errors(se)}{unit}".strip()
    return _matrix(title, caption, ["", *names], names, cells, error_cells)


def _ratios(ratios: Array, errors: ParameterErrors | None) -> Shown:
    columns = {r"$\delta$": ratios}
    caption = r"The diagonal of $\Delta$: the eigenvalues of $\Sigma_\xi\Sigma_\epsilon^{-1}$."
    if errors and _errors(errors.by_parameter, "snr") is not None:
        _, se, lower, upper = errors.by_parameter["snr"]
        columns |= {"s.e.": se, "lower": lower, "upper": upper}
        caption += f" Lower and upper bound a {100 * errors.level:g} percent interval."
    with np.errstate(divide="ignore"):
        columns[r"$\lambda = 1/\delta$"] = 1 / ratios
    values = np.column_stack(list(columns.values())).tolist()
    cells = [list(map(number, row)) for row in values]
    labels = [str(k + 1) for k in range(len(ratios))]
    head = ["component", *map(Typeset, columns)]
    return _matrix("Signal-noise ratios", caption, head, labels, cells, [])


def _basis(names: list[str], basis: Array) -> Shown:
    sizes = np.broadcast_to(np.abs(basis).max(axis=1, keepdims=True), basis.shape)
    caption = (
        r"Its columns are the components, with $\Sigma_\epsilon = PP'$ and "
        r"$\Sigma_\xi = P\Delta P'$. A component without noise has a unit variance of its slope."
    )
    head = ["", *(str(k + 1) for k in range(len(names)))]
    return _matrix("The matrix $P$", caption, head, names, *_cells(basis, None, sizes))


def _cells(
    values: Array, se: Array | None, sizes: Array
) -> tuple[list[list[str]], list[list[str]]]:
    """Return the entries and any errors as text, with the decimals that their sizes call for."""
    decimals = _DIGITS - 1 - np.floor(np.log10(np.where(sizes > 0, sizes, sizes.max() or 1)))
    if np.ptp(decimals) < _DIGITS:  # Like units look best with like decimals.
        decimals[:] = np.ceil(np.median(decimals))

    def text(value: float, places: float) -> str:
        is_plain = abs(places) <= _MOST_DECIMALS
        return fixed(value, max(int(places), 0)) if is_plain else number(float(value))

    texts = np.vectorize(text, [object])
    errors = [] if se is None else ("(" + texts(se, decimals) + ")").tolist()
    return texts(values, decimals).tolist(), errors


def _matrix(
    title: str,
    caption: str,
    head: list[str],
    labels: list[str],
    cells: list[list[str]],
    errors: list[list[str]],
) -> Shown:
    rows = []
    for k, label in enumerate(labels):
        rows.append([label, *cells[k]])
        if errors:
            rows.append(["", *errors[k]])
    numeric = [False] + [True] * (len(head) - 1)
    return Shown(Typeset(title), Typeset(caption), head, rows, numeric)
