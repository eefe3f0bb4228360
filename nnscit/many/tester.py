"""Test one hypothesis about a table, with a result that nothing but it and the seed affects."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from nnscit.data import Column, complete_rows, degeneracy, make_sample, simplify
from nnscit.many.cache import FitCache
from nnscit.many.sequential import besag_clifford, in_stages
from nnscit.many.table import Hypothesis, Table
from nnscit.many.threads import one_thread
from nnscit.model import CITest, load_method
from nnscit.options import check_options
from nnscit.sample import Sample

TRIVIAL = "The null hypothesis holds trivially, so p = 1: {}."


class Verdict(NamedTuple):
    """The result of one test. Where there could be none, the p-value is NaN and `note` says why."""

    nobs: int = 0
    statistic: float = math.nan
    pvalue: float = math.nan
    n_resamples: int = 0
    note: str = ""


def check_method(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse an unknown method or option before any test starts, and return the options."""
    return check_options(method, load_method(method), options)


@dataclass(frozen=True, eq=False)
class Tester:
    """A table and the settings of its tests, which draw at most `cap` resamples each."""

    table: Table
    method: str
    cap: int
    seed: int
    options: Mapping[str, Any]
    cache: FitCache = field(default_factory=FitCache)

    def test(self, hypothesis: Hypothesis) -> Verdict:
        """Test a hypothesis on its complete rows. Raises if it cannot be tested."""
        hypothesis = self.canonical(hypothesis, symmetric=self.method == "adaptive")
        sample = self._sample(hypothesis)
        if reason := degeneracy(sample):
            return Verdict(sample.nobs, 0.0, 1.0, note=TRIVIAL.format(reason))
        classifies = self.method == "original" or self.options.get("statistic") == "classifier_cmi"
        with one_thread(with_torch=classifies):
            if self.method == "adaptive":
                return self._test_with_shared_fits(hypothesis, simplify(sample))
            return self._test_afresh(hypothesis, sample)

    def attempt(self, hypothesis: Hypothesis) -> Verdict:
        """Test a hypothesis, and turn any failure into a note so that a batch can go on."""
        try:
            return self.test(hypothesis)
        except Exception as error:
            refusal = isinstance(error, TypeError | ValueError | MemoryError) and str(error)
            nobs = int(np.count_nonzero(self._complete(hypothesis)))
            return Verdict(nobs, note=f"Not tested. {refusal or repr(error)}")

    def canonical(self, hypothesis: Hypothesis, symmetric: bool) -> Hypothesis:
        """Put each variable's columns in order of name, and if `symmetric` X and Y too."""
        x, y, z = hypothesis.x, hypothesis.y, hypothesis.z
        # The user's own functions find columns by position.
        if not any(map(callable, self.options.values())):
            x, y, z = (tuple(sorted(s, key=lambda key: self.table[key].name)) for s in (x, y, z))
        swap = symmetric and self._names(y) < self._names(x)
        return Hypothesis(y, x, z) if swap else Hypothesis(x, y, z)

    def restricted(self, hypotheses: Iterable[Hypothesis]) -> "Tester":
        """Return a tester with only the columns that these hypotheses use."""
        keys = {key for hypothesis in hypotheses for key in hypothesis.keys}
        return replace(self, table={key: self.table[key] for key in keys})

    def _test_with_shared_fits(self, hypothesis: Hypothesis, sample: Sample) -> Verdict:
        """The adaptive method. What Z seeds may be shared, so the hypothesis seeds only draws."""
        from nnscit.methods.adaptive import Comparison, Covariates, fit_side

        x_keys, y_keys, z_keys = hypothesis.x, hypothesis.y, hypothesis.z
        given = z_keys, hashlib.blake2b(np.packbits(self._complete(hypothesis)).tobytes()).digest()
        covariates = self.cache.get(
            given, lambda: Covariates(sample.z, np.random.default_rng(self._seed(z_keys)))
        )
        x = self.cache.get((x_keys, given), lambda: fit_side(sample.x, covariates))
        y = self.cache.get((y_keys, given), lambda: fit_side(sample.y, covariates))
        for side, keys in ((x, x_keys), (y, y_keys)):
            if not side.features[: len(side.mean)].any():
                reason = (
                    f"the conditioning set determines {', '.join(map(repr, self._names(keys)))}"
                )
                return Verdict(sample.nobs, 0.0, 1.0, note=TRIVIAL.format(reason))
        comparison = Comparison(x, y, covariates)
        rng = np.random.default_rng(self._seed(x_keys, y_keys, z_keys))
        result = besag_clifford(comparison.statistic, lambda n: comparison.draw(n, rng), self.cap)
        return Verdict(sample.nobs, *result)

    def _test_afresh(self, hypothesis: Hypothesis, sample: Sample) -> Verdict:
        model, seed = _Prepared(sample), self._seed(hypothesis.x, hypothesis.y, hypothesis.z)
        result = in_stages(
            lambda n: model.fit(method=self.method, rng=seed, n_resamples=n, **self.options),
            self.cap,
        )
        return Verdict(sample.nobs, *result)

    def _sample(self, hypothesis: Hypothesis) -> Sample:
        for key in hypothesis.keys:
            if problem := self.table[key].problem:
                raise ValueError(problem)
        columns = {side: self._columns(getattr(hypothesis, side)) for side in "xyz"}
        return make_sample(*complete_rows(columns, "drop"))

    def _complete(self, hypothesis: Hypothesis) -> np.ndarray:
        """Mark the rows that have all of the hypothesis's columns. An unusable column has none."""
        if any(self.table[key].problem for key in hypothesis.keys):
            return np.zeros(0, dtype=bool)
        columns = self._columns(hypothesis.keys)
        complete = np.ones(len(columns[0].values), dtype=bool)
        for column in columns:
            if column.missing is not None:
                complete &= ~column.missing
        return complete

    def _columns(self, keys: Iterable[int]) -> list[Column]:
        return [column for key in keys for column in self.table[key].columns]

    def _names(self, keys: Iterable[int]) -> list[str]:
        return [self.table[key].name for key in keys]

    def _seed(self, *variables: Iterable[int]) -> int:
        """Derive a seed from names, which unlike keys do not depend on the other hypotheses."""
        text = json.dumps([self.seed, *map(self._names, variables)])
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=16).digest())


class _Prepared(CITest):
    """The test of a sample that has been validated already."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
