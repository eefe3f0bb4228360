"""Other packages' fits of a textbook model, and what it means to agree with them."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from rpy2 import robjects


@cache
def ours(model):
    return model.effect(model.fit(adjust="linear", n_resamples=1, rng=0))


@cache
def _r_function():
    source = robjects.r("function(path) source(path, local = new.env())$value")
    return source(str(Path(__file__).with_suffix(".R")))


def in_r(model):
    """The estimates, covariance and degrees of freedom of X's terms. See peers.R."""
    roles = {role: robjects.StrVector(np.atleast_1d(v).tolist()) for role, v in model.roles.items()}
    csv = model.data().to_csv(index=False)
    found = _r_function()(csv, model.y, model.x, model.z, model.scale or "", **roles)
    terms, params, covariance, dof = map(list, found)
    covariance = pd.DataFrame(np.reshape(covariance, (len(terms), -1)), terms, terms)
    return pd.Series(params, terms), covariance, pd.Series(dof, terms)


def expanded(model):
    """The table with each row as often as it was observed."""
    data = model.data()
    counts = data[model.roles["freq_weights"]] if "freq_weights" in model.roles else 1
    return data.loc[data.index.repeat(counts)].reset_index(drop=True)


def _plain(term):
    """A term's variables and levels, without any package's punctuation."""
    term = re.sub(r"C\((\w+)(, Treatment\(.*?\))?\)", r"\1", term).replace("**", "^")
    return frozenset(re.sub(r"\[T\.|[][ =]", "", part) for part in term.split(":"))


def same_terms(effect, theirs):
    """Their names for our terms, in our order. It fails if they lack one."""
    names = {_plain(name): name for name in theirs.index}
    return [names[_plain(name)] for name in effect.params.index]


def assert_estimates(effect, params, digits=6):
    theirs = params[same_terms(effect, params)]
    np.testing.assert_allclose(effect.params, theirs, rtol=10.0**-digits)


def assert_errors(effect, covariance, digits=6):
    terms = same_terms(effect, covariance)
    theirs = covariance.loc[terms, terms].to_numpy()
    errors = np.sqrt(theirs.diagonal())
    np.testing.assert_allclose(effect.bse, errors, rtol=10.0**-digits)
    scale = np.outer(errors, errors)
    np.testing.assert_allclose(effect.cov_params() / scale, theirs / scale, atol=2 * 10.0**-digits)


def assert_as_in_r(model, digits=6):
    effect, (params, covariance, dof) = ours(model), in_r(model)
    assert len(effect.params) == len(params)
    assert_estimates(effect, params, digits)
    assert_errors(effect, covariance, digits)
    if dof.notna().all():
        theirs = dof[same_terms(effect, dof)]
        np.testing.assert_allclose(effect.summary_frame()["df"], theirs, rtol=10.0**-digits)


def in_statsmodels(model):
    """Least squares with a dummy for each absorbed level, and HC2 errors."""
    from statsmodels.formula.api import ols

    formula = _formula(model, [f"C({factor})" for factor in model.absorbed])
    return ols(formula, expanded(model)).fit(cov_type="HC2")


def in_pyfixest(model):
    """The estimates of least squares, or of Poisson regression, with the factors absorbed."""
    import pyfixest

    data, formula = expanded(model), f"{_formula(model)} | {' + '.join(model.absorbed)}"
    exact = pyfixest.MapDemeaner(fixef_tol=1e-12)
    if not model.scale:
        weights = model.roles.get("survey_weights")
        return pyfixest.feols(formula, data, weights=weights, demeaner=exact).coef()
    data["offset"] = np.log(data[model.roles["exposure"]])
    return pyfixest.fepois(formula, data, offset="offset", iwls_tol=1e-12, demeaner=exact).coef()


def _formula(model, dummies=()):
    """The whole model. Beside fixed effects, an interaction's main effects are there already."""
    x = model.x.replace(":", "*") if model.absorbed else model.x
    return f"{model.y} ~ {' + '.join(filter(None, [*dummies, model.z, x]))}"
