"""What users wrote against a release, or stored with it, still works."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from causallearn.utils.cit import CIT
from matplotlib.figure import Figure

import nnscit
from nnscit.many.pairs import PairTester
from tests.releases import write

FOLDER = Path(__file__).parent / "0.1.0"
READINGS, INTERFACE = (
    json.loads((FOLDER / f"{name}.json").read_text()) for name in ("readings", "interface")
)
TESTS = ["adaptive", "exact", "original", "crt", "r_statistic"]


def load(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("path", INTERFACE)
def test_public_names_and_arguments_remain(path):
    owner, _, name = path.rpartition(".")
    if name in getattr(resolve_name(owner), "__dataclass_fields__", ()):
        return
    thing, before = resolve_name(path), INTERFACE[path]
    if before is not None:
        now = write.parameters(thing)
        positional = [p for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional
        assert [p for p in before if p not in now] == []
        assert [p for p in now if p not in before and p[2] is None and "VAR" not in p[1]] == []


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("adaptive", {"progress": False}),
        ("original", {"k": 4}),
        ("crt", {"sampler": "nearest", "statistic": "knn_mi", "k": 4}),
    ],
)
def test_a_stored_model_is_fitted_anew_with_the_releases_options(method, options):
    fresh = nnscit.CITest.from_formula(write.FORMULA, write.table(), missing="drop")
    stored, expected = (
        write.readings(model.fit(method=method, n_resamples=19, rng=2, **options))
        for model in (load("model"), fresh)
    )
    assert stored == expected


@pytest.mark.parametrize("name", READINGS)
def test_stored_numbers_and_summaries_are_whole(name):
    stored = load(name)
    assert write.readings(stored) == READINGS[name]
    assert write.readings(pickle.loads(pickle.dumps(stored))) == READINGS[name]


@pytest.mark.parametrize("name", ["adaptive", "original", "graph"])
def test_a_pickle_opens_in_a_process_that_has_not_imported_nnscit(name):
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run([sys.executable, "-c", code, FOLDER / f"{name}.pickle"], check=True)


@pytest.mark.parametrize("name", TESTS)
def test_a_stored_result_can_be_used(name):
    res = load(name)
    assert res._version == "0.1.0"
    for kind in ("null", "sampler", "conditional", "residuals"):
        assert res.plot(Figure().subplots(), kind=kind).has_data()
    assert "serial_correlation" in res.diagnose().checks
    assert res.effect_size().estimate > 0
    assert res.sampler.sample(rng=0).shape == (71,)
    assert res.summary_frame()["pvalue"][0] == res.to_r().rx2("p.value")[0] == res.pvalue


def test_the_other_stored_objects_can_be_used():
    assert load("diagnostics").plot(Figure().subplots()).get_xlabel() == "Residual of x"
    assert load("diagnostics").problems == load("adaptive").diagnose().problems
    assert load("summary").as_html() == load("adaptive").summary().as_html()
    assert load("information_model").fit(method="knn", rng=0).nobs == 71
    assert load("sampler_model").fit(k=2).sample(rng=0).tolist() == READINGS["sampler"]["sample"]


def test_stored_searches_can_test_again():
    data = write.table().dropna()
    assert load("pgmpy_test").is_independent("x", "g", ["a"], 0.01)
    test = load("graph").test
    assert test(0, 2) == 1 / 1001
    assert test._tester(0, 2).pvalue == 1 / 1001
    assert load("pgmpy_test")._tester("x", "y", ["g"]) == PairTester(data)("x", "y", ["g"])


def test_causal_learns_cache_answers_without_testing(tmp_path, monkeypatch):
    path = shutil.copy(FOLDER / "causal_learn_cache.json", tmp_path)
    kept = [p for p in json.loads(Path(path).read_text()).values() if isinstance(p, float)]
    nnscit.interop.causal_learn.register()
    test = CIT(write.numbers(), "nnscit", cache_path=path)
    assert np.isfinite(test(1, 2, [0]))
    monkeypatch.delattr(PairTester, "__call__")
    assert [test(0, 1, [2]), test(0, 2)] == kept
