"""What Z predicts of each arm of a treatment: its outcomes, and the chance of being in it."""

from collections.abc import Iterable

import numpy as np

from nnscit._support.memory import require_memory
from nnscit._support.ties import ROUNDING
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.curves import SHORT, curves
from nnscit.engine.adjustment.fit import Fit, inverse_root
from nnscit.engine.adjustment.search import Search
from nnscit.engine.adjustment.smoother import on_any_rows
from nnscit.engine.adjustment.transform import compress_tails, coordinate, remove_units
from nnscit.engine.families.counts import counts_of
from nnscit.engine.families.glm import Binomial
from nnscit.engine.families.predictor import Basis, fit_predictor
from nnscit.sample import Floats

# A prediction whose variance is over this many times a row's own gives way to the additive fit.
# Lower loses real structure where an arm is sparse, and higher lets wild predictions in.
TRUSTED_LEVERAGE = 2.0
# Unless the adjustment is linear, each linear term is shrunk by this much of one row's weight. So
# a category that an arm lacks has no effect in it.
RIDGE = 0.1
# An arm of fewer rows than this borrows terms. A larger one finds its own, and borrowed ones would
# only lead it astray where it has no rows.
SMALL_ARM = 500


class Ridge:
    """Penalised least squares on functions (k, n), with weights (n,) that are 0 outside an arm.

    `leverage` (n,) is the variance of each row's prediction, in units of the noise's.
    """

    def __init__(self, functions: Floats, penalty: Floats, weights: Floats) -> None:
        k, n = functions.shape
        require_memory(24 * k * n, f"Fitting {k:,} terms in {n:,} rows", "Use fewer rows.")
        self._weights, gram = weights, functions * weights @ functions.T
        slight = 1e-12 * np.vecdot(functions, functions) + 1e-100
        self._basis = inverse_root(gram + np.diag(penalty + slight)) @ functions
        self.leverage = np.einsum("ki,ki->i", self._basis, self._basis)

    def __call__(self, vectors: Floats) -> Floats:
        """Fit vectors (..., n) in the arm, and predict every row."""
        return np.asarray(vectors * self._weights @ self._basis.T @ self._basis)

    def implied(self, shares: Floats) -> Floats:
        """The weight (n,) of each of the arm's outcomes in a sum of predictions with `shares`."""
        return np.asarray(self._basis @ shares @ self._basis * self._weights)


class Outcomes:
    """The regression of y (n,) on Z in the rows of one arm, and its `predicted` (n,) for all rows.

    Where the arm has no row near, the `rich` fit gives way to a `steady` one. It leaves the range
    of the arm's outcomes no further than that one does.
    """

    def __init__(self, y: Floats, own: np.ndarray, rich: Ridge, steady: Ridge | None = None):
        self.own, self.rich, self._steady = own, rich, steady or rich
        plain, trust = self._steady(y), 1 / np.maximum(rich.leverage * ~own / TRUSTED_LEVERAGE, 1)
        blend = trust * rich(y) + (1 - trust) * plain
        limits = np.minimum(plain, y[own].min()), np.maximum(plain, y[own].max())
        self.predicted = np.where(own, blend, blend.clip(*limits))
        self._trust = trust * (self.predicted == blend)

    def implied(self, shares: Floats) -> Floats:
        """As for a `Ridge`."""
        trust = self._trust
        return self.rich.implied(shares * trust) + self._steady.implied(shares * (1 - trust))


def unpenalised_outcomes(y: Floats, own: np.ndarray, functions: Floats, survey: Floats) -> Outcomes:
    """Fit an arm by weighted least squares on functions (k, n)."""
    return Outcomes(y, own, Ridge(functions, np.zeros(len(functions)), own * survey))


def flexible_outcomes(
    y: Floats, arms: np.ndarray, count: int, covariates: Covariates, learned: Iterable[Floats]
) -> list[Outcomes]:
    """Fit the first so many of the arms (k, n), in Y's own units.

    A small arm shows few terms. So it also gets coefficients for those of the other arms, and for
    those that only all the rows together show.
    """
    small = arms[:count].sum(axis=1) < SMALL_ARM
    each = [_Arm(y, own, covariates) for own in (arms if small.any() else arms[:count])]
    if not small.any():
        return [arm.outcomes([], learned) for arm in each]
    missed = np.sum([arm.residual() for arm in each], axis=0)
    shared = _terms(Search(remove_units(missed), covariates).select().finish(learned))
    outcomes = []
    for arm, borrows in zip(each, small, strict=False):
        borrowed = [shared, *(other.selected for other in each if other is not arm)]
        outcomes.append(arm.outcomes(borrowed if borrows else [], learned))
    return outcomes


class _Arm:
    """The terms that are `selected` in one arm's rows, and its fit in progress."""

    def __init__(self, y: Floats, own: np.ndarray, covariates: Covariates) -> None:
        self._y, self._own, self._among = y, own, covariates.among(own)
        survey, free = covariates.design.weigh(np.ones(len(y))), self._among.free
        self._weights = own * survey / survey[own].mean()
        self._linear = Basis(free[:1], np.zeros(1)).beside(free[1:], RIDGE / len(y))
        self._target = np.zeros(len(y))
        self._target[own] = remove_units(y[own])
        self._search = Search(self._target, self._among).select()
        self.selected = _terms(self._search.fit)
        self._add_link()

    def residual(self) -> Floats:
        """What the terms so far leave (n,) of the arm's outcomes, and 0 in other rows."""
        return self._own * (self._y - self._ridge(_terms(self._search.fit))(self._y))

    def outcomes(self, borrowed: list[Basis], learned: Iterable[Floats]) -> Outcomes:
        """Finish the fit, with some further terms."""
        rich = _terms(self._search.finish(learned))
        for terms in borrowed:
            rich = rich.beside(*terms)
        additive = _terms(Search(self._target, self._among).finish())
        return Outcomes(self._y, self._own, self._ridge(rich), self._ridge(additive))

    def _add_link(self) -> None:
        """Add a curve in the fitted values, which stands for an unknown link (Tukey, 1949)."""
        target, search = self._target, self._search
        fitted = self._ridge(_terms(search.fit))(target).clip(target.min(), target.max())
        index = compress_tails(coordinate(fitted)[None])[0]
        search.add(lambda rows: curves(index[rows], SHORT))
        search.select()

    def _ridge(self, terms: Basis) -> Ridge:
        return Ridge(*self._linear.beside(*terms), self._weights)


def _terms(fit: Fit) -> Basis:
    """A fit's penalised functions, on all the rows."""
    functions = on_any_rows(fit.free, fit.terms)(slice(None))[len(fit.free) :]
    return Basis(functions, np.maximum(fit.penalty, ROUNDING))


def propensities(arms: np.ndarray, covariates: Covariates, learned: Iterable[Floats]) -> Floats:
    """Each row's chance (k, n) of each of the arms (k, n), by logistic fits of one against all."""

    def chance(own: np.ndarray) -> Floats:
        likelihood, none = counts_of(Binomial, 1.0 * own, np.ones(len(own)), covariates)
        fitted = fit_predictor(likelihood, covariates, none, none, learned)[0]
        return likelihood.inverse_link(fitted.working.predictor)

    others = [chance(own) for own in arms[1:]]
    chances = np.array([chance(arms[0]) if others[1:] else 1 - others[0], *others])
    return np.asarray(chances / chances.sum(axis=0))
