"""Each command: read, run its job while showing progress, deliver."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.resources import files as bundled
from typing import Any, NamedTuple

from mvhp import limits, parallel, progress
from mvhp.api import model
from mvhp.api.rank import common_trends
from mvhp.cli import flags, inputs, jobs, outputs, panels, side_files, updates
from mvhp.cli.inputs import Source
from mvhp.cli.jobs import Further, Job
from mvhp.cli.options import Estimation, Extraction, Input, Logs, Output, Structure, Workers
from mvhp.cli.outputs import Findings
from mvhp.cli.terminal import say, tell
from mvhp.cli.updates import ModelFlags
from mvhp.errors import OptionError
from mvhp.evaluation import filters
from mvhp.evaluation.backtest import METHODS, QUESTIONS, recorded
from mvhp.files import run_record, writer
from mvhp.files.run_record import Record
from mvhp.filters import rivals
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.reader import web
from mvhp.reader.options import FASTEST, Log, Options
from mvhp.reader.vintages import Releases
from mvhp.report.page.document import Run
from mvhp.report.text import summaries
from mvhp.specification import arguments

_MIXING = ("nowcast", "forecast")  # the commands that join files at their fastest frequency


class Fitting(NamedTuple):
    """The flags of the commands that fit a model."""

    files: Sequence[str]
    output: Output
    structure: Structure
    regressors: Sequence[str] | None
    logs: Logs
    estimation: Estimation
    extraction: Extraction
    source: Input
    workers: Workers
    by: str | None


def demo(output: Output) -> None:
    name = "US national accounts, from FRED by way of statsmodels' macrodata"
    source = Source(
        [(name, (bundled("mvhp.datasets") / "us_macro.csv").read_bytes())], Input(), Options()
    )
    chosen = ModelFlags("fit", Logs(log=True), Structure(cycle=True), Estimation(), {}, Input())
    job = partial(jobs.fitter(chosen, Further(Extraction()), None), None)
    _one(source, job, replace(output, settings=None))


def fit(call: Fitting, command: str) -> None:
    """Run a command that fits a model, afresh or as the update of an earlier run."""
    used = call.output.settings
    assert used is not None
    further = replace(_further(call.extraction, call.regressors, call.source), question=command)
    if command == "forecast":
        limits.check_joint(call.extraction.forecast)
    model_flags = ModelFlags(
        command, call.logs, call.structure, call.estimation, used.series, call.source
    )
    fitter = jobs.fitter(model_flags, further, call.workers.jobs if call.by is None else 1)
    earlier = None
    if used.update:
        updates.check_flags(used.given, used.update.refit)
        earlier = updates.earlier_runs(used.update, call.by is not None)
        if "-" in call.files and "files" not in used.given and not used.folder:
            raise OptionError("That run read standard input. Give the later data, or - again.")

    reading = replace(call.source, to=call.source.to or (FASTEST if command in _MIXING else None))
    source = _opened(call.files, reading, call.output, newest=command == "gap")
    tables = (item.rpartition("=")[2] for item in call.structure.holidays or ())
    others = (
        *(call.regressors or ()),
        *(call.extraction.given or ()),
        *tables,
        call.extraction.reference,
        call.extraction.scenario,
    )
    with parallel.cluster(call.workers.scheduler):
        if call.by is None:
            with parallel.workers(call.workers.jobs):
                _one(
                    source, partial(fitter, earlier[""] if earlier else None), call.output, *others
                )
        else:
            hashes = _hashes(source, call.output, others)
            panels.each(source, call.by, fitter, earlier, call.workers.jobs, call.output, hashes)


def apply(
    path: str,
    files: Sequence[str],
    source: Input,
    logs: Logs,
    regressors: Sequence[str] | None,
    earlier: Sequence[str],
    news_of: tuple[str | None, str | None],
    extraction: Extraction,
    output: Output,
) -> None:
    if any(news_of) and not earlier:
        raise OptionError("--news-of and --news-at need the earlier data. Give it with --earlier.")
    held = model.loaded(path)
    if held.terms.aggregates and not source.to and len(files) > 1:  # as the fit joined them
        source = replace(source, to=held.frequency)
    before = Source.open(earlier, source).frame() if earlier else None
    job = partial(
        jobs.applied,
        held,
        logs,
        _further(extraction, regressors, source),
        before,
        (news_of[0], flags.date(news_of[1], source)),
    )
    _one(
        _opened(files, source, output),
        job,
        output,
        path,
        *(regressors or ()),
        *(extraction.given or ()),
        *earlier,
        extraction.scenario,
    )


def hp(
    files: Sequence[str],
    source: Input,
    logs: Logs,
    lamb: float | None,
    period: float | None,
    one_sided: bool,
    boost: str | None,
    output: Output,
) -> None:
    passes = filters.passes(int(boost) if boost and boost.isdecimal() else boost, one_sided)

    def job(data: Data, run: Run) -> Findings:
        panel = jobs.panel_of(data, logs)
        used = arguments.smoothing(lamb, period, panel.calendar)
        checks.require_observations(panel, checks.LEAST_TO_FILTER, "the filter")
        trend, done = rivals.boosted(panel.values, used, passes, one_sided)
        notes = checks.slower_series(panel, filters.SLOWER)
        text = summaries.of_filter(
            panel, trend, used, one_sided, lamb is None and period is None, done, notes
        )
        return Findings(
            panel, text, {"data": panel.values, "trend": trend, "cycle": panel.values - trend}
        )

    _one(_opened(files, source, output), job, output)


def compare(
    files: Sequence[str],
    source: Input,
    logs: Logs,
    methods: Sequence[str] | None,
    lamb: float | None,
    split: object,
    form: str,
    cycles: bool,
    output: Output,
) -> None:
    def job(data: Data, run: Run) -> Findings:
        return jobs.compared(
            jobs.panel_of(data, logs),
            flags.listed(methods),
            lamb,
            flags.date(split, source) if isinstance(split, str) else split,
            form,
            cycles,
            run,
        )

    _one(_opened(files, source, output), job, output)


def backtest(
    files: Sequence[str],
    source: Input,
    logs: Logs,
    structure: Structure,
    methods: Sequence[str] | None,
    first: str | None,
    reference: str | None,
    lags: Sequence[str] | None,
    lamb: float | None,
    regressors: Sequence[str] | None,
    workers: Workers,
    output: Output,
) -> None:
    """--start is the first date to estimate, unless --from is."""
    names = flags.listed(methods) or METHODS
    given = side_files.regressors(regressors, source)
    options = {
        question: replace(
            flags.options(question, structure, Estimation(), source), regressors=given
        )
        for question in ("fit", *QUESTIONS)
        if question == "fit" or question in names
    }
    if first is None:
        first = source.start
        source = replace(source, start=None)

    def job(data: Data, run: Run) -> Findings:
        columns = list(next(reversed(data.values())) if isinstance(data, dict) else data)
        is_file = (
            reference is not None
            and reference not in columns
            and writer.resolved(reference).is_file()
        )
        truth = side_files.series([str(reference)], source) if is_file else reference
        log = flags.log(logs, columns, "auto")
        return jobs.backtested(
            recorded(
                data,
                names,
                flags.date(first, source),
                truth,
                log,
                lamb,
                None,
                workers.jobs,
                options.__getitem__,
                flags.lags(lags),
            ),
            run,
        )

    with parallel.cluster(workers.scheduler):
        opened = Source.open(files, source, folders=True)
        others = (reference, *(regressors or ()))
        _one(opened, job, output, *others, releases=opened.releases())


def rank(
    files: Sequence[str],
    source: Input,
    logs: Logs,
    alpha: float,
    draws: int,
    seed: int,
    workers: Workers,
    as_json: bool,
) -> None:
    data = Source.open(files, source).frame()
    with parallel.cluster(workers.scheduler), progress.shown(lines=False):
        tested = common_trends(
            data,
            log=flags.log(logs, list(data)),
            alpha=alpha,
            draws=draws,
            seed=seed,
            n_jobs=workers.jobs,
        )
    say(json.dumps(tested.summary().to_dict(), indent=1) if as_json else tested.summary())


def _further(extraction: Extraction, regressors: Sequence[str] | None, source: Input) -> Further:
    limits.check_horizon(extraction.forecast)
    return Further(
        extraction,
        side_files.regressors(regressors, source),
        [entry for each in extraction.given or () for entry in side_files.judgements(each, source)],
        side_files.series([path], source)
        if (path := extraction.reference) and writer.resolved(path).is_file()
        else None,
        side_files.scenario(extraction.scenario, source) if extraction.scenario else (),
    )


def _opened(files: Sequence[str], flags: Input, output: Output, **more: Any) -> Source:
    """Return the files or, to repeat a run whose files are gone, the data that it recorded."""
    used = output.settings
    if used and used.folder and (used.folder / run_record.DATA).is_file():
        gone = [
            name for name in files if not (web.is_address(name) or writer.resolved(name).exists())
        ]
        if gone and not used.given & vars(flags).keys():
            tell(f"Note: {gone[0]} cannot be read again, so this takes the data as it was read.")
            return Source.of_record(Record.read(used.folder))
    return Source.open(files, flags, **more)


def _hashes(source: Source, output: Output, others: Sequence[str | None]) -> dict[str, str]:
    """Return the inputs' hashes, with a note on each that is not what --config recorded."""
    hashes = source.hashes(others)
    for name, recorded_hash in output.settings.hashes.items() if output.settings else ():
        if hashes.get(name, recorded_hash) != recorded_hash:
            tell(f"Note: {name} has changed since these settings were recorded.")
    return hashes


def _one(
    source: Source, job: Job, output: Output, *others: str | None, releases: Releases | None = None
) -> None:
    outputs.single_form(output)
    data: Data = source.recorded
    log = Log()
    if releases:
        data = {key: inputs.frame(each) for key, each in releases.items()}
        log = next(reversed(releases.values())).log
    elif data is None:
        reading = source.read()
        data = inputs.frame(reading)
        log = reading.log
    hashes = _hashes(source, output, others)
    with progress.shown(lines=False):
        findings = job(data, source.run(log, hashes))
        if not releases:
            findings = replace(findings, files={**run_record.written(data), **findings.files})
        contents = outputs.contents(findings, output)
    if source.recorded is not None and output.settings:  # Its own folder may be written over.
        hashes = dict(output.settings.hashes)
    outputs.deliver(contents, findings.text, findings.to_dict(), output, hashes)
    just_seen = sys.stdout.isatty() and not output.json
    if output.output != "-" and not just_seen:
        for warning in (line for part in findings.summaries for line in part.warnings):
            tell(f"Warning: {warning}")
