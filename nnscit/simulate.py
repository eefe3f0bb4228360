"""Simulated data in which the truth about X and Y given Z is known.

:func:`draw` makes one data set, and :data:`SCENARIOS` lists the models.

In the formulas, e and f are noise and S is (Z1 + ... + Zd) / sqrt(d). Z, e and f are independent
standard normal unless the formula says otherwise. A link is one of v^2, v^3, tanh v and cos v. An
l1 vector has U(0, 1) entries scaled to sum to 1. Links and coefficients are drawn anew for each
data set. Where a formula has b, b is 0 under the null and as stated under the alternative.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.random import Generator

from nnscit.sample import Floats

__all__ = ["SCENARIOS", "Scenario", "draw"]

_Data = tuple[Floats, Floats, Floats]
_Model = Callable[[Generator, int, int, float], _Data]


@dataclass(frozen=True)
class Scenario:
    """One entry of :data:`SCENARIOS`.

    Attributes
    ----------
    formula : str
        The model, in the notation of this module.
    null : bool
        True if it can be drawn with X independent of Y given Z.
    alternative : bool
        True if it can be drawn with X and Y dependent given Z.
    min_d : int
        The fewest columns of Z that the formula needs.

    Examples
    --------
    >>> from nnscit.simulate import SCENARIOS
    >>> SCENARIOS["collider"].null, SCENARIOS["collider"].alternative
    (False, True)
    """

    formula: str
    null: bool
    alternative: bool
    min_d: int
    _model: _Model = field(repr=False)
    _b: float = field(repr=False)


def draw(
    name: str, n: int = 1000, d: int = 5, *, dependent: bool | None = None, rng: Any = None
) -> _Data:
    """Draw one data set from a scenario.

    Parameters
    ----------
    name : str
        A key of :data:`SCENARIOS`.
    n : int
        The number of rows.
    d : int
        The number of columns of Z.
    dependent : bool, optional
        False for the null, in which X is independent of Y given Z, and True for the alternative.
        The default is the null if the scenario has one.
    rng : int or numpy.random.Generator, optional
        Anything that :func:`numpy.random.default_rng` takes.

    Returns
    -------
    x, y : ndarray of shape (n,)
        The variables to test.
    z : ndarray of shape (n, d)
        The variables to condition on.

    Examples
    --------
    >>> from nnscit import simulate
    >>> x, y, z = simulate.draw("dense", n=200, d=3, dependent=True, rng=0)
    >>> x.shape, y.shape, z.shape
    ((200,), (200,), (200, 3))
    """
    if not isinstance(name, str) or name not in SCENARIOS:
        raise ValueError(f"Unknown scenario {name!r}. Choose from: {', '.join(SCENARIOS)}.")
    scenario = SCENARIOS[name]
    _check_size("n", n, 1, name)
    _check_size("d", d, scenario.min_d, name)
    if dependent is None:
        dependent = not scenario.null
    if not isinstance(dependent, bool | np.bool_):
        raise TypeError(f"dependent must be True, False or None, not {dependent!r}.")
    if not (scenario.alternative if dependent else scenario.null):
        only = "a null" if scenario.null else "an alternative"
        raise ValueError(f"Scenario {name!r} is only {only}: use dependent={not dependent}.")
    return scenario._model(np.random.default_rng(rng), n, d, scenario._b if dependent else 0.0)


def _check_size(label: str, value: object, least: int, name: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{label} must be an integer, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"Scenario {name!r} needs {label} of at least {least}, not {value}.")


def _normals(rng: Generator, n: int, d: int) -> _Data:
    return rng.normal(size=n), rng.normal(size=n), rng.normal(size=(n, d))


def _index(z: Floats) -> Floats:
    return z.sum(axis=1) / np.sqrt(z.shape[1])


def _l1_vector(rng: Generator, d: int) -> Floats:
    entries = rng.uniform(size=d)
    return entries / entries.sum()


def _link(rng: Generator, v: Floats) -> Floats:
    return (v**2, v**3, np.tanh(v), np.cos(v))[rng.integers(4)]


def _paper(
    rng: Generator,
    n: int,
    d: int,
    b: float,
    *,
    covariates: Callable[[Generator, tuple[int, int]], Floats],
    link: Callable[[Generator, Floats], Floats] = lambda rng, v: v,
) -> _Data:
    z = covariates(rng, (n, d))
    e, f = rng.normal(size=(2, n))
    if b:
        return e, link(rng, z @ rng.normal(size=d) + b * e) + 0.7 * f, z
    x = link(rng, z @ _l1_vector(rng, d) + 0.7 * e)
    return x, link(rng, z @ _l1_vector(rng, d) + 0.7 * f), z


_paper_1 = partial(_paper, covariates=lambda rng, shape: rng.normal(0.7, 1, shape))
_paper_2 = partial(_paper, covariates=lambda rng, shape: rng.laplace(0, 1, shape))
_paper_3 = partial(_paper, covariates=lambda rng, shape: rng.uniform(-2.5, 2.5, shape))
_paper_4 = partial(_paper, covariates=lambda rng, shape: rng.normal(0, 1, shape), link=_link)


def _paper_fit_1(rng: Generator, n: int, d: int, b: float) -> _Data:
    return rng.uniform(size=n), rng.normal(size=n), rng.normal(0.7, 1, (n, d))


def _paper_fit_2(rng: Generator, n: int, d: int, b: float) -> _Data:
    z = rng.normal(0.7, 1, (n, d))
    return z @ _l1_vector(rng, d) + 0.7 * rng.normal(size=n), rng.normal(size=n), z


def _chain(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, noise = _normals(rng, n, d)
    a, c = rng.uniform(0, 0.3, (2, d))
    z = np.outer(1 + e, a) + noise
    return 1 + e, z @ c + f, z


def _collider(rng: Generator, n: int, d: int, b: float) -> _Data:
    x, y = rng.normal(1, 1, (2, n))
    a, c = rng.uniform(0.5, 1, (2, d))
    return x, y, np.outer(x, a) + np.outer(y, c) + rng.uniform(-1, 1, (n, d))


def _unrelated(rng: Generator, n: int, d: int, b: float) -> _Data:
    return _normals(rng, n, d)


def _one_sided(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    return 2 * _index(z) + e, f, z


def _dense(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    return 2 * _index(z) + e, 2 * _index(z) + b * e + f, z


def _sparse(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    m = np.sin(2 * z[:, 0]) + z[:, 1] ** 2 / 2
    return m + e / 2, m + (b * e + f) / 2, z


def _interaction(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    m = z[:, 0] * z[:, 1]
    return m + e / 2, m + f / 2, z


def _folded(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    m = np.abs(_index(z))
    return m + 0.7 * e, m + 0.7 * f, z


def _shared_scale(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    scale = np.exp(0.6 * z[:, 0])
    return scale * e, scale * f, z


def _post_nonlinear(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    m = _index(z) + b * rng.normal(size=n)
    return _link(rng, m + e / 2), _link(rng, m + f / 2), z


def _cauchy(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f = rng.standard_cauchy((2, n))
    z = rng.normal(size=(n, d))
    return z.mean(axis=1) + e, z.mean(axis=1) + b * e + f, z


def _treatment(rng: Generator, n: int, d: int, b: float) -> _Data:
    _, f, z = _normals(rng, n, d)
    m = z[:, 0] + z[:, 1]
    x = (rng.logistic(size=n) < 1.5 * m).astype(float)
    return x, m + b * x + f, z


def _sensors(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f = rng.normal(size=(2, n))
    z = rng.uniform(size=(n, d))
    m = 3 * z[:, 0] + 2 * z[:, 1] + z[:, 2]
    return m + 0.05 * e, m * (1 + 0.3 * z[:, 3]) + 0.05 * f, z


def _skewed(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, log_z = _normals(rng, n, d)
    z = np.exp(log_z)
    m = log_z[:, 0] + np.sqrt(z[:, 1])
    return m + e / 2, np.exp((m + f / 2) / 2), z * 10.0 ** rng.integers(-3, 4, d)


def _steps(rng: Generator, n: int, d: int, b: float) -> _Data:
    common, f, own = _normals(rng, n, d)
    z = (common[:, None] + own) / np.sqrt(2)
    m = 1.5 * (z[:, 1] > 0.3) + (z[:, 2] < -0.5)
    e = rng.exponential(size=n)
    return m + e, m + b * e + f, z


def _censored(rng: Generator, n: int, d: int, b: float) -> _Data:
    z = rng.uniform(-1.7, 1.7, (n, d))
    m = z[:, 0] + z[:, 1] * z[:, 2] / 2
    e, f = rng.logistic(size=n) / 1.8, rng.normal(size=n)
    return np.maximum(0, m + e), np.minimum(1, m + b * e + f), z


def _u_shape(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    return z[:, 0] + e, z[:, 0] + 0.12 * e**2 + f, z


def _spread(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    return z[:, 0] + e, z[:, 0] + np.exp(0.12 * e) * f, z


def _sign_flip(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    return e, 0.2 * e * z[:, 0] + f, z


def _wave(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    return e, z[:, 0] + 0.5 * np.sin(5 * e) + f, z


def _high_values(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    x = 1.5 * z[:, 0] + e
    return x, z[:, :2].sum(axis=1) + np.where(x > 2.5, b, 0) + f, z


def _dose_curve(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    dose = z[:, :2] @ [1, 0.5] + 0.6 * e
    return dose, z[:, 0] + b * np.cos(1.8 * dose) + f, z


def _risk_curve(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, _, z = _normals(rng, n, d)
    log_x = (z[:, 0] + e) / 2
    log_odds = z[:, :2].sum(axis=1) - 1.5 + b * log_x**2
    return np.exp(log_x), (rng.logistic(size=n) < log_odds).astype(float), z


def _one_subgroup(rng: Generator, n: int, d: int, b: float) -> _Data:
    _, f, z = _normals(rng, n, d)
    z[:, 0] = rng.binomial(1, 0.2, n)
    x = (rng.logistic(size=n) < z[:, 1]).astype(float)
    return x, z[:, 0] * (1 + b * x) + z[:, 1] + f, z


def _volatility(rng: Generator, n: int, d: int, b: float) -> _Data:
    e, f, z = _normals(rng, n, d)
    scale = np.exp(b * rng.normal(size=n))
    return z[:, 0] + scale * e, z[:, 0] + scale * f, z


def _null(model: _Model, formula: str, *, min_d: int = 1) -> Scenario:
    return Scenario(formula, True, False, min_d, model, 0.0)


def _alternative(model: _Model, formula: str) -> Scenario:
    return Scenario(formula, False, True, 1, model, 1.0)


def _both(model: _Model, formula: str, *, b: float, min_d: int = 1) -> Scenario:
    return Scenario(f"{formula}; b = {b:g}", True, True, min_d, model, b)


_LINEAR = (
    "Null: X = a.Z + 0.7e, Y = c.Z + 0.7f, with l1 vectors a, c. "
    "Alternative: X = e, Y = h.Z + bX + 0.7f, with h standard normal"
)
_LINKED = (
    "Null: X = link(a.Z + 0.7e), Y = link(c.Z + 0.7f), with l1 vectors a, c. "
    "Alternative: X = e, Y = link(h.Z + bX) + 0.7f, with h standard normal"
)

#: The scenarios by name. ``paper_1`` to ``paper_4`` are Scenarios I to IV of Li et al. (2023),
#: ``paper_fit_1`` and ``paper_fit_2`` their checks of the sampler (to which an unrelated Y is
#: added), and ``chain`` and ``collider`` their Examples 1 and 2.
SCENARIOS: Mapping[str, Scenario] = MappingProxyType(
    {
        "paper_1": _both(_paper_1, f"Z ~ N(0.7, 1). {_LINEAR}", b=2),
        "paper_2": _both(_paper_2, f"Z ~ Laplace(0, 1). {_LINEAR}", b=2),
        "paper_3": _both(_paper_3, f"Z ~ U(-2.5, 2.5). {_LINEAR}", b=2),
        "paper_4": _both(_paper_4, _LINKED, b=2),
        "paper_fit_1": _null(_paper_fit_1, "Z ~ N(0.7, 1); X ~ U(0, 1), Y = f"),
        "paper_fit_2": _null(_paper_fit_2, "Z ~ N(0.7, 1); X = a.Z + 0.7e, Y = f; l1 vector a"),
        "chain": _null(_chain, "X ~ N(1, 1), Z = Xa + N(0, I), Y = c.Z + f; a, c ~ U(0, 0.3)"),
        "collider": _alternative(
            _collider, "X, Y ~ N(1, 1), Z = Xa + Yc + U(-1, 1); a, c ~ U(0.5, 1)"
        ),
        "unrelated": _null(_unrelated, "X = e, Y = f"),
        "one_sided": _null(_one_sided, "X = 2S + e, Y = f"),
        "dense": _both(_dense, "X = 2S + e, Y = 2S + be + f", b=0.1),
        "dense_strong": _alternative(_dense, "X = 2S + e, Y = 2S + e + f"),
        "sparse": _both(
            _sparse, "m = sin 2Z1 + Z2^2/2; X = m + e/2, Y = m + (be + f)/2", b=0.12, min_d=2
        ),
        "interaction": _null(_interaction, "X = Z1 Z2 + e/2, Y = Z1 Z2 + f/2", min_d=2),
        "folded": _null(_folded, "X = |S| + 0.7e, Y = |S| + 0.7f"),
        "shared_scale": _null(_shared_scale, "X = exp(0.6 Z1) e, Y = exp(0.6 Z1) f"),
        "post_nonlinear": _both(
            _post_nonlinear, "m = S + b N(0, 1); X = link(m + e/2), Y = link(m + f/2)", b=0.3
        ),
        "cauchy": _both(_cauchy, "e, f Cauchy; X = mean(Z) + e, Y = mean(Z) + be + f", b=0.05),
        "treatment": _both(
            _treatment, "m = Z1 + Z2; X ~ Bernoulli(expit(1.5m)), Y = m + bX + f", b=0.25, min_d=2
        ),
        "sensors": _null(
            _sensors,
            "Z ~ U(0, 1); m = 3Z1 + 2Z2 + Z3; X = m + 0.05e, Y = m(1 + 0.3 Z4) + 0.05f",
            min_d=4,
        ),
        "skewed": _null(
            _skewed,
            "Z lognormal; m = log Z1 + sqrt Z2; X = m + e/2, Y = exp((m + f/2)/2); "
            "then each column of Z is multiplied by a power of ten from 0.001 to 1000",
            min_d=2,
        ),
        "steps": _both(
            _steps,
            "Z has all correlations 0.5; m = 1.5[Z2 > 0.3] + [Z3 < -0.5]; e exponential; "
            "X = m + e, Y = m + be + f",
            b=0.12,
            min_d=3,
        ),
        "censored": _both(
            _censored,
            "Z ~ U(-1.7, 1.7); m = Z1 + Z2 Z3/2; e logistic/1.8; "
            "X = max(0, m + e), Y = min(1, m + be + f)",
            b=0.15,
            min_d=3,
        ),
        "u_shape": _alternative(_u_shape, "X = Z1 + e, Y = Z1 + 0.12e^2 + f"),
        "spread": _alternative(_spread, "X = Z1 + e, Y = Z1 + exp(0.12e) f"),
        "sign_flip": _alternative(_sign_flip, "X = e, Y = 0.2e Z1 + f"),
        "wave": _alternative(_wave, "X = e, Y = Z1 + 0.5 sin 5e + f"),
        "high_values": _both(
            _high_values, "X = 1.5Z1 + e, Y = Z1 + Z2 + b[X > 2.5] + f", b=0.85, min_d=2
        ),
        "dose_curve": _both(
            _dose_curve, "X = Z1 + Z2/2 + 0.6e, Y = Z1 + b cos 1.8X + f", b=0.3, min_d=2
        ),
        "risk_curve": _both(
            _risk_curve,
            "X = exp((Z1 + e)/2), Y ~ Bernoulli(expit(Z1 + Z2 - 1.5 + b (log X)^2))",
            b=0.55,
            min_d=2,
        ),
        "one_subgroup": _both(
            _one_subgroup,
            "Z1 ~ Bernoulli(0.2); X ~ Bernoulli(expit(Z2)), Y = Z1 + Z2 + bX Z1 + f",
            b=0.7,
            min_d=2,
        ),
        "volatility": _both(_volatility, "s = exp(b N(0, 1)); X = Z1 + se, Y = Z1 + sf", b=0.3),
    }
)
