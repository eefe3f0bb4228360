"""The family of a variable that has a mean, fitted from that variable and Z alone.

Keeping X and Y apart makes the errors of their fits independent, so that the test's bias is the
product of both (Shah and Peters, 2020). It also lets many tests share one fit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np

from nnscit._support.ties import rounded
from nnscit.engine.adjustment import Covariates, Regression, Remove, regress
from nnscit.engine.adjustment.covariates import require_room
from nnscit.engine.adjustment.transform import remove_units
from nnscit.engine.adjustment.within import Within
from nnscit.engine.design.blocks import BlockSampler
from nnscit.engine.families.counts import poisson_residual
from nnscit.engine.families.features import Shape, features_of, uncorrelated
from nnscit.sample import Floats, Ints, Layout, Sample, Variable

# A variable with more numeric columns than this is tested through linear features alone: the
# pairs of columns, and of features, grow with the square.
MAX_RICH_COLUMNS = 10


@dataclass(frozen=True, eq=False)
class Adjusted:
    """A variable of p encoded columns given Z.

    Attributes
    ----------
    target, mean, scale : ndarray of shape (p, n)
        As in `Regression`, for each column.
    features : ndarray of shape (k, n)
        Functions of the columns, adjusted for Z. The first p are the linear ones.
    shapes, owners, prior : ndarray of shape (k,)
        The ``Shape`` of each feature, the column that it is of, and its share of a random curve.
    straight : ndarray of shape (k,)
        Each feature's covariance with its column before that was compressed. So a dependence that
        is a line in the caller's units gives scores in these proportions.
    steps : ndarray of shape (p,)
        The least gap between a discrete column's values, in the units of its linear feature.
    df, relevance
        The largest of the columns', as in `Regression`.
    maps : tuple of callable
        What made each column's residual, and then any cells that were removed from all.
    """

    target: Floats
    mean: Floats
    scale: Floats
    features: Floats
    shapes: Ints
    owners: Ints
    prior: Floats
    straight: Floats
    steps: Floats
    df: float
    relevance: Floats
    maps: tuple[Remove, ...]
    nbytes: int

    #: Whether strata can remove Z, and whether the rows of a stratum are then alike.
    has_mean: ClassVar[bool] = True
    exchangeable: ClassVar[bool] = True

    @classmethod
    def budget(cls, layout: Layout) -> float:
        """The most degrees of freedom that the smooth terms of a fit can afford."""
        return np.inf

    @classmethod
    def response(cls, sample: Sample) -> Variable:
        """What a learner should predict of Y."""
        return sample.y

    @classmethod
    def of_outcome(
        cls, sample: Sample, covariates: Covariates, learned: Iterable[Floats]
    ) -> "Adjusted":
        """Fit Y on Z."""
        return adjust(sample.y, covariates, learned)

    @classmethod
    def of_residuals(
        cls,
        residuals: Floats,
        shapes: list[Shape],
        mean: Floats,
        df: float,
        relevance: Floats,
        remove: Remove,
        nbytes: int,
        **own: Any,
    ) -> Self:
        """Make a variable of a likelihood's residuals (k, n), of which the first is linear."""
        features, zeros = residuals / (residuals[0].std() or 1), np.zeros(len(shapes))
        return cls(
            target=mean + features[:1],
            mean=mean[None],
            scale=np.ones((1, len(mean))),
            features=features,
            shapes=np.array(shapes),
            owners=zeros.astype(int),
            prior=zeros,
            straight=zeros,
            steps=zeros[:1],
            df=df,
            relevance=relevance,
            maps=(remove,),
            nbytes=nbytes,
            **own,
        )

    @property
    def linear(self) -> Floats:
        """The linear features (p, n)."""
        return self.features[: len(self.mean)]

    def facing(self, x: "Adjusted") -> "Adjusted":
        """Return X with the features that this outcome's are to be multiplied by."""
        return x

    def remove(self, vectors: Floats) -> Floats:
        """Adjust other vectors (k, n) as the first column was adjusted."""
        for remove in (self.maps[0], *self.maps[len(self.mean) :]):
            vectors = remove(vectors)
        return vectors

    def adjust(self, columns: Floats) -> Floats:
        """Take out of columns (k, n) all the functions of Z that this variable has lost."""
        for remove in self.maps:
            columns = remove(columns)
        return columns

    def without(self, cells: Within) -> Self:
        """The same variable, with its features less their means in some cells."""
        df = self.df + cells.rank * (1 - self.df / self.mean.shape[1])
        return replace(self, features=cells(self.features), maps=(*self.maps, cells), df=df)

    def terms(
        self, columns: Floats, own: Ints, covariates: Covariates, blocks: BlockSampler
    ) -> tuple[Floats, Floats]:
        """Return the weighted products (k, n) of columns with `own` features, and a variance (k,).

        A sum of squares misses what did not happen. If two rare events never coincide, every term
        is small and of one sign, and would pass for strong evidence. The variance is what the sum
        would have if the two were independent within `blocks`, and is a floor that prevents this.
        """
        weigh, features = covariates.design.weigh, self.features[own]
        restored = covariates.within.restored if covariates.within else 1
        terms, totals = (
            weigh(columns * features) * restored,
            blocks.sums(weigh(np.ones(covariates.n))),
        )
        expected = np.vecdot(
            blocks.sums(weigh(columns**2)), blocks.sums(weigh(features**2)) / totals
        )
        # A survey's weights may follow X and Y, so take those of the rows that matter to each sum.
        typical = np.vecdot(terms, terms) / (np.vecdot(terms, columns * features) + 1e-300)
        return terms, expected * typical


