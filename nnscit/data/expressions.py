"""Evaluate a formula's Python code, in which lags and their like stay within each series."""

import ast
import copy
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues
from formulaic.transforms import TRANSFORMS, encode_contrasts

from nnscit._support.warn import warn
from nnscit.data import Dataset, get_column, split_columns
from nnscit.data.columns import as_series
from nnscit.data.contrasts import with_contrasts
from nnscit.data.formula import PLACEHOLDER, Factor, placeholder
from nnscit.data.lags import LOST
from nnscit.data.neighbours import find_fault, shuffle
from nnscit.data.tables import check_paired
from nnscit.sample import Ints

HANDLES_MISSING = re.compile(r"\b(fillna|isna|isnull|notna|notnull|isnan|nan_to_num)\(")
# The methods of pandas that are run on each series by itself. A window is followed by another call.
RUNNING = {"shift", "diff", "pct_change", "cumsum", "cumprod", "cummin", "cummax"}
WINDOWS = {"rolling", "expanding", "ewm"}

Scope = Mapping[str, Any]


class Value(NamedTuple):
    """Computed columns, the rows in which an input is missing, and those of them that lags lose."""

    parts: list[pd.Series]
    unknown: np.ndarray
    lost: np.ndarray


class Expression(ast.NodeTransformer):
    """A factor's code. Each lag, difference or running method in it becomes one more input."""

    def __init__(self, factor: Factor, dataset: Dataset, scope: Scope) -> None:
        self._factor, self._design, self._scope = factor, dataset, scope
        self._index = dataset.frame.index
        self._inputs = [get_column(dataset.frame, name) for name in factor.columns]
        self._lost = [np.zeros(len(self._index), dtype=bool)] * len(self._inputs)
        self._fault: str | None = None

    def values(self) -> list[tuple[str, Value]]:
        """Return the name and the value, or those of each lag in ``lag(x, [1, 2])``."""
        node = _parse(str(self._factor.code))
        if isinstance(node, ast.Call) and self._is_lag(node):
            steps = self._steps(node)
            if isinstance(steps, list | tuple | range | np.ndarray):
                if not len(steps):
                    raise self._error("the list of lags is empty.")
                start = f"{ast.unparse(node.func)}({ast.unparse(node.args[0])}"
                codes = [f"{start}, {k!r})" for k in np.asarray(steps, dtype=object).tolist()]
                return [(self._label(code), self._evaluate(_parse(code))) for code in codes]
        return [(self._factor.name, self._evaluate(node))]

    def _evaluate(self, node: ast.expr) -> Value:
        code, index = ast.unparse(self.visit(node)), self._index
        used = self._used(code)
        unknown, lost = np.zeros((2, len(index)), dtype=bool)
        for j, values in used.items():
            unknown, lost = unknown | values.isna().to_numpy(), lost | self._lost[j]
        parts = self._run(code, used, index)
        if self._design.has_series and not (self._fault or PLACEHOLDER.fullmatch(code)):
            self._check_neighbours(code, parts)
        if unknown.any() and not HANDLES_MISSING.search(code):
            if all(part.isna().all() for part in parts) and not unknown.all():
                # One missing value spoils every row of a transform such as center().
                parts = self._run(code, {j: v[~unknown] for j, v in used.items()}, index[~unknown])
            else:
                # A comparison with a missing value is False, which would pass for a measurement.
                parts = [part[~unknown] for part in parts]
            positions = np.where(unknown, -1, np.cumsum(~unknown) - 1)
            parts = [_take(part, positions) for part in parts]
        return Value(parts, unknown, lost)

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        """Leave a function alone: its arguments have no values yet."""
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """Replace a call that looks at other rows of the series by a placeholder."""
        # Without groups or times, a lag is formulaic's, whose first rows are plain missing values.
        if self._is_lag(node) and (self._design.has_series or ast.unparse(node.func) == "diff"):
            return self._add_input(*self._lag(node))
        self.generic_visit(node)
        if self._design.has_series and (found := self._in_each_series(node)):
            return self._add_input(*found)
        return node

    def _is_lag(self, node: ast.Call) -> bool:
        """The caller's own function of either name is used, except for ``lag`` beside times."""
        name = getattr(node.func, "id", "")
        theirs = callable(self._scope.get(name)) and self._scope[name] is not np.diff
        timed = name == "lag" and "time" in self._design.columns
        return name in ("lag", "diff") and (timed or not theirs)

    def _steps(self, node: ast.Call) -> Any:
        steps = [*node.args[1:], *(word.value for word in node.keywords)]
        if not node.args or len(steps) > 1 or {w.arg for w in node.keywords} - {"k", "offset"}:
            name = ast.unparse(node.func)
            raise self._error(f"write {name}(x), {name}(x, k) or {name}(x, [1, 2]).")
        return self._value(ast.unparse(steps[0]), {}) if steps else 1

    def _lag(self, node: ast.Call) -> tuple[pd.Series, np.ndarray]:
        """Compute ``lag(x, k)``, or ``diff(x, k)``, which is x less that."""
        if np.ndim(steps := self._steps(node)):
            raise self._error("a list of lags must be outermost, as in lag(np.log(x), [1, 2]).")
        earlier, (parts, _, lost) = self._design.earlier(steps), self._evaluate(node.args[0])
        if len(parts) != 1:
            raise self._error(f"{ast.unparse(node.func)} takes one column at a time.")
        now = parts[0].reset_index(drop=True)
        lost_then = np.where(earlier < 0, earlier == LOST, lost[earlier])
        if ast.unparse(node.func) == "lag":
            return _take(now, earlier), lost_then
        now = now.astype(float) if now.dtype.kind in "bu" else now
        try:
            return now - _take(now, earlier), lost | lost_then
        except (TypeError, NotImplementedError):
            raise self._error("only numbers, dates and durations have differences.") from None

    def _in_each_series(self, node: ast.Call) -> tuple[pd.Series, np.ndarray] | None:
        """Run a call such as ``x.shift()`` or ``x.rolling(3).mean()`` on each series by itself."""
        timeline, slot = self._design.timeline, len(self._inputs)
        # In a table that runs from new to old, a shift may be meant either way.
        if (
            not (method := _running_method(node := copy.deepcopy(node)))
            or not timeline.forward_share
        ):
            return None
        owner, method.value = method.value, ast.Name(placeholder(slot))
        # All groups at once are faster, but drop some options of a window, such as win_type.
        window = getattr(node.func, "value", None)
        one_by_one = isinstance(window, ast.Call) and bool(window.keywords or window.args[1:])
        places = np.full(len(self._index), -1)
        places[timeline.rows] = np.arange(len(timeline.rows))

        def run(values: pd.Series) -> pd.Series:
            grouped = values.set_axis(self._index).iloc[timeline.rows].groupby(timeline.series)
            code, series = ast.unparse(node), [s for _, s in grouped] if one_by_one else [grouped]
            results = [split_columns(self._value(code, {slot: each}), "it") for each in series]
            return _take(pd.concat(as_series(result) for ((_, result),) in results), places)

        try:
            found = self._value(code := ast.unparse(owner), self._used(code))
            if not (isinstance(found, pd.Series) and found.index.equals(self._index)):
                return None
            (column,), _, lost = self._evaluate(owner)
            # The rows that would have no value even if none were missing are the lost ones.
            complete = pd.Series(np.arange(1.0, len(lost) + 1)).mask(lost)
            return run(column), run(complete).isna().to_numpy() & (places >= 0)
        except ValueError:  # Groups lack some options. The call is then checked like any other.
            return None

    def _add_input(self, values: pd.Series, lost: np.ndarray) -> ast.Name:
        self._inputs.append(values.set_axis(self._index))
        self._lost.append(lost)
        return ast.Name(placeholder(len(self._inputs) - 1))

    def _used(self, code: str) -> dict[int, pd.Series]:
        return {int(j): self._inputs[int(j)] for j in PLACEHOLDER.findall(code)}

    def _check_neighbours(self, code: str, parts: list[pd.Series]) -> None:
        names = {node.id for node in ast.walk(_parse(code)) if isinstance(node, ast.Name)}

        def compute(rows: Ints) -> list[pd.Series]:
            inputs = {j: shuffle(values, rows) for j, values in self._used(code).items()}
            theirs = {n: shuffle(self._scope[n], rows) for n in names if n in self._scope}
            return self._run(code, inputs, self._index, theirs)

        if fault := find_fault(parts, compute, self._design.shuffles):
            self._fault = fault
            warn(f"{self._factor.name} {fault}", "other_rows")

    def _run(
        self, code: str, inputs: Mapping[int, Any], index: pd.Index, theirs: Scope | None = None
    ) -> list[pd.Series]:
        """Evaluate code, and check that each of its columns has the rows of the data."""
        name = self._factor.name
        parts = [part for _, part in split_columns(self._value(code, inputs, theirs), name)]
        check_paired([("the data", index.to_series()), *((name, part) for part in parts)])
        return [as_series(part) for part in parts]

    def _value(self, code: str, inputs: Mapping[int, Any], theirs: Scope | None = None) -> Any:
        """Evaluate code, with `theirs` in place of the caller's variables of the same names."""
        scope, transforms = {**self._scope, **(theirs or {})}, {**TRANSFORMS, "C": _categories}
        # The caller's functions replace the built-in ones, but a variable that happens to be called
        # C or scale does not.
        namespace = {**scope, **{k: v for k, v in transforms.items() if not callable(scope.get(k))}}
        namespace |= {
            placeholder(j): v.copy() if isinstance(v, pd.Series) else v for j, v in inputs.items()
        }
        try:
            with np.errstate(all="ignore"):  # Infinite and undefined values are reported by name.
                value = eval(code, namespace)
        except Exception as error:
            raise self._error(str(error)) from error
        if not isinstance(value, FactorValues):
            return value
        labels = value.__formulaic_metadata__.kind.value == "categorical"
        return pd.Categorical(value.__wrapped__) if labels else value.__wrapped__

    def _label(self, code: str) -> str:
        """Write code as the user would."""
        names = [name if name.isidentifier() else f"`{name}`" for name in self._factor.columns]
        return PLACEHOLDER.sub(lambda match: names[int(match[1])], code)

    def _error(self, reason: str) -> ValueError:
        return ValueError(f"Cannot evaluate {self._factor.name}: {reason}")


