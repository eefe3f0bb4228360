"""nnscit as a test in causal-learn's PC and FCI."""

import hashlib
import json
import sys
import traceback
from collections.abc import Iterable
from functools import partialmethod
from typing import Any

import numpy as np
import pandas as pd
from causallearn.utils.cit import CIT_Base, register_ci_test

from nnscit._support.warn import warn
from nnscit.many.pairs import PairTester

__all__ = ["register"]


def register(name: str = "nnscit", **options: Any) -> None:
    """Make nnscit available to causal-learn under a name.

    Parameters
    ----------
    name : str
        What to pass as ``indep_test`` to ``pc``, or as ``independence_test_method`` to ``fci``.
    **options
        `method`, `n_resamples`, `missing`, `rng` and the method's options, as in
        `nnscit.ci_test_many`. Here `rng` is 0 and `n_resamples` is 1,000 by default. All but
        `method` can also be passed to ``pc`` or ``fci``, which takes precedence.

    Notes
    -----
    The test is symmetric in X and Y, and reuses its fits and results. Below 1 / (1 + `n_resamples`)
    it gives `CITestResults.pvalue_approx`, so any ``alpha`` works. The other methods have no such
    value: for them raise `n_resamples` to 2 / ``alpha`` or more, or every edge may be removed.

    A column is not tested given a copy of itself, and an edge stays if missing values leave too few
    rows to test it. Each gives one warning. So does ``mvpc=True``, whose last step is Fisher-z's.

    Numbers are taken as numbers. For unordered categories, pass an object array with text labels.
    Two labels given a discrete Z are tested from their table of counts, which is the test that
    `nnscit.ci_test` makes, but far faster.

    Examples
    --------
    >>> import numpy as np, nnscit
    >>> from causallearn.search.ConstraintBased.PC import pc
    >>> nnscit.interop.causal_learn.register()
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 400))
    >>> data = np.column_stack([a, b, a**2 + b + noise])
    >>> found = pc(data, 0.01, indep_test="nnscit", show_progress=False)
    >>> sorted(str(edge) for edge in found.G.get_graph_edges())
    ['X1 --> X3', 'X2 --> X3']
    """
    with_options = {"__init__": partialmethod(NNSCIT.__init__, **options)}
    register_ci_test(name, type("NNSCIT", (NNSCIT,), with_options))


class NNSCIT(CIT_Base):
    """The test, in the form that causal-learn builds and calls."""

    def __init__(self, data: np.ndarray, cache_path: str | None = None, **options: Any) -> None:
        super().__init__(data, cache_path)
        self._tester = PairTester(data, **options)
        self._run = _fingerprint(data, {**options, "rng": self._tester.seed})
        self.check_cache_method_consistent("nnscit", self._run)
        # causal-learn does not tell a test which search it serves.
        callers = traceback.walk_stack(sys._getframe())
        if any(frame.f_code.co_name == "mvpc_alg" for frame, _ in callers):
            warn(
                "With mvpc=True, causal-learn tests the remaining edges again with Fisher-z, and "
                'so removes those that are not linear. Leave it out, and pass missing="drop".',
                "mvpc",
            )

    def __call__(self, X: int, Y: int, condition_set: Iterable[int] | None = None) -> float:
        """Return the p-value of the columns at these positions."""
        (x,), (y,), z, question = self.get_formatted_XYZ_and_cachekey(X, Y, condition_set)
        # causal-learn accepts a cache file that was made with other options, or with data that
        # differs only in the middle rows, so each entry says which run it belongs to.
        key = f"{self._run}:{question}"
        if key not in self.pvalue_cache:
            labels = self._tester.labels
            self.pvalue_cache[key] = self._tester(
                labels[x], labels[y], [labels[j] for j in z]
            ).pvalue
        return float(self.pvalue_cache[key])

    def __reduce__(self) -> tuple[Any, ...]:
        # A graph holds its test, and the classes that `register` makes cannot be found by name.
        return object.__new__, (NNSCIT,), self.__dict__


def _fingerprint(data: np.ndarray, options: dict[str, Any]) -> str:
    rows = pd.util.hash_pandas_object(pd.DataFrame(data)).to_numpy().tobytes()
    settings = json.dumps(options, sort_keys=True, default=repr).encode()
    return hashlib.blake2b(rows + settings, digest_size=8).hexdigest()
