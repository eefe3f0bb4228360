"""The general remedy for structure with no simple shape: kernels on the coordinates that matter."""

import numpy as np

from nnscit.regression.kernel import kernel_family, learn_metric, n_landmarks, normalise
from nnscit.regression.leads.state import Search, pick
from nnscit.regression.span import Family, Span, Verdict
from nnscit.sample import Floats

# A metric can be learned among about this many columns. With few, all are candidates.
MAX_COORDINATES = 10
FEW_COLUMNS = 8
# The widths tried, relative to the standard: wide for smooth, precise data, narrow for bumps.
WIDE, NARROW = 1.7, 0.5
# The normal score that the first basis needs, and what a learned metric gains on noise for each
# coordinate, which is added to it.
FIRST_THRESHOLD, PER_COORDINATE = 2.7, 0.35
# Where over half of a basis was needed, up to this many more follow on slight evidence.
MAX_FURTHER, FURTHER_THRESHOLD = 2, 1.5


def offer_kernels(search: Search, target: Floats, hinted: bool) -> bool:
    """Offer kernel bases in a metric that suits a target. Returns whether the span grew.

    Unless the caller has a hint of structure, two columns must give one.
    """
    covariates, span = search.covariates, search.span
    evidence = search.interplay(target)
    columns = np.argsort(-evidence, kind="stable")[:MAX_COORDINATES]
    n_suspects = np.count_nonzero(evidence[columns] > 2 * np.log(covariates.d) + 1)
    if covariates.d > FEW_COLUMNS:
        columns = columns[:n_suspects]
    axes = [*map(pick, columns), *search.indices[-3:]]
    if len(axes) < 2 or (not hinted and n_suspects < 2):
        return False

    def coordinates(z: Floats, basis: Floats) -> Floats:
        return np.array([axis(z, basis) for axis in axes])

    values = coordinates(span.z, span.basis)
    plain = np.diag(1 / (values.std(axis=1) + 1e-12))
    start = plain.copy()
    start[n_suspects : len(columns)] /= 2
    metrics = [learn_metric(values, start, target)]
    if n_suspects > 1:  # A learned metric can lose a direction, so the plain one competes.
        metrics.append(normalise(plain[:n_suspects], values))

    before, size = span.unexplained, len(span.basis)
    _add_bases(span, coordinates, metrics, FIRST_THRESHOLD + PER_COORDINATE * len(axes))
    search.credit[columns[:n_suspects]] += (before - span.unexplained) / len(axes)
    return len(span.basis) > size


def _add_bases(span: Span, coordinates: Family, metrics: list[Floats], threshold: float) -> None:
    """Add the basis of the best metric and width, and more on new landmarks while they pay."""
    values, count = coordinates(span.z, span.basis), n_landmarks(len(span.target))

    def judge(metric: Floats, turn: int) -> Verdict:
        landmarks = values.take(np.arange(count) + turn * count, axis=1, mode="wrap")
        return span.judge(
            kernel_family(lambda z, b: metric @ coordinates(z, b), metric @ landmarks)
        )

    for turn in range(1 + MAX_FURTHER):
        verdicts = [judge(metric / WIDE, turn) for metric in metrics]
        promising = [v.evidence > threshold - 1.5 for v in verdicts]
        verdicts += [
            judge(m / NARROW, turn) for m, ok in zip(metrics, promising, strict=True) if ok
        ]
        best = min(verdicts, key=lambda verdict: verdict.error)
        if best.evidence < threshold or span.accept(best.trial, best.length) < count / 2:
            return
        threshold = FURTHER_THRESHOLD
