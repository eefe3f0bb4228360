"""Tell real categories from text that only looks like them."""

import re
from collections import defaultdict

import pandas as pd

from nnscit._support.warn import warn

# Up to this many labels are believable even when rows are few or the labels start with digits.
FEW_LABELS = 20
# Text with more labels than this must be declared categorical. A higher limit accepts more real
# categories unasked, and lets more identifiers through as hundreds of indicator columns.
MAX_UNDECLARED_LABELS = 100

_SIGNS = r"[-+\N{MINUS SIGN}<>$€£¥(\s]*"
NUMBER = re.compile(_SIGNS + r"[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[%$€£¥)\s]*")
STARTS_WITH_NUMBER = re.compile(_SIGNS + r"[.,]?\d.*", re.DOTALL)
DECLARE = "If these are categories, make the column categorical, or write C(...) in a formula."


def check_text(labels: pd.Series, where: str) -> None:
    """Refuse text that is really numbers, dates or identifiers."""
    counts = labels.value_counts(sort=False)
    _refuse_numbers(counts, where)
    _refuse_identifiers(counts, where)
    if len(counts) > MAX_UNDECLARED_LABELS:
        raise ValueError(
            f"{len(counts)} different labels in {where}, such as {counts.index[0]!r}: "
            f"it may be an ID. {DECLARE}"
        )
    _warn_of_near_duplicates(counts, where)


def check_declared(categories: pd.Series, where: str) -> None:
    """Check a column that the user has declared categorical, whose labels may be digits."""
    counts = categories.value_counts(sort=False)
    counts = counts[counts > 0]
    _refuse_identifiers(counts, where)
    _warn_of_near_duplicates(counts, where)


def _refuse_numbers(counts: pd.Series, where: str) -> None:
    pattern = NUMBER if len(counts) <= FEW_LABELS else STARTS_WITH_NUMBER
    numeric = counts[[bool(pattern.fullmatch(label)) for label in counts.index]]
    if 2 * len(numeric) > len(counts) or 2 * numeric.sum() > counts.sum():
        culprit = next((label for label in counts.index if not _is_float(label)), counts.index[0])
        raise ValueError(
            f"Numbers or dates stored as text in {where}, with values such as {culprit!r}. "
            f"Convert it, with NaN for missing values. {DECLARE}"
        )


def _is_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _refuse_identifiers(counts: pd.Series, where: str) -> None:
    n_labels, n_rows = len(counts), counts.sum()
    if n_labels == n_rows > 3 or n_labels > max(FEW_LABELS, n_rows / 2):
        raise ValueError(
            f"{n_labels} different labels in the {n_rows} rows of {where}, such as "
            f"{counts.index.tolist()[0]!r}: it looks like an ID, not a variable. Leave it out, "
            "or merge its labels into larger groups."
        )


def _warn_of_near_duplicates(counts: pd.Series, where: str) -> None:
    spellings = defaultdict(list)
    for label in counts.index:
        if isinstance(label, str):
            spellings[label.strip().casefold()].append(repr(str(label)))
    if clashes := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        warn(
            f"Labels that differ only in case or outer spaces in {where} count as different "
            f"categories: {'; '.join(clashes)}."
        )