def adjust(variable: Variable, covariates: Covariates, learned: Iterable[Floats] = ()) -> Adjusted:
    """Fit each column on Z, and then the product of each pair of their residuals."""
    require_room(variable, 200 * covariates.n, "x or y")
    encoded, source = variable.encode()
    rich = covariates.flexible and len(variable.names) <= MAX_RICH_COLUMNS
    fits = [regress(column, covariates, learned) for column in encoded.T]
    each = [
        features_of(fit, rich, poisson_residual(column, fit, covariates, learned))
        for column, fit in zip(encoded.T, fits, strict=True)
    ]
    if not covariates.flexible:
        plain = uncorrelated(np.array([f.target - f.mean for f in fits]), covariates.design.weigh)
        each = [f._replace(values=v[None]) for f, v in zip(each, plain, strict=True)]
    straight = [f.values @ remove_units(v) for f, v in zip(each, encoded.T, strict=True)]

    numeric = np.flatnonzero(np.bincount(source)[source] == 1)
    pairs = list(combinations(numeric, 2)) if rich else []
    joint = (rounded(each[i].values[0] * each[j].values[0]) for i, j in pairs)
    products = [features_of(regress(v, covariates), curved=False).values for v in joint]

    def arranged(by_column: Sequence[Any], by_pair: Sequence[Any]) -> Floats:
        """The linear features' entries, then the products', and then the rest."""
        return np.concatenate([*(v[:1] for v in by_column), *by_pair, *(v[1:] for v in by_column)])

    features = arranged([f.values for f in each], products)
    shapes = arranged([f.shapes for f in each], [[Shape.PRODUCT]] * len(pairs))
    owners = arranged([[j] * len(f.shapes) for j, f in enumerate(each)], [p[:1] for p in pairs])
    return Adjusted(
        target=np.array([fit.target for fit in fits]),
        mean=np.array([fit.mean for fit in fits]),
        scale=np.array([fit.scale for fit in fits]),
        features=features,
        shapes=shapes.astype(int),
        owners=owners.astype(int),
        prior=arranged([f.prior for f in each], [[0]] * len(pairs)),
        straight=arranged(straight, [[0]] * len(pairs)),
        steps=np.array([_step(fit) for fit in fits]),
        df=max(fit.df for fit in fits),
        relevance=np.max([fit.relevance for fit in fits], axis=0),
        maps=tuple(fit.remove for fit in fits),
        nbytes=features.nbytes + sum(fit.nbytes for fit in fits),
    )


def _step(fit: Regression) -> float:
    if fit.noise is None or fit.n_values**2 > len(fit.target):
        return 0.0
    gaps = np.diff(np.unique(rounded(fit.target)))
    return float(gaps.min() / (fit.target - fit.mean).std())
