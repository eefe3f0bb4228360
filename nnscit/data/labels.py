"""Tell real categories from text that only looks like them."""

import re
import unicodedata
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
_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|"
    "oct(ober)?|nov(ember)?|dec(ember)?)"
)
DATE = re.compile(
    rf"\s*((mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+)?(\d+(st|nd|rd|th)?\W*)?{_MONTH}\W*\d.*|"
    r"\s*(q[1-4]\W*\d{4}|\d{4}\W*q[1-4]|\d+[-/]\d+[-/]\d+.*)",
    re.IGNORECASE,
)
# NA may be a country and None an answer, so neither is here.
PLACEHOLDER = re.compile(
    r"[-\s.?_*\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}\N{ZERO WIDTH SPACE}]*|<NA>|"
    r"\s*[(<\[]?(#?n[/.]a\.?|nan|null|missing|blank|\\n|#[a-z/0]+[!?]|not available)[)>\]]?\s*",
    re.IGNORECASE,
)
INVISIBLE = re.compile(r"[\N{SOFT HYPHEN}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}]")
DECLARE = "If these are categories, make the column categorical, or write C(...) in a formula."


def check_text(labels: pd.Series, where: str) -> None:
    """Refuse text that is really numbers, dates or identifiers."""
    counts = labels.value_counts(sort=False)
    _refuse_numbers(counts, where)
    dates = [label for label in counts.index if DATE.fullmatch(label)]
    if len(dates) > max(len(counts) / 2, 2):
        problem = (
            f"Dates stored as text in {where}, such as {dates[0]!r}, would count as categories in "
            f"no order. Convert them to dates. {DECLARE}"
        )
        if len(counts) > MAX_UNDECLARED_LABELS or _are_identifiers(counts):
            raise ValueError(problem)
        warn(problem, "dates_as_text")
    _refuse_identifiers(counts, where)
    if len(counts) > MAX_UNDECLARED_LABELS:
        raise ValueError(
            f"{len(counts)} different labels in {where}, such as {counts.index[0]!r}: "
            f"it may be an ID. {DECLARE}"
        )
    check_spelling(labels, where)


def check_declared(categories: pd.Series, where: str) -> None:
    """Check a column that the user has declared categorical, whose labels may be digits."""
    counts = categories.value_counts(sort=False)
    _refuse_identifiers(counts[counts > 0], where)
    check_spelling(categories, where)


def check_spelling(labels: pd.Series, where: str) -> None:
    """Warn of labels that stand for missing values, or for another label."""
    counts = labels.value_counts(sort=False)
    counts = counts[counts > 0]
    _warn_of_near_duplicates(counts, where)
    _warn_of_placeholders(counts, where)


def _warn_of_placeholders(counts: pd.Series, where: str) -> None:
    text = {str(label): count for label, count in counts.items() if isinstance(label, str)}
    signs = {"-", "--", "\N{MINUS SIGN}"} if "+" in text else set()
    if found := [label for label in text if PLACEHOLDER.fullmatch(label) and label not in signs]:
        warn(
            f"{' and '.join(map(repr, found))} in {sum(map(text.__getitem__, found)):,} rows of "
            f"{where} counts as a category, but may stand for missing values. Gaps that columns "
            'share make them look dependent. Replace it by NaN and pass missing="drop", or give '
            "the category a name.",
            "missing_code",
        )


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


def _are_identifiers(counts: pd.Series) -> bool:
    n_labels, n_rows = len(counts), counts.sum()
    return bool(n_labels == n_rows > 3 or n_labels > max(FEW_LABELS, n_rows / 2))


def _refuse_identifiers(counts: pd.Series, where: str) -> None:
    if _are_identifiers(counts):
        raise ValueError(
            f"{len(counts)} different labels in the {counts.sum()} rows of {where}, such as "
            f"{counts.index.tolist()[0]!r}: it looks like an ID, not a variable. Leave it out, "
            "or merge its labels into larger groups."
        )


def _warn_of_near_duplicates(counts: pd.Series, where: str) -> None:
    spellings = defaultdict(list)
    for label in counts.index:
        if isinstance(label, str):
            spellings[_as_read(label, len(counts))].append(str(label))
    if clashes := [_tell_apart(group) for group in spellings.values() if len(group) > 1]:
        rest = f" and {len(clashes) - FEW_LABELS:,} more" if clashes[FEW_LABELS:] else ""
        warn(
            f"Labels that differ only in case, spaces or Unicode form in {where} count as "
            f"different categories: {'; '.join(clashes[:FEW_LABELS])}{rest}. Spell them alike if "
            "they are one.",
            "spelling",
        )


def _as_read(label: str, n_labels: int) -> str:
    """Make alike the labels that read the same. Among many codes with digits, case may matter."""
    text = " ".join(INVISIBLE.sub("", unicodedata.normalize("NFKC", label)).split())
    is_code = n_labels > MAX_UNDECLARED_LABELS and any(map(str.isdigit, text))
    return text if is_code else text.casefold()


def _tell_apart(labels: list[str]) -> str:
    """List labels, with escapes if they would otherwise print alike."""
    alike = len({unicodedata.normalize("NFC", label) for label in labels}) < len(labels)
    return " and ".join(map(ascii if alike else repr, labels))
