"""Forward selection of the terms of a fit, from one variable and Z alone."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from nnscit.regression.candidates import FOR_MEAN, FOR_SPREAD, bend
from nnscit.regression.candidates.columns import fine_curves
from nnscit.regression.candidates.state import Candidate, Proposal, Search
from nnscit.regression.candidates.surfaces import surface
from nnscit.regression.covariates import Covariates
from nnscit.regression.curves import SHORT, curves
from nnscit.regression.transform import compress_tails, standardise
from nnscit.sample import Floats

# A term must predict held-out rows better by this many standard errors. Lower finds fainter
# structure, and lets a few odd rows steer the fit.
HELD_OUT = 2.0
# A term with less evidence than this for each row must also beat the smooth terms.
MAJOR = 0.2
# Limits on the time spent: terms in a row, and surfaces.
MAX_TERMS, MAX_SURFACES = 12, 2

Screen = Callable[[Search, Floats], Candidate | None]


def start_mean(target: Floats, covariates: Covariates) -> Search:
    """Start the fit of a target (m,) with lines and the first selected terms."""
    search = Search(target, covariates)
    _select_forward(search, FOR_MEAN)
    return search


def restart_mean(target: Floats, search: Search) -> Search:
    """Go on with a rescaled target. An index is too particular to the scale to be kept."""
    if search.directions:
        return start_mean(target, search.covariates)
    search.fit.aim_at(target)
    _select_forward(search, FOR_MEAN)
    return search


def finish_mean(search: Search, learned: Iterable[Floats] = ()) -> None:
    """Add surfaces where they earn their place, and then the smooth terms, which need not."""
    fit = search.fit
    if not search.all_lines:
        fit.add(*search.covariates.lines)
    for j in dict.fromkeys(search.curved):
        search.add(fine_curves(search, j))
    for turn in range(MAX_SURFACES):
        if fit.exact or not _consider(search, surface(search, turn)):
            break
        _select_forward(search, FOR_MEAN)
    for prediction in learned:
        _stack(search, prediction)
    _settle(search)


def _stack(search: Search, prediction: Floats) -> None:
    """Add a curve in another learner's prediction (n,), if that knows something new.

    One that knows nothing new goes against the residual, having been fitted to the other rows, and
    must not get in with the wrong sign.
    """
    fit, compressed = search.fit, compress_tails(prediction[None])[0]
    known = prediction[None, fit.rows]
    if not fit.exact and known[0] @ fit.residual > 0 and fit.gains(known)[0] > HELD_OUT**2:
        search.add(lambda rows: prediction[None, rows])
        search.add(lambda rows: curves(compressed[rows], SHORT))


def learn_spread(target: Floats, mean: Floats, covariates: Covariates) -> Search:
    """Fit a residual's log size (m,) along the mean (n,) and on Z, with every term shrunk."""
    search = Search(target, covariates, lines=False, smooth=False)
    along = standardise(np.round(mean, 9))  # Rounding error must not become a coordinate.
    search.add(lambda rows: curves(along[rows], SHORT))
    _select_forward(search, FOR_SPREAD)
    search.fit.add(*covariates.lines)
    _settle(search)
    return search


def learn_shared(target: Floats, covariates: Covariates) -> Search:
    """Look for a bend in the sum (m,) of two residuals. Other terms gain nothing from the sum."""
    search = Search(target, covariates, smooth=False)
    _select_forward(search, [bend])
    _settle(search)
    return search


def _select_forward(search: Search, screens: Sequence[Screen]) -> None:
    """Add the best candidate that passes, until none is left."""
    active = screens
    for _ in range(MAX_TERMS):
        if search.fit.exact:
            return
        r = search.scores()
        # To save time, screens that found nothing rest until the others find nothing either.
        for group in (active, [screen for screen in screens if screen not in active]):
            candidates = {screen: candidate for screen in group if (candidate := screen(search, r))}
            ranked = sorted(candidates.values(), key=lambda candidate: -candidate.priority)
            if any(_consider(search, candidate.propose()) for candidate in ranked):
                break
        else:
            return
        active = list(candidates)


def _consider(search: Search, proposal: Proposal | None) -> bool:
    """Accept a term that passes its threshold and on held-out rows, or a better smooth one."""
    fit = search.fit
    if proposal is None or proposal.excess <= 0 or fit.held_out_score(proposal.trial) <= HELD_OUT:
        return False
    term = proposal.trial.term
    search.named += term.columns[::-1]
    if term.evidence > MAJOR * search.covariates.m or not _smooth_instead(search, term.evidence):
        fit.accept(proposal.trial, updates=2)
        proposal.then()
    return True


def _smooth_instead(search: Search, evidence: float) -> bool:
    """Accept a smooth term that has more evidence than this, if there is one."""
    for i, (seen, family, values) in enumerate(search.smooth):
        if seen > evidence and (trial := search.fit.try_if_promising(family, values)):
            search.smooth[i] = trial.term.evidence, family, values
            if trial.term.evidence > evidence:
                search.fit.accept(trial)
                del search.smooth[i]
                return True
    return False


def _settle(search: Search) -> None:
    # An index has already fitted the noise along its tangent, so no evidence could ask for it.
    for tangent in search.tangents:
        search.fit.impose(tangent)
    for _, family, values in search.smooth:
        search.add(family, values)
    search.fit.prolong(search.covariates.gentle[0], search.covariates.finer)
    search.fit.settle()
