"""A table with its groups, times, weights and factors to absorb, given by name or as columns."""

import re
from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from nnscit.data.codes import check_row_counter
from nnscit.data.columns import Column, as_series, describe
from nnscit.data.factors import crossed
from nnscit.data.groups import UNITS
from nnscit.data.lags import Timeline
from nnscit.data.layout import repeated_rows
from nnscit.data.names import get_column
from nnscit.data.neighbours import make_shuffles
from nnscit.data.roles import ROLES, check_roles, convert_role
from nnscit.data.tables import as_frame, check_paired, saved_index, split_columns
from nnscit.sample import Ints

Named = tuple[str, Any]
# A list with fewer entries than this cannot be a column, since no test takes so few rows.
MAX_NAMES = 4


class Dataset:
    """The rows that formulas and batches work on.

    Attributes
    ----------
    frame : DataFrame
        The table, with each row repeated by its count.
    index : Index or None
        The label that each of those rows had, if the table came from pandas.
    columns : dict
        For each role that was given, its converted columns. `absorb` and `groups` may have several.
    free : list
        The labels that a dot or a screen takes in: not those of a role, nor of a saved index.
    """

    def __init__(self, data: Any, **roles: Any) -> None:
        frame = as_frame(data)
        given = {role: value for role, value in roles.items() if value is not None}
        found = {role: _find_all(frame, value, role) for role, value in given.items()}
        raw = {role: columns for role, columns in found.items() if columns}
        check_roles(raw)
        check_paired(
            [("the data", pd.Series(index=frame.index, dtype=bool))] * bool(raw)
            + [(describe(name, role), values) for role in raw for name, values in raw[role]]
        )
        taken = saved_index(data) | {
            label for named in chain(*raw.values()) for label in _origin(frame, named)
        }
        self.free: list[Hashable] = [label for label in frame.columns if label not in taken]
        self._given, self._checked = frame, set[str]()
        if "freq_weights" in raw:
            rows = counted_rows(raw["freq_weights"][0])
            frame = frame.iloc[rows]
            raw = {role: [take(named, rows) for named in raw[role]] for role in raw}
        self.index = frame.index if isinstance(data, pd.DataFrame) else None
        self.frame = frame.reset_index(drop=True) if "freq_weights" in raw else frame
        self.columns: dict[str, list[Column]] = {
            role: [convert_role(values, name, role) for name, values in raw[role]] for role in raw
        }

    def check_taken_in(self, names: Iterable[str]) -> None:
        """Warn of a row counter among columns that a dot or a screen took in unasked."""
        taken = set(names) - self._checked
        self._checked |= taken
        for j, (label, dtype) in enumerate(self._given.dtypes.items()):
            if dtype.kind in "iuf" and str(label) in taken:
                check_row_counter(self._given.iloc[:, j], str(label))

    @property
    def has_series(self) -> bool:
        """Whether groups or times say which rows are neighbours."""
        return "groups" in self.columns or "time" in self.columns

    @cached_property
    def timeline(self) -> Timeline:
        """The rows as series."""
        given = {role: columns[0] for role, columns in self.columns.items()}
        return Timeline(len(self.frame), given.get("groups"), given.get("time"))

    @cached_property
    def shuffles(self) -> dict[str, Ints]:
        """The shuffles that show whether a term stays within its series."""
        return make_shuffles(self.timeline, len(self.frame))

    def earlier(self, k: object) -> Ints:
        """Return each row's predecessor k steps back, as `Timeline.earlier` does."""
        if "freq_weights" in self.columns and "time" not in self.columns:
            raise ValueError("Rows that stand for counts have no order, and so no lags.")
        if self.columns.get("groups", [])[1:] and "time" not in self.columns:
            raise ValueError(
                "Beside several columns of groups=, lags need time=. Name the series first."
            )
        return self.timeline.earlier(k)


