"""Robust errors of weighted sums of Y, with corrections for small samples.

For the unpenalised terms they are HC2 for rows and CR2 for clusters (Bell and McCaffrey, 2002),
with the degrees of freedom of Imbens and Kolesár (2016). Smooth terms have no hat matrix to hand,
so what they hide beyond that is measured on errors simulated from a random-effects model. It is
made up twice over, as in HC3, which pays for the fits' choice of terms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nnscit.engine.design.clusters import Clusters, random_signs
from nnscit.engine.design.leverage import Leverage
from nnscit.sample import Floats, Ints

# A cluster whose residuals show less than this share of its errors' variance, as a lone treated
# group's do, is taken to be as noisy as the others.
MIN_VISIBLE = 0.02

#: From the weights (n,) of a sum to the variance (G,) of each cluster's part in it.
Variances = Callable[[Floats], Floats]


class Unpenalised(NamedTuple):
    """The terms that regression would have.

    `absorb` removes the fixed effects that are not among the `leverage`'s columns. They leave the
    share `room` of the variance of each cluster's sum.
    """

    leverage: Leverage
    absorb: Callable[[Floats], Floats]
    room: float


class Sandwich:
    """The errors of a model whose residuals are `noise` (n,), each times the root of its weight.

    `remove` is the linear map that made those, and `spread` (n,) is how the errors' standard
    deviation is supposed to vary. `order` lists the rows in a way that does not depend on the
    caller's order. Without `corrected`, the errors are those of survey sampling's linearisation.
    """

    def __init__(
        self,
        noise: Floats,
        remove: Callable[[Floats], Floats],
        unpenalised: Unpenalised,
        spread: Floats,
        order: Ints,
        corrected: bool = True,
    ) -> None:
        self.clusters = clusters = unpenalised.leverage.clusters
        self._unpenalised, self._spread, self.corrected = unpenalised, spread, corrected
        n, rng = len(noise), np.random.default_rng(0)
        count = int(np.clip(2**16 // n, 16, 256))
        errors = random_signs(Clusters(np.arange(n)), order, count, rng)
        self._shared = clusters.correlation(noise / spread) if len(clusters) < n else 0.0
        if self._shared:
            errors *= (1 - self._shared) ** 0.5
            errors += self._shared**0.5 * random_signs(clusters, order, count, rng)
        errors *= spread
        self._errors = errors
        self._left = remove(self._errors)

    def parts(self, weights: Floats, y: Floats, fitted: Floats, more: Floats | float = 0) -> Floats:
        """Return each cluster's part (k, G) in the errors of ``weights @ y``.

        The parts times their transpose are the covariance. Residuals are taken about the
        orthonormal columns `fitted` (r, n), and the square of each is raised by `more`.
        """
        sums, count = self.clusters.sums, len(self.clusters)
        noise = y - y @ fitted.T @ fitted
        if not self.corrected:
            return sums(weights * noise) * np.sqrt(count / (count - 1))
        left = self._left - self._left @ fitted.T @ fitted
        true, seen = self._variances(self._errors), self._variances(left)
        typical = noise.var() / max(left.var(), MIN_VISIBLE)
        del left
        restored = self._unpenalised.leverage.beside(fitted).restore(noise)
        divisor = self._shown(weights, fitted, seen).clip(0.1, 1) * self._unpenalised.room**0.5

        parts = np.empty((len(weights), count))
        for k, each in enumerate(weights):
            own, variance = sums(each * restored) / divisor, true(each)
            unseen = seen(each) < MIN_VISIBLE * variance
            added = sums(each**2 * more) + typical * variance * unseen
            parts[k] = np.where(added > 0, np.copysign(np.hypot(own, added**0.5), sums(each)), own)
        return parts

    def rescaled(self, terms: Floats, weights: Floats, fitted: Floats) -> Floats:
        """The same from the rows' own terms (k, n), which are only near to such weighted sums."""
        count = len(self.clusters)
        shown = self._visible(weights, fitted) if self.corrected else 1 - 1 / count
        return np.asarray(self.clusters.sums(terms) / np.sqrt(np.clip(shown, 0.1, 1)))

    def simulated(self, weights: Floats) -> Floats:
        """The clusters' sums (count, G) of simulated residuals with some weights (n,)."""
        return self.clusters.sums(weights * self._left)

    def _shown(self, weights: Floats, fitted: Floats, seen: Variances) -> Floats:
        """The share (G,) of what regression's residuals would show that the smooth terms leave."""
        leverage, absorb, _ = self._unpenalised
        true = self._variances(self._errors)
        unsmoothed = self._variances(leverage.beside(fitted).residuals(absorb(self._errors)))
        shown, whole = np.zeros((2, len(self.clusters)))
        for each in weights:
            shares = true(each)
            shares /= shares.sum()
            shown += shares * seen(each) / unsmoothed(each)
            whole += shares
        return np.asarray(shown / whole)

    def _visible(self, weights: Floats, fitted: Floats) -> Floats:
        """The share (k, G) of the variance of each cluster's weighted sum that residuals show."""
        seen = self._variances(self._left - self._left @ fitted.T @ fitted)
        true = self._variances(self._errors)
        return np.array([seen(each) / true(each) for each in weights])

    def degrees_of_freedom(self, weights: Floats, fitted: Floats) -> Floats:
        """Those (k,) of the errors. A cluster that shows nothing of its own has few."""
        leverage = self._unpenalised.leverage.beside(fitted)
        true = np.array([*map(self._variances(self._errors), weights)])
        unseen = self._visible(weights, fitted) < MIN_VISIBLE
        hidden = np.vecdot(true, unseen) / true.sum(axis=1)
        dof = leverage.degrees_of_freedom(weights, self._covariance)
        return np.asarray(np.minimum(dof, 2 / (hidden**2 + 1e-300)))

    def _covariance(self, vectors: Floats) -> Floats:
        """Multiply vectors (..., n) by the covariance of the simulated errors."""
        scaled, clusters = vectors * self._spread, self.clusters
        if self._shared:
            scaled += self._shared * (clusters.sums(scaled)[..., clusters.codes] - scaled)
        scaled *= self._spread
        return scaled

    def _variances(self, errors: Floats) -> Variances:
        """Measure those on simulated errors (count, n). Single rows need only their mean square."""
        if len(self.clusters) == errors.shape[1]:
            errors = np.sqrt(np.einsum("ki,ki->i", errors, errors) / len(errors))[None]

        def variances(weights: Floats) -> Floats:
            squares = (self.clusters.sums(weights * errors) ** 2).mean(axis=0)
            # A cluster with no weight but for rounding error counts as seen.
            return np.asarray(squares + 1e-16 * (weights @ weights) + 1e-300)

        return variances
