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
from tests.releases.write import HERE, RELEASES

READINGS, INTERFACE = (
    {
        (release, key): value
        for release in RELEASES
        for key, value in json.loads((HERE / release / f"{name}.json").read_text()).items()
    }
    for name in ("readings", "interface")
)
TESTS = ["adaptive", "exact", "original", "crt", "r_statistic"]


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def load(release):
    return lambda name: pickle.loads((HERE / release / f"{name}.pickle").read_bytes())


def stored_as(*names):
    """Run a test on each release that stored something under one of these names."""
    return pytest.mark.parametrize(("release", "name"), [k for k in READINGS if k[1] in names])


@pytest.mark.parametrize(("release", "path"), INTERFACE)
def test_public_names_and_arguments_remain(release, path):
    owner, _, name = path.rpartition(".")
    if name in getattr(resolve_name(owner), "__dataclass_fields__", ()):
        return
    thing, before = resolve_name(path), INTERFACE[release, path]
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
def test_a_stored_model_is_fitted_anew_with_the_releases_options(load, method, options):
    fresh = nnscit.CITest.from_formula(write.FORMULA, write.table(), missing="drop")
    stored, expected = (
        write.readings(model.fit(method=method, n_resamples=19, rng=2, **options))
        for model in (load("model"), fresh)
    )
    assert stored == expected


@stored_as(*(f"{design}_model" for design in write.MODELS))
def test_a_stored_model_keeps_its_design(load, name):
    models = load(name), write.designs()[name.removesuffix("_model")]
    stored, fresh = (write.readings(model.fit(rng=2)) for model in models)
    # Groups are now numbered in the order of their labels, so sums are taken in another order.
    for figure in ("statistic", "null_distribution", "correlation", "pvalue_approx"):
        assert stored.pop(figure) == pytest.approx(fresh.pop(figure), rel=1e-9)
    assert stored == fresh


@pytest.mark.parametrize(("release", "name"), READINGS)
def test_stored_numbers_and_summaries_are_whole(load, release, name):
    stored, expected = load(name), READINGS[release, name]
    for thing in (stored, pickle.loads(pickle.dumps(stored))):
        read = write.readings(thing)
        # The correlation is computed anew, and its last digit depends on the processor.
        rounded = {key: pytest.approx(expected[key]) for key in expected.keys() & {"correlation"}}
        assert {key: read[key] for key in expected} == expected | rounded


@pytest.mark.parametrize("name", ["adaptive", "original", "graph"])
def test_a_pickle_opens_in_a_process_that_has_not_imported_nnscit(release, name):
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run([sys.executable, "-c", code, HERE / release / f"{name}.pickle"], check=True)


@pytest.mark.parametrize("name", TESTS)
def test_a_stored_result_can_be_used(load, release, name):
    res = load(name)
    assert res._version == release
    for kind in ("null", "sampler", "conditional", "residuals", "curve"):
        assert res.plot(Figure().subplots(), kind=kind).has_data()
    assert "serial_correlation" in res.diagnose().checks
    assert res.effect_size().estimate > 0
    assert res.partial_effect().plot(Figure().subplots()).has_data()
    assert res.sampler.sample(rng=0).shape == (71,)
    assert res.summary_frame()["pvalue"][0] == res.to_r().rx2("p.value")[0] == res.pvalue


@stored_as("adaptive", "original", "crt")
def test_a_stored_result_gives_the_effect_that_a_new_one_does(load, name):
    fresh = nnscit.CITest.from_formula(write.FORMULA, write.table(), missing="drop").fit(rng=0)
    assert load(name).partial_effect().conf_int().equals(fresh.partial_effect().conf_int())


# The counted rows are copies of continuous ones, which rightly draws these warnings.
@pytest.mark.filterwarnings("ignore:X and Y share a pattern", "ignore:The counts say")
@stored_as("grouped", "timed", "panel", "counted")
def test_a_stored_result_keeps_its_design(load, name):
    res = load(name)
    for kind in ("null", "sampler", "conditional", "residuals", "curve"):
        assert res.plot(Figure().subplots(), kind=kind).has_data()
    assert "serial_correlation" not in res.diagnose().checks
    fresh = write.designs()[name].fit(rng=1)
    assert res.effect_size().conf_int() == fresh.effect_size().conf_int()
    assert res.partial_effect().conf_int().equals(fresh.partial_effect().conf_int())
    assert res.to_r().rx2("p.value")[0] == res.pvalue


@stored_as("absorbed", "surveyed", "censored", "learned")
def test_a_stored_result_keeps_its_factors_weights_events_and_learner(load, name):
    res = load(name)
    for kind in ("null", "residuals", "curve"):
        assert res.plot(Figure().subplots(), kind=kind).has_data()
    assert res.diagnose().checks
    assert res.to_r().rx2("p.value")[0] == res.pvalue
    then, now = load(f"{name}_effect"), res.partial_effect()
    assert now.params.index.equals(then.params.index)
    # The hazard is now fitted in another way, and 54 events leave it much room.
    assert (abs(now.params - then.params) < then.bse * (1 if name == "censored" else 0.5)).all()


@stored_as(*(f"{name}_effect" for name in [*write.EFFECTS, "subgroups"]))
def test_a_stored_effect_can_be_used(load, name):
    effect = load(name)
    assert effect.plot(Figure().subplots()).has_data()
    assert (effect.conf_int(0.01)[0] < effect.summary_frame()["low"]).all()
    assert (effect.equivalence(100) < 0.01).all()


@stored_as(*write.kinds())
def test_a_stored_result_names_the_kind_of_dependence_as_it_did(load, release, name):
    res = load(name)
    # Only 0.2.0 looked for oscillations.
    named = "none found" if name == "oscillating" and release != "0.2.0" else name
    assert dict(res.summary().rows)["Dependence"].startswith(named)
    assert res.plot(Figure().subplots(), kind="residuals").has_data()


def test_the_other_stored_objects_can_be_used(load, release):
    assert load("diagnostics").plot(Figure().subplots()).get_xlabel() == "Residual of x"
    assert load("diagnostics").problems == load("adaptive").diagnose().problems
    assert load("summary").as_html() == load("adaptive").summary().as_html()
    assert load("information_model").fit(method="knn", rng=0).nobs == 71
    drawn = load("sampler_model").fit(k=2).sample(rng=0)
    assert drawn.tolist() == READINGS[release, "sampler"]["sample"]


def test_stored_searches_can_test_again(load, release):
    data = write.table().dropna()
    assert load("pgmpy_test").is_independent("x", "g", ["a"], 0.01)
    test = load("graph").test
    # A search of 0.1.0 stopped at the floor of the resamples, and later ones go beyond it.
    for pvalue in (test(0, 2), test._tester(0, 2).pvalue):
        assert pvalue == 1 / 1001 if release == "0.1.0" else 0 < pvalue < 1e-6
    assert load("pgmpy_test")._tester("x", "y", ["g"]) == PairTester(data)("x", "y", ["g"])


def test_causal_learns_cache_answers_without_testing(release, tmp_path, monkeypatch):
    path = shutil.copy(HERE / release / "causal_learn_cache.json", tmp_path)
    kept = [p for p in json.loads(Path(path).read_text()).values() if isinstance(p, float)]
    nnscit.interop.causal_learn.register()
    test = CIT(write.numbers(), "nnscit", cache_path=path)
    assert np.isfinite(test(1, 2, [0]))
    monkeypatch.delattr(PairTester, "__call__")
    assert [test(0, 1, [2]), test(0, 2)] == kept
