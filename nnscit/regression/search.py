"""Learn, from one variable and Z alone, the functions of Z on which that variable depends."""

import numpy as np
from scipy import special

from nnscit.regression.covariates import Covariates
from nnscit.regression.interactions import FEW_COLUMNS, MAX_COORDINATES, offer_kernels
from nnscit.regression.leads import LOOKS
from nnscit.regression.leads.jumps import edge
from nnscit.regression.leads.state import Search, pick
from nnscit.regression.span import MAX_SHARE, Family
from nnscit.sample import Floats

# Up to this share of the rows, every column's linear effect is removed unasked: many effects too
# weak to be seen add up to a bias, and removing them costs only power.
ALL_LINEAR_SHARE = 0.5
# Beyond it, this share of the rows is spent on the columns that look best, however doubtful.
DOUBTFUL_SHARE = 0.03
# Non-linear functions leave this share of the room that the lines left.
RESERVE = 3 / 8
# The normal score at which a whole family is accepted. A false one costs only power and time.
LENIENT, STRICT = 1.0, 2.7
# Where all seems linear, a metric is learned only if the plain one shows this much.
HINT = 1.5
# Limits on the time spent: leads followed before the first kernel, and after each.
FIRST_LEADS = 10
MAX_LEADS = 30


def sketch_mean(target: Floats, covariates: Covariates) -> Search:
    """Start a basis for the conditional mean of a target (m,) with lines and the first leads."""
    search = Search(target, covariates)
    span = search.span
    if covariates.d <= min(FEW_COLUMNS, covariates.m // 8):
        span.add(*covariates.components)
    else:
        _select_lines(search)
    if len(covariates.z) > covariates.d:
        span.offer(uncompressed(covariates), LENIENT)
    span.limit -= int(RESERVE * span.room)
    search.beyond_lines = span.residual
    _follow_leads(search, FIRST_LEADS)
    return search


def finish_mean(search: Search) -> int:
    """Complete the basis, erring towards too large a one.

    Returns how many of its functions the data asked for. The others are there for safety.
    """
    span, covariates = search.span, search.covariates
    _add_general_functions(search)
    needed, span.limit = len(span.basis), int(MAX_SHARE * covariates.m)
    components, values = covariates.components
    if len(values) <= ALL_LINEAR_SHARE * covariates.m:
        span.add(components, values)
    else:
        _select_lines(search, DOUBTFUL_SHARE * covariates.m)
    return needed


def learn_spread(target: Floats, covariates: Covariates) -> Search:
    """Find a basis for a residual's log size, with nothing in it that the data do not ask for."""
    search = Search(target, covariates)
    search.span.limit = covariates.m // 4
    _select_lines(search)
    _follow_leads(search, FIRST_LEADS)
    return search


def uncompressed(covariates: Covariates) -> Family:
    """The columns that were compressed, on their own scale, where their effect may be linear."""
    return lambda z, _: z[covariates.d :]


def _select_lines(search: Search, doubtful: float = 0.1) -> None:
    """Add the clear linear effects singly, then the principal components if more is left.

    About ``doubtful`` columns without any effect are let in as well.
    """
    span, covariates = search.span, search.covariates
    components, values = covariates.components
    price = special.ndtri(min(doubtful / covariates.d, 0.2) / 2) ** 2
    stop = len(span.basis) + span.room // 3
    while span.room and len(span.basis) < stop:
        chi2 = (covariates.single @ span.residual.astype("f4")) ** 2 / (covariates.m * span.noise)
        best = np.flatnonzero(chi2 > max(price, 0.6 * chi2.max()))
        best = best[np.argsort(-chi2[best])][: min(3, stop - len(span.basis))]
        if not len(best) or not span.add(pick(best)):
            break
        search.columns += list(best)
        if len(search.columns) > MAX_COORDINATES and len(values) <= ALL_LINEAR_SHARE * covariates.m:
            span.add(components, values)
            search.columns.clear()
            return
    if span.room:
        span.offer(components, STRICT, values[: span.room * 2 // 3])


def _add_general_functions(search: Search) -> None:
    """Offer kernels for what has no simple shape, and follow the leads that they uncover."""
    span, beyond_lines = search.span, search.beyond_lines
    linear = span.residual is beyond_lines
    local = span.judge(*search.covariates.neighbourhoods)
    # The first metric is learned on all that is not linear, and the second on what is left.
    if span.room and offer_kernels(search, beyond_lines, not linear or local.evidence > HINT):
        _follow_leads(search, MAX_LEADS)
        if span.room and offer_kernels(search, span.residual, True):
            _follow_leads(search, MAX_LEADS)
    elif not search.exhausted:
        _follow_leads(search, MAX_LEADS)
    if local.evidence > HINT and span.offer(local.trial.family, STRICT, local.trial.values):
        _follow_leads(search, FIRST_LEADS)


def _follow_leads(search: Search, most: int) -> None:
    """Follow the best lead, up to ``most`` times."""
    span, available = search.span, list(LOOKS)
    looks = available
    for _ in range(most):
        if not span.room:
            break
        r, size = search.scores(), len(span.basis)
        # To save time, the looks that found nothing rest until the others find nothing either.
        for group in (looks, [look for look in available if look not in looks]):
            leads = {look: lead for look in group if (lead := look(search, r)).worth > 0}
            if leads:
                break
        else:
            search.exhausted = True
            break
        best = max(leads, key=lambda look: leads[look].priority)
        with search.crediting():
            leads[best].follow()
        if len(span.basis) == size:
            available.remove(best)
        looks = [look for look in available if look in leads or look is edge]
