"""The penalised fit and its smoother, against slow and obvious versions."""

import numpy as np
import pytest

from benchmarks.awkward import NULLS
from nnscit.engine.adjustment import Covariates, covariates
from nnscit.engine.adjustment.curves import curves
from nnscit.engine.adjustment.search import MOST_SPENT, Search
from nnscit.engine.adjustment.smoother import Smoother
from nnscit.engine.adjustment.transform import standardise
from nnscit.sample import Variable


def given(z):
    return Covariates(Variable(z, ("z",) * z.shape[1], (False,) * z.shape[1]))


def start(target):
    """A fit that has a constant alone, and its covariates."""
    prepared = given(np.arange(len(target), dtype=float)[:, None])
    return Search(target, prepared, lean=True).fit, prepared


def ridge_map(values, penalty):
    design = np.vstack([np.ones(values.shape[1]), values])
    penalties = np.diag([0] + [penalty] * len(values))
    return design.T @ np.linalg.solve(design @ design.T + penalties, design)


def one_curve(n, size=1.0):
    u, noise = np.random.default_rng(0).normal(size=(2, n))
    target = size * np.sin(2 * u) + noise
    fit, prepared = start(target)
    return target, fit, fit.try_out(lambda rows: curves(u[rows], 8)), prepared


@pytest.mark.parametrize("m", [3000, 300])
def test_the_smoother_is_ridge_regression_on_all_rows(m, monkeypatch):
    monkeypatch.setattr(covariates, "MIN_LEARNING_ROWS", m)
    target, fit, trial, prepared = one_curve(3000)
    fit.accept(trial)
    values = trial.term.rotation @ trial.term.functions(slice(None))
    expected, smoother = ridge_map(values, fit.penalty[0]), Smoother(fit, prepared)
    assert (prepared.m == 3000) == (m == 3000)
    assert np.allclose(smoother(target), target - expected @ target, atol=1e-6)
    assert smoother.df == pytest.approx(expected.trace())
    assert np.allclose(smoother.leverage, expected.diagonal() if m == 3000 else smoother.df / 3000)


def test_evidence_is_the_restricted_likelihood_ratio():
    target, _, trial, _ = one_curve(100)
    contrasts = np.linalg.svd(np.ones((100, 1)))[0][:, 1:]
    t, b = target @ contrasts, trial.term.functions(slice(None)) @ contrasts

    def deviance(ratio):
        covariance = np.eye(99) + ratio * b.T @ b
        return np.linalg.slogdet(covariance)[1] + 99 * np.log(t @ np.linalg.solve(covariance, t))

    best = deviance(0) - min(map(deviance, np.geomspace(1e-3, 1e3, 200)))
    assert trial.term.evidence == pytest.approx(best, abs=0.2)


def test_the_held_out_score_is_that_of_refitting_without_each_row():
    target, fit, trial, _ = one_curve(60, size=2)
    design = np.vstack([np.ones(60), trial.values])
    ratio = 1 / (trial.spreads[0] ** -2 - trial.values[0] @ trial.values[0])
    penalty, gains = np.diag([0] + [1 / ratio] * len(trial.values)), []
    for i in range(60):
        rest, others = np.delete(design, i, axis=1), np.delete(target, i)
        guess = design[:, i] @ np.linalg.solve(rest @ rest.T + penalty, rest @ others)
        gains.append((target[i] - others.mean()) ** 2 - (target[i] - guess) ** 2)
    assert fit.held_out_score(trial) == pytest.approx(np.mean(gains) / np.std(gains) * 60**0.5)


def test_a_term_takes_as_many_degrees_of_freedom_as_it_has_evidence_for():
    u, noise = np.random.default_rng(0).normal(size=(2, 1000))
    spent = []
    for target in (noise, 0.1 * u**2 + noise, np.sin(5 * u) + noise):
        fit, prepared = start(target)
        fit.accept(fit.try_out(lambda rows: curves(u[rows], 40)))
        fit.settle(np.inf, MOST_SPENT)
        spent.append(Smoother(fit, prepared).df - 1)
    assert spent[0] < 1 < spent[1] < 10 < spent[2] < 40


def test_one_wild_row_has_evidence_but_does_not_pass_on_held_out_rows():
    u, target = np.random.default_rng(0).normal(size=(2, 100))
    u[0], target[0] = 8, 12
    fit = start(target)[0]
    trial = fit.try_out(lambda rows: curves(u[rows], 8))
    assert trial.term.evidence > 30
    assert fit.held_out_score(trial) < 1.1


@pytest.mark.parametrize("name", ["precise", "boxes", "two_indices", "many_curves", "counts"])
def test_a_learned_fit_can_be_recomputed_at_any_rows(name):
    x, _, z = NULLS[name](np.random.default_rng(0), 1000, 12)
    prepared, rows = given(z), np.arange(99)
    fit = Search(standardise(1.0 * x), prepared).select().finish()
    again = [t.rotation @ t.functions(rows) - t.overlap @ fit.free[:, rows] for t in fit.terms]
    assert np.allclose(np.vstack(again), fit.values[:, rows], atol=1e-6)
    assert np.allclose(Smoother(fit, prepared)(fit.target), fit.residual, atol=1e-4)


def test_with_no_terms_the_smoother_is_least_squares_whatever_the_learning_rows():
    rng = np.random.default_rng(0)
    z = np.column_stack([rng.lognormal(size=(20_000, 3)), np.arange(20_000) == 7])
    y, design, prepared = rng.normal(size=20_000), np.column_stack([z, np.ones(20_000)]), given(z)
    expected = y - design @ np.linalg.lstsq(design, y)[0]
    assert np.allclose(Smoother(Search(y, prepared).fit, prepared)(y), expected, atol=1e-8)
