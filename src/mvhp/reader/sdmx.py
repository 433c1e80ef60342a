"""The rows of SDMX-CSV that withdraw or replace the values of earlier rows."""

import numpy as np
import pandas as pd

from mvhp.core.arrays import Mask
from mvhp.errors import plural
from mvhp.reader.options import Log
from mvhp.reader.table import Table

_ANY = ("", "~", "*")  # In a row that deletes, such a label stands for every label.
_REPLACING = ("R", "M", "A")  # the actions replace, merge and append, by their first letters


def in_force(table: Table, log: Log) -> Mask | bool:
    """Return the rows of the body that no row with the ACTION D withdraws, and none replaces."""
    body = table.body
    grid = body.grid
    # A title may be followed by a separator in brackets, or by its name in words.
    places = {t.upper().partition("[")[0].partition(":")[0]: c for c, t in table.titles.items()}
    if grid.across or "ACTION" not in places or not {"STRUCTURE", "DATAFLOW"} & places.keys():
        return True
    action = places["ACTION"]
    last = places.get("OBS_VALUE", max(body.time_columns, default=action))
    dimensions = sorted({*range(action + 1, last), *body.time_columns})

    # A row that deletes may have neither a date nor a value, and so lie outside the body.
    rows = np.arange(body.above.max(initial=-1) + 1, len(grid.codes))
    labels = pd.DataFrame(index=rows)
    for column in (action, *dimensions):
        ids, shown = grid.factorize(rows, column)
        labels[column] = np.array([grid.text(row, column) for row in shown], object)[ids]
    actions = labels.pop(action).str[:1].str.upper()
    values = labels.loc[body.rows].assign(row=body.rows)

    is_gone = (actions[body.rows] == "D").to_numpy(copy=True)
    later = labels[actions.isin(["D", *_REPLACING])]
    is_named = ~later.isin(_ANY).mul(actions[later.index] == "D", axis=0)
    for pattern, group in later.groupby([is_named[column] for column in dimensions]):
        named = [column for column, is_given in zip(dimensions, pattern, strict=True) if is_given]
        latest = group[named].assign(by=group.index, all=0).groupby([*named, "all"]).max()
        by = values.assign(all=0).join(latest, on=[*named, "all"])["by"]
        is_gone |= (by > values["row"]).to_numpy()
    if is_gone.any():
        count = plural(int(is_gone.sum()), "row")
        log.notices.append(f"Left out {count} with the ACTION D, or that a later row overrules.")
    return ~is_gone