def _parse(code: str) -> ast.expr:
    return ast.parse(code, mode="eval").body


def _take(values: pd.Series, rows: Ints) -> pd.Series:
    """Pick rows by position. A negative one gives a missing value."""
    return pd.Series(values.array.take(np.maximum(rows, -1), allow_fill=True))


def _running_method(node: ast.Call) -> ast.Attribute | None:
    """Find ``x.shift`` in ``x.shift()``, or ``x.rolling`` in ``x.rolling(3).mean()``."""
    method = node.func
    # A shift by a frequency moves the index, and not the values.
    if not isinstance(method, ast.Attribute) or any(word.arg == "freq" for word in node.keywords):
        return None
    if method.attr in RUNNING and len(node.args) < 2:
        return method
    window = getattr(method.value, "func", None)
    return window if isinstance(window, ast.Attribute) and window.attr in WINDOWS else None


def _categories(
    values: Any, contrasts: Any = None, *, levels: Any = None, spans_intercept: bool = True
) -> pd.Categorical:
    """``C()``, which leaves the labels in one column, with their order and their contrasts."""
    if not spans_intercept:
        raise ValueError("spans_intercept=False is not supported, since there is always a constant")
    series = pd.Series(values)
    if levels is not None and len(left := series[series.notna() & ~series.isin(list(levels))]):
        raise ValueError(f"the value {left.tolist()[0]!r} is not among the levels")
    labels = pd.Categorical(series).remove_unused_categories().as_unordered()
    labels = labels if levels is None else labels.set_categories(list(levels))
    if contrasts is None:
        return labels
    each = pd.Categorical(labels.categories, labels.categories)
    coded = encode_contrasts(each, contrasts, reduced_rank=True, output="pandas")
    form = coded.__formulaic_metadata__.format
    matrix = coded.__wrapped__.rename(columns=lambda field: form.format(name="", field=field))
    return with_contrasts(labels, matrix.astype(float))
