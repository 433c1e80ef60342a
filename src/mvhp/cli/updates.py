"""What the command line needs of an earlier run: its record, and its analysis."""

import io
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from mvhp.cli import flags
from mvhp.cli.options import Estimation, Input, Logs, Structure
from mvhp.cli.settings import EARLIER, Update
from mvhp.errors import DataError, OptionError
from mvhp.files import transaction
from mvhp.files.run_record import Record
from mvhp.panel.panel import Panel
from mvhp.results import updating
from mvhp.results.analysis import Analysis
from mvhp.results.answers import Policy
from mvhp.specification import questions
from mvhp.specification.options import Options
from mvhp.specification.questions import Asked

PANELS = "panels.csv"


@dataclass(frozen=True, eq=False)
class ModelFlags:
    """The flags that choose a model."""

    question: str
    logs: Logs
    structure: Structure
    estimation: Estimation
    series: Mapping[str, Mapping[str, Any]]
    source: Input  # for how it spells dates

    def options(self) -> Options:
        """Return the options that need no data."""
        return flags.options(self.question, self.structure, self.estimation, self.source)

    def for_names(self, options: Options, names: list[str]) -> Options:
        """Return the options with the logs, and with each series' own."""
        default = questions.DEFAULTS[self.question].get("log", False)
        options = replace(options, log=flags.log(self.logs, names, default))
        return flags.with_series(options, self.series, names)

    def to_dict(self) -> dict[str, Any]:
        """Return the flags as a record has them. The model itself holds the holidays."""
        estimation = replace(self.estimation, se=False, bootstrap=None, seed=0)
        return {
            "logs": asdict(self.logs),
            "structure": asdict(replace(self.structure, holidays=None)),
            "estimation": asdict(estimation),
            "series": self.series,
        }

    def as_in(self, record: Record) -> "ModelFlags":
        """Return the flags of an earlier run."""
        recorded = record.flags
        return replace(
            self,
            logs=Logs(**recorded["logs"]),
            structure=Structure(**recorded["structure"]),
            estimation=Estimation(**recorded["estimation"]),
            series=recorded["series"],
        )


@dataclass(frozen=True, eq=False)
class Earlier:
    """One panel's earlier run, and how to treat it."""

    record: Record
    policy: Policy

    @property
    def copy(self) -> dict[str, bytes]:
        """The files by which an update's folder can repeat it."""
        return {f"{EARLIER}/{name}": data for name, data in self.record.files.items()}

    def updated(
        self, model: ModelFlags, panel: Panel, options: Options
    ) -> tuple[Analysis, Analysis]:
        """Return the earlier analysis and the later one."""
        then = model.as_in(self.record)
        asked_then = then.for_names(then.options(), list(self.record.frame()))
        earlier = self.record.analysis(Asked(model.question, asked_then))
        start = replace(earlier, asked=Asked(model.question, options))
        return earlier, updating.updated(start, panel, self.policy, options.regressors)


def check_flags(given: frozenset[str], refit: str) -> None:
    """Refuse flags that would choose another model, where the earlier choices are to be kept."""
    of_model = {*asdict(Logs()), *asdict(Structure()), *asdict(Estimation())}
    choosing = sorted(given & of_model - {"se", "bootstrap", "seed"})
    if choosing and refit != "all":
        flag = "--" + choosing[0].replace("_", "-").replace("lamb", "lambda")
        raise OptionError(
            f"--refit {refit} keeps the earlier choices, so it cannot take {flag}. Drop that, or "
            "use --refit all."
        )


def earlier_runs(update: Update, has_panels: bool) -> dict[str, Earlier]:
    """Return each panel's earlier run, by its name in panels.csv. A lone panel has no name."""
    policy = updating.policy(update.refit, update.revise)
    with transaction.settled(update.folder):
        folders = _folders(update) if has_panels else {"": ""}
        paths = {name: update.folder / folder / update.inner for name, folder in folders.items()}
        return {
            name: Earlier(Record.read(path), policy)
            for name, path in paths.items()
            if path.is_dir() or not has_panels
        }


def _folders(update: Update) -> dict[str, str]:
    path = update.folder / PANELS
    try:
        table = pd.read_csv(io.BytesIO(path.read_bytes()), dtype=str, keep_default_na=False)
        pairs = zip(table["panel"], table["folder"], strict=True)
        return {name: folder.removeprefix("'") for name, folder in pairs if folder}
    except (OSError, ValueError, KeyError):
        raise DataError(
            f"{path} is missing or damaged. Give the folder of a run with --by, or drop that."
        ) from None
