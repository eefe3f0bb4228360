"""Checks on how much the data and the resamples can say."""

import math

from scipy.special import bdtr, bdtrc

from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.residuals import Residuals
from nnscit.regression import ALL_LINEAR_SHARE
from nnscit.resampling.outcome import Outcome
from nnscit.resampling.pvalue import at_least_as_large
from nnscit.sample import Sample
from nnscit.summary import list_names

# A variable is nearly determined if Z leaves less than this share of its variance.
MIN_UNEXPLAINED = 0.01
# Fewer events than this are very few.
FEW_EVENTS = 15
# A p-value is too close to alpha if its 95% Monte Carlo interval holds alpha.
TAIL = 0.025


def nearly_determined(x: Residuals, y: Residuals, rejected: bool) -> Problem | None:
    """Look for a side with next to no variation of its own. That casts no doubt on a finding."""
    shares = {"X": x.unexplained, "Y": y.unexplained}
    found = [
        f"{min(1 - share, 0.9999):.2%}{' or more' * (share < 1e-4)} of the variance of {name}"
        for name, share in shares.items()
        if share < MIN_UNEXPLAINED
    ]
    if not found:
        return None
    return Problem(
        "nearly_determined",
        f"Z explains {' and '.join(found)}, so little is left to test and a large p-value says "
        "little.",
        "Check whether Z holds a copy, a component or a consequence of that variable.",
        serious=not rejected,
    )


def few_events(sample: Sample) -> Problem | None:
    """Look for a censored time with too few events to fit a hazard or to trust a score."""
    events = sample.layout.events
    if events is None or (count := int(events.sum())) >= FEW_EVENTS:
        return None
    return Problem(
        "few_events",
        f"Only {count} of the {len(events):,} times end in an event. It is events that carry the "
        "evidence, so the test has little power and its p-value is rough.",
        "Only longer follow-up or more rows help. Keep Z small.",
    )


def shared_pattern(sample: Sample, columns: tuple[int, ...] | None) -> Problem | None:
    """Report a pattern that is left in both residuals, with such of Z's columns as are known."""
    if columns is None:
        return None
    where = list_names([sample.z.names[j] for j in columns]) if columns else "Z"
    return Problem(
        "leftover_confounding",
        f"X and Y share a pattern in {where} that is too intricate to remove, so a small p-value "
        "may come from Z and not from X.",
        "Add to Z the interactions, groups or transformations that you suspect, or pass a model "
        "that knows them as learner=, and test again.",
    )


def too_many_columns(sample: Sample) -> Problem | None:
    """Look for a Z so wide that the adaptive method must assume that few of its columns matter."""
    width = sample.z.width - sum(sample.z.nominal)
    if width <= ALL_LINEAR_SHARE * sample.nobs:
        return None
    return Problem(
        "too_many_columns",
        f"Z has {width:,} columns and categories for {sample.nobs:,} rows, too many to allow for "
        "them all. The p-value holds only if few of them affect X or Y.",
        "Leave out columns that cannot matter, or replace groups of them by summaries.",
    )


def resolution(outcome: Outcome, alpha: float) -> Problem | None:
    """Look for a p-value that more resamples would change: at its floor, or close to alpha."""
    total = len(outcome.null_distribution)
    count = int(at_least_as_large(outcome.statistic, outcome.null_distribution).sum())
    pvalue, floor = outcome.pvalue, 1 / (1 + total)
    stopped = outcome.stopped_pvalue is not None
    if floor > alpha and not stopped:
        return Problem(
            "pvalue_floor",
            f"With {total:,} resamples the p-value cannot be under {floor:.2g}, so the test cannot "
            f"reject at {alpha:g}.",
            "No more resamples exist: only more data helps."
            if outcome.enumerated
            else "Raise n_resamples.",
        )
    if outcome.enumerated:
        return None
    if stopped and not count:
        message = "No resample reached the statistic, so the p-value is the approximate one."
        return Problem("pvalue_floor", message, "Use it to rank findings.", serious=False)
    if min(bdtr(count, total, alpha), bdtrc(count - 1, total, alpha)) > TAIL:
        return Problem(
            "pvalue_borderline",
            f"The p-value of {pvalue:.3g} is too close to {alpha:g} for {total:,} resamples to "
            "tell on which side it lies.",
            "Test it alone, with more resamples." if stopped else "Raise n_resamples.",
        )
    if count == 0:
        return Problem(
            "pvalue_floor",
            f"The p-value is the smallest that {total:,} resamples can give.",
            "Raise n_resamples if you need to know how small it is."
            if math.isnan(outcome.pvalue_approx)
            else "The approximate p-value says how small it is.",
            serious=False,
        )
    return None
