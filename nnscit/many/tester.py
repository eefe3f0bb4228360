"""Test one hypothesis about a table, with a result that nothing but it and the seed affects."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from nnscit._storage import Stored
from nnscit._support.warn import see
from nnscit.data import Column, Columns, make_sample, simplify
from nnscit.data.roles import OF_OUTCOME
from nnscit.diagnostics import ALPHA, CHECKS
from nnscit.diagnostics.run import Run
from nnscit.effects import check_meaning, model_of, scale_of
from nnscit.effects.scales import ratio_name
from nnscit.engine.cache import FitCache
from nnscit.many.table import Hypothesis, Table
from nnscit.many.threads import one_thread
from nnscit.methods.plan import Plan
from nnscit.model import run_test
from nnscit.report.effects import effect_cautions
from nnscit.report.findings import correlation
from nnscit.resampling.sequential import Rule
from nnscit.sample import Sample

EFFECT_COLUMNS = ["estimate", "low", "high", "std_error", "df", "pvalue"]


class Verdict(NamedTuple):
    """The result of one test.

    `note` has a single test's notes, or the reason for a p-value of NaN. `caution` has those of
    them that question the data, for callers who show no notes. `urgent` is whether a single test
    would have warned of them. `empty` is whether no effect of any size could have been found.
    `effects` has each term of the partial effect and its `EFFECT_COLUMNS`, if that was asked for.
    """

    nobs: int = 0
    statistic: float = math.nan
    pvalue: float = math.nan
    n_resamples: int = 0
    note: str = ""
    caution: str = ""
    urgent: bool = False
    pvalue_approx: float = math.nan
    correlation: float = math.nan
    empty: bool = False
    effects: tuple[tuple[Any, ...], ...] = ()

    @classmethod
    def of(cls, run: Run) -> "Verdict":
        """Keep of a run what a table shows."""
        outcome = run.outcome
        kinds = [CHECKS[problem.code].kind for problem in run.problems]
        doubts = [
            str(problem) if kind == "wrong" else problem.message + see(problem.code)
            for problem, kind in zip(run.problems, kinds, strict=True)
            if kind != "resamples"
        ]
        numbers = float(outcome.statistic), outcome.pvalue, len(outcome.null_distribution)
        caution = run.notes[-1] if run.trivial else " ".join(doubts)
        return cls(
            run.sample.nobs,
            *numbers,
            " ".join(run.notes),
            caution,
            "wrong" in kinds,
            outcome.pvalue_approx,
            correlation(run),
            empty=run.trivial or "empty" in kinds,
        )

    def with_effects(
        self, sample: Sample, cache: FitCache, alpha: float, scale: str | None
    ) -> "Verdict":
        """Add X's slopes or contrasts with their intervals, or a note on why there are none."""
        try:
            check_meaning(sample)
            model = model_of(sample, cache, scale := scale_of(sample, scale))
            slopes = model.slopes()
        except (ValueError, MemoryError) as error:
            return self._replace(note=f"{self.note} No partial effect. {error}".lstrip())
        pvalues = 2 * special.stdtr(slopes.dof, -np.abs(slopes.params / slopes.bse))
        numbers = np.array([slopes.params, *slopes.limits(alpha), slopes.bse, slopes.dof, pvalues])
        effects = tuple(zip(model.names, *numbers.tolist(), strict=True))
        listed = "; ".join("{}: {:.3g} ({:.3g} to {:.3g})".format(*each) for each in effects)
        cautions = effect_cautions(model)
        notes = [
            self.note,
            *cautions,
            *[f"An estimate is the log {ratio_name(sample, scale)}."] * (scale != "difference"),
            *[f"X has {len(effects)} terms. {listed}."] * (len(effects) > 1),
        ]
        return self._replace(
            effects=effects,
            note=" ".join(notes).lstrip(),
            caution=" ".join([self.caution, *cautions]).lstrip(),
            urgent=self.urgent or bool(cautions),
        )


@dataclass(frozen=True, eq=False)
class Tester(Stored):
    """A table and the settings of its tests, which draw at most `cap` resamples each.

    `design` holds the columns of groups, times, counts and factors.
    `approximate` is whether the approximate p-value serves beyond the floor of the resampled one.
    """

    table: Table
    method: str
    cap: int
    seed: int
    options: Mapping[str, Any]
    alpha: float = ALPHA
    design: Mapping[str, Columns] = field(default_factory=dict)
    approximate: bool = False
    cache: FitCache = field(default_factory=FitCache)
    partial_effect: bool = False
    scale: str | None = None

    def test(self, hypothesis: Hypothesis) -> Verdict:
        """Test a hypothesis on its complete rows. Raises if it cannot be tested."""
        hypothesis = self.canonical(hypothesis)
        adaptive = self.method == "adaptive"
        symmetric = adaptive and not self.design.keys() & OF_OUTCOME
        pair = self.oriented(hypothesis) if symmetric else hypothesis
        sample, seed = self.sample(hypothesis), self.seed_for(pair)
        plan = Plan(self.cache, Rule.SEARCH if self.approximate else Rule.BATCH, pair != hypothesis)
        options = {**self.options, "n_resamples": self.cap} | (
            {"progress": False} if adaptive else {}
        )
        classifies = self.method == "original" or self.options.get("statistic") == "classifier_cmi"
        with one_thread(with_torch=classifies):
            run = run_test(sample, self.method, seed, options, plan, self.alpha)
            verdict = Verdict.of(run)
            if self.partial_effect:
                return verdict.with_effects(simplify(run.given), self.cache, self.alpha, self.scale)
        return verdict

    def attempt(self, hypothesis: Hypothesis) -> Verdict:
        """Test a hypothesis, and turn any failure into a note so that a batch can go on."""
        try:
            return self.test(hypothesis)
        except Exception as error:
            refusal = isinstance(error, TypeError | ValueError | MemoryError) and str(error)
            nobs = int(np.count_nonzero(self.complete(hypothesis)))
            return Verdict(nobs, note=f"Not tested. {refusal or repr(error)}")

    def canonical(self, hypothesis: Hypothesis) -> Hypothesis:
        """Put each variable's columns in order of name."""
        if self.options.get("learner") is not None or any(map(callable, self.options.values())):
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

    def sample(self, hypothesis: Hypothesis) -> Sample:
        """Return the hypothesis's complete rows. Raises if a column cannot be used."""
        for key in hypothesis.keys:
            if problem := self.table[key].problem:
                raise ValueError(problem)
        columns = {side: self._columns(getattr(hypothesis, side)) for side in "xyz"}
        return make_sample({**columns, **self.design}, "drop")

    def complete(self, hypothesis: Hypothesis) -> np.ndarray:
        """Mark the rows that have all of the hypothesis's columns. An unusable column has none."""
        if any(self.table[key].problem for key in hypothesis.keys):
            return np.zeros(0, dtype=bool)
        columns = [*self._columns(hypothesis.keys), *chain(*self.design.values())]
        complete = np.ones(len(columns[0].values), dtype=bool)
        for column in columns:
            if column.missing is not None:
                complete &= ~column.missing
        return complete

    def _columns(self, keys: Iterable[int]) -> list[Column]:
        return [column for key in keys for column in self.table[key].columns]

    def _names(self, keys: Iterable[int]) -> list[str]:
        return [self.table[key].name for key in keys]

    def seed_for(self, hypothesis: Hypothesis) -> int:
        """Derive a seed from names, which unlike keys do not depend on the other hypotheses."""
        text = json.dumps(
            [self.seed, *map(self._names, (hypothesis.x, hypothesis.y, hypothesis.z))]
        )
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=16).digest())
