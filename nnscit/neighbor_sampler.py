"""Algorithm 1 as a model of its own: draw X given Z from the nearest rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nnscit._storage import Stored
from nnscit._storage.version import VERSION
from nnscit._support.options import check_count
from nnscit._support.seeds import resolve_seed
from nnscit.data import complete_rows, convert_arguments, distinct_columns, stack
from nnscit.data.new_rows import encode_like, row_labels
from nnscit.data.originals import take_rows
from nnscit.data.rows import require_indicators
from nnscit.paper.neighbors import Neighbors
from nnscit.sample import Floats, Ints, Variable
from nnscit.summary import Summary, list_names, row_counts


@dataclass(frozen=True, eq=False, repr=False)
class SamplerResults(Stored):
    """A fitted sampler of X given Z, from `NeighborSampler.fit` or a test's `sampler`."""

    _fitted: Any
    _x: Variable
    _z: Variable
    _n_dropped: int
    _version: str = VERSION

    @property
    def k(self) -> int | None:
        """The number of nearest rows to draw among; None for the adaptive method's blocks."""
        return self._fitted.k if self._searches else None

    @property
    def nobs(self) -> int:
        """The number of rows that it was fitted on."""
        return len(self._z.values)

    def sample(self, z_new: Any = None, *, rng: Any = None) -> Any:
        """Draw one X for each row of `z_new`.

        Parameters
        ----------
        z_new : array_like of shape (m,) or (m, d), optional
            Values of Z. Columns are matched by name if both this and the fitted Z have names, and
            otherwise by position. By default the draws are for the fitted rows.
        rng : int, numpy.random.Generator or SeedSequence, optional
            Chooses among the `k` nearest rows, and among rows that are equally near.

        Returns
        -------
        ndarray, Series or DataFrame of shape (m,) or (m, p)
            Values of X, with their labels and types. They are a pandas object if `z_new` is one,
            with its index, or if no single NumPy type holds them.

        Notes
        -----
        A fitted row is its own nearest neighbour. So without `z_new`, the rows are split at random
        in two, and each half draws from the other. The adaptive method's sampler instead permutes
        X within blocks of neighbours, and can draw only for the fitted rows.
        """
        generator = np.random.default_rng(resolve_seed(rng))
        points = None if z_new is None else encode_like(z_new, self._z)
        if not self._searches:
            if points is not None and not np.array_equal(points, _points(self._z)):
                raise ValueError(
                    "The adaptive method's sampler draws only for the rows that it was fitted on, "
                    "so leave out z_new. For other values of Z, use NeighborSampler."
                )
            rows = self._fitted.draw(generator)
        elif points is None:
            rows = _draw_from_others(self._fitted, _points(self._z), generator)
        else:
            rows = self._fitted.draw(points, generator)
        return take_rows(self._x, rows, row_labels(z_new))

    def summary(self) -> Summary:
        """Return a table that prints as text, and has ``as_html()`` and ``as_latex()``."""
        rows: list[tuple[str, object]] = [
            ("Draws", list_names(self._x.names)),
            ("Given", list_names(self._z.names) or "nothing"),
            row_counts(self.nobs, self._n_dropped),
        ]
        if self._searches:
            rows += [
                ("Donor rows", len(self._fitted.rows)),
                ("Neighbours (k)", self.k),
                ("Distance", "Euclidean, in standardised columns"),
            ]
        else:
            rows += [("Resampling", "permutation within blocks of neighbours")]
        return Summary("Nearest-neighbour sampler", rows)

    def __repr__(self) -> str:
        return f"SamplerResults(k={self.k}, nobs={self.nobs})"

    @property
    def _searches(self) -> bool:
        """True for Algorithm 1, which can find the neighbours of any Z."""
        return isinstance(self._fitted, Neighbors)


class NeighborSampler(Stored):
    """Draw from the distribution of X given Z by taking the X of a row whose Z is near.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, p)
        The variable to draw, of any type that `CITest` takes.
    z : array_like of shape (n,) or (n, d)
        The variables that decide which rows are near.
    missing : {"raise", "drop"}
        Whether a missing value is an error, or its row is left out.

    Notes
    -----
    With ``k=1`` this is Algorithm 1 of Li et al. (2023). Columns of Z are standardised, so their
    units do not matter. The more of them there are, the less near the nearest row is, and the less
    the draws depend on Z.

    Examples
    --------
    >>> import nnscit
    >>> sampler = nnscit.NeighborSampler([10, 20, 30, 40], [1.0, 2.0, 3.0, 4.0]).fit()
    >>> sampler.sample([3.9, 1.2], rng=0)
    array([40, 10])
    """

    def __init__(self, x: Any, z: Any, *, missing: str = "raise") -> None:
        columns, self._n_dropped = complete_rows(convert_arguments(x=x, z=z), missing)
        if not columns["z"]:
            raise ValueError("z has no columns, so no row is nearer than another.")
        self._x, self._z = stack(columns, "x"), stack(columns, "z")
        require_indicators(self._x, "x")
        require_indicators(self._z, "z")

    def fit(self, *, k: int = 1) -> SamplerResults:
        """Prepare to draw from among the `k` nearest rows."""
        neighbors = Neighbors.fit(_points(self._z), k=check_count("k", k))
        return SamplerResults(neighbors, self._x, self._z, self._n_dropped)


def _points(z: Variable) -> Floats:
    return z.select(distinct_columns(z)).encode()[0]


def _draw_from_others(neighbors: Any, points: Floats, rng: np.random.Generator) -> Ints:
    """Pick a donor for every fitted row, and never the row itself."""
    picks = np.empty(len(points), dtype=np.intp)
    outside = np.setdiff1d(np.arange(len(points)), neighbors.rows)
    picks[outside] = neighbors.draw(points[outside], rng)
    first, second = np.array_split(rng.permutation(neighbors.rows), 2)
    for takers, givers in ((first, second), (second, first)):
        half = neighbors.fit(points, k=min(neighbors.k, len(givers)), rows=givers)
        picks[takers] = half.draw(points[takers], rng)
    return picks
