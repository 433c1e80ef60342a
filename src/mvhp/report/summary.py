"""Summaries: sentences and tables, which show as text, as HTML and as JSON."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from mvhp.analysis import Analysis, MethodTrends, customary_lambda
from mvhp.core.arrays import Array
from mvhp.errors import MvhpWarning, plural
from mvhp.panel.panel import Panel
from mvhp.report import findings, tables
from mvhp.report.words import fixed, number, printable, shortened

if TYPE_CHECKING:
    from mvhp.inference.rank import RankTest

_WIDTH, _ROWS = 96, 30
_CAPTIONS = {
    "latest": ("Latest readings", "Each series at its last observation."),
    "series": (
        "Series",
        "The trend's share of period-to-period movement; the lambda that the series would have "
        "alone; and the cut-off, in periods: slower waves go mostly to the trend.",
    ),
    "components": (
        "Components",
        "Uncorrelated mixtures of the series, each filtered with its own signal-noise ratio "
        "delta = 1 / lambda. Loadings are correlations with the series' second differences.",
    ),
    "cointegration": (
        "Combinations with no stochastic trend",
        "Each is a straight line plus noise.",
    ),
    "diagnostics": ("Diagnostic tests", "P-values on the standardised one-step forecast errors."),
    "smoothness": (
        "Smoothness",
        "Root mean square of the trend's second differences; less is smoother.",
    ),
    "distances": ("Distances between trends", "Root mean square of the difference."),
    "arima": ("ARIMA(0,2,2) models", "Behind the AMB trends."),
    "parameters": ("Standard errors", "Of the variances and signal-noise ratios."),
    "tests": ("Tests", "Each rank against as many trends as series."),
}
_HEADINGS = {"cutoff_period": "cut-off", "p_value": "p-value", "trend_se": "trend s.e."}


class Shown(NamedTuple):
    """A table ready to print."""

    title: str
    caption: str
    head: list[str]
    rows: list[list[str]]
    numeric: list[bool]


class Summary(str):
    """Text that also holds its parts: ``tables`` by name, and `to_dict` for scripts."""

    sentences: tuple[str, ...]
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    tables: Mapping[str, pd.DataFrame]
    _facts: Mapping[str, Any]

    @classmethod
    def _of(
        cls,
        sentences: Iterable[str],
        named: Mapping[str, pd.DataFrame],
        facts: Mapping[str, Any],
        warnings: Iterable[MvhpWarning] = (),
        advice: Iterable[str] = (),
    ) -> Self:
        sentences, advice, notes = tuple(sentences), tuple(advice), tuple(map(str, warnings))
        blocks = ["\n".join(_wrapped(sentence) for sentence in sentences)]
        blocks += [
            _as_text(shown(key, table)) for key, table in named.items() if key != "diagnostics"
        ]
        for title, lines in (("Diagnostics", advice), ("Warnings", notes)):
            if lines:
                blocks.append("\n".join([title, *(_wrapped(line, "- ") for line in lines)]))
        summary = cls("\n\n".join(blocks))
        summary.__dict__.update(
            sentences=sentences, advice=advice, warnings=notes, tables=dict(named), _facts=facts
        )
        return summary

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json` takes: NaN is None, and infinity the text ``"inf"``."""
        content = {
            **self._facts,
            "findings": [*self.sentences, *self.advice],
            "warnings": list(self.warnings),
            "tables": {
                key: table.reset_index().to_dict("records") for key, table in self.tables.items()
            },
        }
        return _plain(content)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from mvhp.report.page import fragment

        return fragment(self)


def of_analysis(analysis: Analysis, lamb: float | None = None, se: Array | None = None) -> Summary:
    """``lamb`` is that of the business cycle, and ``se`` replaces the trend's standard error."""
    panel, estimate = analysis.panel, analysis.estimate
    if lamb is None and panel.calendar.per_year:
        lamb = customary_lambda(panel.calendar.per_year)
    readings = {"trend": analysis.trend, "trend_se": analysis.trend_se if se is None else se}
    readings["cycle"] = analysis.cycle
    if lamb is not None:
        readings["business_cycle"] = analysis.split(lamb).cycle
    named = {
        "latest": tables.latest(panel, readings),
        "series": tables.series(analysis),
        "components": tables.components(analysis),
    }
    if 0 < np.count_nonzero(analysis.model.slope) < len(panel.names):
        named["cointegration"] = tables.cointegration(analysis)
    named["diagnostics"] = tables.diagnostics(analysis)
    sentences = [
        *findings.sample(panel),
        *(() if lamb is None else findings.business_cycle(analysis, lamb, named["latest"])),
        *findings.smoothness(analysis, named["series"]),
        *findings.method(analysis),
    ]
    facts = _facts(panel) | {
        "method": estimate.method,
        "loglik": analysis.loglik,
        "converged": estimate.converged,
        "ridge": estimate.ridge.slope if estimate.ridge else 0.0,
        "snr": analysis.model.snr.tolist(),
        "business_cycle_lambda": lamb,
    }
    advice = findings.diagnostics(analysis, named["diagnostics"])
    return Summary._of(sentences, named, facts, analysis.notes, advice)


