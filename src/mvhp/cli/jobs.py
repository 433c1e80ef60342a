"""From a panel and the flags to findings. These also run on workers, so they print nothing."""

from collections.abc import Callable, Sequence
from functools import partial

from mvhp.analysis import MethodTrends
from mvhp.api import arguments, comparison, fitting
from mvhp.api.inference import Inference, Request, infer
from mvhp.api.result import Result
from mvhp.cli.options import Estimation, Extraction
from mvhp.cli.outputs import Findings
from mvhp.errors import OptionError
from mvhp.estimators.recipe import METHODS
from mvhp.files import writer
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.report import page, summary, tidy
from mvhp.report.page import Run

_BASELINES = ("amb", "hp")


def fitter(
    log: bool, estimation: Estimation, extraction: Extraction, n_jobs: int | None
) -> Callable[[Data, Run], Findings]:
    """Check the flags, and return what they ask to be done with each panel."""
    method = arguments.choice("method", estimation.method, (*METHODS, *_BASELINES))
    try:
        lambdas = [float(part) for part in estimation.lamb.split(",")] if estimation.lamb else []
    except ValueError:
        raise OptionError(
            f"--lambda takes numbers, such as 1600, not {estimation.lamb!r}."
        ) from None
    lambdas = [arguments.smoothing(lamb, None) for lamb in lambdas]
    if method not in _BASELINES:
        fitting.recipe(method, estimation.rank, estimation.noise_rank, estimation.min_snr)
        return partial(_fitted, log, estimation, lambdas, extraction, n_jobs)
    allowed = Estimation(method, lamb=estimation.lamb if method == "hp" else None)
    if (estimation, extraction) != (allowed, Extraction()) or len(lambdas) > 1:
        raise OptionError(
            f"--method {method} gives only a trend and a cycle. Drop the other options."
        )
    return partial(_baseline, log, method, lambdas[0] if lambdas else None)


def decomposed(
    result: Result,
    extraction: Extraction,
    run: Run,
    errors: Inference | None = None,
    widen: bool = False,
) -> Findings:
    analysis = result._analysis
    calendar, asked = analysis.panel.calendar, (extraction.cycle_lambda, extraction.cycle_period)
    lamb = arguments.smoothing(*asked, calendar) if calendar.unit or asked != (None, None) else None
    se = errors._widened_se if errors and widen else None
    horizon = result._horizon(extraction.forecast, 0)
    outlook = analysis.forecast(horizon) if horizon else None
    summaries = [summary.of_analysis(analysis, lamb, se), *([errors.summary()] if errors else [])]
    report = partial(
        page.of_analysis, analysis, summaries, run, lamb, se, outlook, extraction.one_sided
    )
    return Findings(
        analysis.panel,
        summaries,
        tidy.estimates(analysis, lamb, extraction.one_sided, se),
        tidy.forecasts(outlook) if outlook else {},
        {"inference": errors.to_frame()} if errors else {},
        {"model.json": result.model._as_bytes, "report.html": report},
    )


def of_methods(
    panel: Panel, methods: Sequence[str], lamb: float | None, split: object, form: str, run: Run
) -> Findings:
    from mvhp.report import figures

    arguments.choice("figure format", form, (*figures.FORMATS, "none"))
    figures.parts(panel, split)  # Refuse a wrong date before the work.
    compared = comparison.run_methods(panel, methods or comparison.PAPERS_METHODS, lamb)
    text = summary.of_comparison(compared)
    files = {"report.html": partial(page.of_comparison, compared, text, run, split)}
    for name, stem in zip(panel.names, writer.file_names(panel.names), strict=True):
        if form != "none":
            files[f"figures/{stem}.{form}"] = partial(_figure, compared, name, split, form)
    series = {"data": panel.values} | {f"trend_{name}": t for name, t in compared.trends.items()}
    return Findings(panel, [text], series, files=files)


def _fitted(
    log: bool,
    estimation: Estimation,
    lambdas: list[float],
    extraction: Extraction,
    n_jobs: int | None,
    data: Data,
    run: Run,
) -> Findings:
    recipe = fitting.recipe(
        estimation.method, estimation.rank, estimation.noise_rank, estimation.min_snr
    )
    result, errors = fitting.without_warnings(data, recipe, log, lambdas or None), None
    if estimation.se or estimation.bootstrap:
        how = "bootstrap" if estimation.bootstrap else "auto"
        request = Request(how, 0.95, estimation.bootstrap or 200, estimation.seed, n_jobs, False)
        errors = infer(result._analysis, result.model, result._recipe, request)
    return decomposed(result, extraction, run, errors, bool(estimation.bootstrap))


def _baseline(log: bool, method: str, lamb: float | None, data: Data, run: Run) -> Findings:
    panel = Panel.of(data, log)
    compared = comparison.run_methods(panel, [method], lamb)
    text, trend = summary.of_comparison(compared), compared.trends[method]
    series = {"data": panel.values, "trend": trend, "cycle": panel.values - trend}
    report = partial(page.of_comparison, compared, text, run, False)
    return Findings(panel, [text], series, files={"report.html": report})


def _figure(compared: MethodTrends, name: str, split: object, form: str) -> bytes:
    from mvhp.report import figures

    return figures.saved(figures.of_comparison(compared, name, split, None, managed=False), form)
