"""True nulls in which Z drives more than the means: the spread, the skew or the modes.

The mean of a curve in X depends on the whole law of X given Z, so these try a test that looks for
curves. Each maps ``(rng, n)`` to ``(x, y, z)``.
"""

import numpy as np
from scipy.special import expit


def _alike(law):
    """X and Y as two independent draws from one law given Z."""

    def model(rng, n):
        z = rng.standard_normal((n, 4))
        return law(rng, *z.T[:3]), law(rng, *z.T[:3]), z

    return model


def _beside(law, outcome):
    """X from a law, and a Y whose mean follows what shapes it."""

    def model(rng, n):
        z = rng.standard_normal((n, 4))
        return law(rng, *z.T[:3]), outcome(rng, *z.T[:3]), z

    return model


def spread(rng, a, b, c):
    return a + np.exp(0.6 * b) * rng.standard_normal(len(a))


def spread_with_mean(rng, a, b, c):
    return (a + b) / 2 + (0.3 + np.abs(a + b) / 2) * rng.standard_normal(len(a))


def stepped_spread(rng, a, b, c):
    return 0.5 * a + np.where(b > 0.5, 2.5, 0.8) * rng.standard_normal(len(a))


def skew(rng, a, b, c):
    """Gamma noise of variance 1, from nearly normal to very skewed."""
    shape = np.exp(1 + 1.2 * b)
    return a + (rng.gamma(shape) - shape) / np.sqrt(shape)


def turning_skew(rng, a, b, c):
    return 0.5 * a + np.sign(b) * (rng.exponential(size=len(a)) - 1)


def two_modes(rng, a, b, c):
    """Z sets the odds of the upper mode."""
    return 4.0 * (rng.logistic(size=len(a)) < 1.5 * a + b) + 0.5 * c + rng.normal(0, 0.6, len(a))


def parting_modes(rng, a, b, c):
    """Z sets how far apart two modes are, at a constant variance."""
    gap = 0.95 * expit(2 * b)
    return a + gap * rng.choice([-1, 1], len(a)) + rng.normal(0, np.sqrt(1 - gap**2))


def heavy(rng, a, b, c):
    return a + np.sin(2 * b) + rng.standard_t(2, len(a))


def varying_tails(rng, a, b, c):
    return a + rng.standard_t(1.5 + 8 * expit(3 * b))


def mostly_zeros(rng, a, b, c):
    return (rng.logistic(size=len(a)) < a + b - 2) * rng.lognormal(0.5 * c - 0.3 * a, 0.7)


def few_values(rng, a, b, c):
    return np.digitize(a + np.exp(0.5 * b) * rng.standard_normal(len(a)), [-1.2, -0.3, 0.4, 1.5])


def dose(rng, a, b, c):
    return rng.lognormal(0.7 * a + 0.4 * b, 0.4)


def bent(rng, a, b, c):
    return 0.5 * a + 0.4 * np.abs(b) + 0.3 * np.tanh(2 * a * b) + rng.standard_normal(len(a))


def event(rng, a, b, c):
    return 1.0 * (rng.logistic(size=len(a)) < 1.5 * a + b - 1.5)


def count(rng, a, b, c):
    return rng.poisson(np.exp(0.7 * a + 0.4 * b))


ALIKE = [spread, spread_with_mean, stepped_spread, skew, turning_skew, two_modes, parting_modes]
ALIKE += [heavy, varying_tails, mostly_zeros, few_values]
BESIDE = [(spread, bent), (turning_skew, bent), (two_modes, bent), (heavy, bent)]
BESIDE += [(two_modes, event), (dose, event), (dose, count), (mostly_zeros, count)]
NULLS = {law.__name__: _alike(law) for law in ALIKE} | {
    f"{law.__name__}, {outcome.__name__}": _beside(law, outcome) for law, outcome in BESIDE
}