def of_filter(panel: Panel, trend: Array, lamb: float, one_sided: bool, chosen: bool) -> Summary:
    """Of the classic filter; ``chosen`` says that lambda came from the frequency."""
    why = f", the value of Ravn and Uhlig for {panel.calendar.name} data" if chosen else ""
    how = (
        f"{'One' if one_sided else 'Two'}-sided trends by {findings.filtered_at(panel, lamb)}{why}."
    )
    latest = tables.latest(panel, {"trend": trend, "cycle": panel.values - trend})
    facts = _facts(panel) | {"method": "hp", "lambda": lamb, "one_sided": one_sided}
    return Summary._of([*findings.sample(panel), how], {"latest": latest}, facts)


def of_comparison(compared: MethodTrends) -> Summary:
    panel, errors = compared.panel, tables.frobenius(compared)
    named = {
        "latest": tables.latest(panel, compared.trends),
        "smoothness": tables.smoothness(compared),
    }
    sentences = list(findings.sample(panel))
    if len(compared.trends) > 1:
        named["distances"] = tables.distances(compared)
        places = named["smoothness"].rank(axis=1).mean().dropna().sort_values()
        sentences.append(f"From the smoothest trends to the roughest: {', '.join(places.index)}.")
    if compared.lamb is not None:
        sentences.append(f"hp is {findings.filtered_at(panel, compared.lamb)}.")
    if compared.arima:
        named["arima"] = tables.arima(compared)
        sentences.append("amb is the canonical decomposition of an ARIMA(0,2,2) for each series.")
    if errors:
        sentences.append(
            "Against joint ML, META's relative errors in the Frobenius norm are {:.3f} (noise), "
            "{:.3f} (slope) and {:.3f} (Omega).".format(*errors.values())
        )
    facts = _facts(panel) | {"methods": list(compared.trends), "lambda": compared.lamb}
    return Summary._of(sentences, named, facts | {"frobenius": errors}, compared.notes)


def of_inference(
    table: pd.DataFrame, level: float, draws: int | None, warnings: Iterable[MvhpWarning]
) -> Summary:
    own = table["parameter"].str.endswith("_cov") & (table["row"] == table["column"])
    main = table[own | (table["parameter"] == "snr")].drop(columns="column")
    main = main.rename(columns={"row": "of"}).set_index("parameter")
    source = f"from {draws} bootstrap draws" if draws else "asymptotic, in sandwich form"
    sentence = f"Standard errors and {100 * level:g}% intervals are {source}."
    facts = {"method": "bootstrap" if draws else "asymptotic", "level": level, "draws": draws}
    return Summary._of([sentence], {"parameters": main}, facts, warnings)


def of_rank(panel: Panel, tests: "Sequence[RankTest]", alpha: float, draws: int) -> Summary:
    rank = sum(test.rejected for test in tests)
    finding = f"The tests find {plural(rank, 'common trend')} at the {100 * alpha:g}% level"
    finding += ": as many as series." if rank == len(panel.names) else f". Fit it with rank={rank}."
    sentences = [*findings.sample(panel), finding, f"P-values come from {draws} bootstrap draws."]
    table = pd.DataFrame(tests).set_index("rank")
    return Summary._of(sentences, {"tests": table}, _facts(panel) | {"rank": rank})


def shown(key: str, table: pd.DataFrame, width: int = 28) -> Shown:
    """Each number with the digits that its column needs."""
    flat, columns = table.reset_index(), []
    for name, cells in flat.items():
        values = cells.tolist()
        if name in ("series", "of"):
            columns.append(shortened(values, width))
        elif name == "trend_share":
            columns.append(["-" if math.isnan(value) else f"{value:.0%}" for value in values])
        elif key == "diagnostics" and name != "outliers":
            columns.append(["<0.001" if p < 0.001 else number(round(p, 3), 2) for p in values])
        elif key == "latest" and name != "date":
            columns.append(list(map(fixed, values, _decimals(table))))
        else:
            columns.append([number(value, 6 if name == "loglik" else 3) for value in values])
    head = [_HEADINGS.get(name, name.replace("_", " ")) for name in flat]
    numeric = [k > 0 and dtype.kind in "fiu" for k, dtype in enumerate(flat.dtypes)]
    return Shown(*_CAPTIONS[key], head, [list(row) for row in zip(*columns, strict=True)], numeric)


def _decimals(latest: pd.DataFrame) -> list[int]:
    """For each series: five digits of its level, and at least two of its largest cycle or error."""
    sizes = latest.select_dtypes(float).abs()
    level, small = sizes.max(axis=1), sizes.filter(regex="cycle|_se").max(axis=1)
    unit = np.fmin(level / 1e4, small.where(small > level / 1e6) / 10).where(level > 0, 1)
    return (-np.floor(np.log10(unit))).clip(0, 20).astype(int).tolist()


def _facts(panel: Panel) -> dict[str, Any]:
    start, end = panel.labels(np.array([0, len(panel.values) - 1]))
    return {
        "series": panel.names,
        "periods": len(panel.values),
        "start": start,
        "end": end,
        "frequency": panel.calendar.name if panel.calendar.unit else None,
        "log": panel.log,
    }


def _wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
    )


def _as_text(table: Shown) -> str:
    rows = [table.head, *table.rows[:_ROWS]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, table.numeric, strict=True)
        ).rstrip()
        for row in rows
    ]
    more = [f"... and {len(table.rows) - _ROWS:,} more"] if len(table.rows) > _ROWS else []
    return "\n  ".join([_wrapped(f"{table.title}. {table.caption}"), *lines, *more])


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
