"""nnscit as a test in pgmpy's PC."""

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

from pgmpy.ci_tests._base import _BaseCITest, _CITestResult

from nnscit.data import as_frame
from nnscit.many.pairs import PairTester

__all__ = ["NNSCIT"]


class NNSCIT(_BaseCITest):
    """The test for pgmpy: pass an instance as ``ci_test``.

    Parameters
    ----------
    data : pandas.DataFrame
        The data that the search is fitted on. Numbers and categories may be mixed. Two categories
        given a discrete Z are tested from their table of counts.
    **options
        `method`, `n_resamples`, `missing`, `rng` and the method's options, as in
        `nnscit.ci_test_many`. Here `rng` is 0 and `n_resamples` is 1,000 by default.

    Attributes
    ----------
    statistic_, p_value_ : float
        The results of the last test.
    effect_size_ : float
        The last statistic divided by the number of rows, and at least 0. It lets pgmpy rank the
        tests of one search. For an estimate of the effect, use `nnscit.MutualInfo`.

    Notes
    -----
    The test is symmetric in X and Y, and reuses its fits and results. Threads may share it. Small
    levels, copied columns and sparse overlaps are dealt with as in `causal_learn.register`.

    ``pgmpy.causal_discovery.PC`` shows a test only the names of the columns, so make a new test for
    each table. It also refuses missing values. To search a table that has some, make the test with
    ``missing="drop"``, and call ``fit(data.notna())``. ``pgmpy.estimators.PC`` takes them as they
    are, and hands its table to the test, which then answers from that.

    Examples
    --------
    >>> import numpy as np, pandas as pd, nnscit
    >>> from pgmpy.causal_discovery import PC
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 400))
    >>> data = pd.DataFrame({"a": a, "b": b, "c": a**2 + b + noise})
    >>> search = PC(ci_test=nnscit.interop.pgmpy.NNSCIT(data), show_progress=False)
    >>> sorted(search.fit(data).causal_graph_.edges())
    [('a', 'c'), ('b', 'c')]
    """

    _tags: ClassVar[dict[str, Any]] = {
        "name": "nnscit",
        "data_types": ("continuous", "discrete", "mixed"),
    }

    def __init__(self, data: Any, **options: Any) -> None:
        self.data, self._options = data, options
        self._tester = PairTester(data, **options)
        self._seen = as_frame(data).copy()
        super().__init__(use_cache=False)  # The tester has its own.

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the arguments that make this test again, which pgmpy uses to copy it."""
        return {"data": self.data, **self._options}

    def set_params(self, **params: Any) -> "NNSCIT":
        """Start afresh with some arguments changed."""
        NNSCIT.__init__(self, **{**self.get_params(), **params})
        return self

    def __call__(
        self,
        X: Hashable,
        Y: Hashable,
        Z: Sequence[Hashable] = (),
        significance_level: float = 0.05,
        *,
        data: Any = None,
        independencies: Any = None,
    ) -> bool:
        """Call `is_independent`. `pgmpy.estimators.PC` gives the last two to every test."""
        # A test that release 0.1.0 pickled has no copy of its table.
        if data is not None and not data.equals(getattr(self, "_seen", None)):
            self.set_params(data=data)
        return self.is_independent(X, Y, Z, significance_level)

    def is_independent(
        self, X: Hashable, Y: Hashable, Z: Sequence[Hashable] = (), significance_level: float = 0.05
    ) -> bool:
        """Tell whether the p-value is at least the significance level."""
        if significance_level <= self._tester.smallest_pvalue:
            raise ValueError(
                f"No p-value is below {self._tester.smallest_pvalue:.3g}, so at a significance "
                f"level of {significance_level} every edge would be removed. "
                "Raise n_resamples to 2 / significance_level or more."
            )
        self.run_test(X, Y, list(Z))
        # pgmpy would read `p_value_`, which another thread may have replaced by now.
        return self._tester(X, Y, Z).pvalue >= significance_level

    def _compute_result(self, X: Hashable, Y: Hashable, Z: Sequence[Hashable]) -> _CITestResult:
        verdict = self._tester(X, Y, Z)
        effect = max(verdict.statistic, 0.0) / max(verdict.nobs, 1)
        return _CITestResult(verdict.statistic, verdict.pvalue, effect)
