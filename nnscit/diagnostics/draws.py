"""A check that a sampler's draws cannot be told from the real X, given Z.

If the sampler is right, the real and the drawn value of a row are exchangeable. A fit to their
average treats them alike, so any difference in how they relate to it is symmetric about 0.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from nnscit._support.scaling import standardise
from nnscit.diagnostics.problems import Problem
from nnscit.engine.adjustment import Covariates, regress
from nnscit.paper.inputs import normal_scores
from nnscit.resampling.outcome import Draw
from nnscit.sample import Floats, Sample

# Fewer rows than the first limit allow no fit. Beyond the second, a random subset is used.
MIN_ROWS, MAX_ROWS = 20, 5000
# Encoded columns of X, at most: each needs a fit of its own.
MAX_COLUMNS = 10
# The chance of an alarm for a sampler that is right, shared among all the comparisons.
FALSE_ALARMS = 0.01


def poor_sampler(sample: Sample, draw: Draw, rng: Generator) -> Problem | None:
    """Compare one resample of X with the real X in location, spread, shape and relation to Z."""
    kept = rng.permutation(len(draw.rows))[:MAX_ROWS]
    rows = draw.rows[kept]
    both = replace(sample.x, values=np.vstack([sample.x.values[rows], draw.x[kept]])).encode()[0]
    scores = normal_scores(both[:, :MAX_COLUMNS])
    covariates = Covariates(replace(sample.z, values=sample.z.values[rows]))
    found = [
        comparison
        for column in scores.T
        for comparison in _compare(column.reshape(2, -1), covariates)
    ]
    score, aspect = max(found)
    if score < -ndtri(FALSE_ALARMS / 2 / len(found)):
        return None
    return Problem(
        "poor_sampler",
        f"The sampler's draws can be told from the real X by {aspect} ({score:.1f} standard "
        "errors), so the null distribution may be wrong.",
        'Use method="adaptive", fewer columns in Z, or a better model of X given Z as the sampler.',
    )


def _compare(pair: Floats, covariates: Covariates) -> list[tuple[float, str]]:
    """Return the normal score and the name of each difference between two rows of `pair` (2, n)."""
    average = pair.mean(axis=0)
    fit = regress(average, covariates)
    mean = standardise(fit.mean[:, None].round(6))[:, 0]
    residuals = pair - average.mean() - mean * (mean @ average / len(mean))
    sizes, log_scale = np.abs(residuals), standardise(np.log(fit.scale[:, None]).round(6))[:, 0]
    differences = [
        ("their mean", pair),
        ("how closely they follow Z", pair * mean),
        ("how closely they follow Z", pair * (np.abs(mean) - np.abs(mean).mean())),
        ("their spread", sizes),
        ("how their spread varies with Z", sizes * mean),
        ("how their spread varies with Z", sizes * log_scale),
        ("their shape", np.sin(2 * pair)),
        ("their shape", np.cos(3 * pair)),
    ]
    z = covariates.z
    found = [(_score(real - drawn), aspect) for aspect, (real, drawn) in differences]
    # A sampler with the wrong sign leaves nothing in the average, but shows in single columns.
    return found + [(_score((pair[0] - pair[1]) * v), "how closely they follow Z") for v in z]


def _score(differences: Floats) -> float:
    return float(abs(differences.sum()) / (np.linalg.norm(differences) + 1e-9))
