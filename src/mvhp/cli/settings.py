"""A run's flags as settings.toml records them, and as --config gives them back."""

import datetime
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import typer

from mvhp.errors import DataError, OptionError, unknown
from mvhp.files import settings_file, transaction, writer
from mvhp.files.settings_file import Document
from mvhp.reader import web
from mvhp.specification import by_series, questions
from mvhp.version import VERSION

Parameter = Any  # of click, which some versions of typer keep to themselves

EARLIER = "earlier"  # the subfolder in which an update keeps the record that it started from
_UNRECORDED = ("output", "json", "config", "scheduler", "jobs", "folder", "refit", "revise")
_LOGS = ("log", "log_only", "log_auto")
_RIVALS = (_LOGS, ("time", "no_time"), ("lamb", "period"), ("cycle_lambda", "cycle_period"))
_PATHS = ("files", "model", "earlier", "regressors", "given", "scenario")
_PATHS_OR_NAMES = ("reference", "holidays")


class Update(NamedTuple):
    """The earlier run that a run starts from, and how it treats it."""

    folder: Path
    refit: str
    revise: int | None
    inner: str = ""  # `EARLIER`, to repeat an update from its own folder


@dataclass(frozen=True, eq=False)
class Settings:
    """All that a command was told, by its flags or by a file."""

    command: str
    flags: Mapping[str, Any]  # by the names of the parameters
    keys: Mapping[str, str]  # the name of each in the file
    series: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    update: Update | None = None
    folder: Path | None = None  # of the file, where the data that it names is to be read again
    hashes: Mapping[str, str] = field(default_factory=dict)  # of the inputs, as it recorded them
    given: frozenset[str] = frozenset()  # the parameters that overrule the file

    def dumps(self, folder: Path, hashes: Mapping[str, str]) -> bytes:
        """Return the file for an output folder, given the hash of each input by its name."""

        def from_folder(path: str) -> str:
            if web.is_address(path):
                return web.public(path)
            is_fixed = path == "-" or writer.resolved(path).is_absolute()
            try:
                relative = Path(os.path.relpath(os.path.realpath(path), os.path.realpath(folder)))
            except ValueError:  # It is on another drive.
                relative = Path(path).resolve()
            return path if is_fixed else relative.as_posix()

        flags = _with_paths(_with_defaults(self.command, self.flags), from_folder, Path())
        content = {"command": self.command, "version": VERSION}
        content |= {key: flags[name] for name, key in self.keys.items()}
        update = self.update and {"refit": self.update.refit, "revise": self.update.revise}
        inputs = [{"file": from_folder(name), "sha256": each} for name, each in hashes.items()]
        tables = {"update": update, "series": self.series or None, "inputs": inputs}
        return settings_file.dumps(content | tables)


def of_call(context: typer.Context, flags: Mapping[str, Any]) -> Settings:
    """Return the settings of a command line. Its flags overrule those of any file."""
    command = str(context.command.name)
    parameters = [each for each in context.command.params if each.name not in _UNRECORDED]
    keys = {str(each.name): _keys(each)[0] for each in parameters}
    sources = {name: context.get_parameter_source(name) for name in flags}
    given = {name for name, source in sources.items() if source and source.name == "COMMANDLINE"}
    given -= {name for name in ("files", "model") if not flags.get(name)}
    path = _file_of(flags)
    if path is None:
        return Settings(command, flags, keys)

    document = _read(path)
    content = dict(document.content)
    recorded_command = content.pop("command", None)
    content.pop("version", None)
    inputs = content.pop("inputs", [])
    series = _series(document, content.pop("series", {}), "cycle" in keys and "by" in keys)
    update = _update(document, content.pop("update", None), path.parent)
    if command == "update":
        if recorded_command not in questions.DEFAULTS:
            raise OptionError(
                f"{path} is not of a run that can be updated. Give the folder that "
                f"{', '.join(questions.DEFAULTS)} or update wrote."
            )
        command = recorded_command
        update = Update(path.parent, flags["refit"], flags["revise"])

    def from_here(name: str) -> str:
        is_fixed = name == "-" or web.is_address(name) or writer.resolved(name).is_absolute()
        return name if is_fixed else _joined(path.parent, name)

    of_file = _with_paths(_flags(document, content, context), from_here, path.parent)
    overruled = given.union(*(rivals for rivals in _RIVALS if given.intersection(rivals)))
    merged = dict(flags) | {name: of_file[name] for name in of_file.keys() - overruled}
    if "files" in given or "refit" in flags:
        return Settings(command, merged, keys, series, update, given=frozenset(given))
    hashes = {
        from_here(str(each.get("file"))): str(each.get("sha256"))
        for each in (inputs if isinstance(inputs, list) else ())
        if isinstance(each, dict)
    }
    return Settings(command, merged, keys, series, update, path.parent, hashes, frozenset(given))


def command_of(path: str) -> str:
    """Return the command that a file of settings names."""
    command = _read(_in_any_folder(path)).content.get("command")
    if not isinstance(command, str):
        raise OptionError(f"{path} names no command. Give one, as in: mvhp gap --config {path}")
    return command


