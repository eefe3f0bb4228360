"""Checks on how much the data and the resamples can say."""

import math

from scipy.special import bdtr, bdtrc

from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.run import Case
from nnscit.engine.adjustment.factors import most_linear
from nnscit.resampling.outcome import Outcome
from nnscit.resampling.sequential import EXCEEDANCES
from nnscit.summary import list_names

# A variable is nearly determined if Z leaves less than this share of its variance.
MIN_UNEXPLAINED = 0.01
# A p-value is too close to alpha if its 95% Monte Carlo interval holds alpha.
TAIL = 0.025


def nearly_determined(case: Case) -> Problem | None:
    """Look for a side with next to no variation of its own. That casts no doubt on a finding."""
    shares = {"X": case.x.unexplained, "Y": case.y.unexplained}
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
        serious=case.outcome.pvalue > case.alpha,
    )


def shared_pattern(case: Case) -> Problem | None:
    """Report a pattern that is left in both residuals, with such of Z's columns as are known."""
    if (columns := case.outcome.details.missed) is None:
        return None
    where = list_names([case.sample.z.names[j] for j in columns]) if columns else "Z"
    advice = (
        "Add to Z the interactions, groups or transformations that you suspect, or pass a model "
        "that knows them as learner=, and test again."
    )
    wide = too_many_columns(case)
    return Problem(
        "leftover_confounding",
        f"X and Y share a pattern in {where} that is too intricate to remove, so a small p-value "
        "may come from Z and not from X.",
        wide.advice if wide else advice,
    )


def too_many_columns(case: Case) -> Problem | None:
    """Look for a Z so wide that the adaptive method must assume that few of its columns matter."""
    sample, fit = case.sample, case.outcome.details
    z = sample.z.select([j for j in range(len(sample.z.names)) if j not in fit.moved])
    if fit.exact or (width := z.width - sum(z.nominal)) <= most_linear(sample.nobs):
        return None
    return Problem(
        "too_many_columns",
        f"Z has {width:,} columns and categories for {sample.nobs:,} rows, too many to allow for "
        "them all. The p-value holds only if few of them affect X or Y.",
        "Leave out columns that cannot matter, or replace groups of them by summaries.",
    )


def at_floor(outcome: Outcome, alpha: float) -> Problem | None:
    """Look for a p-value that is as small as the resamples allow."""
    total, stopped = len(outcome.null_distribution), outcome.stopped_pvalue is not None
    if (floor := 1 / (1 + total)) > alpha and not stopped:
        return Problem(
            "pvalue_floor",
            f"With {total:,} resamples the p-value cannot be under {floor:.2g}, so the test cannot "
            f"reject at {alpha:g}.",
            "No more resamples exist: only more data helps."
            if outcome.enumerated
            else "Raise n_resamples.",
        )
    if outcome.enumerated or outcome.exceedances or borderline(outcome, alpha):
        return None
    if stopped:
        message = "No resample reached the statistic, so the p-value is the approximate one."
        return Problem("pvalue_floor", message, "Use it to rank findings.", serious=False)
    return Problem(
        "pvalue_floor",
        f"The p-value is the smallest that {total:,} resamples can give.",
        "Raise n_resamples if you need to know how small it is."
        if math.isnan(outcome.pvalue_approx)
        else "The approximate p-value says how small it is.",
        serious=False,
    )


def borderline(outcome: Outcome, alpha: float) -> Problem | None:
    """Look for a p-value that more resamples might move to the other side of alpha."""
    total, count = len(outcome.null_distribution), outcome.exceedances
    stopped = outcome.stopped_pvalue is not None
    if outcome.enumerated or (not count if stopped else 1 / (1 + total) > alpha):
        return None
    if min(bdtr(count, total, alpha), bdtrc(count - 1, total, alpha)) <= TAIL:
        return None
    in_a_batch = stopped and count <= EXCEEDANCES
    return Problem(
        "pvalue_borderline",
        f"The p-value of {outcome.pvalue:.3g} is too close to {alpha:g} for {total:,} resamples to "
        "tell on which side it lies.",
        "Test it alone, with more resamples." if in_a_batch else "Raise n_resamples.",
    )
