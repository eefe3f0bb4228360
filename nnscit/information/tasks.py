"""What the classifier is shown: one column to recognise, summaries of Z, and the other variable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nnscit.engine.adjustment.transform import standardise
from nnscit.information.bases import curves, in_turn, normal_scores
from nnscit.information.classifier import ABSENT, Task
from nnscit.information.residuals import Column
from nnscit.sample import Floats, Ints

# A column is cut into at most this many classes. More resolve stronger dependence, and take longer.
CLASSES = 64
# Curves of one column come in bands that end here: a line, a square, slow waves and fast waves.
# Each pair of bands has a penalty of its own.
BANDS = (1, 2, 6, 14)
# How many bands of the predicted column each band of another column may act on.
REACH_OF_OTHER = (4, 3, 3, 1)
REACH_OF_MEAN = (3, 3, 2)
REACH_OF_SUMMARY = (2, 2)
# With more columns than this on a side, each keeps only its first two bands.
MAX_RICH_COLUMNS = 3
# The columns of Z, and products of residuals, that may change the dependence, at most.
MAX_MODERATORS = 4
# Inputs are clipped at this many standard deviations, so that no row decides a weight.
CLIP = 6.0


class Block(NamedTuple):
    """Features (n, k) that act on the first `reach` bands of the predicted column."""

    features: Floats
    reach: int


def make_tasks(
    column: Column,
    earlier: Sequence[Column],
    others: Sequence[Column],
    z: Floats,
    rows: np.ndarray,
) -> tuple[Task, Task]:
    """Return the tasks of recognising `column` in `rows` without `others`, and with them.

    Both see summaries of Z and the `earlier` columns of the same variable. `z` (n, d) holds the
    standardised columns that may change the sign or size of the dependence.
    """
    value = standardise(normal_scores(column.values)) if column.discrete else column.residual
    known = _banded(column.mean, REACH_OF_MEAN if column.discrete else REACH_OF_SUMMARY)
    summaries = [column.mean, np.log(column.scale)]
    for other in others[:MAX_RICH_COLUMNS]:
        known += _banded(other.mean, REACH_OF_SUMMARY)
        summaries += [other.mean, np.log(other.scale)]
    context = in_turn(np.column_stack([np.round(summary, 7) for summary in summaries]))
    known += [Block(context, 2), *_residual_blocks(earlier)]

    candidates = np.column_stack([z, *(each.residual for each in (*earlier, *others))])
    shown = _residual_blocks(others)
    for i, j in _clear_products(column.residual, others, candidates):
        bands = _banded(candidates[:, j], REACH_OF_MEAN)
        shown += [Block(others[i].residual[:, None] * band.features, 1) for band in bands]
        if j < candidates.shape[1] - len(others):
            known += bands
    shown += [Block(other.residual[:, None] * context, 1) for other in others[:MAX_RICH_COLUMNS]]
    labels, share, shapes = _classes(value[rows])
    blind, seeing = (
        Task(labels, share, shapes, *_layout(blocks, shapes, rows))
        for blocks in (known, known + shown)
    )
    return blind, seeing


def _banded(v: Floats, reaches: Sequence[int]) -> list[Block]:
    v = np.clip(standardise(np.round(v, 7)), -CLIP, CLIP)
    basis = in_turn(curves(v, BANDS[len(reaches) - 1]))
    bands = np.split(basis, BANDS[: len(reaches) - 1], axis=1)
    return [Block(band, reach) for band, reach in zip(bands, reaches, strict=True)]


def _residual_blocks(columns: Sequence[Column]) -> list[Block]:
    """Return curves of each residual. Those of many columns share their penalties."""
    if len(columns) <= MAX_RICH_COLUMNS:
        return [block for each in columns for block in _banded(each.residual, REACH_OF_OTHER)]
    bands = zip(*(_banded(each.residual, (1, 1)) for each in columns), strict=True)
    return [Block(np.hstack([block.features for block in band]), 1) for band in bands]


def _clear_products(residual: Floats, others: Sequence[Column], candidates: Floats) -> Ints:
    """Find pairs (i, j) where ``others[i]`` times candidate j clearly predicts the residual.

    The last of the candidates (n, c) are the residuals of `others` themselves.
    """
    shown = np.column_stack([other.residual for other in others])
    rest = residual - shown @ np.linalg.lstsq(shown, residual, rcond=1e-6)[0]
    pairs = shown * rest[:, None]
    scores = (pairs.T @ candidates) ** 2 / ((pairs**2).T @ candidates**2 + 1e-12)
    n_known = candidates.shape[1] - len(others)
    scores[:, n_known:] = np.triu(scores[:, n_known:], 1)
    best = np.argsort(-scores, axis=None)[:MAX_MODERATORS]
    best = best[scores.flat[best] > 2 * np.log(scores.size) + 4]
    return np.column_stack(np.unravel_index(best, scores.shape))


def _classes(value: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut a column into classes, narrow where rows are dense. Returns labels, shares and shapes."""
    value, scores = np.clip(standardise(value), -2 * CLIP, 2 * CLIP), normal_scores(value)
    labels = np.unique(value, return_inverse=True)[1]
    if labels.max() >= CLASSES:
        position = value + scores
        cell = (position - position.min()) * ((CLASSES - 1) / np.ptp(position))
        labels = np.unique(np.round(cell), return_inverse=True)[1]
    _, first, counts = np.unique(labels, return_index=True, return_counts=True)
    value, scores = ((np.bincount(labels, v) / counts)[labels] for v in (value, scores))
    shapes = in_turn(curves(value, min(BANDS[-1], len(counts) - 1), scores))
    return labels, counts / len(labels), shapes[first]


def _layout(blocks: Sequence[Block], shapes: Floats, rows: np.ndarray) -> tuple[Floats, Ints]:
    """Return the features of `rows`, after a constant, and the group of each weight."""
    band = np.searchsorted(BANDS, np.arange(shapes.shape[1]), side="right")
    features, groups = [np.ones((np.count_nonzero(rows), 1))], [band[:, None]]
    for number, block in enumerate(blocks, start=1):
        used = block.features[rows][:, block.features.any(axis=0)]
        group = np.where(band < block.reach, number * len(BANDS) + band, ABSENT)
        features.append(used)
        groups.append(np.repeat(group[:, None], used.shape[1], axis=1))
    return np.hstack(features), np.hstack(groups)
