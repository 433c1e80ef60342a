"""Each command: read, run its job while showing progress, deliver."""

import json
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd

from mvhp import parallel, progress
from mvhp.api import arguments
from mvhp.api.many import attempt
from mvhp.api.model import Model
from mvhp.api.rank import common_trends
from mvhp.api.result import Result
from mvhp.cli import jobs, outputs
from mvhp.cli.inputs import Source, tell
from mvhp.cli.options import Estimation, Extraction, Input, Output, Workers
from mvhp.cli.outputs import Findings
from mvhp.core.hp import trend as hp_trend
from mvhp.errors import DataError, MvhpError, listing
from mvhp.files import writer
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.reader.assembly import Reading
from mvhp.report import summary
from mvhp.report.page import Run
from mvhp.report.words import printable

Job = Callable[[Data, Run], Findings]


def demo(output: Output) -> None:
    name = "US national accounts, from FRED by way of statsmodels' macrodata"
    source = Source(name, (files("mvhp.datasets") / "us_macro.csv").read_bytes(), Input())
    _one(source, jobs.fitter(True, Estimation(), Extraction(), None), output)


def fit(
    file: str,
    flags: Input,
    log: bool,
    by: str | None,
    estimation: Estimation,
    extraction: Extraction,
    workers: Workers,
    output: Output,
) -> None:
    job = jobs.fitter(log, estimation, extraction, workers.jobs if by is None else 1)
    source = Source.open(file, flags)
    with parallel.cluster(workers.scheduler):
        if by is None:
            _one(source, job, output)
        else:
            _many(source, by, job, workers.jobs, output)


def apply(
    path: str, file: str, flags: Input, log: bool | None, extraction: Extraction, output: Output
) -> None:
    model = Model.load(path)

    def job(data: Data, run: Run) -> Findings:
        found = jobs.decomposed(Result(model._analyse(data, log), model), extraction, run)
        return replace(found, files={"report.html": found.files["report.html"]})

    _one(Source.open(file, flags), job, output, path)


def hp(
    file: str,
    flags: Input,
    log: bool,
    lamb: float | None,
    period: float | None,
    one_sided: bool,
    output: Output,
) -> None:
    def job(data: Data, run: Run) -> Findings:
        panel = Panel.of(data, log)
        used = arguments.smoothing(lamb, period, panel.calendar)
        checks.require_observations(panel, checks.LEAST_TO_FILTER, "the filter")
        trend = hp_trend(panel.values, used, one_sided)
        text = summary.of_filter(panel, trend, used, one_sided, lamb is None and period is None)
        return Findings(
            panel, [text], {"data": panel.values, "trend": trend, "cycle": panel.values - trend}
        )

    _one(Source.open(file, flags), job, output)


def compare(
    file: str,
    flags: Input,
    log: bool,
    methods: list[str],
    lamb: float | None,
    split: object,
    form: str,
    output: Output,
) -> None:
    def job(data: Data, run: Run) -> Findings:
        return jobs.of_methods(Panel.of(data, log), methods, lamb, split, form, run)

    _one(Source.open(file, flags), job, output)


def rank(
    file: str,
    flags: Input,
    log: bool,
    alpha: float,
    draws: int,
    seed: int,
    workers: Workers,
    as_json: bool,
) -> None:
    data = _frame(Source.open(file, flags).read())
    with parallel.cluster(workers.scheduler):
        found = common_trends(
            data, log=log, alpha=alpha, draws=draws, seed=seed, n_jobs=workers.jobs, progress=True
        )
    print(json.dumps(found.summary().to_dict(), indent=1) if as_json else found.summary())


def _frame(reading: Reading) -> pd.DataFrame:
    """Rows without dates keep their numbers in the file, counted from 1."""
    frame = reading.frame()
    if reading.counted:
        frame.index = reading.dates.calendar.index(reading.dates.ordinals + 1)
    return frame


def _one(source: Source, job: Job, output: Output, *inputs: str) -> None:
    outputs.single_form(output)
    reading = source.read()
    with progress.shown():
        findings = job(_frame(reading), source.run(reading))
        contents = outputs.contents(findings, output)
    outputs.deliver(contents, findings.text, findings.to_dict(), output, [source.name, *inputs])
    if output.output != "-" and (
        output.json or not sys.stdout.isatty()
    ):  # Else they were just seen.
        for warning in (line for part in findings.summaries for line in part.warnings):
            tell(f"Warning: {warning}")


class _Done(NamedTuple):
    """One group's findings, in forms that are cheap to send back from a worker."""

    files: dict[str, bytes]
    table: pd.DataFrame | None
    facts: dict[str, Any]


def _group(job: Job, reading: Reading | DataError, run: Run | None, output: Output) -> _Done:
    if isinstance(reading, DataError) or run is None:
        raise DataError(str(reading))
    findings = job(_frame(reading), run)
    facts = findings.to_dict()
    facts["warnings"] += reading.log.notices
    if outputs.single_form(output):
        return _Done({}, findings.long(), facts)
    return _Done(outputs.contents(findings, output), None, facts)


def _many(source: Source, by: str, job: Job, n_jobs: int | None, output: Output) -> None:
    form, groups = outputs.single_form(output), source.groups(by)
    runs = {name: source.run(r, name) for name, r in groups.items() if isinstance(r, Reading)}
    work = [
        partial(attempt, partial(_group, job, r, runs.get(name), output))
        for name, r in groups.items()
    ]
    with progress.shown():
        outcomes = dict(zip(groups, parallel.run(work, n_jobs, "Panels"), strict=True))
    done = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, _Done)}
    failed = {name: str(outcome) for name, outcome in outcomes.items() if name not in done}

    folders = dict(zip(groups, writer.file_names(groups), strict=True))
    contents = {
        f"{folders[g]}/{name}": data for g, d in done.items() for name, data in d.files.items()
    }
    if form and done:
        table = pd.concat({name: d.table for name, d in done.items()}, names=["panel"])
        contents = {"": outputs.one_table(table.reset_index(level=0), form)}
    elif contents:
        rows = [
            (name, folders[name] if name in done else "", failed.get(name, "")) for name in groups
        ]
        contents["panels.csv"] = writer.as_csv(
            pd.DataFrame(rows, columns=["panel", "folder", "error"])
        )
    lines = [
        printable(
            f"{name}: {len(f['series'])} series, {f['start']} to {f['end']}, {f.get('method', '')}"
        )
        for name, (_, _, f) in done.items()
    ]
    facts = {"panels": {name: d.facts for name, d in done.items()}, "errors": failed}
    outputs.deliver(contents, "\n".join(lines), facts, output, [source.name])
    for name, d in done.items():
        for warning in d.facts["warnings"]:
            tell(f"Warning: {name!r}: {warning}")
    for name, reason in failed.items():
        tell(f"{name!r} was not fitted. {reason}")
    if failed:
        raise MvhpError(f"{len(failed)} of {len(groups)} panels failed: {listing(failed)}.")
