"""The TOML file that says how a run was made, or how one is to be made."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import tomli_w

from mvhp.errors import OptionError, unknown

NAME = "settings.toml"
HEADING = "# Written by mvhp. To repeat this run, give this file to --config.\n"


class Document(NamedTuple):
    """A file of settings, with its text, by which errors find their lines."""

    name: str
    text: str
    content: dict[str, Any]

    def error(self, key: str, problem: str, table: str | None = None) -> OptionError:
        """Return an error that names the line of a key, in the first table of that name."""
        lines = self.text.splitlines()
        is_key = re.compile(rf"""(^|[\s.,{{\["']){re.escape(key)}["']?\s*[=.\]]""")
        first = 0
        if table is not None:
            first = next((k for k, line in enumerate(lines) if table in line), 0)
        for number, line in enumerate(lines[first:], first + 1):
            if is_key.search(line) and not line.lstrip().startswith("#"):
                return OptionError(f"{self.name}, line {number}: {problem}")
        return OptionError(f"{self.name}: {problem}")

    def table(self, key: str, value: object, known: Iterable[str] | None = None) -> dict[str, Any]:
        """Return a value that must be a table, of ``known`` keys if any are given."""
        if not isinstance(value, dict):
            raise self.error(key, f"{key!r} must be a table, under a heading in brackets.")
        for name in value if known is not None else ():
            if name not in (known or ()):
                raise self.error(name, unknown("setting", name, known or ()), key)
        return value


def loads(name: str, data: bytes) -> Document:
    """Return the document of a file's bytes."""
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return Document(name, text, tomllib.loads(text))
    except UnicodeDecodeError:
        raise OptionError(f"{name} is not UTF-8 text. Save it as that.") from None
    except tomllib.TOMLDecodeError as error:
        raise OptionError(
            f"{name} is not valid TOML: {error}. Write text in quotes, as in holidays = 'US'."
        ) from None


def dumps(content: Mapping[str, Any]) -> bytes:
    """Return the file. TOML has no empty value, so a key whose value is None is left out."""
    return (HEADING + tomli_w.dumps(_without_none(content))).encode(errors="replace")


def _without_none(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, Mapping) else value
        for key, value in table.items()
        if value is not None
    }
