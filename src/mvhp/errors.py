"""Everything that mvhp raises or warns, and the wording that its messages share."""

import difflib
from collections.abc import Iterable


class MvhpError(Exception):
    """Base of every error that mvhp raises."""


class DataError(MvhpError, ValueError):
    """The data, a file or a model cannot be used as it is."""


class OptionError(MvhpError, ValueError):
    """An argument is wrong, whatever the data."""


class MvhpWarning(UserWarning):
    """Base of every warning that mvhp gives."""

    casts_doubt = True  # on the answer; one that does not only tells what was done


class DataWarning(MvhpWarning):
    """Part of the input was left out, or read in a way that deserves a look."""


class RidgeWarning(MvhpWarning):
    """META's ridge is large enough to swamp the estimate."""


class ConvergenceWarning(MvhpWarning):
    """An optimiser stopped short of the maximum."""


class InferenceWarning(MvhpWarning):
    """A standard error, or a decomposition, does not exist for this fit."""


def remark(text: str) -> DataWarning:
    """Return a warning that tells how the data was taken, and casts no doubt on the answer."""
    warning = DataWarning(text)
    warning.casts_doubt = False
    return warning


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quote names for a message: ``'a', 'b' and 3 more``."""
    quoted = [repr(str(name)) for name in names]
    if len(quoted) > most:
        quoted[most - 1 :] = [f"{len(quoted) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def plural(count: int, noun: str) -> str:
    """``1 period``, ``1,200 periods``."""
    return f"{count:,} {noun}" + ("" if count == 1 or noun.endswith("series") else "s")


def unknown(kind: str, name: object, known: Iterable[object]) -> str:
    """Say that a name is unknown, with the nearest known one or else the choices."""
    choices = {str(choice).casefold(): choice for choice in known}
    near = difflib.get_close_matches(str(name).casefold(), choices, n=1)
    if near:
        return f"There is no {kind} {str(name)!r}. Did you mean {str(choices[near[0]])!r}?"
    return f"There is no {kind} {str(name)!r}. Choose from {listing(choices.values(), 12)}."
