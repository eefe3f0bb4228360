"""The record of one test, which the diagnostics, the findings and the charts read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nnscit._storage import Stored
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.residuals import Residuals
from nnscit.resampling.outcome import Outcome
from nnscit.sample import Layout, Sample


@dataclass(frozen=True, eq=False)
class Run(Stored):
    """What a test was given, and what came of it.

    Attributes
    ----------
    given, sample : Sample
        The data with all its columns, and as the method saw it.
    notes : tuple of str
        All that the user is told beside the numbers.
    problems : tuple of Problem
        What the cheap checks found. Each is among the notes.
    """

    method: str
    seed: int
    options: Mapping[str, Any]
    given: Sample
    sample: Sample
    outcome: Outcome
    notes: tuple[str, ...]
    problems: tuple[Problem, ...]

    @property
    def trivial(self) -> bool:
        """True if X or Y cannot vary given Z, so that nothing was resampled."""
        return not len(self.outcome.null_distribution)


class Case(NamedTuple):
    """What the checks look at. The seed is None where only the cheap ones run."""

    sample: Sample
    layout: Layout
    outcome: Outcome
    x: Residuals
    y: Residuals
    alpha: float
    seed: int | None