def is_foreign(path: Path) -> bool:
    """Return whether a file stands there that no run wrote."""
    try:
        with path.open(errors="replace") as file:
            return file.readline() != settings_file.HEADING
    except OSError:
        return False


def _file_of(flags: Mapping[str, Any]) -> Path | None:
    if "folder" not in flags:
        return _in_any_folder(flags["config"]) if flags["config"] else None
    if flags["config"]:
        raise OptionError("update takes its settings from the folder. Drop --config.")
    folder = writer.resolved(flags["folder"])
    with transaction.settled(folder):
        if not (folder / settings_file.NAME).is_file():
            raise DataError(
                f"{folder} is no folder with a {settings_file.NAME}. Give the folder that the "
                "earlier run wrote with -o, and then the new data."
            )
    return folder / settings_file.NAME


def _in_any_folder(name: str) -> Path:
    path = writer.resolved(name)
    return path / settings_file.NAME if path.is_dir() else path


def _read(path: Path) -> Document:
    try:
        return settings_file.loads(str(path), path.read_bytes())
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _joined(folder: Path, name: str) -> str:
    """Return the short path to a file that is named from a folder, which may be a link."""
    short = os.path.normpath(folder / name)
    is_same = os.path.realpath(short) == os.path.realpath(folder / name)
    return short if is_same else str(folder / name)


def _keys(parameter: Parameter) -> list[str]:
    """Return a parameter's names in the file: its long flags, with underscores."""
    long = [flag[2:].replace("-", "_") for flag in parameter.opts if flag.startswith("--")]
    return [*long, parameter.name]


def _flags(
    document: Document, content: Mapping[str, Any], context: typer.Context
) -> dict[str, Any]:
    """Return the file's values as the command line would give them."""
    parameters = {key: each for each in context.command.params for key in _keys(each)}
    for key in ("config", "folder", "refit", "revise"):
        parameters.pop(key, None)
    flags = {}
    for key, value in content.items():
        name = key.replace("-", "_")
        if name == "log" and not isinstance(value, bool):
            name, value = ("log_auto", True) if value == "auto" else ("log_only", value)
        if name not in parameters:
            raise document.error(key, unknown("setting", key, [*parameters, "series"]))
        try:
            flags[parameters[name].name] = _as_flag(parameters[name], value, context)
        except typer.BadParameter as error:
            raise document.error(key, f"{key!r} cannot be that: {error.message}") from None
    return flags


def _as_flag(parameter: Parameter, value: Any, context: typer.Context) -> Any:
    if getattr(parameter, "is_flag", False):
        if not isinstance(value, bool):
            raise typer.BadParameter("write true or false, without quotes.")
        return value
    if isinstance(value, dict):
        value = [f"{name}={each}" for name, each in value.items()]
    items = [str(each) for each in value] if isinstance(value, list) else [str(value)]
    if parameter.multiple or parameter.nargs == -1:
        return items or None
    return parameter.process_value(context, ",".join(items))


def _series(document: Document, tables: object, is_allowed: bool) -> dict[str, dict[str, Any]]:
    """Return each series' own options."""
    if tables and not is_allowed:
        raise document.error("series", "This command takes no options by series. Drop the table.")
    return {
        name: {
            option: _dates_as_text(value)
            for option, value in document.table(name, table, by_series.OPTIONS).items()
        }
        for name, table in document.table("series", tables).items()
    }


def _dates_as_text(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_dates_as_text, value))
    return str(value) if isinstance(value, datetime.date) else value


def _update(document: Document, table: object, folder: Path) -> Update | None:
    if table is None:
        return None
    policy = document.table("update", table, ("refit", "revise"))
    return Update(folder, policy.get("refit", "all"), policy.get("revise"), EARLIER)


def _with_defaults(command: str, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the flags, with the command's own defaults spelled out."""
    defaults = questions.DEFAULTS.get(command, {})
    spelled = dict(flags)
    for name in defaults.keys() & {"cycle", "seasonal"}:
        spelled[name] = True
    if "calendar" in defaults and flags["calendar"] is None:
        spelled["calendar"] = True
    if "indirect" in defaults and not flags["indirect"]:
        spelled["indirect"] = ["auto"]
    if "log" in defaults and flags["log"] is None and not flags["log_only"]:
        spelled["log_auto"] = True
    return spelled


def _with_paths(
    flags: Mapping[str, Any], moved: Callable[[str], str], base: Path
) -> dict[str, Any]:
    """Return the flags with each path moved. A name counts as one if ``base`` has such a file."""

    def if_file(item: str) -> str:
        series, equals, name = ("", "", item) if web.is_address(item) else item.rpartition("=")
        is_file = web.is_address(name) or os.path.isfile(base / name)  # noqa: PTH113
        return series + equals + moved(name) if is_file else item

    changed = dict(flags)
    for name in flags.keys() & {*_PATHS, *_PATHS_OR_NAMES}:
        move = moved if name in _PATHS else if_file
        value = flags[name]
        if value:
            changed[name] = move(value) if isinstance(value, str) else list(map(move, value))
    return changed
