"""nnscit as a test in tigramite's PCMCI."""

import copy
import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from tigramite.independence_tests.independence_tests_base import CondIndTest

from nnscit._support.options import check_count
from nnscit._support.seeds import resolve_seed
from nnscit._support.warn import warn
from nnscit.data import Column, convert_column
from nnscit.data.codes import check_codes
from nnscit.data.columns import convert_quietly
from nnscit.engine.cache import FitCache
from nnscit.many.pairs import DEFAULT_CAP, check_search
from nnscit.many.search import ENOUGH_ROWS, UNTESTED, are_copied_series, search_test
from nnscit.many.table import Entry, Hypothesis
from nnscit.many.tester import Tester, Verdict

__all__ = ["NNSCIT"]

# A series, and minus its lag.
Node = tuple[int, int]


class NNSCIT(CondIndTest):
    """The test for tigramite: pass an instance as ``cond_ind_test``.

    Parameters
    ----------
    n_resamples : int
        The most resamples that a test draws. Below 1 / (1 + `n_resamples`) the p-value is
        `CITestResults.pvalue_approx`, so any level works.
    rng : int, numpy.random.Generator or SeedSequence
        The source of randomness.
    learner : optional
        A model of your own that helps each fit; see `nnscit.CITest.fit`.
    mask_type : str, optional
        Which of ``"x"``, ``"y"`` and ``"z"`` the data's mask applies to, as in tigramite's tests.
    verbosity : int
        As in tigramite's tests.

    Notes
    -----
    A link's value is its evidence on the scale of a correlation, with the sign of
    `CITestResults.correlation` where there is one. Series that ``data_type`` marks as discrete are
    taken as unordered categories. With ``pc_alpha=None`` or a list, the level is chosen by
    `get_model_selection_criterion`.

    PCMCI conditions on the past of both series, so the test takes the rows that it is given to be
    independent. Copied series and sparse overlaps are dealt with as in `causal_learn.register`. A
    series is never a copy of its own past, nor of another that only shares its trend.

    ``run_bootstrap_of`` draws some times more than once. Each counts once here, since repeats would
    pass for evidence. So a link's frequency is that among subsamples of about 63% of the times.

    Examples
    --------
    >>> import numpy as np, nnscit
    >>> from tigramite.data_processing import DataFrame
    >>> from tigramite.pcmci import PCMCI
    >>> series = np.random.default_rng(0).normal(size=(300, 2))
    >>> series[1:, 1] += series[:-1, 0] ** 2
    >>> search = PCMCI(DataFrame(series), nnscit.interop.tigramite.NNSCIT())
    >>> str(search.run_pcmci(tau_max=1, alpha_level=0.001)["graph"][0, 1, 1])
    '-->'
    """

    measure = "nnscit"
    two_sided = True
    # The nodes in the array that is being tested. Raw arrays have none.
    _nodes: Sequence[Node] = ()
    _options: Mapping[str, Any] = {}

    def __init__(
        self,
        *,
        n_resamples: int = DEFAULT_CAP,
        rng: Any = 0,
        learner: Any = None,
        mask_type: str | None = None,
        verbosity: int = 0,
    ) -> None:
        if learner is not None:
            self._options = check_search("adaptive", {"learner": learner})
        self._cap, self._seed = check_count("n_resamples", n_resamples), resolve_seed(rng)
        self._cache, self._last = FitCache(), Verdict()
        self._where, self._warned = "In a test", set[str]()
        super().__init__(mask_type=mask_type, significance="shuffle_test", verbosity=verbosity)

    def set_dataframe(self, dataframe: Any) -> None:
        """Take tigramite's data, and warn once of each series that may hold codes for gaps."""
        super().set_dataframe(dataframe)
        values = np.vstack(list(dataframe.values.values())).astype(float)
        for marks in (dataframe.mask if self.mask_type else None, dataframe.data_type):
            if marks is not None:
                values[np.vstack([marks[key] for key in dataframe.values]) != 0] = np.nan
        for j, series in enumerate(values.T):
            check_codes(series, f"the series {self._series(j)!r}", "pass it as missing_flag")

    def run_test(self, X: Any, Y: Any, Z: Any = None, *args: Any, **options: Any) -> Any:
        """Test lists of (series, -lag), as PCMCI does."""
        x, y, z = ([(int(j), int(lag)) for j, lag in side or ()] for side in (X, Y, Z))
        self._where = f"In the test of X = {x} and Y = {y} given Z = {z}"
        try:
            return super().run_test(X, Y, Z, *args, **options)
        except ValueError as error:
            if "No valid samples" not in str(error):
                raise
            # tigramite gives up where masks and missing values leave no row at all.
            self._untested(0)
            return (0.0, 0.0) if options.get("alpha_or_thres") is None else (0.0, 0.0, True)
        finally:
            self._where = "In a test"

    def get_dependence_measure(
        self, array: np.ndarray, xyz: np.ndarray, data_type: np.ndarray | None = None
    ) -> float:
        """Test the rows of an array (variables, times) that `xyz` marks as X, Y and Z."""
        nodes = self._nodes
        names = [f"{self._series(j)} at lag {-lag}" for j, lag in nodes] or [
            f"{'xyz'[role]}[{np.count_nonzero(xyz[:i] == role)}]" for i, role in enumerate(xyz)
        ]
        series = dict(zip(names, (j for j, _ in nodes) if nodes else names, strict=True))

        def copies(first: Column, second: Column) -> bool:
            return series[first.name] != series[second.name] and are_copied_series(first, second)

        types = np.zeros_like(array) if data_type is None else data_type
        entries = [
            _entry(values, name, bool(marks.all()), checked=bool(nodes))
            for values, name, marks in zip(array, names, types, strict=True)
        ]
        keys = np.array([int(entry.name, 16) for entry in entries])
        table = dict(zip(keys.tolist(), entries, strict=True))
        sides = (tuple(keys[xyz == role].tolist()) for role in range(3))
        tester = Tester(
            table,
            "adaptive",
            self._cap,
            self._seed,
            self._options,
            approximate=True,
            cache=self._cache,
        )
        try:
            self._last, cautions = search_test(tester, Hypothesis(*sides), copies)
        except ValueError:
            if array.shape[1] >= ENOUGH_ROWS:
                raise
            cautions = {"untested": ""}
        if "untested" in cautions:
            self._last = self._untested(array.shape[1])
        if copied := [caution for caution in cautions.values() if "are copies" in caution]:
            self._warn("copies", f"Z holds a copy of X or Y. {copied[0]}")
        verdict = self._last
        size = min(math.sqrt(2 * max(verdict.statistic, 0) / max(verdict.nobs, 1)), 1)
        return -size if verdict.correlation < 0 else size

    def get_shuffle_significance(self, *args: Any, **options: Any) -> float:
        """Return the p-value that goes with the last measure, after which tigramite asks for it."""
        return self._last.pvalue

    def get_model_selection_criterion(
        self, j: int, parents: Sequence[Node], tau_max: int = 0
    ) -> float:
        """Return Akaike's criterion for a series given its parents, less that given none.

        It is n Σ log(1 - r²) + 2 k for k parents, where r is the value of each one's link given the
        stronger ones. With partial correlations for r, that is the criterion of a linear model.
        """

        def share(parent: Node, given: Sequence[Node] = ()) -> float:
            return float(self.run_test([parent], [(j, 0)], list(given), tau_max)[0] ** 2)

        ranked = sorted(parents, key=share, reverse=True)
        left = [max(1 - share(parent, ranked[:i]), 1e-12) for i, parent in enumerate(ranked)]
        if all(part == 1 for part in left):  # Also where the series share no times.
            return 2.0 * len(left)
        n = len(self._distinct_times([(j, 0)], [(j, 0)], ranked, tau_max, "2xtau_max"))
        return float(n * np.log(left).sum() + 2 * len(left))

    def _get_array(
        self, X: Any, Y: Any, Z: Any, tau_max: int = 0, cut_off: str = "2xtau_max", **options: Any
    ) -> Any:
        """Have tigramite make a test's arrays, but with each time once."""
        parts = list(super()._get_array(X, Y, Z, tau_max, cut_off, **options))
        if self.dataframe.bootstrap is not None:
            once = self._distinct_times(X, Y, Z, tau_max, cut_off)
            parts = [part[:, once] if getattr(part, "ndim", 0) == 2 else part for part in parts]
        return tuple(parts)

    def _get_dependence_measure_recycle(self, X: Any, Y: Any, Z: Any, *arrays: Any) -> Any:
        """Note the nodes, which tigramite does not pass on to `get_dependence_measure`."""
        self._nodes = [*X, *Y, *Z]
        try:
            return super()._get_dependence_measure_recycle(X, Y, Z, *arrays)
        finally:
            self._nodes = ()

    def _distinct_times(self, X: Any, Y: Any, Z: Any, tau_max: int, cut_off: str) -> np.ndarray:
        """Return the first place of each time in a test's array, in order of time."""
        clock, start = copy.copy(self.dataframe), 0
        clock.values = {}
        for key, values in self.dataframe.values.items():
            times = start + np.arange(len(values))[:, None]
            clock.values[key], start = np.where(np.isnan(values), np.nan, times), start + len(times)
        drawn = clock.construct_array(X, Y, Z, tau_max, mask_type=self.mask_type, cut_off=cut_off)
        return np.unique(drawn[0][0], return_index=True)[1]

    def _series(self, j: int) -> str:
        """Name a column of the data. Vector-valued variables do not name their columns."""
        names = self.dataframe.var_names
        return str(names[j] if len(names) == self.dataframe.Ndata else j)

    def _untested(self, count: int) -> Verdict:
        self._warn(
            "untested",
            f"the {count} times that they share are too few to test. This link is kept, with "
            f"p = 0, and so is any other that cannot be tested. {UNTESTED}",
        )
        return Verdict(count, 0.0, 0.0)

    def _warn(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            warn(f"{self._where}, {message}")


def _entry(values: np.ndarray, name: str, discrete: bool, checked: bool) -> Entry:
    """Key a column by its values, so that tests share their fits and are symmetric."""
    key = hashlib.blake2b(values.tobytes() + bytes([int(discrete)]), digest_size=7).hexdigest()
    convert = convert_quietly if checked else convert_column
    return Entry(
        key, (convert(pd.Categorical(values) if discrete else values.copy(), name, "data"),)
    )
