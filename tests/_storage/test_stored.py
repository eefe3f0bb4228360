"""New pickles. Those of earlier releases are in tests/releases."""

import io
import pickle
import subprocess
import sys

import pytest

import nnscit
from nnscit import _storage
from nnscit._storage import formats
from tests.releases import write

# The counted rows are copies of continuous ones, which rightly draws these warnings.
pytestmark = pytest.mark.filterwarnings("ignore:X and Y share a pattern", "ignore:The counts say")

PLAIN = ["adaptive", "exact", "original", "crt", "model", "diagnostics", "information_model"]
PLAIN += ["effect_size", "sampler_model", "sampler", "block_sampler", "summary"]


@pytest.fixture(scope="module")
def made():
    return write.objects()


class Subclass(nnscit.CITest):
    """A user's own model."""


def paths_in(thing):
    found = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    Reader(io.BytesIO(pickle.dumps(thing))).load()
    return {path for path in found if path.startswith("nnscit")}


@pytest.mark.parametrize("name", PLAIN)
def test_a_pickle_names_no_module_that_may_move(made, name):
    assert paths_in(made[name]) == {"nnscit._storage.blank"}


def test_an_adapters_pickle_adds_only_its_own_class():
    test = nnscit.interop.pgmpy.NNSCIT(write.table().dropna())
    test._tester("x", "y")
    assert paths_in(test) == {"nnscit._storage.blank", "nnscit.interop.pgmpy.NNSCIT"}


def test_importing_the_package_loads_every_kind_and_hides_no_file():
    code = (
        "import importlib, pkgutil, sys, nnscit\n"
        "known = set(nnscit._storage.KINDS)\n"
        "for found in pkgutil.walk_packages(nnscit.__path__, 'nnscit.'):\n"
        "    assert importlib.import_module(found.name).__file__\n"
        "assert set(nnscit._storage.KINDS) == known"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", ["adaptive", "effect_size", "sampler"])
def test_a_result_keeps_the_version_that_made_it(made, name):
    assert pickle.loads(pickle.dumps(made[name]))._version == nnscit.__version__


def test_a_later_format_is_refused_by_name(made, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(_storage, "FORMAT", formats.FORMAT + 1)
        later.setattr(_storage, "VERSION", "9.0.0")
        stored = pickle.dumps(made["adaptive"])
    with pytest.raises(ValueError, match=r"written by nnscit 9\.0\.0.*Upgrade nnscit"):
        pickle.loads(stored)


def test_a_users_subclass_comes_back_as_itself():
    model = Subclass([1, 2, 3, 5], [1, 2, 4, 9])
    model.label = "mine"
    copy = pickle.loads(pickle.dumps(model))
    assert (type(copy), copy.label, copy.fit().nobs) == (Subclass, "mine", 4)
