"""A survey whose sampling units were drawn within strata, as if with replacement.

The variance of a sum is that of the units' totals about their stratum's mean. A unit that has no
row in a domain has a total of zero (Lumley, 2004). The test flips whole units whatever their
strata. That can only overstate a variance, and does not rest on one difference in each stratum.
"""

import numpy as np

from nnscit.engine.design.clusters import Clusters
from nnscit.engine.design.plain import Design, Errors, SandwichOf
from nnscit.engine.design.sandwich import Sandwich
from nnscit.sample import Floats, Ints, Layout

# Where Z holds the strata and X is a trait of whole units, the units of a stratum have like totals
# whatever their errors. Linearisation is mended once that hides this share of the variance.
MOSTLY_HIDDEN = 0.5


class Survey(Design):
    """Some `design` of rows or groups, with the strata of a `layout`."""

    def __init__(self, design: Design, layout: Layout) -> None:
        super().__init__(design.unit, design.clusters, design.weights)
        assert layout.strata is not None
        strata, counts = layout.strata.T
        units = self.dependent.codes if self.dependent else np.arange(len(strata))
        present = strata[np.unique(units, return_index=True)[1]]
        labels, first = np.unique(strata, return_index=True)
        absent = labels.repeat(counts[first] - np.bincount(present)[labels])
        self._strata = Clusters(np.append(present, absent))

    def errors(self, rows: Ints, clusters: Clusters, sandwich_of: SandwichOf) -> Errors:
        if not self.dependent and len(clusters) < len(rows):  # A likelihood ties sets of rows.
            return super().errors(rows, clusters, sandwich_of)
        return Stratified(sandwich_of(clusters if self.dependent else Clusters(rows)), self._strata)


class Stratified(Errors):
    """Every unit that was sampled has a part. `strata` is their partition."""

    def __init__(self, sandwich: Sandwich, strata: Clusters) -> None:
        super().__init__(sandwich)
        self._sandwich, self._strata = sandwich, strata

    @property
    def labels(self) -> Ints:
        return np.arange(len(self._strata.codes))

    def degrees_of_freedom(self, weights: Floats, fitted: Floats) -> Floats:
        """Each stratum's mean costs one, and Satterthwaite's rule adds up what the strata keep."""
        strata, sandwich = self._strata, self._sandwich
        squares = np.array([(sandwich.simulated(each) ** 2).sum(axis=0) for each in weights])
        variances = strata.sums(self._of_all(squares + 1e-100))
        dof = variances.sum(axis=1) ** 2 / (variances**2 @ (1 / (strata.sizes - 1)))
        return np.minimum(dof, super().degrees_of_freedom(weights, fitted))

    def _joined(self, parts: list[Floats], weights: Floats) -> Floats:
        """Centre the units' parts. What that hides of simulated errors' variance is put back."""
        sandwich, totals = self._sandwich, self._of_all(parts[0])
        if len(self._strata) == 1:
            return totals if sandwich.corrected else self._within(totals)
        kept = np.array([self._kept(self._of_all(sandwich.simulated(each))) for each in weights])
        return self._within(totals) + kept[:, None] * (totals - self._centred(totals))

    def _kept(self, sums: Floats) -> float:
        """How much of the strata's means gives simulated sums (count, G) their whole variance."""
        parts = sums, self._within(sums), self._centred(sums)
        whole, within, centred = (np.vdot(each, each) for each in parts)
        if whole - within <= MOSTLY_HIDDEN * whole * (not self._sandwich.corrected):
            return 0.0
        return float(np.sqrt((whole - within) / (whole - centred)))

    def _of_all(self, parts: Floats) -> Floats:
        totals = np.zeros((len(parts), len(self._strata.codes)))
        totals[:, self._sandwich.clusters.labels] = parts
        return totals

    def _centred(self, totals: Floats) -> Floats:
        strata = self._strata
        return np.asarray(totals - (strata.sums(totals) / strata.sizes)[:, strata.codes])

    def _within(self, totals: Floats) -> Floats:
        """The parts already make up for one mean, and now do so for one in each stratum."""
        sizes = self._strata.sizes[self._strata.codes]
        return self._centred(totals) * np.sqrt(sizes / (sizes - 1) * (1 - 1 / self.count))
