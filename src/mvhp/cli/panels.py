"""A job for each panel of a file, and one table of their newest figures."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from mvhp import parallel, progress
from mvhp.cli import inputs, outputs
from mvhp.cli.inputs import Source
from mvhp.cli.jobs import Fitter, Job
from mvhp.cli.options import Output
from mvhp.cli.terminal import tell
from mvhp.cli.updates import PANELS, Earlier
from mvhp.errors import DataError, MvhpError, listing
from mvhp.files import writer
from mvhp.panel import logs
from mvhp.reader.assembly import Reading
from mvhp.report.page import page
from mvhp.report.page.document import Run
from mvhp.report.page.overview import Newest
from mvhp.report.words import number, printable


class _Done(NamedTuple):
    """One group's findings, in forms that are cheap to send back from a worker."""

    files: dict[str, bytes]
    table: pd.DataFrame | None
    facts: dict[str, Any]
    newest: Newest | None = None


def _group(job: Job, reading: Reading | DataError, run: Run | None, output: Output) -> _Done:
    if isinstance(reading, DataError) or run is None:
        raise DataError(str(reading))
    findings = job(inputs.frame(reading), run)
    facts = findings.to_dict()
    facts["warnings"] += reading.log.notices
    if outputs.single_form(output):
        return _Done({}, findings.long(), facts)
    return _Done(
        outputs.contents(findings, output),
        None,
        facts,
        findings.newest() if findings.newest else None,
    )


def _newest_gap(facts: dict[str, Any]) -> dict[str, Any]:
    row = next(row for row in facts["tables"]["latest"] if row["series"] == facts["lead"])
    return {key: row[key] for key in ("series", "date", "cycle", "cycle_se", "revision_se")}


def _line(facts: dict[str, Any], gap: dict[str, Any] | None) -> str:
    text = f"{len(facts['series'])} series, {facts['start']} to {facts['end']}, "
    if gap is None:
        return text + facts.get("method", "")
    unit = "%" * (facts["log"] is True or gap["series"] in (facts["log"] or ()))
    cycle = float(logs.percent(gap["cycle"])) if unit else gap["cycle"]
    size = f"{'+' * (cycle > 0)}{number(cycle, 2)}{unit}"
    return (
        f"{text}gap of {gap['series']!r} in {gap['date']} {size} (s.e. "
        f"{number(gap['cycle_se'], 2)})"
    )


def _matched(names: list[str], earlier: Mapping[str, Earlier]) -> dict[str, Earlier | None]:
    """Return each panel's earlier run, and name the panels that came or went."""
    keys = {name: str(writer.defused(name)) for name in names}
    added = [name for name, key in keys.items() if key not in earlier]
    dropped = [key for key in earlier if key not in keys.values()]
    if added:
        tell(f"Warning: Added since the last run: {listing(added)}. Each is fitted afresh.")
    if dropped:
        tell(f"Warning: Dropped since the last run: {listing(dropped)}. Each is left out.")
    return {name: earlier.get(key) for name, key in keys.items()}


def each(
    source: Source,
    by: str,
    fitter: Fitter,
    earlier: Mapping[str, Earlier] | None,
    n_jobs: int | None,
    output: Output,
    hashes: Mapping[str, str],
) -> None:
    """Fit each panel or, given the ``earlier`` runs, update it."""
    form = outputs.single_form(output)
    groups = source.groups(by)
    runs = {
        name: source.run(reading.log, hashes, name)
        for name, reading in groups.items()
        if isinstance(reading, Reading)
    }
    starts = dict.fromkeys(groups) if earlier is None else _matched(list(groups), earlier)
    work = [
        partial(_group, partial(fitter, starts[name]), reading, runs.get(name), output)
        for name, reading in groups.items()
    ]
    with progress.shown(lines=False):
        outcomes = dict(zip(groups, parallel.attempt(work, n_jobs, "Panels"), strict=True))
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
        contents[PANELS] = writer.as_csv(pd.DataFrame(rows, columns=["panel", "folder", "error"]))
    latest = {name: _newest_gap(d.facts) for name, d in done.items() if d.facts.get("cycle_ar")}
    if latest and contents and not form:
        table = pd.DataFrame.from_dict(latest, orient="index").rename_axis("panel")
        contents["latest.csv"] = writer.as_csv(table.reset_index())
    newest = [
        d.newest._replace(name=name, link=f"{folders[name]}/report.html")
        for name, d in done.items()
        if d.newest
    ]
    if newest and contents and not output.no_report:
        whole = next(iter(runs.values()))._replace(title=source.title, notices=())
        contents["report.html"] = page.of_panels(f"Each {by}", whole, newest, failed).to_html([])
    lines = [printable(f"{name}: {_line(d.facts, latest.get(name))}") for name, d in done.items()]
    facts = {"panels": {name: d.facts for name, d in done.items()}, "errors": failed}
    changed = [
        printable(f"{name}: {d.facts['changes']['findings'][0]}")
        for name, d in done.items()
        if "changes" in d.facts
    ]
    text = "\n\n".join("\n".join(block) for block in (changed, lines) if block)
    outputs.deliver(contents, text, facts, output, hashes)
    for name, d in done.items():
        for warning in d.facts["warnings"]:
            tell(f"Warning: {name!r}: {warning}")
    for name, reason in failed.items():
        tell(f"{name!r} was not fitted. {reason}")
    if failed:
        raise MvhpError(f"{len(failed)} of {len(groups)} panels failed: {listing(failed)}.")
