"""The costly checks, and the object that reports them all."""

import pickle
import warnings

import numpy as np
import pytest

import nnscit
from nnscit import simulate


def codes(res):
    return {problem.code for problem in res.diagnose().problems}


def test_a_leftover_is_flagged_only_if_both_sides_share_it():
    flagged = np.zeros(2)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        z, (u, v) = rng.normal(size=(1000, 5)), rng.normal(size=(2, 1000))
        left = 3 * z.max(axis=1)
        with warnings.catch_warnings(action="ignore"):
            results = [nnscit.ci_test(left + u, y, z, rng=0) for y in (left + v, v)]
        flagged += ["leftover_confounding" in codes(res) for res in results]
    assert flagged[0] >= 3
    assert flagged[1] == 0


@pytest.mark.parametrize("name", ["sparse", "steps", "shared_scale", "dense_strong"])
def test_sound_fits_leave_no_confounding(name):
    assert "leftover_confounding" not in codes(nnscit.ci_test(*simulate.draw(name, rng=0), rng=0))


def test_nearest_neighbours_are_flagged_among_fifty_columns():
    data = simulate.draw("dense", d=50, rng=0)
    assert "poor_sampler" in codes(nnscit.ci_test(*data, method="original", n_resamples=19, rng=0))


@pytest.mark.parametrize(
    ("sampler", "poor"),
    [
        (lambda z, rng: z**2 + rng.normal(size=len(z)), False),
        (lambda z, rng: rng.permutation(z**2) + rng.normal(size=len(z)), True),
        (lambda z, rng: 2 - z**2 + rng.normal(size=len(z)), True),
        (lambda z, rng: z**2 + 0.5 * rng.normal(size=len(z)), True),
        (lambda z, rng: z**2 + 0.5 + rng.normal(size=len(z)), True),
        (lambda z, rng: z**2 + rng.choice([-1, 1], len(z)), True),
    ],
    ids=["right", "ignores z", "wrong sign", "too narrow", "shifted", "wrong shape"],
)
def test_a_users_sampler_is_judged(sampler, poor):
    z, e, y = np.random.default_rng(0).normal(size=(3, 600))
    options = {"sampler": sampler, "statistic": lambda x, y, z: x @ y, "n_resamples": 19}
    res = nnscit.ci_test(z**2 + e, y, z, method="crt", rng=1, **options)
    assert ("poor_sampler" in codes(res)) == poor


def test_a_clear_finding_is_ok_and_lists_its_floor():
    res = nnscit.ci_test(*simulate.draw("dense_strong", 300, rng=0), rng=0)
    checked = pickle.loads(pickle.dumps(res.diagnose()))
    assert checked.ok
    assert [problem.code for problem in checked.problems] == ["pvalue_floor"]
    assert checked.problems == res.diagnose().problems
    assert not res.diagnose(alpha=0.001).ok
    with pytest.raises(ValueError, match="alpha must be a number between 0 and 1"):
        res.diagnose(alpha=5)


def test_the_summary_gives_code_sentence_and_advice():
    checked = nnscit.ci_test(*simulate.draw("sensors", 300, rng=0), rng=0).diagnose()
    problem, summary = checked.problems[0], checked.summary()
    assert not checked.ok
    assert f"[nearly_determined] {problem.message} {problem.advice}" in summary.notes
    assert dict(summary.rows)["X or Y determined by Z"] == "PROBLEM"


def test_only_checks_that_ran_are_listed():
    x, y, z = np.random.default_rng(0).normal(size=(3, 120))

    def costly(*data, **options):
        checks = nnscit.ci_test(*data, rng=0, **options).diagnose().checks
        return set(checks) & {"leftover_confounding", "poor_sampler"}

    assert costly(x, y, z) == {"leftover_confounding"}
    assert costly(x, y, z > 0) == set()
    assert costly(x, y, z, method="crt", n_resamples=9) == {"poor_sampler"}
    assert costly(x, y, method="crt", n_resamples=9) == {"poor_sampler"}
    assert costly(x[:40], y[:40], z[:40], method="crt", n_resamples=9) == set()


def test_a_trivial_test_is_not_ok():
    with pytest.warns(nnscit.NNSCITWarning):
        res = nnscit.ci_test(np.ones(50), np.arange(50))
    assert codes(res) == {"nearly_determined"}
