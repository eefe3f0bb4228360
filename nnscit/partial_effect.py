"""How much Y changes with X once Z is known, in their own units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from nnscit._storage import Stored
from nnscit._storage.version import VERSION
from nnscit._support.options import check_alpha
from nnscit._support.warn import warn
from nnscit.data.contrasts import contrasts_of
from nnscit.data.description import assumptions, layout_notes
from nnscit.data.originals import take_rows
from nnscit.diagnostics import ALPHA
from nnscit.effects import AnyModel, HazardModel, check_meaning, model_of, scale_of
from nnscit.effects.curve import Band
from nnscit.effects.scales import ratio_name
from nnscit.effects.slopes import Slopes, difference_pvalue, t_interval
from nnscit.effects.subgroups import covariance, subgroups
from nnscit.effects.terms import in_order
from nnscit.engine.cache import cache_of
from nnscit.report.curves import curves_chart, slopes_chart
from nnscit.report.effects import effect_cautions, effect_notes, effect_rows, heading
from nnscit.report.layers import Chart
from nnscit.report.plots import draw
from nnscit.report.survival import survival_chart
from nnscit.sample import Floats, Ints, Sample
from nnscit.summary import Summary

RATIO_COLUMNS = ("odds ratio", "hazard ratio")
POOLED = "Imputed tables"


@dataclass(frozen=True, eq=False, repr=False)
class PartialEffectResults(Stored):
    """The immutable result of `CITestResults.partial_effect`.

    A term is a numeric column of X, or a contrast of categories: by default, of each with the
    first. With `by`, each subgroup has every term.
    """

    _table: pd.DataFrame
    _difference: float | None
    _curve: pd.DataFrame | None
    _chart: Chart
    _heading: tuple[tuple[str, str], ...]
    _notes: tuple[str, ...]
    _scale: str = "difference"  # Or the name of a ratio.
    _covariance: Floats | None = None
    _cautions: tuple[str, ...] = ()
    _version: str = VERSION

    @property
    def params(self) -> pd.Series:
        """For each term, the change in Y's mean for a unit of X, or from the first category.

        On the scale of a ratio, and for a censored time, it is the ratio's logarithm.
        """
        return self._table["estimate"].copy()

    @property
    def bse(self) -> pd.Series:
        """The standard errors, which allow for unequal variances, and for any groups or time."""
        return self._table["std_error"].copy()

    @property
    def robustness_value(self) -> pd.Series:
        """For each term, how strong a hidden confounder must be to explain all of it away.

        It would have to explain this share of the variance that is left in both X and Y (Cinelli
        and Hazlett, 2020). It is NaN for a ratio.
        """
        return self._table["robustness_value"].copy()

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`. Subgroups covary if they share groups or times."""
        terms = self._table.index
        if self._covariance is None and len(terms) > 1:
            raise ValueError(
                f"This effect was stored by nnscit {self._version}, which kept no covariances. "
                "Call partial_effect() on the test's result again."
            )
        matrix = np.diag(self.bse**2) if self._covariance is None else self._covariance
        return pd.DataFrame(matrix, terms, terms, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each term's t interval of level 1 - `alpha`, in the columns 0 and 1."""
        params, bse, dof = self._table[["estimate", "std_error", "df"]].to_numpy().T
        limits = t_interval(params, bse, dof, check_alpha(alpha))
        return pd.DataFrame(np.transpose(limits), self._table.index)

    def equivalence(self, margin: float) -> pd.Series:
        """Return each term's p-value for the hypothesis that its size is at least `margin`.

        A small one is evidence that the term is smaller than the margin, which is in the units of
        `params`: for a ratio of 1.25, pass ``np.log(1.25)``. These are two one-sided tests. A slope
        near zero does not rule out a curve. Any warning about the effect is given again.
        """
        problem = f"margin must be a positive number, in the units of the effect, not {margin!r}."
        if isinstance(margin, bool) or not isinstance(margin, Real):
            raise TypeError(problem)
        if not 0 < margin < math.inf:
            raise ValueError(problem)
        self._warned()
        t = (self.params.abs() - margin) / self.bse
        return pd.Series(special.stdtr(self._table["df"], t), name="pvalue")

    def curve(self) -> pd.DataFrame:
        """Return Y's mean along X, adjusted for Z, as `x`, `estimate`, `low` and `high`.

        The estimate is the curve that X adds to Z's effect, with that effect averaged over the
        rows. For a chance or a count the two add up in the log odds or the logarithm. It is the
        mean that Y would have if every row had that x only if X acts alike, on that scale, at every
        Z. The band is simultaneous: it aims to hold the whole curve 95% of the time. `x` is up to
        50 of X's own values. With `by`, a column `subgroup` is added. On the scale of a ratio,
        `ratio`, `ratio_low` and `ratio_high` set each x against X's median or first category.

        A censored time has survival curves instead, as `x`, `time`, `estimate`, the pointwise 95%
        limits `low` and `high`, and the rows `at_risk`.
        `x` names a category or a third of X. Each curve is for rows that have the Z of the whole
        sample, and has a baseline hazard of its own.
        """
        if self._curve is None:
            raise ValueError(
                "A curve runs along one column. Keep one in X, and move others to Z. In place of "
                "a spline or polynomial of x, write y ~ x | z: the curve finds its own shape."
                if POOLED not in dict(self._heading)
                else "Curves are not pooled. See that of each table's own partial_effect()."
            )
        return self._curve.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw the curve, its band and a rug on matplotlib axes, and return them.

        If X has several columns, this draws each term in its interval.
        """
        return draw(self._chart, ax)

    def summary(self) -> Summary:
        """Return a table that prints as text, and has ``as_html()`` and ``as_latex()``."""
        rows = effect_rows(self.summary_frame(), self._difference, self._scale)
        return Summary("Partial effect", [*self._heading, *rows], self._notes)

    def summary_frame(self) -> pd.DataFrame:
        """Return a row for each term, with its 95% interval and the p-value of its being zero.

        With `by`, the column `pvalue_difference` has the test that the subgroups differ. A ratio
        adds `odds_ratio`, `hazard_ratio` or plain `ratio`, and then `ratio_low` and `ratio_high`.
        """
        frame = self._table[["estimate", "std_error", "df"]].copy()
        frame[["low", "high"]] = self.conf_int().to_numpy()
        frame["pvalue"] = 2 * special.stdtr(frame["df"], -(self.params / self.bse).abs())
        frame["robustness_value"] = self.robustness_value
        if self._scale != "difference":
            name = self._scale.replace(" ", "_") if self._scale in RATIO_COLUMNS else "ratio"
            with np.errstate(over="ignore"):  # The notes explain it.
                ratios = np.exp(frame[["estimate", "low", "high"]].to_numpy())
            frame[[name, "ratio_low", "ratio_high"]] = ratios
        if self._difference is not None:
            frame["pvalue_difference"] = self._difference
        return frame

    def _warned(self) -> Self:
        for caution in self._cautions:
            warn(caution)
        return self

    def __repr__(self) -> str:
        terms = ", ".join(f"{name!r}: {value:.4g}" for name, value in self.params.items())
        return f"PartialEffectResults(params={{{terms}}})"


def estimate_effect(
    sample: Sample, by: Any, pvalue: float, cautions: Sequence[str], scale: str | None = None
) -> PartialEffectResults:
    """Fit the effect, and warn of any doubt about it."""
    return fit_effect(sample, by, pvalue, cautions, scale)._warned()


def fit_effect(
    sample: Sample, by: Any, pvalue: float, cautions: Sequence[str], scale: str | None
) -> PartialEffectResults:
    """Fit the effect in each subgroup. The test's `pvalue` and `cautions` shape the notes."""
    check_meaning(sample)
    scale = scale_of(sample, scale)
    rows: dict[str, Ints] = {"": np.arange(sample.nobs)} if by is None else subgroups(sample, by)
    models, slopes = _fit_each(sample, rows, scale)
    names = [_within(name, label) for label, model in models.items() for name in model.names]
    table = pd.concat(map(_tabulate, slopes)).set_axis(names)
    low, high = np.hstack([each.limits(ALPHA) for each in slopes])
    hazards = {label: model for label, model in models.items() if isinstance(model, HazardModel)}

    bands: dict[str, Band] = {}
    if len(sample.x.names) > 1:
        curve = None
        chart = slopes_chart(sample, scale, names, table["estimate"].to_numpy(), low, high)
    elif hazards:
        curve, chart = _survival_curves(sample, hazards)
    else:
        bands = {k: v.curve() for k, v in models.items() if not isinstance(v, HazardModel)}
        curve = _curve_frame(sample, bands, scale)
        chart = curves_chart(sample, scale, bands, {k: model.x for k, model in models.items()})

    cautions = (*cautions, *chain(*map(effect_cautions, models.values(), models)))
    notes = [*cautions, *layout_notes(sample.layout)]
    notes += effect_notes(
        sample,
        table,
        scale,
        bent=any(band.bent for band in bands.values()),
        hidden=pvalue <= ALPHA and bool(((low < 0) & (high > 0)).all()),
        unexplained=min(model.unexplained for model in models.values()),
    )
    notes += assumptions(sample)
    difference = None if by is None else difference_pvalue(slopes)
    # Contrasts such as Helmert's have no one level that they are measured against.
    coded = any(contrasts_of(dtype).matrix is not None for dtype in sample.x.dtypes)
    lines = tuple(line for line in heading(sample, scale) if not (coded and line[0] == "Measured"))
    described = curve, chart, lines, tuple(notes), ratio_name(sample, scale)
    return PartialEffectResults(table, difference, *described, covariance(slopes), cautions)


def _fit_each(
    sample: Sample, rows: dict[str, Ints], scale: str
) -> tuple[dict[str, AnyModel], list[Slopes]]:
    """Return the model and the slopes of each subgroup."""
    models, slopes = {}, []
    for label, own in rows.items():
        try:
            models[label] = model_of(sample, cache_of(sample), scale, own)
            slopes.append(models[label].slopes())
        except ValueError as error:
            if not label:
                raise
            raise ValueError(f"In the subgroup {label}: {error}") from None
    return models, slopes


def _survival_curves(sample: Sample, models: dict[str, HazardModel]) -> tuple[pd.DataFrame, Chart]:
    curves = {
        (x, label): curve for label, each in models.items() for x, curve in each.curves().items()
    }
    frame = pd.concat(
        pd.DataFrame({"x": x, **dict(zip(curve._fields[:4], curve[:4], strict=True))})
        .assign(at_risk=curve.count_at_risk(curve.time))
        .assign(**{"subgroup": label} if label else {})
        for (x, label), curve in curves.items()
    )
    chart = survival_chart(sample, {_within(*key): curve for key, curve in curves.items()})
    return frame.reset_index(drop=True), chart


def _within(name: str, subgroup: str) -> str:
    return f"{name} | {subgroup}" if subgroup else name


def _tabulate(slopes: Slopes) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "estimate": slopes.params,
            "std_error": slopes.bse,
            "df": slopes.dof,
            "robustness_value": slopes.robustness_value,
        }
    )


def _curve_frame(sample: Sample, bands: dict[str, Band], scale: str) -> pd.DataFrame:
    """Stack the bands, with each knot as the user's own value of X."""
    categories = in_order(sample.x)
    values, first = np.unique(categories[0] if categories else sample.x.values, return_index=True)
    x, estimate, low, high = np.hstack([band[:4] for band in bands.values()])
    own = take_rows(sample.x, first[values.searchsorted(x)])
    frame = pd.DataFrame({"x": own, "estimate": estimate, "low": low, "high": high})
    if scale != "difference":
        logs = np.hstack([band.contrast for band in bands.values()])
        frame[["ratio", "ratio_low", "ratio_high"]] = np.exp(np.minimum(logs.T, 700))
    if len(bands) > 1:
        frame["subgroup"] = [label for label, band in bands.items() for _ in band.x]
    return frame
