"""Learn, from one variable and Z alone, the functions of Z on which that variable depends."""

from functools import partial

import numpy as np
from scipy import special

from nnscit.methods.adaptive.covariates import Covariates
from nnscit.methods.adaptive.kernel import kernel_family, learn_metric, n_landmarks
from nnscit.methods.adaptive.leads import LEADS, Search, interplay
from nnscit.methods.adaptive.span import Family, Span
from nnscit.sample import Floats, Ints

# Up to this share of the rows, every column's linear effect is removed unasked: many effects too
# weak to be seen add up to a bias, and removing them costs only power.
ALL_LINEAR_SHARE = 0.5
# Beyond it, this share of the rows is spent on the columns that look best, however doubtful.
DOUBTFUL_SHARE = 0.03
# The normal score at which a whole family is accepted. A false one costs only power and time.
LENIENT, STRICT = 1.0, 2.7
# Limits on the time spent: leads followed in all, and kernel bases added.
MAX_LEADS = 40
MAX_KERNELS = 4
# A metric can be learned among about this many coordinates.
MAX_COORDINATES = 10
FEW_COLUMNS = 8


def learn_mean(target: Floats, covariates: Covariates) -> Search:
    """Find a basis for the conditional mean of a target (m,), erring towards too large a one."""
    search = _start(target, covariates)
    span, (components, values) = search.span, covariates.components
    if covariates.d <= min(FEW_COLUMNS, covariates.m // 8):
        span.add(components, values)
    else:
        _select_lines(search)
    if len(covariates.z) > covariates.d:
        span.offer(uncompressed(covariates), LENIENT)
    reserve = span.room * 3 // 8
    span.limit -= reserve
    _grow(search)
    span.limit += reserve
    search.n_needed = len(span.basis)
    if len(values) <= ALL_LINEAR_SHARE * covariates.m:
        span.add(components, values)
    else:
        _select_lines(search, DOUBTFUL_SHARE * covariates.m)
    return search


def learn_spread(target: Floats, covariates: Covariates) -> Search:
    """Find a basis for a residual's log size, with nothing in it that the data do not ask for."""
    search = _start(target, covariates)
    search.span.limit = covariates.m // 4
    _select_lines(search)
    _follow_leads(search)
    return search


def uncompressed(covariates: Covariates) -> Family:
    """The columns that were compressed, on their own scale, where their effect may be linear."""
    return lambda z, _: z[covariates.d :]


def _start(target: Floats, covariates: Covariates) -> Search:
    growth = (covariates.n / covariates.m) ** 0.25
    return Search(covariates, Span(covariates.learning, target, growth))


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
        if not len(best) or not span.add(partial(_columns, best)):
            break
        search.columns += list(best)
        if len(search.columns) > MAX_COORDINATES and len(values) <= ALL_LINEAR_SHARE * covariates.m:
            span.add(components, values)
            search.columns.clear()
            return
    if span.room:
        span.offer(components, STRICT, values[: span.room * 2 // 3])


def _columns(indices: Ints, z: Floats, _: Floats) -> Floats:
    return z[indices]


def _grow(search: Search) -> None:
    """Follow the leads, then offer general functions for what has no simple shape, and repeat."""
    covariates, span = search.covariates, search.span
    beyond_lines = span.residual
    _follow_leads(search)
    if covariates.d > MAX_COORDINATES and span.room:
        family, values = covariates.neighbourhoods
        if span.offer(family, STRICT, values):
            _follow_leads(search)
    # The first metric is learned on all that is not linear, and later ones on what is left.
    for turn in range(MAX_KERNELS):
        target = span.residual if turn else beyond_lines
        if span.room and _offer_kernel(search, target, turn):
            _follow_leads(search)
        elif target is span.residual:
            break


def _follow_leads(search: Search) -> None:
    span, looks = search.span, list(LEADS)
    for _ in range(MAX_LEADS):
        if not span.room or not looks:
            return
        r, size = search.scores(), len(span.basis)
        lead, look = max(((look(search, r), look) for look in looks), key=lambda p: p[0].priority)
        if lead.worth <= 0:
            return
        with search.crediting():
            lead.follow()
        if TRACE:
            print("  ", look.__name__, round(float(lead.worth)), len(span.basis), span.unexplained)
        if len(span.basis) == size:
            looks.remove(look)


TRACE = False


def _offer_kernel(search: Search, target: Floats, turn: int) -> bool:
    """Offer a kernel basis in a metric learned among the coordinates that seem to matter."""
    covariates, span = search.covariates, search.span
    evidence = interplay(search, search.scores())
    suspect = evidence > 2 * np.log(covariates.d) + 1
    columns = np.argsort(-evidence, kind="stable")[:MAX_COORDINATES]
    if covariates.d > FEW_COLUMNS:
        columns = columns[suspect[columns]]
    directions = search.directions[-3:]
    if len(columns) + len(directions) < 2:
        return False

    def coordinates(z: Floats, basis: Floats) -> Floats:
        return np.vstack([z[columns], *(index(z, basis) for index in directions)])

    values = coordinates(span.z, span.basis)
    weight = np.append(np.where(suspect[columns], 1, 0.6), np.ones(len(directions)))
    metric = learn_metric(values, np.diag(weight / (values.std(axis=1) + 1e-12)), target)
    count = n_landmarks(covariates.m)
    landmarks = (turn * count + np.arange(count)) % covariates.m
    family = kernel_family(lambda z, b: metric @ coordinates(z, b), metric @ values[:, landmarks])
    before = span.unexplained
    added = span.offer(family, STRICT + 0.5 * len(values) ** 0.8)
    stretch = (metric**2).sum(axis=0) * values.var(axis=1)
    search.credit[columns] += (before - span.unexplained) * (stretch / stretch.sum())[
        : len(columns)
    ]
    if TRACE:
        print("   kernel", columns, added, span.unexplained)
    return added > 0
