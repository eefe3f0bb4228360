"""Test one hypothesis about a table, with a result that nothing but it and the seed affects."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nnscit.data import Column, complete_rows, degeneracy, make_sample, simplify
from nnscit.diagnostics import data_problems
from nnscit.diagnostics.residuals import Residuals, cheap_residuals
from nnscit.many.cache import FitCache
from nnscit.many.sequential import besag_clifford, in_stages
from nnscit.many.table import Hypothesis, Table
from nnscit.many.threads import one_thread
from nnscit.model import CITest, load_method
from nnscit.options import check_options
from nnscit.sample import Ints, Sample

if TYPE_CHECKING:
    from nnscit.methods.adaptive.side import Side

TRIVIAL = "The null hypothesis holds trivially, so p = 1: {}."


class Verdict(NamedTuple):
    """The result of one test. `note` has any reason for caution, or for a p-value of NaN."""

    nobs: int = 0
    statistic: float = math.nan
    pvalue: float = math.nan
    n_resamples: int = 0
    note: str = ""


def check_method(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse an unknown method or option before any test starts, and return the options."""
    checked = check_options(method, load_method(method), options)
    if method == "crt":
        from nnscit.methods.crt import check_choices

        check_choices(**checked)
    return checked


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
        hypothesis = self.canonical(hypothesis)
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

    def canonical(self, hypothesis: Hypothesis) -> Hypothesis:
        """Put each variable's columns in order of name."""
        if any(map(callable, self.options.values())):
            return hypothesis  # The user's own functions find columns by position.
        sides = hypothesis.x, hypothesis.y, hypothesis.z
        return Hypothesis(*(tuple(sorted(s, key=lambda key: self.table[key].name)) for s in sides))

    def oriented(self, hypothesis: Hypothesis) -> Hypothesis:
        """Of a hypothesis and its mirror image, return the one whose X comes first by name."""
        x, y = sorted((hypothesis.x, hypothesis.y), key=self._names)
        return Hypothesis(x, y, hypothesis.z)

    def restricted(self, hypotheses: Iterable[Hypothesis]) -> "Tester":
        """Return a tester with only the columns that these hypotheses use."""
        keys = {key for hypothesis in hypotheses for key in hypothesis.keys}
        return replace(self, table={key: self.table[key] for key in keys})

    def _test_with_shared_fits(self, hypothesis: Hypothesis, sample: Sample) -> Verdict:
        """The adaptive method. Its fits need no seed, so hypotheses can share them."""
        from nnscit.methods.adaptive import Comparison, Covariates, fit_side

        given = hypothesis.z, _digest(np.packbits(self._complete(hypothesis)).tobytes())
        covariates = self.cache.get(given, partial(Covariates, sample.z))
        sides = {
            keys: self.cache.get((keys, given), partial(fit_side, variable, covariates))
            for keys, variable in ((hypothesis.x, sample.x), (hypothesis.y, sample.y))
        }
        for keys, side in sides.items():
            if not side.features[: len(side.mean)].any():
                reason = f"Z determines {', '.join(map(repr, self._names(keys)))}"
                return Verdict(sample.nobs, 0.0, 1.0, note=TRIVIAL.format(reason))
        pair = self.oriented(hypothesis)
        comparison = Comparison(sides[pair.x], sides[pair.y], covariates)
        rng = np.random.default_rng(self._seed(pair.x, pair.y, pair.z))
        result = besag_clifford(comparison.statistic, lambda n: comparison.draw(n, rng), self.cap)
        x, y = (_residuals(sides[keys], covariates.order) for keys in (hypothesis.x, hypothesis.y))
        return Verdict(sample.nobs, *result, _cautions(sample, x, y, covariates.strata is None))

    def _test_afresh(self, hypothesis: Hypothesis, sample: Sample) -> Verdict:
        model, seed = _Prepared(sample), self._seed(hypothesis.x, hypothesis.y, hypothesis.z)
        fit = partial(model.fit, method=self.method, rng=seed, **self.options)
        run = cache(lambda count: fit(n_resamples=count))
        result = in_stages(run, self.cap)
        x, y = cheap_residuals(sample, run(result.n_resamples)._outcome)
        return Verdict(sample.nobs, *result, _cautions(sample, x, y, learned=False))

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
        return _digest(text.encode())


class _Prepared(CITest):
    """The test of a sample that has been validated already."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample


def _digest(content: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(content, digest_size=16).digest())


def _residuals(side: "Side", order: Ints) -> Residuals:
    """Return a side's residuals in the caller's order of rows."""
    values = np.empty(side.mean.T.shape)
    values[order] = (side.target - side.mean).T
    return Residuals(values, side.n_functions)


def _cautions(sample: Sample, x: Residuals, y: Residuals, learned: bool) -> str:
    """Return what the cheap diagnostics find in the data."""
    return " ".join(problem.message for problem in data_problems(sample, x, y, learned))
