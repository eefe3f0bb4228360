"""The README's first example prints what the README says, and the versions agree."""

import re
from pathlib import Path

import pytest

import nnscit

ROOT = Path(__file__).parent.parent
NUMBER = re.compile(r"\d+\.\d+")


def first_block(language):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    return re.search(f"```{language}\n(.*?)```", readme, re.DOTALL)[1]


def test_the_example_prints_its_output(capsys):
    exec(first_block("python"), {})
    printed, shown = capsys.readouterr().out, first_block("text")
    assert NUMBER.sub("#", printed) == NUMBER.sub("#", shown)
    # Rounding differs between processors, and can move a resample across the statistic.
    expected = pytest.approx(list(map(float, NUMBER.findall(shown))), rel=0.05)
    assert list(map(float, NUMBER.findall(printed))) == expected


def test_the_citation_names_this_version():
    assert f"\nversion: {nnscit.__version__}\n" in (ROOT / "CITATION.cff").read_text()
