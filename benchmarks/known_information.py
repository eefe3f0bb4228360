"""Models whose I(X;Y|Z) is known, in closed form or by quadrature.

``draw(case, nats, n, d, rng)`` sets a model's strength so that the information is `nats`. Z, e and
f are independent standard normal, and S is the sum of Z's d >= 3 columns over the root of d.
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import entr, expit
from scipy.stats import norm

# A grid for integrals over a standard normal variable.
NODES = np.linspace(-6, 6, 481)
WEIGHTS = norm.pdf(NODES) / norm.pdf(NODES).sum()
NOISE_ENTROPY = norm.entropy()


def gaussian(b, z, e, f, rng):
    """X = 2S + e, Y = 2S + be + f."""
    return 2 * _index(z) + e, 2 * _index(z) + b * e + f


def paper_1(b, z, e, f, rng):
    """X = e, Y = h·Z + 0.7(be + f), with h standard normal: the paper's Scenario I."""
    return e, z @ rng.standard_normal(z.shape[1]) + 0.7 * (b * e + f)


def curved_means(b, z, e, f, rng):
    """X = sin 2Z₁ + Z₂²/2 + e/2, Y = sin 2Z₁ + Z₂Z₃ + (be + f)/2."""
    wave = np.sin(2 * z[:, 0])
    return wave + z[:, 1] ** 2 / 2 + e / 2, wave + z[:, 1] * z[:, 2] + (b * e + f) / 2


def monotone(b, z, e, f, rng):
    """`gaussian`, with exp(X/2) for X and Y³ for Y."""
    x, y = gaussian(b, z, e, f, rng)
    return np.exp(x / 2), y**3


def u_shape(b, z, e, f, rng):
    """X = S + e, Y = S + be² + f."""
    return _index(z) + e, _index(z) + b * e**2 + f


def binary(b, z, e, f, rng):
    """X ~ Bernoulli(expit S), Y = S + bX + f."""
    x = rng.random(len(z)) < expit(_index(z))
    return x, _index(z) + b * x + f


def both_binary(b, z, e, f, rng):
    """X ~ Bernoulli(expit S), Y ~ Bernoulli(expit(S + b(X - 1/2)))."""
    x = rng.random(len(z)) < expit(_index(z))
    return x, rng.random(len(z)) < expit(_index(z) + b * (x - 0.5))


def sign_flip(b, z, e, f, rng):
    """X = e, Y = beZ₁ + f."""
    return e, b * e * z[:, 0] + f


def spread(b, z, e, f, rng):
    """X = Z₁ + e, Y = Z₁ + exp(be) f."""
    return z[:, 0] + e, z[:, 0] + np.exp(b * e) * f


def wave(b, z, e, f, rng):
    """X = e, Y = Z₁ + b sin 5e + f."""
    return e, z[:, 0] + b * np.sin(5 * e) + f


def _index(z):
    return z.sum(axis=1) / np.sqrt(z.shape[1])


def _linear_nats(b):
    return np.log1p(b * b) / 2


def _shift_nats(shifts, weights=WEIGHTS):
    """The information between a random shift and that shift plus f. Weights may have rows."""
    grid = np.arange(shifts.min() - 7, shifts.max() + 7, 0.1)
    return entr(weights @ norm.pdf(grid - shifts[:, None])).sum(axis=-1) * 0.1 - NOISE_ENTROPY


def _binary_nats(b):
    chances = np.column_stack([expit(-NODES), expit(NODES)])
    return WEIGHTS @ _shift_nats(np.array([0, b]), chances)


def _both_binary_nats(b):
    def entropy(p):
        return entr(p) + entr(1 - p)

    p, low, high = expit(NODES), expit(NODES - b / 2), expit(NODES + b / 2)
    given_x = p * entropy(high) + (1 - p) * entropy(low)
    return WEIGHTS @ (entropy(p * high + (1 - p) * low) - given_x)


def _spread_nats(b):
    """Y's size holds all the information, and its logarithm is be + log|f|."""
    grid = np.arange(-30, 15, 0.05)

    def density(t):
        return 2 * norm.pdf(np.exp(t)) * np.exp(t)

    return 0.05 * (entr(WEIGHTS @ density(grid - b * NODES[:, None])) - entr(density(grid))).sum()


NATS = {
    gaussian: _linear_nats,
    paper_1: _linear_nats,
    curved_means: _linear_nats,
    monotone: _linear_nats,
    u_shape: lambda b: _shift_nats(b * NODES**2),
    binary: _binary_nats,
    both_binary: _both_binary_nats,
    sign_flip: lambda b: WEIGHTS @ _linear_nats(b * NODES),
    spread: _spread_nats,
    wave: lambda b: _shift_nats(b * np.sin(5 * NODES)),
}
CASES = {model.__name__: model for model in NATS}


@cache
def strength(case, nats):
    """Return the b at which a model has this much information."""
    return brentq(lambda b: NATS[CASES[case]](b) - nats, 0, 10) if nats else 0.0


def draw(case, nats, n=1000, d=5, rng=None):
    """Return x (n,), y (n,) and z (n, d) with I(X;Y|Z) = `nats`."""
    rng = np.random.default_rng(rng)
    z, (e, f) = rng.standard_normal((n, d)), rng.standard_normal((2, n))
    return *CASES[case](strength(case, nats), z, e, f, rng), z
