"""Coverage, bias and width of partial_effect(), beside robust regression, mgcv and DoubleML.

slopes     Lines planted in real tables, curved effects of Z, and dependent rows. The median
           width is a multiple of the slope, or for the tables of the true model's t interval.
           "equivalent" is the level of equivalence(), with the true slope as its margin.
curves     How often the band holds the whole curve, and its error over mgcv's on the same data.
subgroups  Coverage in each, and how often they are found to differ.

--repetitions is for each simulated case; each real table gets a twelfth of it. Peers get fewer.
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import nnscit
from benchmarks import harness, known_effects, known_risks, shapes, tables
from nnscit.partial_effect import estimate_effect

THINNING = {"nnscit": 1, "regression": 1, "mgcv": 5, "DoubleML": 10}
PER_TABLE = 12
TIMED_ROWS = (200, 1000, 10_000, 100_000)
GAM = """function(columns, curved) {
  data <- data.frame(columns[, 1:2], scale(columns[, -(1:2)]))
  names(data) <- paste0("V", seq_along(data))
  values <- vapply(data, function(v) length(unique(v)), 0)
  k <- pmin(values - 1, 10, max(nrow(data) %/% (2 * ncol(data)), 3))
  smooth <- values > 4 & (curved | names(data) != "V2")
  terms <- ifelse(smooth, sprintf("s(%s, k = %d)", names(data), k), names(data))
  family <- if (curved && values[1] == 2) binomial() else gaussian()
  fit <- mgcv::gam(reformulate(terms[-1], "V1"), family, data, method = "REML")
  if (curved) {
    own <- predict(fit, type = "terms", terms = "s(V2)")[, 1]
    rest <- fit$linear.predictors - own
    return(vapply(own, function(value) mean(family$linkinv(value + rest)), 0))
  }
  coef(fit)[["V2"]] + c(0, -1, 1) * qt(0.975, df.residual(fit)) * sqrt(vcov(fit)["V2", "V2"])
}"""


def effect_in(known, by=None):
    """What ``ci_test(...).partial_effect(by)`` gives, without the time that the test takes."""
    with warnings.catch_warnings(action="ignore"):
        model = nnscit.CITest(known.x, known.y, known.z, **known.options)
        return estimate_effect(model._sample, by, 1.0, [])


def ours(known):
    """The slope, its interval, and the p-value of its being as large as it truly is."""
    effect = effect_in(known)
    with warnings.catch_warnings(action="ignore"):
        (pvalue,) = effect.equivalence(known.truth)
    return [effect.params.iloc[0], *effect.conf_int().iloc[0], pvalue]


def regression(known):
    """Least squares with HC3, cluster-robust or Newey and West's errors."""
    from statsmodels.regression.linear_model import OLS

    options, errors = known.options, {"cov_type": "HC3"}
    if "groups" in options:
        errors = {"cov_type": "cluster", "cov_kwds": {"groups": options["groups"]}}
    elif "time" in options:
        errors = {"cov_type": "HAC", "cov_kwds": {"maxlags": int(len(known.x) ** 0.5)}}
    design = np.column_stack([known.x, known.z, np.ones(len(known.x))])
    fit = OLS(known.y, design).fit(use_t=True, **errors)
    return [fit.params[0], *fit.conf_int()[0]]


def mgcv(known, curved=False):
    """An additive model by REML: the slope with its interval, or the curve at each row's X.

    The curve of a binary Y is from a logistic model, averaged over the rows' Z.
    """
    from rpy2 import robjects

    columns = np.column_stack([known.y, known.x, known.z]).astype(float)
    matrix = robjects.r.matrix(robjects.FloatVector(columns.ravel("F")), len(columns))
    return list(robjects.r(GAM)(matrix, curved))


def double_ml(known):
    """DoubleML's partially linear model, with random forests in five folds."""
    import doubleml
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.model_selection import KFold

    forest = RandomForestRegressor(50, min_samples_leaf=5, max_features=0.6, random_state=0)
    data = doubleml.DoubleMLData.from_arrays(known.z, known.y, known.x)
    model = doubleml.DoubleMLPLR(data, forest, forest, draw_sample_splitting=False)
    model.set_sample_splitting(list(KFold(5, shuffle=True, random_state=0).split(known.z)))
    return [model.fit().coef[0], *model.confint().iloc[0]]


def oracle_width(known):
    """The width of the t interval in the model that the planted lines come from."""
    u, v, dof = tables.Question(*known[:3]).residuals()
    error = np.sqrt((v @ v / (u @ u) - (u @ v / (u @ u)) ** 2) / (dof - 1))
    return 2 * stats.t.ppf(0.975, dof - 1) * error


METHODS = {"nnscit": ours, "regression": regression, "mgcv": mgcv, "DoubleML": double_ml}


def unless_refused(trial, seed, **cell):
    """Run a trial, and record it if nnscit finds that Z determines X."""
    try:
        return trial(seed, **cell) | {"refused": False}
    except ValueError as error:
        if not str(error).startswith("Z determines"):
            raise
        return {"refused": True}


def slope_trial(seed, method, case, table=None):
    if table:
        known = known_effects.planted_line(table, seed)
    else:
        known = known_effects.SLOPES[case](np.random.default_rng(seed))
    estimate, low, high, *at_margin = METHODS[method](known)
    return {
        "covered": bool(low <= known.truth <= high),
        "equivalent": at_margin[0] <= harness.ALPHA if at_margin else None,
        "bias": estimate / known.truth - 1,
        "width": (high - low) / (oracle_width(known) if table else known.truth),
    }


