"""The average effect of a treatment, by augmented inverse probability weighting.

The mean that a population would have in an arm is that of the arm's predictions, plus the arm's
residuals, each weighted by how many rows it stands for (Robins, Rotnitzky and Zhao, 1994). That is
consistent if either the predictions or the propensities are.
"""

from typing import NamedTuple

import numpy as np

from nnscit._support.scaling import Scaling
from nnscit.data.description import absorbed_rows
from nnscit.effects.arms import Outcomes, flexible_outcomes, propensities, unpenalised_outcomes
from nnscit.effects.model import MIN_CLUSTERS, Model
from nnscit.effects.scales import as_shares
from nnscit.effects.slopes import Slopes
from nnscit.effects.subgroups import MAX_SUBGROUPS
from nnscit.effects.terms import in_order, labelled, response
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.unpenalised import indicators
from nnscit.engine.cache import FitCache
from nnscit.engine.design import Errors
from nnscit.engine.families import family_of
from nnscit.sample import Floats, Ints, Sample, Variable

AVERAGES = ("treated", "all")
# A row has no counterpart in an arm if its chance of that is under this share of the usual one, and
# under that of all but so many of the arm's rows.
UNLIKELY, STRAYS = 0.04, 5
# Few rows show no chance that small. So those beyond all of an arm's rows count too, once they are
# this share of the population, and would as a rule hold so many of the arm's.
BEYOND_SHARE, BEYOND_EXPECTED = 0.2, 4


class Mean(NamedTuple):
    """An estimate, with the weight (n,) of each outcome in it, and each row's term in its error."""

    value: float
    weights: Floats
    terms: Floats


def arms_of(x: Variable) -> tuple[Ints, list[str]]:
    """Number each row's arm, with the reference first, and name the arms."""
    name = x.names[0]
    if len(x.names) > 1:
        raise ValueError(
            f"average= compares the arms of one treatment, and X has {len(x.names)} columns. Join "
            "them in one factor, or move the others to Z."
        )
    codes, labels = labelled(x)
    if len(labels) > (MAX_SUBGROUPS if in_order(x) else 2):
        raise ValueError(
            f"average= needs an X that is binary or has a few arms, and {name!r} has "
            f"{len(labels):,} values. For a number, leave it out to get the slope, and see curve() "
            "and plot(). If the values are arms, make the column categorical, or write C(...) in a "
            "formula."
        )
    return codes, labels


