"""The test that a causal discovery algorithm calls, one pair of variables at a time."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

from nnscit._storage import Stored
from nnscit._support.options import check_count
from nnscit._support.seeds import resolve_seed
from nnscit._support.warn import warn
from nnscit.data import Column, Dataset
from nnscit.many.labels import LabelCounts
from nnscit.many.search import are_copies, search_test
from nnscit.many.table import Hypothesis, Reader, check_missing
from nnscit.many.tester import Tester, Verdict
from nnscit.methods import check_method

# The most resamples that a test draws by default: as few as serve any level down to 0.001. Beyond
# that the default method gives its approximate p-value.
DEFAULT_CAP = 1_000
# Results are forgotten past this number, which is about 50 MB and an hour of tests at n = 1,000.
MAX_VERDICTS = 100_000


def check_search(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """Check a method's options for a search, in which X and Y have no fixed roles."""
    options = check_method(method, options)
    if isinstance(options.get("learner"), tuple):
        raise ValueError("A search treats X and Y alike, so it takes one learner and not a pair.")
    return options


class PairTester(Stored):
    """Tests of the columns of one table: symmetric in X and Y, reproducible and cached.

    The parameters are those of `nnscit.ci_test_many`. Threads may share a tester, and it can be
    pickled. Hosts take NaN for a verdict, so none is given: see `search.search_test`.

    Attributes
    ----------
    labels : list
        The label of each column.
    seed : int
        Pass it as `rng` to get the same results again.
    smallest_pvalue : float
        A level must be above this for any test to reject.

    Examples
    --------
    >>> import numpy as np
    >>> data = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> test = PairTester(data)
    >>> test(0, 2).pvalue < 0.001
    True
    >>> test(0, 2, [1]) == test(2, 0, [1])
    True
    """

    def __init__(
        self,
        data: Any,
        *,
        method: str = "adaptive",
        n_resamples: int | None = None,
        missing: str = "raise",
        rng: Any = 0,
        **options: Any,
    ) -> None:
        options = check_search(method, options)
        cap = DEFAULT_CAP if n_resamples is None else check_count("n_resamples", n_resamples)
        reader = Reader(Dataset(data))
        self._keys = {label: reader.column(label) for label in reader.labels}
        for entry in reader.table.values():
            if entry.problem:
                raise ValueError(entry.problem)
        check_missing([entry.columns[0] for entry in reader.table.values()], missing)
        self.labels, self.seed = reader.labels, resolve_seed(rng)
        approximate = method == "adaptive"
        self.smallest_pvalue = 0.0 if approximate else 1 / (1 + cap)
        self._tester = Tester(
            reader.table, method, cap, self.seed, options, approximate=approximate
        )
        self._verdicts: dict[Hypothesis, tuple[Any, ...]] = {}  # Plain, so that pickles last.
        self._warned: set[str] = set()

    def __call__(self, x: Hashable, y: Hashable, z: Iterable[Hashable] = ()) -> Verdict:
        """Test the columns labelled `x` and `y` given those labelled `z`, in any order."""
        given = Hypothesis((self._key(x),), (self._key(y),), tuple(sorted({*map(self._key, z)})))
        hypothesis = self._tester.oriented(self._tester.canonical(given))
        if (kept := self._verdicts.get(hypothesis)) is not None:
            return Verdict(*kept)
        x_name, y_name, *given_names = (self._tester.table[key].name for key in hypothesis.keys)
        where = f"In the test of X = {x_name!r} and Y = {y_name!r} given Z = {given_names}:"
        try:
            verdict, cautions = search_test(self._tester, hypothesis, *self._shortcuts)
        except ValueError as error:
            raise ValueError(f"{where} {error}") from error
        if len(self._verdicts) >= MAX_VERDICTS:
            self._verdicts.clear()
        self._verdicts[hypothesis] = tuple(verdict)
        for topic, caution in cautions.items():  # Hosts show no notes.
            if topic not in self._warned:
                self._warned.add(topic)
                warn(f"{where} {caution}")
        return verdict

    def renew(self, **options: Any) -> None:
        """Replace some options by others that give the same results, which are therefore kept."""
        self._tester = replace(self._tester, options={**self._tester.options, **options})

    @cached_property
    def _shortcuts(self) -> tuple[Callable[[Column, Column], bool], LabelCounts]:
        """What is learned of each column and pair once. Pickles leave it out."""
        return cache(are_copies), LabelCounts(self._tester)

    def _fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_shortcuts"}

    def _key(self, label: Hashable) -> int:
        if label not in self._keys:
            raise ValueError(f"The data has no column {label!r}.")
        return self._keys[label]
