"""Estimates of the mutual information I(X;Y|Z), in nats."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from nnscit._storage import Stored
from nnscit._storage.version import VERSION
from nnscit._support.options import check_alpha, check_choice, check_options, option_defaults
from nnscit._support.seeds import resolve_seed
from nnscit._support.warn import TRIVIAL, warn
from nnscit.data import assemble, convert_arguments, degeneracy
from nnscit.data.description import require_information
from nnscit.data.rows import require_indicators
from nnscit.information import adaptive_information
from nnscit.paper.estimate import Estimate
from nnscit.sample import Sample
from nnscit.summary import Summary, list_names, row_counts

NOISE_ONLY = "The interval covers sampling noise and not bias."
# Information is about half a squared correlation, so its noise shrinks towards 0, and the lower
# limit is found on the scale of this power. At 1/2 it would exclude a true 0 in a tenth of samples;
# at 1 it includes 0 for a third of plain dependences.
LOWER_POWER = 0.6

Noted = tuple[Estimate, list[str]]
"""An estimate, and what its summary says of it."""


@dataclass(frozen=True, eq=False, repr=False)
class MutualInfoResults(Stored):
    """The immutable result of `MutualInfo.fit`.

    Attributes
    ----------
    estimate : float
        I(X;Y|Z) in nats. The classifier's estimate is a difference, and can be negative.
    std_error : float
        Its standard error. The adaptive method's also allows for a small bias; the others' cover
        sampling noise only.
    method : str
        The estimator.
    nobs, n_dropped : int
        The numbers of rows used, and left out for their missing values.
    seed : int
        Pass it as `rng`, with the same data and options, to get this result again.
    x_names, y_names, z_names : tuple of str
        The columns of each variable.
    """

    estimate: float
    std_error: float
    method: str
    nobs: int
    n_dropped: int
    seed: int
    x_names: tuple[str, ...]
    y_names: tuple[str, ...]
    z_names: tuple[str, ...]
    _options: Mapping[str, Any]
    _notes: tuple[str, ...] = ()
    _version: str = VERSION
    _power: float = 1.0

    @property
    def partial_correlation(self) -> float:
        """The size of the partial correlation at which normal data hold as much information.

        It is sqrt(1 - exp(-2I)), and has no sign, as the dependence need not have a direction.
        """
        return _as_correlation(self.estimate)

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return the interval of level 1 - `alpha`, cut off at 0 as information is.

        The adaptive method's reaches less far down than up. The others' is symmetric.
        """
        margin = -NormalDist().inv_cdf(check_alpha(alpha) / 2) * self.std_error
        # By the delta method, on the scale of the estimate to this power.
        rest = max(self.estimate - self._power * margin, 0.0)
        low = rest and rest * (rest / self.estimate) ** (1 / self._power - 1)
        return low, max(self.estimate + margin, 0.0)

    def summary(self) -> Summary:
        """Return a table that prints as text, and has ``as_html()`` and ``as_latex()``."""
        given = f" | {list_names(self.z_names)}" if self.z_names else ""
        low, high = map(_as_correlation, self.conf_int())
        rows = [
            ("Quantity", f"I({list_names(self.x_names)}; {list_names(self.y_names)}{given})"),
            ("Method", self.method),
            row_counts(self.nobs, self.n_dropped),
            *self._options.items(),
            ("Estimate (nats)", self.estimate),
            ("Standard error", f"{self.std_error:.2g}"),
            ("95% interval", "{:.4g} to {:.4g}".format(*self.conf_int())),
            (
                "As a partial correlation",
                f"{self.partial_correlation:.3f} ({low:.3f} to {high:.3f})",
            ),
            ("Seed", str(self.seed)),
        ]
        return Summary("Mutual information", rows, self._notes)

    def __repr__(self) -> str:
        return (
            f"MutualInfoResults(estimate={self.estimate:.4g}, std_error={self.std_error:.2g}, "
            f"method={self.method!r}, nobs={self.nobs})"
        )


def _as_correlation(nats: float) -> float:
    return math.sqrt(-math.expm1(-2 * nats)) if nats > 0 else 0.0


