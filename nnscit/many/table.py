"""The columns that hypotheses use, each converted once."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nnscit._storage import Stored
from nnscit._support.options import check_choice
from nnscit.data import Column, Dataset, convert_column, get_column
from nnscit.data.rows import MAX_LISTED, WHEN_TO_DROP, lost_rows

FORMS = 'a formula such as "y ~ x | a + b", or a tuple (x, y) or (x, y, z) of column names'


@dataclass(frozen=True)
class Hypothesis(Stored):
    """X is independent of Y given Z. Each is a tuple of keys of a `Table`."""

    x: tuple[int, ...]
    y: tuple[int, ...]
    z: tuple[int, ...]

    @property
    def keys(self) -> tuple[int, ...]:
        """All the entries that it uses."""
        return self.x + self.y + self.z


@dataclass(frozen=True, eq=False)
class Entry(Stored):
    """A column of the data or a term of a formula: its numbers, or else why there are none."""

    name: str
    columns: tuple[Column, ...] = ()
    problem: str = ""


Table = Mapping[int, Entry]


@dataclass(frozen=True, eq=False)
class Computed:
    """The label of a column that a formula computed elsewhere, and the rows that its lags lose.

    Two can have one name, as ``I(x^k)`` has in formulas whose environments hold different k.
    """

    name: str
    lost: np.ndarray

    def __str__(self) -> str:
        return self.name


class Reader:
    """Reads names and formulas against some data, and builds the `table` of what they use.

    A name that the data lacks is an error. A column that cannot be used becomes an entry with a
    `problem`, which stops only the hypotheses that need it.
    """

    def __init__(self, dataset: Dataset, scope: Mapping[str, Any] | None = None) -> None:
        self.dataset, self.frame = dataset, dataset.frame
        self.labels: list[Hashable] = self.frame.columns.tolist()
        self.table: dict[int, Entry] = {}
        self._scope = scope or {}
        self._keys: dict[Hashable, int] = {}

    def hypothesis(self, given: Any) -> Hypothesis:
        """Read a formula, or a tuple (x, y) or (x, y, z) of names or lists of names."""
        if isinstance(given, str):
            return self._formula(given)
        if not isinstance(given, Sequence | np.ndarray) or len(given) not in (2, 3):
            raise TypeError(f"A hypothesis must be {FORMS}, not {given!r}.")
        x, y, z = (self.columns(side) for side in [*given, None][:3])
        if not x or not y:
            raise ValueError(f"The hypothesis {given!r} needs a column for each of x and y.")
        return Hypothesis(x, y, z)

    def columns(self, names: Any) -> tuple[int, ...]:
        """Return the keys of one name, several or None, without repeats."""
        if names is None:
            return ()
        several = isinstance(names, Iterable) and not isinstance(names, str | bytes)
        if not several or (isinstance(names, tuple) and names in self.labels):
            return (self.column(names),)
        return tuple(dict.fromkeys(map(self.column, names)))

    def column(self, name: Any) -> int:
        """Return the key of the column with this name."""
        if not isinstance(name, Hashable):
            raise TypeError(f"Expected the name of a column, not a {type(name).__name__}.")
        if name not in self._keys:
            series = get_column(self.frame, name)
            if series.name not in self._keys:
                self._keys[series.name] = self._add(_convert(series))
            self._keys[name] = self._keys[series.name]
        return self._keys[name]

    def _formula(self, formula: str) -> Hypothesis:
        from nnscit.data.formula import parse_formula  # formulaic is slow to import.

        terms = parse_formula(formula, self.dataset)
        sides = terms.x, terms.y, terms.z
        return Hypothesis(*(tuple(self._term(term, terms) for term in side) for side in sides))

    @cached_property
    def _evaluator(self) -> Any:
        from nnscit.data.terms import Evaluator

        return Evaluator(self.dataset, self._scope)

    def _term(self, term: Any, terms: Any) -> int:
        if len(term) == 1 and term[0].code is None:
            return self.column(term[0].name)
        name = ":".join(factor.name for factor in term)
        try:
            if (key := self._evaluator.code(term, terms)) not in self._keys:
                columns = tuple(map(_detach, self._evaluator.columns(key)))
                self._keys[key] = self._add(Entry(name, columns))
        except (TypeError, ValueError) as error:
            if isinstance(error.__cause__, NameError | AttributeError):
                raise  # Something in the expression is misspelt.
            return self._add(Entry(name, problem=str(error)))
        return self._keys[key]

    def _add(self, entry: Entry) -> int:
        self.table[len(self.table)] = entry
        return len(self.table) - 1


def check_missing(columns: Iterable[Column], missing: str, weights: Iterable[Column] = ()) -> None:
    """Refuse missing values, unless they are to be dropped, came of a lag, or have no weight."""
    check_choice("missing", missing, ("raise", "drop"))
    found = [
        f"column {column.name!r} ({count})"
        for column in columns
        if column.missing is not None
        and (count := np.count_nonzero(column.missing & ~lost_rows([column, *weights])))
    ]
    if found and missing == "raise":
        rest = f" and {len(found) - MAX_LISTED} more columns" if found[MAX_LISTED:] else ""
        raise ValueError(
            f"Missing values in {', '.join(found[:MAX_LISTED])}{rest}. "
            'Pass missing="drop" to leave out of each test the rows that it lacks. ' + WHEN_TO_DROP
        )


def _convert(series: pd.Series) -> Entry:
    name = str(series.name)
    try:
        column = convert_column(series, name)
        if isinstance(series.name, Computed) and series.name.lost.any():
            column.lost = series.name.lost & np.isnan(column.values)
        return Entry(name, (_detach(column),))
    except (TypeError, ValueError) as error:
        return Entry(name, problem=str(error))


def _detach(column: Column) -> Column:
    """Copy a column, so that the caller may change the data, and keep no more than workers need."""
    values, source = column.values.copy(), column.source
    if isinstance(source.dtype, np.dtype) and source.dtype.kind == "f":
        source = values
    elif isinstance(source, pd.Series):
        source = source.reset_index(drop=True).copy()
    return replace(column, values=values, source=source)
