"""Further null models, with the awkward features of real data.

Each maps ``(rng, n, d)`` to ``(x, y, z)`` with X independent of Y given Z, and needs d >= 5.
"""

import numpy as np
import pandas as pd
from scipy.special import expit


def noisy_pair(rng, shared, z, noise=0.5):
    """X and Y as the same signal plus independent normal noise."""
    e, f = noise * rng.standard_normal((2, len(z)))
    return shared + e, shared + f, z


def counts(rng, n, d):
    """Overdispersed counts with a log link."""
    z = rng.standard_normal((n, d))
    rate = np.exp(0.5 + 0.8 * z[:, 0] + 0.5 * z[:, 1] - 0.3 * z[:, 2] ** 2)
    return rng.poisson(rate), rng.poisson(rate * rng.gamma(2, 0.5, n)), z


def ratings(rng, n, d):
    """Five-point scales on every side, with correlated items in Z."""
    latent = 0.7 * rng.standard_normal((n, 1)) + 0.7 * rng.standard_normal((n, d))
    z = np.digitize(latent, [-1.2, -0.4, 0.4, 1.2])
    x, y, _ = noisy_pair(rng, 0.4 * (z[:, :3].sum(1) - 6) + 0.6 * (z[:, 3] == 4), z, 0.8)
    return np.digitize(x, [-1.5, -0.5, 0.5, 1.5]), np.digitize(y, [-2, -1.2, -0.5, 0.4]), z


def point_masses(rng, n, d):
    """Amounts that are often zero, in X, Y and Z."""
    z = rng.lognormal(size=(n, d)) * (rng.random((n, d)) < 0.6)
    m = (z[:, 0] > 0) + 0.7 * np.log1p(z[:, 1]) - 1
    x, y = (rng.random((2, n)) < expit(2 * m)) * np.exp(m + 0.7 * rng.standard_normal((2, n)))
    return x, y, z


def clusters(rng, n, d):
    """Twelve clusters in Z, each with a mean of its own."""
    label = rng.integers(12, size=n)
    z = rng.normal(0, 8 / d**0.5, (12, d))[label] + rng.standard_normal((n, d))
    # The signal is a function of Z, not of the hidden label, so that the null is exact.
    centres = np.array([z[label == k].mean(0) if (label == k).any() else z[0] for k in range(12)])
    nearest = ((z[:, None] - centres) ** 2).sum(2).argmin(1)
    return noisy_pair(rng, 0.7 * rng.standard_normal(12)[nearest], z, 1)


def heavy_tails(rng, n, d):
    """Student's t with 2 degrees of freedom in Z and in the noise."""
    z = rng.standard_t(2, (n, d))
    m = z[:, :3].sum(1)
    return m + rng.standard_t(2, n), m + rng.standard_t(2, n), z


def lognormal_sum(rng, n, d):
    """A linear effect of all the columns of a skewed Z."""
    z = rng.lognormal(size=(n, d))
    return noisy_pair(rng, z.sum(1) / d**0.5, z, 1)


def many_curves(rng, n, d):
    """A small, different curve in every column."""
    z = rng.standard_normal((n, d))
    return noisy_pair(rng, np.sin(1.5 * z + rng.uniform(0, 6.3, d)).sum(1) / d**0.5, z)


def three_way(rng, n, d):
    """A product of three columns, which no pair of them shows."""
    z = rng.standard_normal((n, d))
    return noisy_pair(rng, z[:, :3].prod(1), z)


def radial(rng, n, d):
    """A wave in the distance from the origin of three columns."""
    z = rng.standard_normal((n, d))
    return noisy_pair(rng, np.cos(2 * np.linalg.norm(z[:, :3], axis=1)), z)


def two_indices(rng, n, d):
    """The product of two dense mixtures of columns."""
    z = rng.standard_normal((n, d))
    u, v = (z @ np.linalg.qr(rng.standard_normal((d, 2)))[0]).T
    return noisy_pair(rng, u * np.tanh(2 * v), z)


def dense_scale(rng, n, d):
    """A shared spread that depends on every column."""
    z = rng.standard_normal((n, d))
    x, y = np.exp(0.5 * z.sum(1) / d**0.5) * rng.standard_normal((2, n))
    return x, y, z


def both_binary(rng, n, d):
    """A common and a rare event with the same non-linear risk."""
    z = rng.standard_normal((n, d))
    m = 1.5 * z[:, 0] + z[:, 1] ** 2 - 1
    return rng.random(n) < expit(m), rng.random(n) < expit(m - 3), z


def categories(rng, n, d):
    """Unordered categories in X and Z, with a slope for each category of Z."""
    z = pd.DataFrame(rng.standard_normal((n, d - 1)))
    group = rng.integers(6, size=n)
    m = rng.standard_normal(6)[group] + 0.7 * rng.standard_normal(6)[group] * z[0].to_numpy()
    choice = (np.outer(m, [-1, 0, 0.5, 1]) + rng.gumbel(size=(n, 4))).argmax(1)
    z["group"] = pd.Categorical(group)
    return pd.Series(choice, dtype="category"), m + rng.standard_normal(n), z


def real_covariates(rng, n, d):
    """Rows and columns of the RAND Health Insurance Experiment, with simulated X and Y."""
    from statsmodels.datasets import randhie

    table = randhie.load_pandas().data.to_numpy()
    z = table[rng.choice(len(table), n, replace=False)][:, rng.permutation(table.shape[1])[:d]]
    a, b, c = ((z[:, :3] - z[:, :3].mean(0)) / np.maximum(z[:, :3].std(0), 1e-9)).T
    return noisy_pair(rng, np.tanh(a) + np.sin(b) + np.tanh(a * c), z)


def boxes(rng, n, d):
    """Rules of eligibility: jumps where two conditions hold at once, and a change of slope."""
    z = rng.standard_normal((n, d))
    a, b, c = z[:, :3].T
    return noisy_pair(rng, 2 * (a > 0.2) * (b < 0.5) + (a < -0.4) * c, z)


def exclusive_or(rng, n, d):
    """A jump wherever one of two columns changes its sign."""
    z = rng.standard_normal((n, d))
    return noisy_pair(rng, np.sign(z[:, 0] * z[:, 1]), z, 1)


def precise(rng, n, d):
    """A smooth interaction measured with very little noise."""
    z = rng.uniform(-1, 1, (n, d))
    return noisy_pair(rng, np.exp(z[:, 0]) * np.cos(2 * z[:, 1] - z[:, 2]), z, 0.02)


def faint_fold(rng, n, d):
    """A dense curved direction too faint for either side to find among many columns."""
    z = rng.standard_normal((n, d))
    return noisy_pair(rng, 0.55 * np.abs(z.sum(1)) / d**0.5, z, 1)


def checkerboard(rng, n, d):
    """Jumps along a fine grid in two columns."""
    z = rng.uniform(0, 4, (n, d))
    return noisy_pair(rng, np.floor(z[:, :2]).sum(1) % 2, z)


NULLS = {
    model.__name__: model
    for model in (
        counts, ratings, point_masses, clusters, heavy_tails, lognormal_sum, many_curves,
        three_way, radial, two_indices, dense_scale, both_binary, categories, real_covariates,
        boxes, exclusive_or, precise, faint_fold, checkerboard,
    )
}  # fmt: skip
