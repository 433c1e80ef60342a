"""The commands and their flags. Numerical libraries load only once a command runs."""

import os
import sys
from dataclasses import replace
from itertools import takewhile
from typing import Annotated

import typer

from mvhp.cli.help_text import Command, Commands
from mvhp.cli.options import (
    Estimation,
    Extraction,
    Files,
    Input,
    Json,
    Logs,
    Output,
    Regressors,
    Seed,
    Structure,
    Workers,
    expanded,
    flag,
)
from mvhp.errors import MvhpError, OptionError
from mvhp.report.words import printable
from mvhp.version import VERSION

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    rich_markup_mode=None,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_ANSWERS = "The model"
_METHODS = "Other methods, and tests"
_FIRST = "First steps"

By = Annotated[str | None, flag("Reading the files", "Fit a panel for each label in this column.")]
Lambda = Annotated[float | None, typer.Option("--lambda", help="Lambda of the classic filter.")]


def _version(wanted: bool) -> None:
    if wanted:
        print(f"mvhp {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """How far is each series from its trend? Start with gap, or try demo."""


def _fitting(name: str, text: str) -> None:
    """Add a command that fits a model, with the defaults of the function of that name."""

    @expanded
    def command(
        files: Files,
        output: Output,
        structure: Structure,
        logs: Logs,
        extraction: Extraction,
        estimation: Estimation,
        source: Input,
        workers: Workers,
        regressors: Regressors = None,
        by: By = None,
    ) -> None:
        from mvhp.cli import commands

        call = commands.Fitting(
            files, output, structure, regressors, logs, estimation, extraction, source, workers, by
        )
        commands.fit(call, name)

    app.command(name, cls=Command, help=text, rich_help_panel=_ANSWERS)(command)


_fitting("gap", "How far each series is from its trend: fit --cycle --log-auto.")
_fitting("adjust", "Seasonal adjustment: fit --seasonal --calendar --log-auto.")
_fitting("forecast", "Where each series is going, in its own units, with bands and scenarios.")
_fitting("nowcast", "This period's growth of a slower series, from faster ones.")
_fitting("fit", "Estimate any model, and split each series into its parts.")


@app.command(cls=Command, rich_help_panel=_ANSWERS)
@expanded
def update(
    folder: Annotated[str, typer.Argument(help="The folder that the earlier run wrote.")],
    files: Files,
    output: Output,
    structure: Structure,
    logs: Logs,
    extraction: Extraction,
    estimation: Estimation,
    source: Input,
    workers: Workers,
    refit: Annotated[
        str, typer.Option(help="What to do afresh: all, parameters, events or none.")
    ] = "all",
    revise: Annotated[
        int | None,
        typer.Option(help="Keep the seasonal factors of all but the last so many periods.", min=0),
    ] = None,
    regressors: Regressors = None,
    by: By = None,
) -> None:
    """Repeat a run on later data, and say what changed. With no FILE, read its sources again."""
    from mvhp.cli import commands

    assert output.settings is not None  # They hold the folder and the policy.
    call = commands.Fitting(
        files, output, structure, regressors, logs, estimation, extraction, source, workers, by
    )
    commands.fit(call, output.settings.command)


@app.command(cls=Command, rich_help_panel=_ANSWERS)
@expanded
def apply(
    model: Annotated[str, typer.Argument(help="A model.json that a fit wrote.")],
    files: Files,
    output: Output,
    logs: Logs,
    extraction: Extraction,
    source: Input,
    regressors: Regressors = None,
    earlier: Annotated[
        list[str] | None,
        flag("News", "The earlier data: say what moved since, and why.", "--earlier", "--since"),
    ] = None,
    news_of: Annotated[
        str | None, flag("News", "The series to explain; by default the first.")
    ] = None,
    news_at: Annotated[str | None, flag("News", "The date; by default the last.")] = None,
) -> None:
    """Use a saved model on new data."""
    from mvhp.cli import commands

    commands.apply(
        model,
        files,
        source,
        logs,
        regressors,
        earlier or (),
        (news_of, news_at),
        extraction,
        output,
    )


@app.command(cls=Command, rich_help_panel=_METHODS)
@expanded
def backtest(
    files: Files,
    output: Output,
    structure: Structure,
    logs: Logs,
    source: Input,
    workers: Workers,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "--methods",
            help="Default gap,hp,hamilton; or adjust, forecast or compare's.",
        ),
    ] = None,
    first: Annotated[
        str | None,
        typer.Option(
            "--from", help="The first date to estimate; without this flag, --start says it."
        ),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="A gap or a potential to compare with: a file, or a column.")
    ] = None,
    lags: Annotated[
        list[str] | None,
        typer.Option("--lags", "--lag", help="Delays in publication: GDP=2, in periods."),
    ] = None,
    lamb: Lambda = None,
    regressors: Regressors = None,
) -> None:
    """Which method could have been trusted at the time."""
    from mvhp.cli import commands

    commands.backtest(
        files,
        source,
        logs,
        structure,
        method,
        first,
        reference,
        lags,
        lamb,
        regressors,
        workers,
        output,
    )


@app.command(cls=Command, rich_help_panel=_METHODS)
@expanded
def compare(
    files: Files,
    output: Output,
    logs: Logs,
    source: Input,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "--methods",
            help="Default meta,ml,amb,hp; also gap, hamilton, quast-wolters, bn, bk, cf, "
            "boosted and fit's.",
        ),
    ] = None,
    cycles: Annotated[bool, typer.Option("--cycles", help="Compare cycles, not trends.")] = False,
    lamb: Lambda = None,
    split: Annotated[bool, typer.Option("--split", help="Draw two halves of the sample.")] = False,
    split_at: Annotated[str | None, typer.Option(help="Or two sub-periods that meet here.")] = None,
    figures: Annotated[str, typer.Option(help="Format of figures: png, svg, pdf or none.")] = "png",
) -> None:
    """The trends or cycles of several methods, side by side."""
    from mvhp.cli import commands

    commands.compare(files, source, logs, method, lamb, split_at or split, figures, cycles, output)


@app.command(cls=Command, rich_help_panel=_METHODS)
@expanded
def hp(
    files: Files,
    output: Output,
    logs: Logs,
    source: Input,
    lamb: Lambda = None,
    period: Annotated[float | None, typer.Option(help="Or its cut-off, in periods.")] = None,
    one_sided: Annotated[bool, typer.Option("--one-sided", help="Use no later data.")] = False,
    boost: Annotated[
        str | None, typer.Option(help="Filter the cycle again: bic, or the passes in all.")
    ] = None,
) -> None:
    """The classic filter, with lambda by frequency: 6.25, 1600, 129600."""
    from mvhp.cli import commands

    commands.hp(files, source, logs, lamb, period, one_sided, boost, output)


@app.command(cls=Command, rich_help_panel=_METHODS)
@expanded
def rank(
    files: Files,
    logs: Logs,
    source: Input,
    workers: Workers,
    alpha: Annotated[float, typer.Option(help="Level of each test.")] = 0.05,
    draws: Annotated[int, typer.Option(help="Bootstrap draws for each test.")] = 199,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Test how many common trends the series have."""
    from mvhp.cli import commands

    commands.rank(files, source, logs, alpha, draws, seed, workers, json)


@app.command(cls=Command, rich_help_panel=_FIRST)
@expanded
def demo(output: Output) -> None:
    """Find the gaps of five bundled US series, and write the results to mvhp-demo."""
    from mvhp.cli import commands

    commands.demo(replace(output, output=output.output or "mvhp-demo"))


@app.command(cls=Command, rich_help_panel=_FIRST)
@expanded
def inspect(files: Files, source: Input, json: Json = False) -> None:
    """Show what the reader understood of a file, and what it skipped."""
    from mvhp.cli import inputs

    inputs.inspect(files, source, json)


def _refuse_repeats(words: list[str]) -> None:
    """Of a flag that takes one value, the last would win without a word."""
    command = getattr(typer.main.get_command(app), "commands", {}).get(next(iter(words), ""))
    flags = {
        name: p
        for p in getattr(command, "params", ())
        for name in (*p.opts, *p.secondary_opts)
        if name[0] == "-"
    }
    given: dict[str, tuple[str, str]] = {}
    rest = iter(words[1:])
    for word in takewhile(lambda word: word != "--", rest):
        name, equals, value = word.partition("=")
        parameter = flags.get(name)
        if parameter is None:
            continue
        value = (
            str(name in parameter.opts)
            if parameter.is_flag
            else value
            if equals
            else next(rest, "")
        )
        earlier, known = given.setdefault(parameter.name, (name, value))
        if known != value and not parameter.multiple:
            what = (
                f"{earlier} and {name} contradict each other"
                if parameter.is_flag
                else f"{name} is given twice, as {known!r} and {value!r}"
            )
            raise OptionError(f"{what}. Give only one.")


def _with_command(words: list[str]) -> list[str]:
    """Let ``mvhp --config FILE`` run the command that the file names."""
    name, _, path = next(iter(words), "").partition("=")
    path = path or "".join(words[1:2])
    if name != "--config" or not path:
        return words
    from mvhp.cli import settings

    return [settings.command_of(path), *words]


def main() -> None:
    """Exit with 0, 1 for a problem with data or output, 2 for a wrong call, 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    os.environ.pop("MPLBACKEND", None)  # Files need none, and a wrong one would stop the import.
    # Arrow's own allocator reserves a gigabyte of addresses, which counts against a user's ulimit.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    try:
        words = _with_command(sys.argv[1:])
        _refuse_repeats(words)
        app(words, prog_name="mvhp")
    except MvhpError as error:
        from mvhp.reader.web import public

        print(f"Error: {printable(public(str(error)))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, OptionError) else 1)
    except MemoryError:
        sys.exit("Error: There is not enough memory for this. Use fewer series or periods.")
