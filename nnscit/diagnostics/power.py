"""Checks for a test that could not have rejected, whose large p-value would be misread."""

from itertools import permutations

import numpy as np
from scipy.special import gammaln

from nnscit.data.factors import codes_of, is_nested
from nnscit.diagnostics.keys import Keys, join, n_distinct, row_keys
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.residuals import Residuals, adaptive_fit
from nnscit.diagnostics.run import Case
from nnscit.engine.adjustment.transform import is_binary
from nnscit.resampling.outcome import Outcome
from nnscit.resampling.pvalue import at_least_as_large
from nnscit.sample import Ints, Sample
from nnscit.summary import list_names

# Z determines a variable if it leaves under this share of its variance, as fits do of a kink.
DETERMINED = 1e-6
# Units and periods are sought among this many columns of Z, and have this many rows on average.
MAX_INDEXES, MIN_LEVEL_ROWS = 6, 2
# X is a law if it switches once in this share of the units in which it varies, and in so many.
SWITCH_ONCE, MIN_SWITCHING = 0.9, 3

NO_EVIDENCE = "so the large p-value is no evidence of independence."
ABSORB = (
    "If X is a law or a treatment that units and dates determine, pass those as absorb= and not "
    "in Z, or use a regression: only an assumption such as additivity can tell it from them."
)


def cannot_reject(case: Case) -> Problem | None:
    """Look for a reason why no effect of any size would have been found."""
    sample, outcome, alpha = case.sample, case.outcome, case.alpha
    if outcome.pvalue <= alpha:
        return None
    found = (
        _determined(sample, case.x, case.y)
        or _law(sample)
        or _few_clusters(sample, outcome, alpha)
        or _few_arrangements(sample, outcome, alpha)
    )
    return Problem("cannot_reject", *found) if found else None


def _determined(sample: Sample, x: Residuals, y: Residuals) -> tuple[str, str] | None:
    if min(x.unexplained, y.unexplained) > DETERMINED:
        return None
    name = "X" if x.unexplained <= DETERMINED else "Y"
    if name == "X" and (others := _fellow_indicators(sample)):
        cause = f"As the other indicators of its factor, {list_names(others)} determine"
        advice = (
            "Test the indicators together: as the columns of X, or in a screen as one named set in "
            "features={...}. Or pass the factor itself."
        )
    elif name == "X" and sample.flexible and all(":" in term for term in sample.x.names):
        cause = "An interaction is a function of its parts, so Z determines"
        advice = (
            'To test it, pass adjust="linear". Or test one part given the other, and compare '
            "subgroups with partial_effect(by=...)."
        )
    elif sample.layout.declared:
        cause = "The absorbed factors and Z determine" if sample.z.names else "Absorbing removes"
        advice = (
            "A trait of whole levels, or an event that all share, cannot be told from their "
            "effects. Do not absorb that factor, and pass it as groups= if it is the unit."
        )
    else:
        cause = "Z determines"
        advice = f"Leave out of Z what {name} is made from." + f" {ABSORB}" * (name == "X")
    return f"{cause} {name}, which leaves nothing to test, {NO_EVIDENCE}", advice


def _fellow_indicators(sample: Sample) -> list[str]:
    """Name the columns of Z that are 0 where X is 1, if each other row has a 1 in one of them."""
    x, z = sample.x.values[:, 0], sample.z
    if not is_binary(x):
        return []
    x, marks = x > x.min(), z.values > z.values.min(axis=0)
    apart = [j for j, v in enumerate(z.values.T) if is_binary(v) and not marks[x, j].any()]
    return [z.names[j] for j in apart] if (x | marks[:, apart].any(axis=1)).all() else []


