"""The sizes past which mvhp refuses at once, before it allocates."""

from mvhp.errors import DataError

MAX_SERIES = 5_000
MAX_CELLS = 50_000_000
MAX_BYTES = 1_000_000_000
MAX_STATES = 3_000
MAX_HORIZON = 100_000
MAX_JOINT = 6_000  # unknown values with one covariance matrix


def check_series(count: int) -> None:
    """Refuse a multivariate model of too many series."""
    if count > MAX_SERIES:
        raise DataError(
            f"{count:,} series are past the limit of {MAX_SERIES:,} in one multivariate model. "
            "Split the panel, or filter each series alone with hpfilter (mvhp hp)."
        )


def check_parts(periods: int, count: int, seasons: int) -> None:
    """Refuse a model with a cycle, level shocks or a seasonal that would not fit in memory."""
    if seasons + 3 > MAX_STATES:
        raise DataError(
            f"A season of {seasons:,} periods is past the limit of {MAX_STATES - 3:,}. Take a "
            "shorter one, or average the data to longer periods."
        )
    if periods * count**2 > MAX_CELLS or (seasons + 3) * count > MAX_STATES:
        most = min(int((MAX_CELLS / periods) ** 0.5), MAX_STATES // (seasons + 3))
        raise DataError(
            f"A model with these parts takes at most {most:,} series over {periods:,} periods, not "
            f"{count:,}. Split the panel, and fit the pieces with fit_many (--by)."
        )


def check_cells(rows: int, columns: int, what: str = "The panel") -> None:
    """Refuse a table of too many cells."""
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"{what} would hold {rows:,} x {columns:,} cells, past the limit of 50 million. "
            "Use fewer periods or fewer series."
        )


def check_horizon(periods: int) -> None:
    """Refuse a forecast of too many periods."""
    if periods > MAX_HORIZON:
        raise DataError(
            f"A forecast of {periods:,} periods is past the limit of {MAX_HORIZON:,}. Take a "
            "shorter horizon."
        )


def check_joint(values: int) -> None:
    """Refuse a joint distribution of too many values."""
    if values > MAX_JOINT:
        raise DataError(
            f"A forecast's table and paths are past their limit of {MAX_JOINT:,} unknown values in "
            f"one series or in linked ones: there are {values:,}. Take a shorter horizon."
        )


def check_bytes(size: int) -> None:
    """Refuse a file that is too large once unpacked."""
    if size > MAX_BYTES:
        raise DataError(
            "The file is past the limit of 1 GB, counted unpacked. Save only the series you need."
        )
