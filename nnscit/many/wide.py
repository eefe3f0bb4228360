"""A wide screen, in which a first look spares most features the whole test."""

from collections.abc import Sequence

import numpy as np

from nnscit._support.progress import progress_bar
from nnscit.data.redundancy import degeneracy
from nnscit.many.table import Hypothesis
from nnscit.many.tester import Tester, Verdict
from nnscit.many.threads import one_thread
from nnscit.methods.adaptive.first_look import DRAWS, FirstLook
from nnscit.regression import Covariates, absorb_many_levels
from nnscit.report.findings import higher_code

# A screen is wide from this many features on. Smaller ones take a second or two as they are.
WIDE = 50
# A first look clears a feature if its p-value is above both the first number and the second times
# alpha. Lower is faster, and loses more of the findings that are near alpha.
CLEARED, TIMES_ALPHA = 0.1, 2
NOTE = "Cleared at a first look, by least squares."


def clear_idle(
    tester: Tester, family: Sequence[Hypothesis], progress: bool | None
) -> dict[Hypothesis, Verdict]:
    """Return the verdicts of the features that need no more than a first look."""
    if tester.design or tester.options.get("learner") is not None or tester.partial_effect:
        return {}
    given = tuple(dict.fromkeys(key for hypothesis in family for key in hypothesis.z))
    whole = tester.canonical(Hypothesis(family[0].y, family[0].y, given))
    if not (complete := tester.complete(whole)).size or not complete.all():
        return {}
    with one_thread(with_torch=False), progress_bar(len(family), progress, counted=True) as tick:
        try:
            sample = tester.sample(whole)
            plain = len(sample.z.names) == len(given) and absorb_many_levels(sample) is sample
            if not plain or sample.y.width > 1 + sample.y.nominal[0] or degeneracy(sample):
                return {}
            first_look = FirstLook(sample.y, Covariates(sample.z))
        except (ValueError, MemoryError):  # Each whole test will say what is wrong.
            return {}
        places, cleared = {key: j for j, key in enumerate(whole.z)}, {}
        least = max(CLEARED, TIMES_ALPHA * tester.alpha)
        for hypothesis in family if first_look.possible else ():
            tick(1)
            entry = tester.table[hypothesis.x[0]]
            if len(hypothesis.x) > 1 or entry.problem:
                continue
            if (x := entry.columns[0]).nominal or x.missing is not None:
                continue
            rng = np.random.default_rng(tester.seed_for(hypothesis))
            look = first_look.at(x.values, places.get(hypothesis.x[0]), rng)
            if look and look.pvalue > least:
                cleared[hypothesis] = Verdict(
                    sample.nobs,
                    look.statistic,
                    look.pvalue,
                    DRAWS,
                    NOTE,
                    pvalue_approx=look.pvalue,
                    correlation=look.correlation * (1 if higher_code(sample.y) else -1),
                )
    return cleared
