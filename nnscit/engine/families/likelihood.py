"""What every family with a link has: a likelihood, and its derivatives at a linear predictor."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

from nnscit.sample import Floats


class Working(ABC):
    """A likelihood at one linear predictor, with the baseline of each level at its best.

    Attributes
    ----------
    predictor : ndarray of shape (n,)
        With those baselines, where they are intercepts.
    log_likelihood : float
    residual : ndarray of shape (n,)
        The derivative in each row's predictor: its weight times observed less expected.
    weights : ndarray of shape (n,)
        The positive working weights, which are the information if the baselines are known.
    pearson : ndarray of shape (n,)
        The residual in units of its standard deviation, which has mean zero given Z.
    dispersion : float
        The variance of a score over its information.
    """

    predictor: Floats
    log_likelihood: float
    residual: Floats
    weights: Floats
    pearson: Floats
    dispersion: float = 1.0

    @abstractmethod
    def information(self, columns: Floats) -> Floats:
        """Multiply columns (k, n) by the information matrix of the rows' predictors."""

    def centred(self, columns: Floats) -> Floats:
        """Return columns (k, n) less what the baselines take of them."""
        return self.information(columns) / self.weights

    def terms(self, columns: Floats) -> Floats:
        """Return each row's term (k, n) in the scores of columns."""
        return self.centred(columns) * self.residual


class Likelihood(ABC):
    """A response, in levels that each have a baseline of their own."""

    #: Whether rows are compared only within sets, so that their terms are tied together.
    conditional: ClassVar[bool] = False

    @abstractmethod
    def at(self, predictor: Floats) -> Working:
        """Evaluate it at a linear predictor (n,)."""

    def dispersed(self, working: Working) -> Self:
        """Weight the rows for any overdispersion that a fit shows."""
        return self
