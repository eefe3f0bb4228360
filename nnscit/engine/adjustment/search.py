"""Forward selection of the terms of a fit, from one variable and Z alone."""

from collections.abc import Callable, Iterable

import numpy as np

from nnscit.engine.adjustment.candidates import Candidate, curve, index, product, surface
from nnscit.engine.adjustment.covariates import Covariates
from nnscit.engine.adjustment.curves import SHORT, curves
from nnscit.engine.adjustment.fit import Fit, Functions
from nnscit.engine.adjustment.transform import CLIP, compress_tails, remove_units, standardise
from nnscit.sample import Floats

# A term must predict held-out rows better by this many standard errors. Lower finds fainter
# structure, and lets a few odd rows steer the fit.
HELD_OUT = 2.0
# A term with less evidence than this for each row must also beat the smooth terms, which change
# less when a row is dropped.
MAJOR = 0.2
# A limit on the time spent.
MAX_TERMS = 12
# The evidence from which a smooth term is carried beyond the learning rows. Higher is faster.
CARRIED = 2.0
# Lines that take this share of the rows can hide a term, so one is first sought without them.
CROWDED = 0.25
# The terms may spend this share of what the linear ones leave of the degrees of freedom. Among few
# rows, two that are alike can make the likelihood ask for a fit through every row.
MOST_SPENT = 1 / 3
# Where Z is too wide for free lines, the terms stand in for them, and may spend this share of the
# degrees of freedom. What they left of Z's effect would stay in X and Y alike.
SPENT_IF_WIDE = 0.9

Kind = Callable[[Floats, Fit, Covariates], Candidate | None]


class Search:
    """The `fit` of a target (n,) in progress.

    A `lean` fit is smaller: its linear terms are penalised, and it has no smooth terms.
    """

    def __init__(self, target: Floats, covariates: Covariates, lean: bool = False) -> None:
        self._target, self._covariates = target, covariates
        free = covariates.linear[:1] if lean else covariates.free
        rows, within = covariates.learning_rows(target), covariates.learning_within
        self.fit = Fit(target, rows, free, within, covariates.learning_clusters)
        self._open = covariates.flexible and len(covariates.linear) > 1
        self._waiting = list(covariates.smooth_terms) if self._open and not lean else []
        self._tangents: list[Functions] = []
        self._share = SPENT_IF_WIDE if covariates.wide and not lean else MOST_SPENT

    def select(self) -> "Search":
        """Add the best candidate that passes, until none is left. A surface is the last resort."""
        fit = self.fit
        crowded = len(fit.free) > max(CROWDED * len(fit.residual), 1)
        if crowded and self._open and not fit.terms:
            without_lines = Search(self._target, self._covariates, lean=True).select()
            for term in without_lines.fit.terms:
                fit.accept(fit.try_out(term.functions, term.columns), updates=2)
        for _ in range(MAX_TERMS if self._open else 0):
            if not (self._step(curve, product, index) or self._step(surface)):
                break
        return self

    def add(self, functions: Functions, values: Floats | None = None) -> None:
        """Add a smooth term, shrunk as far as the data ask."""
        least = CARRIED if self._covariates.m < self._covariates.n else -np.inf
        self.fit.accept(self.fit.try_out(functions, values=values, least=least))

    def finish(self, learned: Iterable[Floats] = ()) -> Fit:
        """Add what need not earn its place: other learners' predictions (n,), and smooth terms."""
        fit, linear = self.fit, self._covariates.linear
        if self._open:
            if len(fit.free) == 1:
                self.add(lambda rows: linear[:, rows])
            for prediction in learned:
                self._stack(remove_units(prediction))
        # An index has already fitted the noise along its tangent, so no evidence could ask for it.
        for tangent in self._tangents:
            fit.impose(tangent)
        for term in self._waiting:
            self.add(*term)
        fit.settle(self._covariates.budget, self._share)
        return fit

    def _step(self, *kinds: Kind) -> bool:
        """Try the candidates of some kinds, the best first, and tell whether a term was added."""
        fit = self.fit
        if fit.exact:
            return False
        r = standardise((fit.residual / fit.noise**0.5).clip(-CLIP, CLIP))
        found = (kind(r, fit, self._covariates) for kind in kinds)
        passed = [each for each in found if each and each.score > each.threshold]
        passed.sort(key=lambda each: each.threshold - each.score)
        return any(map(self._consider, passed))

    def _consider(self, candidate: Candidate) -> bool:
        """Accept a term that passes its threshold and on held-out rows, or a better smooth one."""
        fit, (functions, tangent) = self.fit, candidate.build()
        trial = fit.try_out(functions, candidate.columns, least=candidate.threshold)
        if not trial or fit.held_out_score(trial) <= HELD_OUT:
            return False
        if trial.term.evidence < MAJOR * len(fit.residual):
            for k, (smooth, values) in enumerate(self._waiting):
                if rival := fit.try_out(smooth, values=values, least=trial.term.evidence):
                    fit.accept(rival)
                    del self._waiting[k]
                    return True
        fit.accept(trial, updates=2)
        self._tangents += [tangent] if tangent else []
        return True

    def _stack(self, prediction: Floats) -> None:
        """Add a curve in another learner's prediction (n,), if that knows something new.

        One that knows nothing new goes against the residual, having been fitted to the other rows,
        and must not get in with the wrong sign.
        """
        fit, compressed = self.fit, compress_tails(prediction[None])[0]
        trial = fit.try_out(lambda rows: prediction[None, rows], least=HELD_OUT)
        if trial and prediction[fit.rows] @ fit.residual > 0:
            fit.accept(trial)
            self.add(lambda rows: curves(compressed[rows], SHORT))