class MutualInfo(Stored):
    """Estimate how much X tells us about Y once Z is known.

    Parameters
    ----------
    x, y : array_like of shape (n,) or (n, p)
        The two variables, of any type that `CITest` takes.
    z : array_like of shape (n,) or (n, d), optional
        The variables to condition on.
    missing : {"raise", "drop"}
        Whether a missing value is an error, or its row is left out.

    Examples
    --------
    A fair coin holds log 2 = 0.69 nats about itself:

    >>> import nnscit
    >>> coin = ["heads", "tails"] * 500
    >>> round(nnscit.MutualInfo(coin, coin).fit(rng=0).estimate, 2)
    0.69
    """

    def __init__(self, x: Any, y: Any, z: Any = None, *, missing: str = "raise") -> None:
        columns = convert_arguments(x=x, y=y, z=z)
        self._names = [tuple(column.name for column in columns[name]) for name in "xyz"]
        self._sample = assemble(**columns, missing=missing)

    def fit(
        self, *, method: str = "adaptive", rng: Any = None, **options: Any
    ) -> MutualInfoResults:
        """Estimate I(X;Y|Z).

        Parameters
        ----------
        method : {"adaptive", "knn", "classifier"}
            ``"adaptive"`` fits X and Y on Z as the default test does, and trains a classifier
            that tells real residuals from resampled ones. It needs 20 rows, and uses up to 50,000.
            ``"knn"`` counts nearest neighbours (Eq. 7 of Li et al., 2023), and suits few columns.
            ``"classifier"`` trains networks to tell real rows from shuffled ones (Eq. 2 to 4).
        rng : int, numpy.random.Generator or SeedSequence, optional
            The source of randomness. The result's `seed` replays it.
        **options
            ``"knn"`` takes `k`, the number of neighbours, which is 3 by default.

        Returns
        -------
        MutualInfoResults
        """
        check_choice("method", method, ESTIMATORS)
        return estimate_information(self._sample, self._names, method, resolve_seed(rng), options)


def estimate_information(
    sample: Sample,
    names: Sequence[tuple[str, ...]],
    method: str,
    seed: int,
    options: Mapping[str, Any],
) -> MutualInfoResults:
    """Run an estimator. `names` are those of the columns of X, Y and Z as they were given."""
    require_information(sample.layout)
    require_indicators(sample.z, "z")
    run = ESTIMATORS[method]
    options = {**option_defaults(run), **check_options(method, run, options)}
    if reason := degeneracy(sample):
        estimate, notes = (
            Estimate(0.0, 0.0),
            [f"The information is exactly 0: {reason}. {TRIVIAL}"],
        )
        warn(notes[0])
    else:
        estimate, notes = run(sample, np.random.default_rng(seed), **options)
    x_names, y_names, z_names = names
    return MutualInfoResults(
        estimate=estimate.value,
        std_error=estimate.std_error,
        method=method,
        nobs=sample.nobs,
        n_dropped=sample.n_dropped,
        seed=seed,
        x_names=x_names,
        y_names=y_names,
        z_names=z_names,
        _options=options,
        _notes=tuple(notes),
        _power=LOWER_POWER if method == "adaptive" else 1.0,
    )


def _knn(sample: Sample, rng: np.random.Generator, *, k: int = 3) -> Noted:
    from nnscit.paper.knn import knn_information  # SciPy's trees are slow to import.

    x, y, z = (variable.encode()[0] for variable in (sample.x, sample.y, sample.z))
    caveat = "This estimate shrinks towards 0 as Z gains columns."
    return knn_information(x, y, z, k=k), [f"{NOISE_ONLY} {caveat}"]


def _classifier(sample: Sample, rng: np.random.Generator) -> Noted:
    from nnscit.paper.classifier import classifier_information

    x, y, z = (variable.encode()[0] for variable in (sample.x, sample.y, sample.z))
    caveat = "This estimate is too low where the dependence is strong or intricate."
    return classifier_information(x, y, z, rng), [f"{NOISE_ONLY} {caveat}"]


ESTIMATORS: dict[str, Callable[..., Noted]] = {
    "adaptive": adaptive_information,
    "knn": _knn,
    "classifier": _classifier,
}
