"""The commands and their flags. Numerical libraries load only once a command runs."""

import os
import sys
from dataclasses import replace
from typing import Annotated

import typer

from mvhp.cli.options import (
    Estimation,
    Extraction,
    File,
    Input,
    Json,
    Log,
    Output,
    Seed,
    Workers,
    expanded,
)
from mvhp.errors import MvhpError, OptionError
from mvhp.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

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
    """Trends and cycles of a panel of time series, by the multivariate Hodrick-Prescott filter."""


@app.command()
@expanded
def demo(output: Output) -> None:
    """Fit five bundled US series, and write the results to mvhp-demo."""
    from mvhp.cli import commands

    commands.demo(replace(output, output=output.output or "mvhp-demo"))


@app.command()
@expanded
def fit(
    file: File,
    output: Output,
    estimation: Estimation,
    extraction: Extraction,
    source: Input,
    workers: Workers,
    log: Log = False,
    by: Annotated[
        str | None, typer.Option(help="Fit a panel for each label in this column.")
    ] = None,
) -> None:
    """Estimate the model, and split each series into trend and cycle."""
    from mvhp.cli import commands

    commands.fit(file, source, log, by, estimation, extraction, workers, output)


@app.command()
@expanded
def apply(
    model: Annotated[str, typer.Argument(help="A model.json that fit wrote.")],
    file: File,
    output: Output,
    extraction: Extraction,
    source: Input,
    log: Annotated[
        bool | None, typer.Option("--log/--no-log", help="By default, as the model was fitted.")
    ] = None,
) -> None:
    """Use a saved model on new data."""
    from mvhp.cli import commands

    commands.apply(model, file, source, log, extraction, output)


@app.command()
@expanded
def hp(
    file: File,
    output: Output,
    source: Input,
    lamb: Lambda = None,
    period: Annotated[float | None, typer.Option(help="Or its cut-off, in periods.")] = None,
    one_sided: Annotated[bool, typer.Option("--one-sided", help="Use no later data.")] = False,
    log: Log = False,
) -> None:
    """The classic filter, with lambda by frequency: 6.25, 1600, 129600."""
    from mvhp.cli import commands

    commands.hp(file, source, log, lamb, period, one_sided, output)


@app.command()
@expanded
def compare(
    file: File,
    output: Output,
    source: Input,
    method: Annotated[
        list[str] | None,
        typer.Option("--method", "--methods", help="Default meta,ml,amb,hp; or any of fit's."),
    ] = None,
    lamb: Lambda = None,
    split: Annotated[bool, typer.Option("--split", help="Draw two halves of the sample.")] = False,
    split_at: Annotated[str | None, typer.Option(help="Or two sub-periods that meet here.")] = None,
    figures: Annotated[str, typer.Option(help="Format of figures: png, svg, pdf or none.")] = "png",
    log: Log = False,
) -> None:
    """The paper's comparison: META, joint ML, ARIMA-based and fixed-lambda trends."""
    from mvhp.cli import commands

    methods = [name.strip() for item in method or () for name in item.split(",")]
    commands.compare(file, source, log, methods, lamb, split_at or split, figures, output)


@app.command()
@expanded
def rank(
    file: File,
    source: Input,
    workers: Workers,
    alpha: Annotated[float, typer.Option(help="Level of each test.")] = 0.05,
    draws: Annotated[int, typer.Option(help="Bootstrap draws for each test.")] = 199,
    seed: Seed = 0,
    log: Log = False,
    json: Json = False,
) -> None:
    """Test how many common trends the series have."""
    from mvhp.cli import commands

    commands.rank(file, source, log, alpha, draws, seed, workers, json)


@app.command()
@expanded
def inspect(file: File, source: Input, json: Json = False) -> None:
    """Show what the reader understood of a file, and what it skipped."""
    from mvhp.cli import inputs

    inputs.inspect(file, source, json)


def main() -> None:
    """Exit with 0, 1 for a problem with the data, 2 for a wrong call, or 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="mvhp")
    except MvhpError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, OptionError) else 1)
    except MemoryError:
        sys.exit("Error: There is not enough memory for this. Use fewer series or periods.")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
