"""Checks on the options that users pass to ``fit``."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from nnscit._support.memory import require_memory

COUNTS = ("n_resamples", "k")
# So many resamples take an hour on a small table, and show no more than the approximate p-value.
MAX_RESAMPLES = 10**8


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the choices, and list them."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_count(name: str, value: object) -> int:
    """Return a positive integer as an `int`, and refuse anything else."""
    problem = f"{name} must be a positive integer, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(problem)
    if value < 1:
        raise ValueError(problem)
    if name == "n_resamples":
        _check_resamples(int(value))
    return int(value)


def _check_resamples(count: int) -> None:
    advice = "Lower n_resamples. For smaller p-values, read the default method's pvalue_approx."
    require_memory(32 * count, f"Keeping {count:,} resamples", advice)
    if count > MAX_RESAMPLES:
        raise ValueError(f"The limit is {MAX_RESAMPLES:,} resamples, not {count:,}. {advice}")


def check_alpha(alpha: object) -> float:
    """Return a level as a `float`, and refuse anything that is not between 0 and 1."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must be a number between 0 and 1, not {alpha!r}.")
    return float(alpha)


def check_progress(progress: object) -> None:
    """Refuse a choice of progress bar that means nothing."""
    if not isinstance(progress, bool | np.bool_ | None):
        raise TypeError(f"progress must be True, False or None, not {progress!r}.")


def _check_learner(learner: Any) -> Any:
    """Return one learner, or a tuple of X's and Y's, either of which may be None."""
    paired = isinstance(learner, tuple | list) and len(learner) == 2
    for each in learner if paired else [learner]:
        if isinstance(each, type):
            raise TypeError(f"learner must be a model and not its class: {each.__name__}().")
        if not (
            each is None or callable(each) or (hasattr(each, "fit") and hasattr(each, "predict"))
        ):
            raise TypeError(
                "learner must be a model with fit() and predict(), a function (z, y) that returns "
                f"a function of z_new, or a pair of those for X and Y, not {each!r}."
            )
    return tuple(learner) if paired else learner


def check_options(
    method: str, run: Callable[..., Any], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Check options against the keyword-only parameters of `run`, and return them ready to pass."""
    defaults = option_defaults(run)
    checked = dict(options)
    for name, value in options.items():
        if name not in defaults:
            raise TypeError(
                f"Method {method!r} has no option {name!r}. "
                f"Its options are {', '.join([*defaults, 'rng'])}."
            )
        if value is None and defaults[name] is None:
            continue
        if name in COUNTS:
            checked[name] = check_count(name, value)
        elif name == "progress":
            check_progress(value)
        elif name == "learner":
            checked[name] = _check_learner(value)
        elif name == "adjust":
            check_choice(name, value, ("flexible", "linear"))
    if options.get("adjust") == "linear" and options.get("learner") is not None:
        raise ValueError(
            'adjust="linear" takes no learner, since only Z\'s terms as written enter.'
        )
    return checked


@cache
def option_defaults(run: Callable[..., Any]) -> Mapping[str, Any]:
    """Return the keyword-only parameters of `run`, with their defaults."""
    parameters = inspect.signature(run).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
