"""Quick looks at a residual for structure that the fit still misses.

Each returns its best lead. All leads have one currency, the chi-squared gain less what the search
and the extra functions would gain on pure noise, so the simplest explanation is followed first.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from functools import partial

import numpy as np

from nnscit.methods.adaptive.covariates import Covariates
from nnscit.methods.adaptive.curves import SHORT, Curves, fit_index, full_length
from nnscit.methods.adaptive.span import Family, Span, chi2_score
from nnscit.methods.adaptive.transform import standardise
from nnscit.sample import Floats

# The price of one more function, in chi-squared. At 2 it must improve the prediction.
PRICE = 2.0
# Products are sought among this many columns; the work grows with its square.
MAX_PRODUCT_COLUMNS = 300
# Residuals are clipped here for the screens, so that one row cannot make a lead.
CLIP = 3.0
# How far above the edge of the noise an eigenvalue must be. Lower finds weaker curved directions,
# and spends d functions on a false one more often.
EDGE_MARGIN = 1.0
# Each link refits all the weights so far, and so some more of the noise.
MAX_LINKS = 2
MAX_EDGE_AXES = 4
MAX_EDGE_FACTORS = 6
SOFT_EDGE = 0.5
# A lead of this many functions must be worth twice as much to go first.
PATIENCE = 12


@dataclass(frozen=True)
class Lead:
    """A way to extend the fit, and the gain expected from it."""

    worth: float
    follow: Callable[[], object]
    n_functions: int = 1

    @property
    def priority(self) -> float:
        """The worth, discounted so that a large family waits for a small one that does as well."""
        return self.worth / (1 + self.n_functions / PATIENCE)


@dataclass(eq=False)
class Search:
    """A fit in progress, and the coordinates that have mattered so far."""

    covariates: Covariates
    span: Span
    columns: list[int] = field(default_factory=list)
    directions: list[Family] = field(default_factory=list)
    curved: list[int] = field(default_factory=list)
    regions: list[Family] = field(default_factory=list)
    n_links: int = 0
    exhausted: bool = False
    beyond_lines: Floats = field(init=False)
    step_variance: Floats = field(init=False)
    credit: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.credit = np.zeros(self.covariates.d)
        self.step_variance = self.covariates.thresholds[1].copy()

    def scores(self) -> Floats:
        """The clipped residual with mean 0 and variance 1."""
        r = np.clip(self.span.residual / self.span.noise**0.5, -CLIP, CLIP)
        r -= r.mean()
        return np.asarray(r / r.std(), dtype="f4")

    @contextmanager
    def crediting(self) -> Iterator[None]:
        """Share what is gained inside the block among the columns that it names."""
        before, named = self.span.unexplained, len(self.columns)
        yield
        columns = np.unique(np.array(self.columns[named:], dtype=int))
        self.credit[columns] += (before - self.span.unexplained) / max(len(columns), 1)

    def add_along(self, j: int, added: int) -> None:
        """Note that the last ``added`` functions are about column j, and may mimic its steps."""
        self.columns.append(j)
        if added:
            ordered = self.span.basis[-added:, self.covariates.thresholds[0][j]]
            self.step_variance[j] -= (np.cumsum(ordered, axis=1) ** 2).sum(0)


def surplus(chi2: Floats) -> Floats:
    """The best gain, after its price, from the first so many functions along the last axis."""
    return np.asarray(np.cumsum(chi2 - PRICE, axis=-1).max(axis=-1))


def curve(search: Search, r: Floats) -> Lead:
    """A curve along one column."""
    covariates = search.covariates
    worth = surplus((covariates.bends[0] @ r) ** 2)
    worth[search.curved] = -np.inf
    j = int(worth.argmax())
    curves, count = Curves.over(covariates.learning[j]), full_length(covariates.m)

    def follow() -> None:
        search.curved.append(j)
        search.add_along(j, search.span.offer(lambda z, _: curves(z[j], count), threshold=0))

    return Lead(worth[j] - 2 * np.log(2 * covariates.d), follow)


def many_curves(search: Search, r: Floats) -> Lead:
    """The same degree of curvature in many columns, each too weak to be seen alone."""
    covariates, (bends, weights) = search.covariates, search.covariates.bends
    chi2, present = ((bends @ r) ** 2).sum(0), covariates.bend_variances.sum(0)
    k = int(chi2_score(chi2, present).argmax())

    def family(z: Floats, _: Floats, curves: Curves) -> Floats:
        values = curves(z[: covariates.d], k + 2)
        return np.einsum("jk,jki->ji", weights[:, k, : k + 2], values)

    def follow() -> None:
        each = (bends[:, k] @ r) ** 2
        search.credit += each * search.span.unexplained / len(r)
        search.columns += list(np.flatnonzero(each > 2 * np.log(20 * len(each))))
        search.span.add(partial(family, curves=Curves.over(covariates.learning[: covariates.d])))

    return Lead(chi2[k] - present[k] - 3 * np.sqrt(2 * present[k]) - 4, follow, len(bends))


def step(search: Search, r: Floats) -> Lead:
    """A jump at a threshold of one column."""
    covariates, variance = search.covariates, search.step_variance
    order, _, ordered = covariates.thresholds
    slopes = (covariates.single @ r / len(r))[:, None]
    chi2 = np.cumsum(r.take(order) - slopes * ordered, axis=1) ** 2 / np.maximum(variance, 1)
    chi2 *= variance > 1
    j, i = divmod(int(chi2.argmax()), covariates.m)

    def follow() -> None:
        threshold = covariates.learning[j, order[j, i : i + 2]].mean()
        search.span.add(lambda z, _: z[j : j + 1])
        search.add_along(j, search.span.add(lambda z, _: 1.0 * (z[j : j + 1] > threshold)))
        search.regions.append(lambda z, _: 1.0 * (z[j] > threshold))
        variance[j, i] = 0

    return Lead(chi2[j, i] - 2 * np.log(100 * covariates.d), follow)


def edge(search: Search, r: Floats) -> Lead:
    """A jump, along a coordinate that matters, in the effect of another or of an earlier jump."""
    span, m = search.span, len(r)
    axes = [partial(column, j) for j in list(dict.fromkeys(search.columns[::-1]))[:MAX_EDGE_AXES]]
    axes += search.directions[-1:]
    if len(axes) < 2:
        return Lead(-np.inf, list)
    factors = axes + search.regions[-MAX_EDGE_FACTORS:]
    values = standardise(np.array([f(span.z, span.basis) for f in factors], dtype="f4"))
    order = np.argsort(values[: len(axes)], axis=1)
    # Each pair's threshold is placed roughly, and then judged against the whole fit.
    moments = values * r
    sums = np.cumsum((moments - moments.mean(axis=1, keepdims=True)).take(order, axis=1), axis=2)
    below = np.arange(1, m + 1, dtype="f4")
    places = (sums**2 / (below * (1 - below / m) + 10)).argmax(axis=2).clip(max=m - 2)
    ordered = np.take_along_axis(values[: len(axes)], order, axis=1)
    cuts = ordered[np.arange(len(axes)), places]
    beyond = values[: len(axes)] - cuts[:, :, None]
    sharp = _gains(
        span, ((beyond > 0) - (1 - (places[:, :, None] + 1) / m).astype("f4")) * values[:, None]
    )
    a, b = np.unravel_index(sharp.argmax(), sharp.shape)
    smooth = _gains(
        span, (np.tanh(beyond[a, b] / SOFT_EDGE) + 2 * places[a, b] / m - 1) * values[a]
    )

    def follow() -> None:
        axis, factor = axes[b], factors[a]
        along = axis(span.z, span.basis)
        cut = (along[beyond[a, b] > 0].min() + along[beyond[a, b] <= 0].max()) / 2

        def region(z: Floats, basis: Floats) -> Floats:
            return 1.0 * (axis(z, basis) > cut)

        def family(z: Floats, basis: Floats) -> Floats:
            inside, effect = region(z, basis), factor(z, basis)
            return np.array([inside, effect, inside * effect])

        span.add(family)
        search.regions.append(region)

    price = 2 * np.log(100 * sharp.size)
    return Lead(sharp[a, b] - price if sharp[a, b] > smooth else -np.inf, follow)


def column(j: int, z: Floats, _: Floats) -> Floats:
    return z[j]


def _gains(span: Span, functions: Floats) -> Floats:
    """The chi-squared gain of each function (..., m), if it alone were added."""
    flat = functions.reshape(-1, functions.shape[-1])
    square = np.einsum("ij,ij->i", flat, flat)
    new = square - ((flat @ span.basis.T.astype(flat.dtype)) ** 2).sum(axis=1)
    gains = (
        (flat @ span.residual.astype(flat.dtype)) ** 2
        / np.maximum(new, 1e-3 * square + 1)
        / span.noise
    )
    return gains.reshape(functions.shape[:-1])


def product(search: Search, r: Floats) -> Lead:
    """Products of two columns."""
    z = search.covariates.single
    among = np.arange(len(z))
    if len(z) > MAX_PRODUCT_COLUMNS:
        among = np.argsort(-interplay(search, r))[:MAX_PRODUCT_COLUMNS]
        z = z[among]
    weighted = z * r
    squares = np.triu(weighted @ z.T, 1) ** 2
    chi2 = squares / ((weighted * weighted) @ (z * z).T + 1)
    price = 2 * np.log(2 * chi2.size)

    def follow() -> None:
        left, right = among[np.argwhere(chi2 > max(price, chi2.max() / 2)).T]
        search.span.add(lambda z, _: np.vstack([z[left], z[right], z[left] * z[right]]))
        search.columns += [*left, *right]

    # The robust score above decides whether there is a lead, but understates a strong one.
    i, j = np.unravel_index(chi2.argmax(), chi2.shape)
    gain = squares[i, j] / (z[i] ** 2 @ z[j] ** 2 + 1) if chi2[i, j] > price else 0
    return Lead(max(gain, chi2[i, j]) - price, follow)


def direction(search: Search, r: Floats) -> Lead:
    """A curve along a mixture of many columns: an eigenvector of Zᵀ diag(residual) Z."""
    span, (components, white) = search.span, search.covariates.components
    d, m = min(len(white), len(r) // 8), len(r)
    white = white[:d]
    # Rows of equal length make the edge of the noise the same for any distribution of Z.
    rows = white.astype("f4")
    rows /= np.sqrt((rows * rows).mean(axis=0) + 0.5 / d)
    curvature = (rows * r) @ rows.T
    values = np.linalg.eigvalsh(curvature)
    top = int(np.abs(values).argmax())
    edge = 2 * np.sqrt(d * m) * (1 + 1.2 * d / m) + EDGE_MARGIN * np.sqrt(m)

    def follow() -> None:
        guess = np.linalg.eigh(curvature)[1][:, top].astype(float)
        fitted = fit_index(white, guess, span.residual, span.basis)
        before = span.unexplained
        span.add(add_index(search, lambda z, basis: components(z, basis)[:d], *fitted))
        loadings = (search.covariates.single @ (fitted[0] @ white)) ** 2
        search.credit += (before - span.unexplained) * loadings / loadings.sum()

    return Lead((values[top] ** 2 - edge**2) / (2 * m), follow, d)


def link(search: Search, r: Floats) -> Lead:
    """A curve along the fitted values themselves, as a link function makes."""
    span = search.span
    size, fitted = len(span.basis), span.target - span.residual
    if size == 1 or search.n_links == MAX_LINKS:
        return Lead(-np.inf, list)
    curves = Curves.over(fitted)
    gains = span.try_out(lambda z, _: curves(fitted, SHORT - 3)).gains

    def follow() -> None:
        search.n_links += 1
        inputs, centred = span.basis[1:size], span.target - span.target.mean()
        fit = fit_index(inputs, inputs @ centred, centred, span.basis[:1])
        tangent = add_index(search, lambda _, basis: basis[1:size], *fit)
        if span.growth > 1:
            span.add(tangent)

    return Lead(float(surplus(np.append(gains, 0) / span.noise)) - 5, follow, size)


def add_index(
    search: Search, inputs: Family, weights: Floats, curves: Curves, shape: Floats
) -> Family:
    """Add curves along an index, and the functions by which an error in the index would show."""
    count = full_length(search.covariates.m)

    def index(z: Floats, basis: Floats) -> Floats:
        return np.asarray(weights @ inputs(z, basis))

    def tangent(z: Floats, basis: Floats) -> Floats:
        return inputs(z, basis) * curves.slope(index(z, basis), shape)

    search.span.offer(lambda z, basis: curves(index(z, basis), count), threshold=-np.inf)
    search.directions.append(index)
    return tangent


def interplay(search: Search, r: Floats) -> Floats:
    """Score each column by how the residual's size varies with it, as any interaction makes it."""
    size = standardise(np.minimum(np.abs(r), CLIP * r.std())).astype("f4")
    linear = (search.covariates.single @ size)[:, None] / np.sqrt(len(r))
    worth = surplus(np.hstack([linear, search.covariates.bends[0][:, :4] @ size]) ** 2)
    worth[search.columns] = np.inf
    return worth


LEADS: tuple[Callable[[Search, Floats], Lead], ...] = (
    curve,
    many_curves,
    step,
    edge,
    product,
    direction,
    link,
)
