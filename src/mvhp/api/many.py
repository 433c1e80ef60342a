"""Fit many independent panels."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import pandas as pd

from mvhp import parallel
from mvhp.api import fitting
from mvhp.api.model import Model
from mvhp.api.result import Result
from mvhp.errors import DataError, DataWarning, MvhpError, OptionError, unknown
from mvhp.panel.container import Data, unpack
from mvhp.progress import shown
from mvhp.specification import arguments
from mvhp.specification.options import Options


class Results(Mapping[Hashable, Result[Model]]):
    """The panels that could be fitted, by name. ``errors`` holds the reason for each other."""

    def __init__(self, outcomes: Mapping[Hashable, object]) -> None:
        self._results = {k: v for k, v in outcomes.items() if isinstance(v, Result)}
        self._errors = {k: v for k, v in outcomes.items() if isinstance(v, MvhpError)}

    @property
    def errors(self) -> Mapping[Hashable, MvhpError]:
        return MappingProxyType(self._errors)

    def __getitem__(self, name: Hashable) -> Result[Model]:
        if name in self._errors:
            raise KeyError(f"{name!r} could not be fitted: {self._errors[name]}")
        return self._results[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<mvhp results: {len(self)} fitted, {len(self._errors)} failed>"


def fit_many(
    panels: Mapping[Any, Data] | Data,
    method: str = "auto",
    *,
    by: Hashable | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Results:
    """Fit each panel on its own. One that fails is named in a warning and costs no other.

    Parameters
    ----------
    panels : dict or DataFrame
        Panels by name, or one table with a column ``by`` that says which panel each row is of.
        That table has a column for each series, or one of series names and one of values.
    method, **options
        As for `fit`.
    n_jobs, progress : int and bool, optional
        The number of workers (-1 for every core), and whether to show a progress bar. Inside
        ``joblib.parallel_config(backend="dask")`` the work goes to the cluster.

    Returns
    -------
    Results
        A mapping from name to `Result`, with the failures in ``.errors``.

    Examples
    --------
    >>> import mvhp
    >>> us = mvhp.datasets.us_macro()
    >>> list(mvhp.fit_many({"early": us[:100], "late": us[100:]}, log=True))
    ['early', 'late']
    """
    one = partial(fitting.fitted, options=Options.of({"method": method, **options}))
    if by is not None:
        panels = _groups(panels, by)
    elif not isinstance(panels, Mapping):
        raise OptionError(
            "Give a mapping of panels by name, or one table and by= its column of groups."
        )
    jobs = [partial(one, panel) for panel in panels.values()]
    with shown(progress):
        outcomes = dict(zip(panels, parallel.attempt(jobs, n_jobs, "Panels"), strict=True))
    done = {
        name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, MvhpError)
    }
    results = Results(outcomes | {name: result for name, (result, _) in done.items()})
    notes = [type(w)(f"{name!r}: {w}") for name, (_, given) in done.items() for w in given]
    failures = [DataWarning(f"{name!r} was not fitted. {e}") for name, e in results.errors.items()]
    arguments.warn(notes + failures)
    return results


def _groups(table: Data, by: Hashable) -> dict[Hashable, Data]:
    if isinstance(table, pd.DataFrame):
        known = [*table.columns, *filter(None, table.index.names)]
    else:
        import narwhals as nw

        table = nw.from_native(table, eager_only=True)
        known = table.columns
    if by not in known:
        raise DataError(unknown("column", by, known))
    if not isinstance(table, pd.DataFrame):
        parts = ((key[0], part.drop(by).to_native()) for key, part in _in_order(table, by))
        return {name: _widened(part) for name, part in parts}
    table = table if by in table.columns else table.reset_index(by)
    groups = table.groupby(by, sort=False, dropna=False, observed=True)
    return {name: _widened(part.drop(columns=by)) for name, part in groups}


def _in_order(table: Any, by: Any) -> list[tuple[tuple[Hashable], Any]]:
    """The groups of a narwhals frame as they first appear, which its own order is not."""
    places = {key: k for k, key in enumerate(dict.fromkeys(table.get_column(by).to_list()))}
    return sorted(table.group_by(by), key=lambda group: places.get(group[0][0], len(places)))


def _widened(group: Data) -> Data:
    """A column of series names beside a column of values is spread, the names in order."""
    try:
        frame, container = unpack(group)
    except DataError:  # The fit will say so, and cost no other.
        return group
    return (
        group if container.layout is None or container.layout.by_date else frame.sort_index(axis=1)
    )
