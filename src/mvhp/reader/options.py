"""The reader's overrides, and what it has to say about a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from mvhp.dates.calendar import unit_named
from mvhp.errors import OptionError

FASTEST = "fastest"  # as a frequency to join at


@dataclass(frozen=True)
class Options:
    """See `mvhp.read`. None leaves the matter to the reader."""

    sheet: str | int | None = None
    time: Sequence[str] | Literal[False] | None = None
    columns: Sequence[str] | None = None
    exclude: Sequence[str] = ()
    value: Sequence[str] | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    freq: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    to: str | None = None
    missing: Sequence[str] = ()
    year_to_date: Sequence[str] = ()
    shared: bool = False  # among several files, so that a series may be in another
    dummies: bool = False  # True and False are 1 and 0
    newest: bool = False  # a last period that is under way gets the mean of what is known of it

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise OptionError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        for name in ("freq", "to"):
            if getattr(self, name) not in (None, FASTEST):
                object.__setattr__(self, name, unit_named(getattr(self, name)))
        try:
            "".encode(self.encoding or "ascii")
        except LookupError:
            raise OptionError(
                f"There is no encoding {self.encoding!r}. Try 'utf-8', 'utf-16' or 'cp1252'."
            ) from None


@dataclass
class Log:
    """What the reader understood (facts), passed over (skipped), and must tell (notices)."""

    facts: dict[str, str] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    offered: list[str] = field(default_factory=list)  # the series before any selection

    def copy(self) -> "Log":
        return Log(dict(self.facts), list(self.skipped), list(self.notices))
