"""The conditional randomisation test: any sampler with any statistic (Eq. 1, 5 and 8)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from nnscit._support.memory import chunks
from nnscit._support.warn import warn
from nnscit.paper.callables import UserFunction, call_sampler, call_statistic
from nnscit.paper.classifier import classifier_information
from nnscit.paper.knn_batch import knn_information_of_draws
from nnscit.paper.split import split_draws
from nnscit.resampling.outcome import Draw, Outcome
from nnscit.sample import Floats, Ints, Sample, Variable

KNN_STATISTICS = ("knn_mi", "knn_cmi")
STATISTICS = ("classifier_cmi", *KNN_STATISTICS)

# The paper's neighbour order. More lowers the variance of Eq. 7 and raises its bias.
DEFAULT_K = 3


def run(
    sample: Sample,
    rng: Generator,
    *,
    sampler: str | UserFunction = "nearest",
    statistic: str | UserFunction = "knn_cmi",
    n_resamples: int = 500,
    k: int | None = None,
) -> Outcome:
    """Compute the same statistic on the observed X and on resamples of X given Z.

    Parameters
    ----------
    sampler : "nearest" or callable
        ``sampler(z, rng) -> x`` draws X for all rows, and the test is exact if it draws from the
        true distribution of X given Z. "nearest" resamples a third of the rows as Algorithm 2 does,
        and rejects true nulls too often: a little because its draws repeat donors, and grossly
        if Z drives X and Y but has too many columns for neighbours to be near.
    statistic : "classifier_cmi", "knn_mi", "knn_cmi" or callable
        ``statistic(x, y, z) -> float`` must be larger for stronger dependence.
        `nnscit.paper.callables` says what callables receive.
    k : int, optional
        The neighbour order of "knn_mi" and "knn_cmi", 3 by default.
    """
    order = DEFAULT_K if k is None else k
    settings: dict[str, Any] = {"Sampler": _name(sampler), "Test statistic": _name(statistic)}
    parts = chunks(n_resamples, sample.x.encode()[0].size)
    rows: Ints = np.arange(sample.nobs)
    if callable(sampler):
        fitted: Any = sampler
        batches = _ask(sampler, sample, parts, rng)
    else:
        rows, fitted, donors = split_draws(sample, n_resamples, rng)
        batches = (sample.x.values[donors[part]] for part in parts)
        settings["Level"] = "approximate; can reject true nulls too often"
        settings |= {"Rows tested": len(rows), "Donor rows": len(fitted.rows)}
    if statistic in KNN_STATISTICS:
        settings["Neighbours (k)"] = order

    measure = _measure(statistic, sample, rows, order, rng)
    observed = float(measure(sample.x.values[None, rows])[0])
    first = next(batches)
    null = np.concatenate([measure(first), *map(measure, batches)])
    return Outcome(observed, null, fitted, settings, Draw(rows, first[0].copy()))


def check_choices(
    *,
    sampler: str | UserFunction = "nearest",
    statistic: str | UserFunction = "knn_cmi",
    k: int | None = None,
) -> None:
    """Refuse options of `run` that are unknown or do not go together."""
    _check_choice("sampler", sampler, ("nearest",), "(z, rng) -> x")
    _check_choice("statistic", statistic, STATISTICS, "(x, y, z) -> float")
    if k is not None and statistic not in KNN_STATISTICS:
        raise ValueError(
            f"k is used only by the statistics 'knn_mi' and 'knn_cmi', not by {_name(statistic)!r}."
        )


def _ask(
    sampler: UserFunction, sample: Sample, parts: Iterator[slice], rng: Generator
) -> Iterator[Floats]:
    """Yield (draws, rows, p) batches of the user's draws, and warn if they are all the same."""
    first, varied, count = None, False, 0
    for part in parts:
        batch = np.stack([call_sampler(sampler, sample, rng) for _ in range(part.start, part.stop)])
        first = batch[0] if first is None else first
        varied, count = varied or bool((batch != first).any()), part.stop
        yield batch
    if count > 1 and not varied:
        warn(
            f"The sampler returned the same X all {count} times, so the p-value means nothing. "
            "It must draw at random, with the rng that it is given.",
            "fixed_sampler",
        )


def _measure(
    statistic: str | UserFunction, sample: Sample, rows: Ints, k: int, rng: Generator
) -> Callable[[Floats], Floats]:
    """Return the statistic as a function of a (draws, rows, p) batch of X."""
    if callable(statistic):
        return lambda batch: np.array([call_statistic(statistic, sample, x, rows) for x in batch])
    y, z = sample.y.encode()[0][rows], sample.z.encode()[0][rows]
    if statistic == "classifier_cmi":
        return lambda batch: np.array(
            [classifier_information(x, y, z, rng).value for x in _encode(batch, sample.x)]
        )
    given = z if statistic == "knn_cmi" else None
    return lambda batch: knn_information_of_draws(_encode(batch, sample.x), y, given, k)


def _encode(batch: Floats, x: Variable) -> Floats:
    """Encode draws along with X, so that each has a column for every category of X."""
    stacked = replace(x, values=np.vstack([x.values, *batch]))
    return stacked.encode()[0][len(x.values) :].reshape(*batch.shape[:2], -1)


def _check_choice(option: str, value: object, names: tuple[str, ...], signature: str) -> None:
    if not callable(value) and not (isinstance(value, str) and value in names):
        error = ValueError if isinstance(value, str) else TypeError
        raise error(
            f"{option} must be {', '.join(map(repr, names))} or a callable {signature}, "
            f"not {value!r}."
        )


def _name(choice: str | UserFunction) -> str:
    return choice if isinstance(choice, str) else getattr(choice, "__name__", type(choice).__name__)
