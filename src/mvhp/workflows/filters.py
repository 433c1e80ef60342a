"""What the classic filters need of a panel, whether called by name or as a rival."""

import numpy as np

from mvhp.core import rivals
from mvhp.core.arrays import Array
from mvhp.errors import DataError, DataWarning, OptionError, listing
from mvhp.panel import checks
from mvhp.panel.panel import Panel
from mvhp.workflows import arguments

SLOWER = (
    "The filter counts the table's periods, so that series is smoothed more than the cut-off says. "
    "Filter it alone, at its own frequency."
)


def passes(boost: object, one_sided: bool) -> int | None:
    """None leaves their number to the criterion."""
    if boost != "bic":
        return 1 if boost is None else arguments.whole("boost, if not 'bic',", boost, 1)
    if one_sided:
        raise OptionError(
            "boost='bic' looks at the whole sample. With one_sided, give a number of passes."
        )
    return None


def predictions(panel: Panel, h: int | None, p: int | None) -> Array:
    """Hamilton's, which run on ``h`` periods past the panel."""
    year = panel.calendar.per_year or 4
    h = max(round(2 * year), 1) if h is None else arguments.whole("h", h, 1)
    p = min(max(round(year), 1), 52) if p is None else arguments.whole("p", p, 1)
    purpose, remedy = f"Hamilton's filter with h={h} and p={p}", ", or lower h and p"
    checks.require_observations(panel, h + 2 * p + 1, purpose, remedy)
    predicted = rivals.hamilton(panel.values, h, p)
    if not panel.is_complete:
        usable = (~np.isnan(panel.values + predicted[:-h])).sum(axis=0)
        if (usable < p + 2).any():
            raise DataError(
                "Too few observations: the gaps in "
                f"{listing(np.array(panel.names)[usable < p + 2])} leave too few runs of values "
                f"for {purpose}. Leave such series out{remedy}."
            )
    return predicted


def bridged(panel: Panel) -> list[DataWarning]:
    if (
        panel.is_complete
        or not (
            broken := (
                np.diff(np.isnan(panel.values), axis=0, prepend=True, append=True).sum(axis=0) > 2
            )
        ).any()
    ):
        return []
    return [
        DataWarning(
            f"The band-pass filter bridged the gaps in {listing(np.array(panel.names)[broken])} by "
            "straight lines."
        )
    ]
