"""Models in which Z's effect is hard to fit, and a test that records its warnings.

Each model maps ``(rng, b)`` to ``(x, y, z)``, and the null holds if b = 0.
"""

import warnings

import numpy as np
from scipy.special import expit

import nnscit
from benchmarks import harness


def _noisy(rng, b, shared, z, noise):
    e, f = noise * rng.standard_normal((2, len(z)))
    return shared + e, shared + f + b * e, z


def _shared(signal, columns, noise=0.8, rows=1000, draw="standard_normal"):
    """A model in which X and Y are the same function of Z, plus normal noise."""

    def model(rng, b):
        z = getattr(rng, draw)((rows, columns))
        return _noisy(rng, b, signal(z), z, noise)

    return model


def _rounded(model):
    def rounded(rng, b):
        x, y, z = model(rng, b)
        return x.round(), y.round(), z

    return rounded


def _two_mixtures(signal, columns, draw):
    """A shared function of two orthogonal mixtures of all the columns."""

    def model(rng, b):
        z = draw(rng, (1000, columns))
        u, v = (z @ np.linalg.qr(rng.standard_normal((columns, 2)))[0]).T
        return _noisy(rng, b, signal(u, v), z, 1)

    return model


def _rare_outcomes(rng, b):
    z = rng.standard_normal((1000, 6))
    first, second, third = z.T[:3]
    log_odds = 0.9 * first + 0.45 * second**2 + np.where(third > 1, 0.8, 0)
    x = rng.binomial(1, expit(log_odds - 4.4))
    return x, rng.binomial(1, expit(log_odds - 3.9 + b * x)), z


def _sparse_counts(rng, b):
    z = rng.standard_normal((800, 5))
    rate = np.exp(0.8 * z[:, 0] + 0.5 * np.abs(z[:, 1]) - 2.6)
    x = rng.poisson(rate)
    return x, rng.poisson(rate * np.exp(b * (x > 0))), z


def _curved(effect):
    def model(rng, b):
        z, (e, f) = rng.standard_normal((150, 3)), rng.standard_normal((2, 150))
        return z[:, 0] + e, z[:, 0] + effect(b * e, e, f, z), z

    return model


UNEVEN = np.array([[1, 0.6, 1.5, 1, 0.8], [0, 0.5, -0.5, 0.2, 0]])

#: By kind, each model and the b of its alternative.
KINDS = {
    "Rare events": {
        "rare_outcomes": (_rare_outcomes, 1.5),
        "sparse_counts": (_sparse_counts, 0.7),
    },
    "A sharp function of many columns": {
        "largest": (_shared(lambda z: 2 * z[:, :6].max(1), 8), 0.12),
        "smallest": (_shared(lambda z: 7 * z[:, :5].min(1), 7, 0.6, 800, "random"), 0.13),
        "uneven_largest": (
            _shared(lambda z: 2 * (z[:, :5] * UNEVEN[0] + UNEVEN[1]).max(1), 8),
            0.12,
        ),
        "median": (_shared(lambda z: 3 * np.median(z[:, :5], axis=1), 7), 0.12),
        "majority": (_shared(lambda z: 2.0 * ((z[:, :5] > 0).sum(1) > 2), 6), 0.12),
        "any_above": (_shared(lambda z: 2.0 * (z[:, :6].max(1) > 1.2), 8), 0.12),
    },
    "Rounded or nearly determined": {
        "whole_units": (_rounded(_shared(lambda z: 4 * z[:, 0], 1, 0.2, 500)), 0.5),
        "rounded_sum": (_rounded(_shared(lambda z: 2 * z[:, 0] + z[:, 1], 3, 0.2, 600)), 0.5),
        "kinks": (_shared(lambda z: abs(z[:, 0]) + z[:, 1].clip(0), 2, 0.01, 500), 0.17),
    },
    "A narrow, intricate function": {
        "ripple": (_shared(lambda z: np.sin(12 * z[:, 0]), 5), 0.15),
        "spike": (_shared(lambda z: 4 * np.exp(-(((z[:, 0] - 0.3) / 0.04) ** 2)), 5), 0.12),
        "sawtooth": (_shared(lambda z: 2 * (3 * z[:, 0] % 1), 3, 0.5, 500), 0.2),
        "ring": (_shared(lambda z: 2.0 * (abs(np.hypot(*z.T[:2]) - 1.2) < 0.15), 5), 0.12),
        "squares": (_shared(lambda z: np.floor(4 * z).sum(1) % 2, 2, 0.5, 600, "random"), 0.15),
        "few_rows_of_squares": (
            _shared(lambda z: np.floor(4 * z).sum(1) % 2, 2, 0.5, 300, "random"),
            0.2,
        ),
        "stripes": (_shared(lambda z: np.sin(5 * z[:, :2].sum(1)), 4), 0.12),
    },
    "A bend beside a stronger effect": {
        "skewed_bend": (
            _two_mixtures(
                lambda u, v: 2 * u + 0.6 * abs(v), 30, lambda r, size: r.exponential(size=size) - 1
            ),
            0.12,
        ),
        "uniform_bend": (
            _two_mixtures(
                lambda u, v: 2 * np.tanh(u) + 0.6 * np.cos(1.5 * v),
                40,
                lambda r, size: r.uniform(-1.73, 1.73, size),
            ),
            0.12,
        ),
        "heavy_bend": (
            _two_mixtures(
                lambda u, v: 0.7 * u**2 + 0.5 * abs(v), 20, lambda r, size: r.standard_t(5, size)
            ),
            0.12,
        ),
    },
    "No linear dependence, in 150 rows": {
        "small_u_shape": (_curved(lambda be, e, f, z: be * e + f), 0.3),
        "small_spread": (_curved(lambda be, e, f, z: np.exp(be) * f), 0.35),
        "small_sign_flip": (_curved(lambda be, e, f, z: be * z[:, 1] + f), 0.4),
    },
}
CASES = {name: case for cases in KINDS.values() for name, case in cases.items()}


def watched(x, y, z, seed, **options):
    """Return the p-value, and whether the test warned."""
    with warnings.catch_warnings(
        record=True, action="always", category=nnscit.NNSCITWarning
    ) as seen:
        pvalue = nnscit.ci_test(x, y, z, rng=seed, progress=False, **options).pvalue
    return pvalue, bool(seen)


def trial(seed, case, dependent, **options):
    model, b = CASES[case]
    return watched(*model(np.random.default_rng(seed), b * dependent), seed + 1, **options)


def shares(results):
    """Of (p, warned) pairs, the shares rejected, warned of, and rejected with no warning."""
    p, warned = np.transpose(results)
    return {
        "rejected": harness.rejected(p),
        "warned": round(warned.mean(), 4),
        "misled": harness.rejected(np.where(warned, 1, p)),
        "runs": len(p),
    }
