"""nnscit as a test in tigramite's PCMCI."""

import hashlib
import math
from typing import Any

import numpy as np
import pandas as pd
from tigramite.independence_tests.independence_tests_base import CondIndTest

from nnscit._support.options import check_count
from nnscit._support.seeds import resolve_seed
from nnscit._support.warn import warn
from nnscit.data import convert_column
from nnscit.many.cache import FitCache
from nnscit.many.pairs import DEFAULT_CAP
from nnscit.many.search import ENOUGH_ROWS, search_test
from nnscit.many.table import Entry, Hypothesis
from nnscit.many.tester import Tester, Verdict

__all__ = ["NNSCIT"]


class NNSCIT(CondIndTest):
    """The test for tigramite: pass an instance as ``cond_ind_test``.

    Parameters
    ----------
    n_resamples : int
        The most resamples that a test draws. Below 1 / (1 + `n_resamples`) the p-value is
        `CITestResults.pvalue_approx`, so any level works.
    rng : int, numpy.random.Generator or SeedSequence
        The source of randomness.
    mask_type : str, optional
        Which of ``"x"``, ``"y"`` and ``"z"`` the data's mask applies to, as in tigramite's tests.
    verbosity : int
        As in tigramite's tests.

    Notes
    -----
    A link's value is its evidence on the scale of a correlation, with the sign of
    `CITestResults.correlation` where there is one. Series that ``data_type`` marks as discrete are
    taken as unordered categories. ``pc_alpha`` must be a number, and not None.

    PCMCI conditions on the past of both series, so the test takes the rows that it is given to be
    independent. Copied series and sparse overlaps are dealt with as in `causal_learn.register`.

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

    def __init__(
        self,
        *,
        n_resamples: int = DEFAULT_CAP,
        rng: Any = 0,
        mask_type: str | None = None,
        verbosity: int = 0,
    ) -> None:
        self._cap, self._seed = check_count("n_resamples", n_resamples), resolve_seed(rng)
        self._cache, self._last = FitCache(), Verdict()
        self._where, self._warned = "In a test", set[str]()
        super().__init__(mask_type=mask_type, significance="shuffle_test", verbosity=verbosity)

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
        types = np.zeros_like(array) if data_type is None else data_type
        entries = [_entry(v, bool(marks.all())) for v, marks in zip(array, types, strict=True)]
        keys = np.array([int(entry.name, 16) for entry in entries])
        table = dict(zip(keys.tolist(), entries, strict=True))
        sides = (tuple(keys[xyz == role].tolist()) for role in range(3))
        tester = Tester(
            table, "adaptive", self._cap, self._seed, {}, approximate=True, cache=self._cache
        )
        try:
            self._last, cautions = search_test(tester, Hypothesis(*sides))
        except ValueError:
            if array.shape[1] >= ENOUGH_ROWS:
                raise
            self._last, cautions = self._untested(array.shape[1]), {}
        if any("copies" in caution for caution in cautions.values()):
            self._warn(
                "copies",
                "Z holds a copy of X or Y, and it is left out, since it would erase their links. "
                "Remove the series that is there twice, and search again.",
            )
        verdict = self._last
        size = min(math.sqrt(2 * max(verdict.statistic, 0) / max(verdict.nobs, 1)), 1)
        return -size if verdict.correlation < 0 else size

    def get_shuffle_significance(self, *args: Any, **options: Any) -> float:
        """Return the p-value that goes with the last measure, after which tigramite asks for it."""
        return self._last.pvalue

    def _untested(self, count: int) -> Verdict:
        self._warn(
            "untested",
            f"the {count} times that they share are too few to test. This link is kept, with "
            "p = 0, and so is any other that cannot be tested.",
        )
        return Verdict(count, 0.0, 0.0)

    def _warn(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            warn(f"{self._where}, {message}")


def _entry(values: np.ndarray, discrete: bool) -> Entry:
    """Name a column after its values, so that tests share their fits and are symmetric."""
    name = hashlib.blake2b(values.tobytes() + bytes([int(discrete)]), digest_size=7).hexdigest()
    column = convert_column(pd.Categorical(values) if discrete else values.copy(), name)
    return Entry(name, (column,))