def role_columns(data: Any, role: str) -> list[Named]:
    """Return the name and the values of each column of a role. A list may hold whole columns."""
    listed = isinstance(data, list | tuple) and (not data or np.size(data[0]) > len(data))
    short = isinstance(data, list | tuple) and 0 < len(data) < MAX_NAMES
    if short and all(isinstance(entry, str) for entry in data):
        raise TypeError(
            f"{role} must have a value for each row, and not {data!r}. To name columns, use "
            "CITest.from_formula."
        )
    if listed:
        names = [f"{role}[{j}]" for j in range(len(data))] if len(data) > 1 else [role] * len(data)
        columns = [
            c for part, name in zip(data, names, strict=True) for c in split_columns(part, name)
        ]
    else:
        columns = split_columns(data, role)
    if sum(name != UNITS for name, _ in columns) != 1 and ROLES[role].several is not None:
        raise _several_columns(role, len(columns))
    return columns


def _several_columns(role: str, count: int) -> ValueError:
    """Return the error for a role that was given as several columns."""
    return ValueError(f"{role} must be one column, not {count}.{ROLES[role].several}")


def counted_rows(counts: Named) -> Ints:
    """List each row as many times as it is counted."""
    return repeated_rows(convert_role(counts[1], counts[0], "freq_weights"))


def take(named: Named, rows: Ints) -> Named:
    """Pick rows of a named column by position."""
    name, values = named
    return name, values.iloc[rows] if isinstance(values, pd.Series) else values[rows]


def _find_all(frame: pd.DataFrame, value: Any, role: str) -> list[Named]:
    short = isinstance(value, list) and len(value) < min(MAX_NAMES, len(frame))
    if _lists_names(frame, value) or (ROLES[role].several is None and short):
        if len(value) > 1 and ROLES[role].several is not None:
            raise _several_columns(role, len(value))
        return [named for entry in value for named in _find(frame, entry, role)]
    return _find(frame, value, role)


def _find(frame: pd.DataFrame, value: Any, role: str) -> list[Named]:
    if role in ("absorb", "groups", "survey_strata") and (names := _crossed_names(frame, value)):
        parts = [_find(frame, name, role)[0][1] for name in names]
        return [(":".join(map(str, names)), crossed(parts))]
    if not (np.isscalar(value) or (isinstance(value, tuple) and value in frame.columns.tolist())):
        return role_columns(value, role)
    if value in frame.index.names and value not in frame.columns:
        return [(str(value), frame.index.get_level_values(value).array)]
    return [(str(value), get_column(frame, value))]


def _crossed_names(frame: pd.DataFrame, value: Any) -> list[Any]:
    """Return the names in ``"a:b"``, ``"a^b"`` or ``("a", "b")``, unless that is itself a name."""
    if isinstance(value, tuple):
        return list(value) if _lists_names(frame, value) else []
    if not isinstance(value, str) or value in [*frame.columns, *frame.index.names]:
        return []
    return names if len(names := re.split(r"\s*[:^]\s*", value)) > 1 else []


def _lists_names(frame: pd.DataFrame, value: Any) -> bool:
    """Tell names of columns from a value for each row, and from one name that is a tuple."""
    if not isinstance(value, list | tuple | pd.Index) or len(value) == len(frame):
        return False
    names = [*frame.columns, *frame.index.names]
    if isinstance(value, tuple) and any(isinstance(name, tuple) for name in names):
        return False
    entries = (v for entry in value for v in _crossed_names(frame, entry) or [entry])
    return len(value) <= len(names) and any(np.isscalar(v) and v in names for v in entries)


def _origin(frame: pd.DataFrame, named: Named) -> list[Hashable]:
    """Find the column that a role was taken from: by its name, or failing that by its values."""
    name, values = named[0], as_series(named[1])
    if namesakes := [j for j, label in enumerate(frame.columns) if str(label) == name]:
        return [frame.columns[j] for j in namesakes if _same(frame.iloc[:, j], values)]
    return [label for label, column in frame.items() if _equal(column, values)][:1]


def _same(column: pd.Series, values: pd.Series) -> bool:
    return np.array_equal(pd.factorize(as_series(column))[0], pd.factorize(values)[0])


def _equal(column: pd.Series, values: pd.Series) -> bool:
    """Compare values whatever their types, on a few rows first since most columns differ."""
    return all(
        pd.Index(column.iloc[:n], dtype=object).equals(pd.Index(values.iloc[:n], dtype=object))
        for n in (10, None)
    )