class AverageModel(Model):
    """Each arm against the first, among `average`: "all" the rows, or the "treated" of that arm.

    Attributes
    ----------
    labels : list of str
        The names of the arms.
    arms, chances : ndarray of shape (k, n)
        Whether each row is in each arm, and its propensity.
    populations : ndarray of shape (k - 1, n)
        The rows that each contrast is about.
    """

    def __init__(
        self, sample: Sample, cache: FitCache, scale: str, average: str, rows: Ints | None = None
    ) -> None:
        _check_design(sample)
        codes, self.labels = arms_of(sample.x)
        super().__init__(as_shares(sample), cache, rows)
        self.surveyed, self._scale = sample.layout.shares is not None, scale
        if len(self.labels) > 2 or self.categorical or not np.isin(self.x, (0, 1)).all():
            self.names = self.labels[1:]
        self.arms = codes[self.rows] == np.arange(len(self.labels))[:, None]
        for label, own in zip(self.labels, self.arms, strict=True):
            if (count := len(np.unique(self.clusters.codes[own]))) < MIN_CLUSTERS:
                unit = self.covariates.design.unit.replace("stretches", "time blocks")
                raise ValueError(
                    f"Each arm needs {MIN_CLUSTERS} {unit} or more, and {label} is in {count}."
                )
        self.populations = self.arms[1:] | (average == "all")
        self._survey = self.covariates.design.weigh(np.ones(len(self.rows)))
        y = response(self.sample.y)[0][self.rows]
        self._units = Scaling.fit(y[:, None])
        self._y = self._units(y[:, None])[:, 0]
        self._fit(n_adjusted=len(self.arms) if average == "all" else 1)
        self._pairs = [
            (self._mean(0, population), self._mean(arm, population))
            for arm, population in enumerate(self.populations, 1)
        ]

    def slopes(self) -> Slopes:
        """Return each contrast. That of a ratio is its logarithm, by the delta method."""
        contrasts = []
        for arm, (first, second) in enumerate(self._pairs, 1):
            a, b = self._linked(first, 0), self._linked(second, arm)
            contrasts.append(Mean(b.value - a.value, b.weights - a.weights, b.terms - a.terms))
        return self.checked(self._with_errors(contrasts))

    def means(self) -> Slopes:
        """Return the mean in the first arm and in its own, for each contrast in turn."""
        return self._with_errors([mean for pair in self._pairs for mean in pair])

    def unmatched(self) -> np.ndarray:
        """Mark the rows (k, n) that the answer is about, and that have no counterpart in an arm."""
        marked = np.zeros_like(self.arms)
        for arm, (own, chance) in enumerate(zip(self.arms, self.chances, strict=True)):
            needing = self.populations[arm - 1] if arm else self.populations.any(axis=0)
            usual = np.average(own, weights=self._survey)
            edge = min(UNLIKELY * usual, np.sort(chance[own])[: STRAYS + 1][-1])
            beyond = needing & (chance < chance[own].min())
            if beyond.sum() >= max(BEYOND_SHARE * needing.sum(), BEYOND_EXPECTED / usual):
                edge = max(edge, chance[own].min())
            marked[arm] = needing & ~own & (chance < edge)
        return marked

    def _fit(self, n_adjusted: int) -> None:
        """Fit the propensities, and the outcomes of the first so many arms. Others need a mean."""
        y, arms, survey, learned = self._y, self.arms, self._survey, self.analysis.learned
        strata = self.covariates.strata
        fitted = arms[:n_adjusted]
        if strata is not None and all(np.bincount(strata, own).min() > 1 for own in fitted):
            free = indicators(strata)
            shares = arms * survey @ free.T
            self.chances = (shares / shares.sum(axis=0))[:, strata]
        else:
            sample = self.analysis.sample
            self.covariates = Covariates(sample.z, sample.layout, False, False, sample.flexible)
            _check_room(self.covariates, fitted)
            free, strata = self.covariates.free * len(y) ** 0.5, None
            self.chances = propensities(arms, self.covariates, learned)
        bases = [free if k < n_adjusted else np.ones((1, len(y))) for k in range(len(arms))]
        self._outcomes: list[Outcomes] = []
        if strata is None and self.sample.flexible:
            self._outcomes = flexible_outcomes(y, arms, n_adjusted, self.covariates, learned)
        for own, basis in list(zip(arms, bases, strict=True))[len(self._outcomes) :]:
            self._outcomes.append(unpenalised_outcomes(y, own, basis, survey))
        self._errors = self._sandwich(
            np.vstack([b * own for b, own in zip(bases, arms, strict=True)])
        )

    def _mean(self, arm: int, population: np.ndarray) -> Mean:
        """The mean that a population (n,) would have in an arm, in Y's units."""
        fit, shares = self._outcomes[arm], population * self._survey / (population @ self._survey)
        members = self.chances[(self.arms & population).any(axis=1)].sum(axis=0)
        stands_for = fit.own * self._survey * members / np.maximum(self.chances[arm], 1e-12)
        stands_for /= stands_for.sum() if self.sample.flexible else population @ self._survey
        if (population == fit.own).all():
            stands_for = shares
        residual = fit.own * (self._y - fit.predicted)
        predicted, weights = shares @ fit.predicted, stands_for + fit.implied(shares - stands_for)
        terms = weights * residual + shares * (fit.predicted - predicted)
        spread = self._units.spread[0]
        value = self._units.centre[0] + spread * (predicted + stands_for @ residual)
        return Mean(float(value), weights, spread * terms)

    def _linked(self, mean: Mean, arm: int) -> Mean:
        """Put a mean on the scale of the contrasts."""
        if self._scale == "difference":
            return mean
        rest = 1 - mean.value if self._scale == "odds" else 1.0
        if min(mean.value, rest) < 1e-9 * self._units.spread[0]:
            raise ValueError(
                f"The adjusted mean at {self.labels[arm]} is {round(mean.value, 9) + 0:.2g}, "
                'which has no ratio. Use scale="difference".'
            )
        slope = 1 / (mean.value * rest)
        return Mean(float(np.log(mean.value / rest)), slope * mean.weights, slope * mean.terms)

    def _sandwich(self, columns: Floats) -> Errors:
        root = np.sqrt(self._survey)

        def remove(vectors: Floats) -> Floats:
            fitted = sum(fit.own * fit.rich(vectors) for fit in self._outcomes)
            return (vectors - fitted) * root

        return self.sandwich(remove(self._y), remove, root, columns)

    def _with_errors(self, estimates: list[Mean]) -> Slopes:
        params, weights, terms = map(np.array, zip(*estimates, strict=True))
        weights, nothing = weights / np.sqrt(self._survey), terms[:0]
        parts = self._errors.rescaled(terms, weights, nothing)
        dof = self._errors.degrees_of_freedom(weights, nothing)
        return Slopes(params, dof, parts, self._errors.labels, np.full(len(params), np.nan))


def has_averages(sample: Sample) -> bool:
    """Tell whether X has arms, in a design that can be served."""
    try:
        _check_design(sample)
        return bool(arms_of(sample.x))
    except ValueError:
        return False


def _check_design(sample: Sample) -> None:
    if not family_of(sample.layout).has_mean:
        raise ValueError(
            "average= does not take event=, since a censored time has no mean. Leave it out: the "
            "survival curves are averaged over all the rows."
        )
    if absorbed_rows(sample.layout):
        raise ValueError(
            "average= does not take absorb=, since a level's effect in one arm says nothing of the "
            "others. Leave it out for the slope, or move a factor of large levels to Z."
        )


def _check_room(covariates: Covariates, arms: np.ndarray) -> None:
    """Refuse a Z that leaves the fit of one of the arms (k, n) no residuals."""
    z, fewest = covariates.given, int(arms.sum(axis=1).min())
    for j in np.flatnonzero(z.nominal):
        sizes = indicators(z.values[:, j].astype(np.intp)) @ arms.T
        if (np.sum(sizes == 1, axis=0) > arms.sum(axis=1) / 2).any():
            raise ValueError(
                f"average= fits each arm by itself, and most rows of one are alone in their level "
                f"of {z.names[j]!r}. Pass matched pairs as groups=, and not in Z. For a table of "
                "counts, give each outcome a row and pass freq_weights=, or leave out average=."
            )
    if not covariates.flexible and fewest <= len(covariates.free) + 1:
        raise ValueError(
            f"average= fits each arm by itself, and one has {fewest} rows for Z's "
            f"{len(covariates.free)} terms. Leave some out."
        )
    for name, codes in covariates.factors:
        raise ValueError(
            f"average= cannot fit each arm in the {codes.max() + 1:,} levels of {name!r}. Merge "
            "them into 60 or fewer, or describe them by columns of Z and pass them as groups=."
        )