def _law(sample: Sample) -> tuple[str, str] | None:
    """Find units and periods in Z that determine X, though a fit may learn only part of that."""
    x, z = sample.x.values[:, 0], sample.z
    if len(sample.x.names) > 1 or not any(z.nominal) or not is_binary(x):
        return None
    columns = zip(z.names, z.values.T, z.nominal, strict=True)
    counted = [(n_distinct(values), name, values, nominal) for name, values, nominal in columns]
    shared = [column for column in counted if 2 < column[0] <= len(x) / MIN_LEVEL_ROWS]
    indexes = sorted(shared, key=lambda column: (not column[3], -column[0]))[:MAX_INDEXES]
    for (_, unit, units, nominal), (_, period, periods, _) in permutations(indexes, 2):
        if nominal and _switches_once(x > x.min(), units.astype(int), codes_of(periods)):
            message = f"In Z, {unit!r} and {period!r} determine X, so a fit can take any effect of "
            return f"{message}X for theirs, and the large p-value says little.", ABSORB
    return None


def _switches_once(treated: np.ndarray, unit: Ints, period: Ints) -> bool:
    """Tell whether a unit, once treated, stays so in every period in which more units are."""
    order = np.lexsort([(np.bincount(period, treated) / np.bincount(period))[period], unit])
    switches = (np.diff(treated[order].astype(int)) * (np.diff(unit[order]) == 0)).astype(float)
    up, down = (np.bincount(unit[order][1:], switches == step) > 0 for step in (1, -1))
    once = np.count_nonzero(up & ~down)
    if once < max(SWITCH_ONCE * np.count_nonzero(up | down), MIN_SWITCHING):
        return False
    return is_nested(codes_of(unit * len(unit) + period), treated)


def _few_clusters(sample: Sample, outcome: Outcome, alpha: float) -> tuple[str, str] | None:
    fit = adaptive_fit(outcome)
    if fit is None or fit.clusters is None or fit.smallest_pvalue <= alpha:
        return None
    unit, total = sample.layout.unit, int(fit.clusters.max()) + 1
    if unit == "stretches":
        cause = f"X or Y varies too slowly, or in too few of the {total:,} time blocks"
        advice = (
            "For one step, add series that it did not touch as groups=, or fit a model of the "
            "series, as in an interrupted time series. Otherwise test differences."
        )
    else:
        cause = f"X or Y varies mainly in {fit.informative:,} of the {total:,} {unit}"
        advice = (
            "Only more of those help. For a few treated units, compare them with placebo units, as "
            "the synthetic control method does."
            if unit == "groups"
            else "Only more such rows help."
        )
    limit = f"Not even a huge effect could be relied on to reach {alpha:g}"
    return f"Given Z, {cause}. {limit}, {NO_EVIDENCE}", advice


def _few_arrangements(sample: Sample, outcome: Outcome, alpha: float) -> tuple[str, str] | None:
    """Find that even the most extreme table within the strata of an exact test is not rare."""
    fit, null = adaptive_fit(outcome), np.append(outcome.null_distribution, outcome.statistic)
    if fit is None or not fit.exact or at_least_as_large(null.max(), null).mean() < alpha / 2:
        return None
    if outcome.enumerated:
        smallest = float(at_least_as_large(null.max(), null).mean())
    else:
        smallest = _rarest_table(sample)
    if smallest <= alpha:
        return None
    return (
        f"Among rows with the same Z, X and Y vary too little for a p-value under {smallest:.2g}, "
        f"{NO_EVIDENCE}",
        "Collect more rows with the rare values, or merge the categories of Z.",
    )


def _rarest_table(sample: Sample) -> float:
    """The chance that X and Y are in the same or the opposite order in every stratum.

    Where they have no order, this is the lower bound that counting arrangements gives.
    """
    x, y, z = (row_keys(variable.values) for variable in (sample.x, sample.y, sample.z))
    in_x, in_y, whole = _log_ties(join(z, x)), _log_ties(join(z, y)), _log_ties(z)
    if any(v.width > 1 + v.nominal[0] for v in (sample.x, sample.y)):
        return float(np.exp(max(in_x, in_y) - whole))
    by_x = np.lexsort([sample.x.values[:, 0], z])
    by_y = (np.lexsort([sign * sample.y.values[:, 0], z]) for sign in (1, -1))
    cells = max(_log_ties(join(z[by_x], x[by_x], y[rows])) for rows in by_y)
    return float(np.exp(in_x + in_y - whole - cells))


def _log_ties(keys: Keys) -> float:
    """The logarithm of the number of permutations that change no key."""
    return float(gammaln(np.unique(keys, return_counts=True)[1] + 1).sum())
