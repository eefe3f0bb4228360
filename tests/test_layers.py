"""What import-linter's contracts in pyproject.toml leave unchecked."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import nnscit

ROOT = Path(nnscit.__file__).parent


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph("nnscit", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(list(ROOT.rglob("*.py")))


def test_only_the_adapters_are_imported_by_name():
    hidden = re.compile(r"import_module\((?!\"torch\")|__import__")
    found = [path for path in ROOT.rglob("*.py") if hidden.search(path.read_text())]
    assert found == [ROOT / "interop" / "__init__.py"]


@pytest.mark.parametrize("kind", ["groups", "time", "weights", "events", "factors|declared"])
def test_few_files_read_each_kind_of_design(kind):
    reads = re.compile(rf"layout\.({kind})\b")
    found = [
        p.relative_to(ROOT).parts[0] for p in ROOT.rglob("*.py") if reads.search(p.read_text())
    ]
    found = [folder for folder in found if folder not in ("data", "interop")]
    assert 1 <= found.count("engine") <= 2
    assert len(found) <= 5


def test_few_files_lie_at_the_top():
    assert len([path for path in ROOT.iterdir() if path.is_file()]) <= 10


def test_the_version_is_the_same_everywhere():
    for name in ("CITATION.cff", "r_wrapper/DESCRIPTION"):
        text = (ROOT.parent / name).read_text()
        assert re.findall(r"^[Vv]ersion: (.*)", text, re.MULTILINE) == [nnscit.__version__]
