"""What a check reports."""

from dataclasses import dataclass

from nnscit._storage import Stored


@dataclass(frozen=True)
class Problem(Stored):
    """One reason to doubt a p-value.

    Attributes
    ----------
    code : str
        A fixed name for programs to test, one of those listed under `Diagnostics`.
    message : str
        What was found, as a plain sentence.
    advice : str
        What to do about it.
    serious : bool
        False if the conclusion stands all the same.
    """

    code: str
    message: str
    advice: str
    serious: bool = True

    def __str__(self) -> str:
        return f"{self.message} {self.advice}"
