"""Mutual information from a classifier's likelihood ratio (Eq. 2 to 4).

A network learns to tell rows (X, Y, Z) from rows whose X was shuffled. Its logit on held-out rows
estimates the log likelihood ratio, and the Donsker-Varadhan formula turns that into I(X; Y, Z).
A twin that learns nothing from Y gives I(X; Z), and the difference is I(X;Y|Z).
"""

import numpy as np
from numpy.random import Generator

from nnscit._support.memory import require_memory
from nnscit.paper.estimate import Estimate, standard_error
from nnscit.paper.inputs import easier_inputs
from nnscit.sample import Floats, Ints

# Each repeat holds out one fold, so every row is evaluated once. More folds train on more of the
# rows, and cost time in proportion.
FOLDS = 5

# The shuffled copies of each held-out row. More steady the mean in Eq. 4, at little cost.
SHUFFLES = 8

# Every fold needs two rows, so that X can be shuffled within it.
MIN_ROWS = 12


def classifier_information(x: Floats, y: Floats, z: Floats, rng: Generator) -> Estimate:
    """Estimate I(X;Y|Z) from 2-D arrays with a row per observation. Z may have no columns.

    The estimate can be negative, as Eq. 2 is a difference. Its standard error is that of the
    held-out averages given the trained networks. It leaves out whatever they fail to learn, which
    makes estimates of strong or intricate dependence too low.
    """
    if len(x) < MIN_ROWS:
        raise ValueError(f"The classifier needs at least {MIN_ROWS} rows, not {len(x)}.")
    return classify(*easier_inputs(x, y, z, np.arange(len(x))), rng)


def classify(x: Floats, y: Floats, z: Floats, rng: Generator) -> Estimate:
    """Compute Eq. 2 on inputs that `easier_inputs` has prepared."""
    from nnscit.paper.network import Networks  # Loads PyTorch.

    n, width = len(x), x.shape[1] + y.shape[1] + z.shape[1]
    require_memory(
        32 * n * width,
        f"Training classifiers on {n:,} rows of {width:,} columns",
        "Use fewer columns or categories, or a random subset of the rows.",
    )
    folds = np.array_split(rng.permutation(n), FOLDS)
    networks = Networks(x, y, z, FOLDS, rng)
    networks.train([np.setdiff1d(np.arange(n), fold) for fold in folds], rng)
    terms = np.hstack(
        [_donsker_varadhan(networks.logits(i, *_pairings(fold))) for i, fold in enumerate(folds)]
    )
    difference = terms[0] - terms[1] if z.shape[1] else terms[0]
    return Estimate(float(difference.mean()), standard_error(difference))


def _pairings(rows: Ints) -> tuple[Ints, Ints]:
    """Pair the X of each row with the (Y, Z) of the same row, and then of other rows."""
    others = np.stack([np.roll(rows, shift) for shift in range(min(SHUFFLES + 1, len(rows)))])
    return np.broadcast_to(rows, others.shape), others


def _donsker_varadhan(logits: Floats) -> Floats:
    """Split Eq. 4 into one term per row, for `logits` of shape (networks, pairings, rows).

    The first pairing is the real one. The last summand has mean zero: it carries each row's effect
    on the logarithm into the standard error.
    """
    ratio = np.exp(logits[:, 1:]).mean(axis=1)
    mean_ratio = ratio.mean(axis=1, keepdims=True)
    return logits[:, 0] - np.log(mean_ratio) - (ratio / mean_ratio - 1)
