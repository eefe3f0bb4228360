import ast
import re
from pathlib import Path

import numpy as np
import pytest

import nnscit
from nnscit.diagnostics import CHECKS

PACKAGE = Path(nnscit.__file__).parent
PAGE = (PACKAGE.parent / "book" / "reference" / "troubleshooting.md").read_text()
NODES = [node for path in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
R_CODE = "".join(path.read_text() for path in (PACKAGE.parent / "r_wrapper" / "R").glob("*.R"))


def test_each_heading_has_words_that_a_message_prints():
    texts = [node.value for node in NODES if isinstance(node, ast.Constant)]
    printed = "\n".join([R_CODE, *(text for text in texts if isinstance(text, str))]).lower()
    headings = re.findall(r"^### (.*)", PAGE, re.MULTILINE)
    assert len(headings) > 20
    assert [heading for heading in headings if heading.lower() not in printed] == []


def test_the_entries_are_those_that_warnings_and_checks_name():
    named = {*CHECKS, *re.findall(r'entry = "(\w+)"', R_CODE)}
    for call in (node for node in NODES if isinstance(node, ast.Call)):
        place = {"see": 0, "warn": 1}.get(getattr(call.func, "id", None), len(call.args))
        named |= {each.value for each in call.args[place:] if isinstance(each, ast.Constant)}
    assert named == set(re.findall(r"^### .*\n\n`(\w+)`", PAGE, re.MULTILINE))


@pytest.mark.parametrize(
    ("x", "entry"),
    [
        (np.sin(np.arange(300) / 9), "serial_correlation"),
        (np.ones(300), "trivial"),
        (np.random.default_rng(0).choice(["a", "A ", "b"], 300), "spelling"),
    ],
)
def test_a_warning_ends_with_its_entry(x, entry):
    with pytest.warns(nnscit.NNSCITWarning, match=f'See "{entry}" under Troubleshooting[^.]*.$'):
        nnscit.ci_test(x, np.cos(np.arange(300) / 7), rng=0)
