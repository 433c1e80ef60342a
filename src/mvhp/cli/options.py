"""Groups of flags that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mvhp.errors import OptionError

if TYPE_CHECKING:
    from mvhp.cli.settings import Settings


def flag(panel: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **more)


_reading, _logs, _parts, _writing, _estimating, _extracting, _running = (
    functools.partial(flag, panel)
    for panel in (
        "Reading the files",
        "Logs",
        "The model",
        "Output",
        "Estimation",
        "Further results",
        "Workers",
    )
)

Files = Annotated[
    list[str],
    typer.Argument(
        help="The data, as files or URLs; several are joined by date; - for standard input.",
        metavar="FILE...",
        show_default=False,
    ),
]
_ARGUMENTS = {"model": "MODEL", "files": "FILE..."}  # those that a file of settings may give
Json = Annotated[bool, _writing("Print the summary as JSON.", "--json")]
Seed = Annotated[int, _extracting("Seed of the bootstrap (default 0).", min=0)]


@dataclass(frozen=True)
class Logs:
    log: Annotated[
        bool | None, _logs("Work on 100 x log, so cycles are nearly percent.", "--log/--no-log")
    ] = None
    log_only: Annotated[list[str] | None, _logs("Only of these series: a,b or repeated.")] = None
    log_auto: Annotated[
        bool,
        _logs("Of those that it suits (the default, but for fit, hp and compare).", "--log-auto"),
    ] = False


@dataclass(frozen=True)
class Structure:
    cycle: Annotated[bool, _parts("A persistent cycle: the output gap.", "--cycle")] = False
    lead: Annotated[str | None, _parts("The series whose gap the others are indicators of.")] = None
    trend: Annotated[
        list[str] | None, _parts("Kind of trend: smooth, walk, or SERIES=walk, repeated.")
    ] = None
    heavy_tails: Annotated[
        bool | None, _parts("Far larger shocks on some dates.", "--heavy-tails/--no-heavy-tails")
    ] = None
    smoothness: Annotated[
        float | None, _parts("Of the trend beside it, in years (default 60).")
    ] = None
    level: Annotated[bool, _parts("Shocks to the trend's level.", "--level")] = False
    seasonal: Annotated[bool, _parts("A seasonal that may change.", "--seasonal")] = False
    seasons: Annotated[
        list[str] | None, _parts("Its period, if not the dates': 12, 52.18 or 7,365.25.")
    ] = None
    calendar: Annotated[
        bool | None, _parts("Trading days, leap years, Easter.", "--calendar/--no-calendar")
    ] = None
    holidays: Annotated[
        list[str] | None,
        _parts("A country (DE, DE-BY), SERIES=DE repeated, or a file of dates and names."),
    ] = None
    calendar_regressors: Annotated[
        list[str] | None, _parts("Regressors to take out of the adjusted series.")
    ] = None
    totals: Annotated[bool, _parts("Adjusted years add up to the raw ones.", "--totals")] = False
    indirect: Annotated[
        list[str] | None, _parts("Totals to add up from their parts: auto, none, or T=a+b+0.5*c.")
    ] = None
    outliers: Annotated[
        list[str] | None, _parts("auto, none, or DATE or DATE:SERIES, repeated.")
    ] = None
    breaks: Annotated[list[str] | None, _parts("Level shifts, in the same forms.")] = None
    temporary: Annotated[list[str] | None, _parts("Shifts that fade, in the same forms.")] = None
    aggregate: Annotated[
        list[str] | None,
        _parts("A slower series, or a forecast's years: GDP=mean, sum, first or last."),
    ] = None


Regressors = Annotated[
    list[str] | None, _parts("A file of regressors, matched by date. Repeatable.")
]


@dataclass(frozen=True)
class Input:
    columns: Annotated[list[str] | None, _reading("Series to keep: a,b or repeated.")] = None
    exclude: Annotated[list[str] | None, _reading("Series to leave out.")] = None
    start: Annotated[str | None, _reading("First period, such as 1990 or 1990Q1.")] = None
    end: Annotated[str | None, _reading("Last period.")] = None
    min_obs: Annotated[int, _reading("Leave out, and list, series with fewer values.", min=1)] = 1
    sheet: Annotated[str | None, _reading("Sheet of a workbook.")] = None
    time: Annotated[list[str] | None, _reading("Column of periods; repeat for year and month.")] = (
        None
    )
    to: Annotated[str | None, _reading("Frequency to join at; by default the slowest.")] = None
    no_time: Annotated[bool, _reading("The file has no dates.", "--no-time")] = False
    value: Annotated[list[str] | None, _reading("Column of values in a long table.")] = None
    where: Annotated[list[str] | None, _reading("Keep rows with a label: geo=DE. Repeatable.")] = (
        None
    )
    freq: Annotated[str | None, _reading("Frequency: Y, H, Q, M, W, B or D.")] = None
    decimal: Annotated[str | None, _reading("Decimal mark: . or ,")] = None
    dayfirst: Annotated[
        bool | None, _reading("Order in 01/02/2020.", "--dayfirst/--monthfirst")
    ] = None
    encoding: Annotated[str | None, _reading("Encoding of a text file, such as cp1252.")] = None
    missing: Annotated[
        list[str] | None, _reading("A further mark for a missing value, such as -999.")
    ] = None
    year_to_date: Annotated[
        list[str] | None, _reading("Series that are running totals within the year: undo that.")
    ] = None


@dataclass(frozen=True)
class Output:
    output: Annotated[
        str | None,
        _writing(
            "A folder; one .xlsx, .parquet or .csv file; or - for standard output.",
            "-o",
            "--output",
        ),
    ] = None
    format: Annotated[
        str, _writing("Of the tables in a folder: csv (default), xlsx or parquet.")
    ] = "csv"
    no_report: Annotated[bool, _writing("Skip report.html.", "--no-report")] = False
    latex: Annotated[bool, _writing("Also write the summary as summary.tex.", "--latex")] = False
    json: Json = False
    config: Annotated[
        str | None, _writing("Take settings from this TOML file, such as a run's settings.toml.")
    ] = None
    settings: "Settings | None" = None  # No flag: all that an output folder records of the call.


@dataclass(frozen=True)
class Estimation:
    method: Annotated[
        str, _estimating("auto (default), ml, factor, univariate or meta; or a filter of compare.")
    ] = "auto"
    rank: Annotated[int | None, _estimating("Common trends (ml), or trend factors (factor).")] = (
        None
    )
    noise_rank: Annotated[int | None, _estimating("Noise factors (factor).")] = None
    lamb: Annotated[str | None, _estimating("Impose lambda: one, or a list.", "--lambda")] = None
    min_snr: Annotated[float, _estimating("Least ratio after META's ridge (default 1/14400).")] = (
        1 / 14400
    )
    se: Annotated[bool, _extracting("Standard errors of the parameters.", "--se")] = False
    bootstrap: Annotated[
        int | None, _extracting("Take them from so many draws, and widen the bands.", min=2)
    ] = None
    seed: Seed = 0


@dataclass(frozen=True)
class Extraction:
    one_sided: Annotated[bool, _extracting("Also each date from data up to it.", "--one-sided")] = (
        False
    )
    forecast: Annotated[
        int, _extracting("Periods to forecast.", "--forecast", "--horizon", min=0)
    ] = 0
    scenario: Annotated[
        str | None, _extracting("A file of future values to assume: date, and series across.")
    ] = None
    given: Annotated[
        list[str] | None, _extracting("A file of your judgements: date,series,cycle,se.")
    ] = None
    drivers: Annotated[
        str | None, _extracting("Split this series' cycle by whose data makes it.")
    ] = None
    reference: Annotated[
        str | None,
        _extracting("An official gap or potential to draw beside ours: a file, or a column."),
    ] = None
    cycle_lambda: Annotated[float | None, _extracting("Lambda of the business cycle.")] = None
    cycle_period: Annotated[float | None, _extracting("Its cut-off, in periods.")] = None


@dataclass(frozen=True)
class Workers:
    jobs: Annotated[
        int | None, _running("Workers; -1 for every core.", "--jobs", "--n-jobs", "-j")
    ] = None
    scheduler: Annotated[str | None, _running("Address of a Dask scheduler.")] = None


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a command's dataclass parameters as a parameter of its own.

    A command with `Output` also takes its flags, and its arguments, from a file of settings.
    """
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in own if dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        field.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for p in own
        for field in (
            inspect.signature(p.annotation).parameters.values() if p.name in groups else [p]
        )
        if field.name != "settings"
    ]
    has_settings = Output in groups.values()
    from_file = [p.name for p in flat if has_settings and p.name in _ARGUMENTS]

    @functools.wraps(command)
    def gathered(context: typer.Context, **flags: Any) -> None:
        if has_settings:
            from mvhp.cli import settings

            merged = settings.of_call(context, flags)
            flags = {**merged.flags, "settings": merged}
        for name in from_file:
            if not flags[name]:
                raise OptionError(
                    f"Missing argument {_ARGUMENTS[name]}. Name it, or give --config."
                )
        made = {
            name: group(**{each.name: flags.pop(each.name) for each in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**flags, **made)

    flat = [p.replace(default=None) if p.name in from_file else p for p in flat]
    flat.append(
        inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    )
    gathered.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in flat}
    return gathered