def curve_trial(seed, method, case, table=None):
    """Curves are compared about their means over the rows, since a constant is Z's as well."""
    if table:
        known = known_effects.planted_curve(case, table, seed)
    elif case in known_risks.RISKS:
        known = known_risks.draw(case, seed)
    else:
        known = known_effects.simulated_curve(case, seed)
    truth = known.truth - known.truth.mean()
    if method == "mgcv":
        return {"error": np.std(mgcv(known, True) - truth) / truth.std()}
    curve, order = effect_in(known).curve(), np.argsort(known.x)
    at_knots = np.interp(curve.x, known.x[order], truth[order]) + known.y.mean()
    if np.isin(known.y, (0, 1)).all():  # Its truth is the probability itself.
        at_knots += known.truth.mean() - known.y.mean()
    return {
        "error": np.std(np.interp(known.x, curve.x, curve.estimate) - truth) / truth.std(),
        "covered": bool(((curve.low <= at_knots) & (at_knots <= curve.high)).all()),
    }


def subgroup_trial(seed, groups, gap):
    known = known_effects.subgroups(np.random.default_rng(seed), groups, gap)
    effect = effect_in(known, "z[0]")
    frame = effect.summary_frame()
    covered = (frame.low <= known.truth) & (known.truth <= frame.high)
    return {
        **dict(zip(("large", "middle", "small"), covered, strict=True)),
        "differ": frame.pvalue_difference.iloc[0] <= harness.ALPHA,
    }


def timing_trial(seed, rows):
    x, y, z, *_ = known_effects.CURVED_Z["bends"](np.random.default_rng(seed), rows=rows)
    # This pays for the imports.
    nnscit.ci_test(x[:100], y[:100], z[:100], rng=seed, progress=False).partial_effect()
    start = time.process_time()
    res = nnscit.ci_test(x, y, z, rng=seed, progress=False)
    middle = time.process_time()
    res.partial_effect()
    return {"test": middle - start, "effect": time.process_time() - middle}


def trials(name, trial, method, cases, real, args):
    """Return a frame of the trials. `real` gives the tables of the cases that are planted."""
    frames = []
    for case in cases:
        axes = {"table": real[case]} if case in real else {}
        cells = harness.grid(method=[method], case=[case], **axes)
        fewer = harness.thinned(args, THINNING[method] * (PER_TABLE if axes else 1))
        runs = harness.run(
            f"effect-{name}-{method}-{case}", partial(unless_refused, trial), cells, fewer
        )
        frames += [
            pd.DataFrame(each).assign(**cell) for cell, each in zip(cells, runs, strict=True)
        ]
    return pd.concat(frames).rename_axis("repetition").reset_index()


def slopes(args):
    real = {"real_tables": tables.tables()}
    for method in args.methods:
        dependent = known_effects.DEPENDENT if method in ("nnscit", "regression") else []
        cases = [*real, *known_effects.CURVED_Z, *dependent]
        frame = trials("slopes", slope_trial, method, cases, real, args)
        for case, each in frame.groupby("case", sort=False):
            yield {
                "method": method,
                "case": case,
                "runs": len(each),
                "refused": each.refused.sum(),
                "coverage": round(each.covered.mean(), 3),
                "bias": round(each.bias.mean(), 3),
                "width": round(each.width.median(), 3),
                "equivalent": round(each.equivalent.mean(), 3) if method == "nnscit" else None,
            }


def curves(args):
    real = dict.fromkeys(shapes.CURVES, shapes.large_enough())
    cases = [*real, *known_effects.SIMULATED_CURVES, *known_risks.RISKS]
    own, peer = (trials("curves", curve_trial, m, cases, real, args) for m in ("nnscit", "mgcv"))
    paired = own.merge(peer, on=["case", "table", "repetition"], suffixes=("", "_mgcv"))
    errors = paired.query("not refused").groupby("case")[["error", "error_mgcv"]]
    mean, median = (each.error / each.error_mgcv for each in (errors.mean(), errors.median()))
    for case, each in own.groupby("case", sort=False):
        yield {
            "case": case,
            "runs": len(each),
            "coverage": round(each.covered.mean(), 3),
            "refused": each.refused.sum(),
            "median_error": round(median[case], 2),
            "mean_error": round(mean[case], 2),
            "paired_runs": (paired.case == case).sum(),
        }


def subgroups(args):
    cells = harness.grid(groups=[False, True], gap=[0, 0.25])
    runs = harness.run("effect-subgroups", subgroup_trial, cells, args)
    for cell, each in zip(cells, runs, strict=True):
        yield cell | {"runs": len(each)} | pd.DataFrame(each).mean().round(3).to_dict()


def timings(args):
    cells = harness.grid(rows=TIMED_ROWS)
    runs = harness.run("effect-timing", timing_trial, cells, harness.thinned(args, 40))
    for cell, each in zip(cells, runs, strict=True):
        yield cell | pd.DataFrame(each).median().round(3).to_dict()


def main():
    parser = harness.parser(__doc__, repetitions=120)
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    args = parser.parse_args()
    rows = harness.with_others("partial_effect", list(slopes(args)), METHODS, args)
    others = {part.__name__: list(part(args)) for part in (curves, subgroups, timings)}
    harness.save("partial_effect", rows, args, **others)
    for table in others.values():
        print(f"\n{pd.DataFrame(table).to_string(index=False)}")


if __name__ == "__main__":
    main()
