"""From a panel and the flags to findings. These also run on workers, so they print nothing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mvhp.cli import flags, forecasts, judgements, outputs
from mvhp.cli.options import Estimation, Extraction, Logs, Structure
from mvhp.cli.outputs import Findings
from mvhp.cli.side_files import Entry
from mvhp.cli.updates import Earlier, ModelFlags
from mvhp.errors import OptionError, listing, remark
from mvhp.estimators.specification import METHODS
from mvhp.evaluation import revision, vintages
from mvhp.evaluation.changes import Account
from mvhp.evaluation.methods import FILTERS, PAPERS_METHODS, MethodTrends, run_methods
from mvhp.evaluation.track_record import TrackRecord
from mvhp.files import model_file, run_record, writer
from mvhp.panel import logs
from mvhp.panel.container import Data
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.report.page import page
from mvhp.report.page.document import Run
from mvhp.report.page.views import Views
from mvhp.report.tables import general as tables
from mvhp.report.tables import part_tables, tidy
from mvhp.report.text import change_summary, summaries
from mvhp.report.text.summary import Summary
from mvhp.results import application, attribution, fitting, nowcast, uncertainty, years
from mvhp.results.analysis import Analysis
from mvhp.results.uncertainty import ParameterErrors, Request
from mvhp.specification import arguments, questions
from mvhp.specification.options import Options
from mvhp.specification.terms import FittedModel

Job = Callable[[Data, Run], Findings]
Fitter = Callable[[Earlier | None, Data, Run], Findings]  # a job, once given any earlier run


@dataclass(frozen=True, eq=False)
class Further:
    """What the flags ask for beyond the fit, with any files that they name read already."""

    extraction: Extraction
    regressors: Data = None
    judgements: Sequence[Entry] = ()
    reference: Data = None  # from a file
    scenario: Sequence[Entry] = ()
    question: str = "fit"  # the command


def panel_of(data: Data, log: Logs, default: logs.Log = False) -> Panel:
    return Panel.of(data, flags.log(log, list(data), default))


def fitter(model: ModelFlags, further: Further, n_jobs: int | None) -> Fitter:
    """Check the flags, and return what they ask to be done with each panel."""
    how = model.estimation
    method = arguments.choice("method", how.method, (*METHODS, "gap", *FILTERS))
    if method == "gap":
        structure = replace(model.structure, cycle=True)
        model = replace(model, estimation=replace(how, method="auto"), structure=structure)
    lambdas = flags.lambdas(how.lamb)
    defaults = questions.DEFAULTS[further.question]
    read = partial(panel_of, log=model.logs, default=defaults.get("log", False))
    if method not in FILTERS:
        options = replace(model.options(), regressors=further.regressors)
        return partial(_fitted, model, options, further, n_jobs)
    allowed = Estimation(method, lamb=how.lamb if method in ("hp", "boosted") else None)
    if (
        (how, further.extraction, model.structure) != (allowed, Extraction(), Structure())
        or defaults
        or model.series
        or len(lambdas) > 1
        or further.regressors is not None
    ):
        raise OptionError(
            f"--method {method} gives only a trend and a cycle. Drop the other options."
        )
    return partial(_filtered, read, method, lambdas[0] if lambdas else None)


def applied(
    model: FittedModel,
    log: Logs,
    further: Further,
    earlier: Data,
    of: tuple[str | None, str | None],
    data: Data,
    run: Run,
) -> Findings:
    """``of`` names the series and the date that the news is about."""
    data, reference = _apart(data, further)
    wanted = flags.log(log, list(data), None)
    analysis = application.decomposed(model, Panel.of(data), wanted, further.regressors)
    news = None
    more = {}
    if earlier is not None:
        before = application.applied(model, Panel.of(earlier), wanted, further.regressors)
        after = revision.later(before, Panel.of(data[analysis.panel.names]), None)
        estimate = "cycle" if analysis.has_cycle else "trend"
        name = of[0] or before.panel.names[before.parts.lead]
        news = revision.news(before, after, name, of[1], estimate)
        is_log = bool(before.panel.logged[position_of(name, before.panel.names)])
        more["news"] = summaries.of_news(*news, is_log)
    findings = _decomposed(analysis, further, run, more=more, reference=reference)
    extra = {"news": news.table.astype({"date": str})} if news else {}
    return replace(
        findings,
        tables={**findings.tables, **extra},
        files={name: make for name, make in findings.files.items() if name != "model.json"},
    )


def compared(
    panel: Panel,
    methods: Sequence[str],
    lamb: float | None,
    split: object,
    form: str,
    cycles: bool,
    run: Run,
) -> Findings:
    from mvhp.report.figures import figures

    arguments.choice("figure format", form, (*figures.FORMATS, "none"))
    parts = figures.parts(panel, split)  # Refuse a wrong date before the work.
    method_trends = run_methods(panel, methods or PAPERS_METHODS, lamb)
    if form in ("png", "pdf") and (boxed := figures.unprintable(panel.names)):
        note = f"The font shows letters of {listing(boxed)} as boxes. Use --figures svg."
        method_trends = method_trends._replace(notes=(*method_trends.notes, remark(note)))
    text = summaries.of_comparison(method_trends, cycles)
    report = partial(page.of_comparison, method_trends, text, run, parts, cycles)
    files = {}
    for name, stem in zip(panel.names, writer.file_names(panel.names), strict=True):
        if form != "none":
            files[f"figures/{stem}.{form}"] = partial(
                _figure, method_trends, name, split, cycles, form
            )
    series = {"data": panel.values} | {
        f"trend_{name}": t for name, t in method_trends.trends.items()
    }
    series |= {f"cycle_{name}": c for name, c in method_trends.cycles.items()} if cycles else {}
    return Findings(panel, text, series, files=files, report=report)


def backtested(record: TrackRecord, run: Run) -> Findings:
    text = summaries.of_backtest(record)
    series = {"data": record.panel.values}
    for method in record.final:
        series |= {
            f"real_time_{method}": record.real_time[method],
            f"final_{method}": record.final[method],
        }
    report = partial(page.of_backtest, record, text, run)
    return Findings(
        record.panel, text, series, tables={"backtest": record.table.reset_index()}, report=report
    )


def _fitted(
    model: ModelFlags,
    options: Options,
    further: Further,
    n_jobs: int | None,
    earlier: Earlier | None,
    whole: Data,
    run: Run,
) -> Findings:
    data, reference = _apart(whole, further)
    options = model.for_names(options, list(data))
    panel = Panel.of(data)
    if further.question == "forecast" and further.scenario:
        panel, options = questions.linked_for_scenario(panel, options)
        model = replace(model, structure=replace(model.structure, cycle=bool(options.cycle)))
    account = None
    if earlier:
        account = Account(*earlier.updated(model, panel, options))
    analysis = account.later if account else fitting.answer(further.question, panel, options)

    how = model.estimation
    errors = None
    if how.se or how.bootstrap:
        request = Request(
            method="bootstrap" if how.bootstrap else "auto",
            level=0.95,
            draws=how.bootstrap or 200,
            seed=how.seed,
            n_jobs=n_jobs,
        )
        errors = uncertainty.infer(analysis, request)
    findings = _decomposed(
        analysis, further, run, errors, bool(how.bootstrap), reference=reference, account=account
    )
    files = run_record.written(whole, further.regressors, analysis, model.to_dict())
    if earlier:
        files |= {name: partial(bytes, content) for name, content in earlier.copy.items()}
    return replace(findings, files={**findings.files, **files})


def _decomposed(
    analysis: Analysis,
    further: Further,
    run: Run,
    errors: ParameterErrors | None = None,
    widen: bool = False,
    more: Mapping[str, Summary] = {},
    reference: Data = None,
    account: Account | None = None,
) -> Findings:
    extraction = further.extraction
    se = None
    plain = analysis
    if further.judgements:
        analysis = judgements.imposed(analysis, further.judgements)
    drawn_reference = None
    if reference is not None:
        given = vintages.on_panel(analysis.panel, reference, analysis.parts.lead)
        reference, notes = vintages.as_gaps(analysis.panel, given)
        analysis = analysis.noting(notes)
        is_log_points = analysis.panel.logged & (reference != given)
        drawn_reference = np.where(
            is_log_points, logs.percent(reference * is_log_points), reference
        )
    asked = extraction.cycle_lambda, extraction.cycle_period
    lamb = analysis.default_lambda if asked == (None, None) else arguments.smoothing(*asked)
    if errors and widen:
        se = np.sqrt(analysis.trend_se**2 + (errors.widened_trend_se**2 - plain.trend_se**2))
    is_forecast = further.question == "forecast"
    prediction = None
    if extraction.forecast or further.scenario or is_forecast:
        prediction = forecasts.predicted(analysis, extraction.forecast, further.scenario)
    adjusting = further.question == "adjust" or bool(
        analysis.parts.periods and not analysis.has_cycle
    )
    nowcast_of = nowcast.series_of(analysis, None) if further.question == "nowcast" else None
    text = summaries.of_analysis(analysis, lamb, se, adjusting, nowcast_of, asked != (None, None))
    more = {**({"inference": summaries.of_inference(errors)} if errors else {}), **more}

    one_sided = extraction.one_sided or analysis.has_cycle
    series = tidy.estimates(analysis, lamb, one_sided, se)
    listed = {"events": tables.events(analysis)}
    optional = {
        "coefficients": part_tables.coefficients(analysis),
        "identities": part_tables.identities(analysis),
    }
    optional |= {
        key: text.tables[key]
        for key in ("nowcast", "quality", "set_aside", "judgements")
        if key in text.tables
    }
    if analysis.is_adjusted:
        optional["indirect"] = part_tables.indirect(analysis)
    if analysis.has_cycle:
        optional["years"] = years.table(analysis)
    listed |= {name: table.reset_index() for name, table in optional.items() if len(table)}
    listed |= {"inference": tables.parameters(errors)} if errors else {}
    if extraction.drivers:
        shares, names = attribution.drivers(
            analysis, position_of(extraction.drivers, analysis.panel.names, "--drivers")
        )
        dates = pd.Index(analysis.panel.labels(np.arange(len(shares))), name="date")
        listed["drivers"] = pd.DataFrame(shares, dates, names).reset_index(allow_duplicates=True)
    trend_se = analysis.trend_se if se is None else se
    shown = Views(analysis, lamb, trend_se, prediction, drawn_reference, extraction.one_sided)
    question = (
        further.question
        if further.question == "nowcast"
        else "adjust"
        if adjusting
        else "gap" * analysis.has_cycle
    )
    changes = None
    if account:
        horizon = prediction.horizon if prediction and is_forecast else 0
        subject = change_summary.subject(account, "forecast" if is_forecast else question, horizon)
        changes = page.changes_of(account, subject)
        listed |= change_summary.tables(account, subject)
    series |= {} if reference is None else {"reference": reference}
    newest = partial(shown.newest, analysis.parts.lead, adjusting)
    files = {"model.json": partial(model_file.dumps, analysis.fitted_model)}
    files["specification.txt"] = partial(outputs.as_text, analysis.statement)
    ahead = tidy.forecasts(prediction) if prediction else {}
    findings = Findings(
        analysis.panel,
        text,
        series,
        ahead,
        listed,
        files,
        more,
        tidy.marks(analysis),
        newest,
        changes,
    )
    if prediction and (is_forecast or further.scenario):
        findings = forecasts.published(findings, prediction, run, alone=is_forecast)
    if is_forecast:
        return findings
    said = [text, *findings.more.values()]
    return replace(findings, report=partial(page.of_analysis, shown, said, run, question, changes))


def _apart(data: Data, further: Further) -> tuple[Data, Data]:
    """The data, and any reference, which may be one of its columns."""
    name = further.extraction.reference
    if name is None or further.reference is not None:
        return data, further.reference
    column = data.columns[position_of(name, list(data), "--reference, which names no file")]
    return data.drop(columns=column), data[column]


def _filtered(
    read: Callable[[Data], Panel],
    method: str,
    lamb: float | None,
    earlier: Earlier | None,
    data: Data,
    run: Run,
) -> Findings:
    if earlier:
        raise OptionError(f"--method {method} has no model to update. Run it again with --config.")
    panel = read(data)
    method_trends = run_methods(panel, [method], lamb)
    text = summaries.of_comparison(method_trends, False)
    series = {
        "data": panel.values,
        "trend": method_trends.trends[method],
        "cycle": method_trends.cycles[method],
    }
    report = partial(page.of_comparison, method_trends, text, run, [slice(None)], False)
    return Findings(panel, text, series, report=report)


def _figure(
    method_trends: MethodTrends, name: str, split: object, cycles: bool, form: str
) -> bytes:
    from mvhp.report.figures import figures

    with figures.house_style():
        return figures.saved(
            figures.of_comparison(method_trends, name, split, None, False, cycles), form
        )
