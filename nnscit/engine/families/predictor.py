"""The fit of a family's linear predictor: some columns, and a penalised function of Z."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nnscit._support.memory import chunks, require_memory
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.relevance import relevance
from nnscit.engine.adjustment.search import Search
from nnscit.engine.adjustment.smoother import on_any_rows
from nnscit.engine.adjustment.transform import standardise
from nnscit.engine.families.likelihood import Likelihood, Working
from nnscit.sample import Floats

# Unless the adjustment is linear, each standardised function of Z is shrunk by this many events'
# weight, so that few events give a finite fit.
PRIOR_EVENTS = 2.0
# The terms' penalties are multiplied by this, since a fit to noise inflates ratios.
STIFFNESS = 4.0
# Terms are sought in the residuals at most this often, since those show only a first-order error.
ROUNDS = 2
# Newton's steps end once the likelihood gains less than this, which leaves nine digits.
TOLERANCE, MAX_STEPS = 1e-9, 60


class Basis(NamedTuple):
    """Functions (k, n), and the ridge (k,) on each in units of a row's mean working weight."""

    functions: Floats
    penalty: Floats

    def beside(self, functions: Floats, penalty: Floats | float = 0.0) -> "Basis":
        """The same with further functions."""
        more = np.broadcast_to(penalty, len(functions))
        return Basis(np.vstack([self.functions, functions]), np.append(self.penalty, more))

    def after(self, count: int) -> "Basis":
        """The same without its first functions."""
        return Basis(self.functions[count:], self.penalty[count:])


class Projection:
    """Penalised least squares on a basis, in the metric of a likelihood's information.

    Call it on columns (k, n) for their residuals, whose scores are Neyman orthogonal to the fit.
    """

    def __init__(self, working: Working, basis: Basis) -> None:
        self._working, self.functions = working, basis.functions
        k, n = basis.functions.shape
        require_memory(
            24 * k * n, f"Fitting {k:,} terms in {n:,} rows", "Use fewer rows or levels."
        )
        self.gram = np.zeros((k, k))
        for part in chunks(k, n):
            self.gram[part] = working.information(self.functions[part]) @ self.functions.T
        # The baselines, or other functions, may have left nothing of a function.
        slight = 1e-12 * np.einsum("ki,ki->k", self.functions, self.functions) + 1e-100
        self.penalty = basis.penalty * working.weights.mean()
        self.hessian = self.gram + np.diag(self.penalty + slight * working.weights.mean())

    def __call__(self, columns: Floats) -> Floats:
        return columns - self.fit(self._working.information(columns))

    def fit(self, scores: Floats) -> Floats:
        """Return the change in the predictor (k, n) that the rows' scores (k, n) would make."""
        return np.linalg.solve(self.hessian, self.functions @ scores.T).T @ self.functions

    @property
    def df(self) -> float:
        """The effective degrees of freedom."""
        return float(np.trace(np.linalg.solve(self.hessian, self.gram)))


class Predictor(NamedTuple):
    """A likelihood, at the `coefficients` of a basis that maximise it.

    `step` is the last change in them, which stays large for those that run off to infinity.
    """

    likelihood: Likelihood
    basis: Basis
    coefficients: Floats
    working: Working
    step: Floats

    def refit(self, basis: Basis, likelihood: Likelihood | None = None) -> "Predictor":
        """Go on from here, with a basis that begins with this one."""
        start = np.pad(self.coefficients, (0, len(basis.penalty) - len(self.coefficients)))
        return maximise(likelihood or self.likelihood, basis, start)


def fit_predictor(
    likelihood: Likelihood,
    covariates: Covariates,
    free: Floats,
    shrunk: Floats,
    learned: Iterable[Floats] = (),
) -> tuple[Predictor, Floats]:
    """Fit some `free` columns, some standardised `shrunk` ones, and Z. Also return Z's relevance.

    A first fit has Z's linear terms. Further terms, and their penalties, are those that predict its
    residuals (Therneau, Grambsch and Fleming, 1990).
    """
    n = covariates.n
    linear = np.vstack([shrunk, covariates.free[1:] * n**0.5])
    ridge = prior_ridge(likelihood.at(np.zeros(n))) * covariates.flexible
    basis = Basis(free, np.zeros(len(free))).beside(linear, ridge)
    fitted = maximise(likelihood, basis, np.zeros(len(basis.penalty)))
    lines = fitted.coefficients[len(free) :] @ linear
    of_z = fitted.working.predictor - fitted.coefficients[: len(free)] @ free
    mattered = np.zeros(len(covariates.given.names))
    for _ in range(ROUNDS if covariates.flexible else 1):
        if covariates.flexible and not covariates.additive:
            fitted = fitted.refit(fitted.basis, fitted.likelihood.dispersed(fitted.working))
        working, root = fitted.working, fitted.working.weights.mean() ** 0.5
        search = Search(standardise(lines * root + working.pearson), covariates).select()
        selected, fit = bool(search.fit.terms), search.finish(learned)
        # A level with no cases has a predictor of about minus infinity.
        whole = (of_z.clip(np.median(of_z) - 5) * root + working.pearson)[fit.rows]
        mattered = np.maximum(mattered, relevance(whole, fit, covariates))
        if fit.terms:
            functions = on_any_rows(fit.free, fit.terms)(slice(None))[len(fit.free) :]
            fitted = fitted.refit(fitted.basis.beside(functions, STIFFNESS * fit.penalty))
        if not selected:
            break
        lines = 0 * lines
    return fitted, mattered


def prior_ridge(working: Working) -> float:
    """The ridge of PRIOR_EVENTS, in the units of a `Basis`."""
    return PRIOR_EVENTS * working.dispersion / float(working.weights.mean())


def maximise(likelihood: Likelihood, basis: Basis, coefficients: Floats) -> Predictor:
    """Take Newton's steps from some coefficients, halving any that lowers the likelihood."""
    working = likelihood.at(coefficients @ basis.functions)
    enough = TOLERANCE * likelihood.at(np.zeros(len(working.weights))).dispersion
    system, gain = Projection(working, basis), np.inf
    for _ in range(MAX_STEPS):
        gradient = basis.functions @ working.residual - system.penalty * coefficients
        whole = step = np.linalg.solve(system.hessian, gradient)
        gain, last = whole @ gradient, gain
        before = working.log_likelihood - system.penalty @ coefficients**2 / 2
        for _ in range(30):
            working = likelihood.at((coefficients + step) @ basis.functions)
            after = working.log_likelihood - system.penalty @ (coefficients + step) ** 2 / 2
            if after >= before - 1e-10 * abs(before):
                break
            step = step / 2
        coefficients = coefficients + step
        if gain <= enough:
            break
        # Among many functions it pays to keep the information, while the gains still fall fast.
        if gain > last / 10 or not basis.penalty.any():
            system = Projection(working, basis)
    return Predictor(likelihood, basis, coefficients, working, whole)
