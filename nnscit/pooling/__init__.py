"""One test, and one effect, from several imputed tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nnscit._storage import Stored
from nnscit._storage.version import VERSION
from nnscit._support.warn import warn
from nnscit.data import simplify
from nnscit.data.description import absorbed_rows, assumptions, hypothesis
from nnscit.data.roles import roles_of
from nnscit.diagnostics import ALPHA
from nnscit.partial_effect import PartialEffectResults, estimate_effect
from nnscit.pooling.effects import pool_effects
from nnscit.pooling.rubin import pooled_pvalue
from nnscit.results import CITestResults
from nnscit.sample import Sample
from nnscit.summary import Summary, row_counts

# A finding that is this clear in every table should not be lost for want of tables.
CLEAR = 0.01
SOUND_IMPUTATION = (
    "The result is only as sound as the imputation. That must draw values at random, from a model "
    "that has X and Y, and any curve through which the missing columns act. Otherwise some "
    "confounding stays, and can pass for an effect of X."
)


@dataclass(frozen=True, eq=False, repr=False)
class PooledResults(Stored):
    """The immutable result of `pool`."""

    _samples: tuple[Sample, ...]
    _pvalues: tuple[float, ...]
    _cautions: tuple[str, ...]
    _version: str = VERSION

    @property
    def pvalue(self) -> float:
        """The p-value to report. Below 0.001, read only its order of magnitude."""
        return self._pooled()[0]

    @property
    def nobs(self) -> int:
        """The number of rows in each table."""
        return self._samples[0].nobs

    def partial_effect(
        self, by: Any = None, *, scale: str | None = None, average: str | None = None
    ) -> PartialEffectResults:
        """Estimate the effect in each table, as `CITestResults.partial_effect` does, and pool them.

        The rules are Rubin's, with Barnard and Rubin's degrees of freedom. Curves are not pooled.
        """
        samples = [simplify(sample) for sample in self._samples]
        asked = by, self.pvalue, self._cautions, scale, average
        each = [estimate_effect(sample, *asked, quiet=True) for sample in samples]
        return pool_effects(each, samples[0], scale, SOUND_IMPUTATION)._warned()

    def summary(self) -> Summary:
        """Return a table that prints as text, and has ``as_html()`` and ``as_latex()``."""
        sample, (pvalue, missing) = self._samples[0], self._pooled()
        rows = [
            ("p-value", f"{pvalue:.2g}"),
            ("Null hypothesis", hypothesis(sample)),
            row_counts(sample.nobs, sample.n_dropped, sample.layout.n_lost),
            ("Imputed tables", len(self._samples)),
            ("Their p-values", f"{min(self._pvalues):.2g} to {max(self._pvalues):.2g}"),
            ("Missing information", f"{missing:.0%}"),
        ]
        notes = *self._cautions, SOUND_IMPUTATION, *assumptions(sample)
        return Summary("Pooled conditional independence test", rows, notes)

    def __repr__(self) -> str:
        return f"PooledResults(pvalue={self.pvalue:.4g}, tables={len(self._samples)})"

    def _pooled(self) -> tuple[float, float]:
        x, y = (v.width - sum(v.nominal) for v in (self._samples[0].x, self._samples[0].y))
        return pooled_pvalue(np.array(self._pvalues), max(x * y, 1))


class Imputed(NamedTuple):
    """What is pooled of one table's test."""

    sample: Sample
    options: Mapping[str, Any]
    pvalue: float
    cautions: Sequence[str]


def pool(results: Iterable[CITestResults]) -> PooledResults:
    """Join the tests of several imputed tables into one p-value and one effect.

    Parameters
    ----------
    results : iterable of CITestResults
        The same test of each table. Use about as many tables as the percentage of incomplete rows.

    Returns
    -------
    PooledResults
        It has `pvalue`, ``summary()`` and ``partial_effect()``.

    Raises
    ------
    ValueError
        If the results differ in formula, options or number of rows.

    Notes
    -----
    The p-values are joined by the rule D2 of Li, Meng, Raghunathan and Rubin (1991). It needs
    imputations that are drawn at random from a model with both X and Y in it, such as those of
    scikit-learn's ``IterativeImputer(sample_posterior=True)``, or of R's mice.

    Examples
    --------
    >>> import numpy as np, nnscit
    >>> from sklearn.experimental import enable_iterative_imputer
    >>> from sklearn.impute import IterativeImputer
    >>> z, u, v = np.random.default_rng(0).normal(size=(3, 300))
    >>> table = np.column_stack([z + u, z + u + v, z])
    >>> table[:90, 2] = np.nan
    >>> state = np.random.RandomState(0)
    >>> imputer = IterativeImputer(sample_posterior=True, random_state=state)
    >>> filled = (imputer.fit_transform(table) for _ in range(5))
    >>> results = [nnscit.ci_test(*each.T, rng=0) for each in filled]
    >>> nnscit.pool(results).pvalue < 0.01
    True
    """
    tests = list(results) if isinstance(results, Iterable) else [results]
    for test in tests:
        if not isinstance(test, CITestResults):
            raise TypeError(
                f"pool() takes a list of the results of tests, and not a {type(test).__name__}. "
                "For an effect, call partial_effect() on what it returns."
            )
    return pool_tables([_imputed(test) for test in tests])


def pool_tables(tables: Sequence[Imputed]) -> PooledResults:
    """Check that the tests are one analysis of different tables, and join them."""
    if len(tables) < 2:
        raise ValueError(f"pool() needs the tests of at least 2 imputed tables, not {len(tables)}.")
    first, *others = map(_analysis, tables)
    for number, other in enumerate(others, 2):
        for aspect in (aspect for aspect in first if first[aspect] != other[aspect]):
            raise ValueError(
                f"The tests to pool must be alike, but numbers 1 and {number} differ in their "
                f"{aspect}: {first[aspect]}, and {other[aspect]}."
            )
    samples, _, pvalues, cautions = zip(*tables, strict=True)
    warned = [each for each in cautions if each]
    said = [f"The tests of {len(warned)} of the {len(tables)} tables warned."] * bool(warned)
    pooled = PooledResults(samples, pvalues, tuple(f"{v} {' '.join(warned[0])}" for v in said))
    if max(pvalues) < CLEAR and pooled.pvalue > ALPHA and len(tables) < 20:
        warn(
            f"Every table has p < {CLEAR:g}, but {len(tables)} are too few to measure how much "
            f"they differ, so the pooled p is {pooled.pvalue:.2g}. Impute 20 tables or more.",
            "few_imputations",
        )
    return pooled


def _imputed(test: CITestResults) -> Imputed:
    pvalue = test.pvalue if np.isnan(test.pvalue_approx) else test.pvalue_approx
    options = {"method": test.method, **test._run.options}
    return Imputed(test._run.given, options, pvalue, test._cautions)


def _analysis(table: Imputed) -> dict[str, Any]:
    """Describe all that must be the same in every table."""
    sample = table.sample
    variables = sample.y, sample.x, sample.z_given or sample.z
    y, x, z = (" + ".join(sorted(variable.names)) for variable in variables)
    options = {
        name: getattr(value, "__qualname__", str(value))
        for name, value in table.options.items()
        if name != "progress" and value not in (None, "flexible")
    }
    return {
        "formula": f"{y} ~ {x}" + f" | {z}" * bool(z),
        "options": options,
        "design": [*roles_of(sample.layout), *absorbed_rows(sample.layout)],
        "number of rows": sample.nobs,
        "numbers of groups": [int(groups.max()) + 1 for groups in sample.layout.ways],
    }
