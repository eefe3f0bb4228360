"""Text passes as categories only if it looks like categories."""

import re

import pandas as pd
import pytest

from nnscit import NNSCITWarning
from nnscit.data import convert_column
from nnscit.data.roles import convert_role


def convert(labels, dtype=object):
    return convert_column(pd.Series(labels, dtype=dtype), "v", "z")


@pytest.mark.parametrize(
    ("labels", "culprit"),
    [
        (["1,5", "2,5", "3"], "1,5"),
        (["12 %", "15 %"], "12 %"),
        (["$1,200.50", "$3"], r"\$1,200.50"),
        (["1.5", "-2e-3", "n/a"], "n/a"),
        (["n/a"] * 9 + ["1.5", "2.5"], "n/a"),
        (["1", "2", "3"], "1"),
        ([f"{150 + i} cm" for i in range(40)], "150 cm"),
        ([f"2024-01-{day:02}" for day in range(1, 31)], "2024-01-01"),
    ],
)
def test_numbers_as_text_are_refused(labels, culprit):
    with pytest.raises(ValueError, match=f"as text in column 'v' of z.*'{culprit}'"):
        convert(labels * 5)


@pytest.mark.parametrize(
    "labels",
    [["18-24", "25-34", "65+"], ["1st", "2nd"], ["10 mg", "20 mg"], ["a", "b", "1"], ["NA", "EU"]],
)
def test_labels_with_digits_are_categories(labels):
    assert convert(labels * 5).levels == tuple(sorted(labels))


def test_declared_categories_may_be_digits():
    assert convert(["1", "2", "3"] * 5, "category").levels == ("1", "2", "3")


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(("n_labels", "n_rows"), [(8, 8), (500, 500), (60, 100)])
def test_ids_are_refused(dtype, n_labels, n_rows):
    message = f"{n_labels} different labels in the {n_rows} rows of column 'v' of z, such as 'id0'"
    with pytest.raises(ValueError, match=message):
        convert([f"id{i % n_labels}" for i in range(n_rows)], dtype)


def test_hundreds_of_categories_must_be_declared():
    labels = [f"school{i % 200}" for i in range(2000)]
    with pytest.raises(ValueError, match=r"200 different labels.*'school0'.*categorical"):
        convert(labels)
    assert len(convert(labels, "category").levels) == 200


@pytest.mark.parametrize("dtype", [object, "category"])
def test_near_duplicates_warn_at_the_callers_line_and_stay_apart(dtype):
    with pytest.warns(NNSCITWarning, match="'Yes' and 'yes'; 'no' and 'no '") as caught:
        column = convert(["Yes", "yes", "no", "no "] * 3, dtype)
    assert len(column.levels) == 4
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("other", "shown"),
    [
        ("Sa\u0303o Paulo", r"'S\xe3o Paulo' and 'Sa\u0303o Paulo'"),
        ("S\xe3o\xa0Paulo", r"'São Paulo' and 'São\xa0Paulo'"),
        ("\ufeffS\xe3o  Paulo", r"'São Paulo' and '\ufeffSão  Paulo'"),
    ],
)
@pytest.mark.parametrize("role", ["text", "ordered", "groups"])
def test_labels_that_read_alike_warn_and_show_their_difference(other, shown, role):
    labels = pd.Series(["S\xe3o Paulo", other, "Sao Paulo"] * 4)
    ordered = pd.CategoricalDtype(labels.unique(), ordered=True)
    with pytest.warns(NNSCITWarning, match=re.escape(f"categories: {shown}.")):
        {
            "text": lambda: convert(labels),
            "ordered": lambda: convert(labels, ordered),
            "groups": lambda: convert_role(labels, "town", "groups"),
        }[role]()


def test_codes_of_many_groups_may_differ_in_case():
    codes = pd.Series([f"{letter}{j}" for letter in "aA" for j in range(100)])
    assert convert_role(codes, "id", "groups").values.max() == 199
