"""The refusal of a model file."""

from mvhp.errors import DataError


def damaged(reason: str) -> DataError:
    """Return the error for a model file that cannot be used."""
    return DataError(f"The model file is damaged: {reason}. Restore it, or fit the model again.")


def is_of(kind: type, value: object) -> bool:
    """Return whether a JSON value is of a kind. A whole number is a float too; a flag is not."""
    if kind is float:
        return type(value) in (int, float) and abs(value) < 1e300  # type: ignore[arg-type]
    return type(value) is kind and (kind is not int or abs(value) < 2**31)  # type: ignore[arg-type]
