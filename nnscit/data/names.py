"""Find a column by its name, and say why there is none."""

import difflib
import re
from collections.abc import Hashable

import pandas as pd

SEPARATORS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", " ": "spaces"}
# A title and its notes take up fewer rows than this.
TITLE_ROWS = 12


def get_column(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    """Return the one column with this label, or whose label reads as this text."""
    if isinstance(name, str) and frame.columns.inferred_type == "string":
        found = frame.columns.get_loc(name) if name in frame.columns else None
        if isinstance(found, int):  # The usual case needs no pass over the labels.
            return frame.iloc[:, found]
    labels = frame.columns.tolist()
    matches = [j for j, label in enumerate(labels) if label == name] or [
        j for j, label in enumerate(labels) if str(label) == name
    ]
    if len(matches) > 1:
        raise ValueError(f"The data has {len(matches)} columns named {name!r}. Rename them.")
    if not matches:
        raise no_such_column(frame, name)
    return frame.iloc[:, matches[0]]


def no_such_column(frame: pd.DataFrame, name: Hashable) -> ValueError:
    """Return the error for a name that the table lacks, with its likeliest cause."""
    labels = {_plain(str(label)): str(label) for label in frame.columns}
    wanted = _plain(str(name))
    hint = "" if wanted in labels else _misreading(frame, wanted)
    if not hint and (close := difflib.get_close_matches(wanted, labels, n=1)):
        hint = f" Did you mean {labels[close[0]]!r}?"
    return ValueError(f"The data has no column {name!r}.{hint}")


def _plain(text: str) -> str:
    """Make alike the names that differ in case, outer spaces or what stands between words."""
    return " ".join(re.findall(r"[^\W_]+", text.casefold())) or text


def _misreading(frame: pd.DataFrame, wanted: str) -> str:
    """Look for the name in the first rows, and for separators that did not split the columns."""
    head = frame.iloc[:TITLE_ROWS, :200]
    rows = [
        " ".join(map(str, row if isinstance(head.index, pd.RangeIndex) else (label, *row)))
        for label, row in zip(head.index, head.to_numpy(dtype=object), strict=True)
    ]
    label = str(frame.columns[0]) if frame.shape[1] else ""
    # R's read.csv puts dots in place of the separators in a name, so the rows are asked too.
    unsplit = frame.shape[1] == 1 or label.count(";") + label.count("\t") > 1
    for mark, marks in SEPARATORS.items() if unsplit and rows else ():
        named = mark in label.strip() or "." in label
        if named and f" {wanted} " in f" {_plain(label)} " and all(mark in row for row in rows):
            return (
                f" Its column {label[:60]!r} holds several, so the file seems to be separated by "
                f'{marks}. Read it again with sep="{mark.encode("unicode_escape").decode()}".'
            )
    if any(f" {wanted} " in f" {_plain(row)} " for row in rows[:-1]) and _has_title(frame):
        return (
            " That name is in the first rows, so a title seems to stand where the header belongs. "
            "Read the file again, and skip the lines above the header."
        )
    return ""


def _has_title(frame: pd.DataFrame) -> bool:
    """A header among the rows leaves no column of numbers."""
    columns = (column for _, column in frame.iloc[:, :200].items())
    return not any(column.dtype.kind in "iuf" and column.notna().any() for column in columns)
