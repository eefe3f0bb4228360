"""Average effects: in simulations, and on the contest ACIC 2016 beside DoubleML.

For the contest, --data is a folder with covariates.csv.gz and odd_settings.npz, made with the
organisers' generator (Dorie, Hill, Shalit, Scott and Cervone, 2019). Its errors and lengths are in
standard deviations of the outcome, and `seconds` is processor time, with our test's.
"""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nnscit
from benchmarks import harness, known_averages

AVERAGES = ("treated", "all")


def estimate(model, average):
    """The estimate, its limits, and whether the effect warned."""
    with warnings.catch_warnings(record=True, action="always") as said:
        test = model.fit(n_resamples=99, rng=0, progress=False)
        effect = test.partial_effect(average=average)
    return effect.params.iloc[0], *effect.conf_int().iloc[0], bool(said)


def simulated(seed, case, n):
    data, roles, _, _ = known_averages.CASES[case](np.random.default_rng(seed), n)
    model = nnscit.CITest.from_formula(known_averages.FORMULA, data, **roles)
    return [estimate(model, average) for average in AVERAGES]


def double_ml(x, y, z, average):
    """The interactive model, with LightGBM's default trees in five folds."""
    from doubleml import DoubleMLData, DoubleMLIRM
    from lightgbm import LGBMClassifier, LGBMRegressor

    np.random.seed(0)  # noqa: NPY002 (its folds come from there)
    data = DoubleMLData.from_arrays(pd.get_dummies(z, dtype=float).to_numpy(), y, x)
    learners = (kind(verbose=-1, n_jobs=1) for kind in (LGBMRegressor, LGBMClassifier))
    with warnings.catch_warnings(action="ignore"):
        fit = DoubleMLIRM(data, *learners, score="ATTE" if average == "treated" else "ATE").fit()
    return fit.coef[0], *fit.confint().iloc[0], False


def contest(seed, folder, setting, average, method):
    """The estimate and its limits less the truth, whether it warned, and the time."""
    z = pd.read_csv(Path(folder) / "covariates.csv.gz")
    with np.load(Path(folder) / "odd_settings.npz") as saved:
        x, y = 1 * saved["treated"][setting], saved["outcome"][setting].astype(float)
        truth = saved["truth" if average == "treated" else "truth_for_all"][setting]
    start = time.process_time()
    if method == "nnscit":
        *numbers, warned = estimate(nnscit.CITest(x, y, z), average)
    else:
        *numbers, warned = double_ml(x, y, z, average)
    return *((np.array(numbers) - truth) / y.std()), warned, time.process_time() - start


def scores(runs, digits=3):
    """Summarise estimates and limits from which the truth has been taken."""
    error, low, high, warned = np.transpose(runs)[:4]
    found = {
        "bias": error.mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "covered": np.mean((low <= 0) & (high >= 0)),
        "length": np.mean(high - low),
        "warned": warned.mean(),
    }
    return {name: round(value, digits) for name, value in found.items()}


def main():
    parser = harness.parser(__doc__, repetitions=200)
    parser.add_argument("--data", help="measure the contest, and not the simulations")
    parser.add_argument("--methods", nargs="+", default=["nnscit", "DoubleML"])
    args, rows = parser.parse_args(), []
    if args.data:
        pairs = harness.grid(average=AVERAGES, method=args.methods)
        cells = [pair | {"folder": args.data, "setting": k} for pair in pairs for k in range(39)]
        once = harness.thinned(args, args.repetitions)
        runs = np.reshape(harness.run("acic", contest, cells, once), (len(pairs), 39, -1))
        for pair, own in zip(pairs, runs, strict=True):
            rows.append(pair | scores(own, 4) | {"seconds": round(own[:, -1].mean(), 2)})
        rows = harness.with_others("acic", rows, ["nnscit", "DoubleML"], args)
        harness.save("acic", rows, once)
        return
    cells = harness.grid(case=known_averages.CASES, n=[300, 1000, 5000])
    for cell, runs in zip(cells, harness.run("averages", simulated, cells, args), strict=True):
        for average, own in zip(AVERAGES, np.swapaxes(runs, 0, 1), strict=True):
            own[:, :3] -= known_averages.truth(cell["case"])[average]
            rows.append(cell | {"average": average} | scores(own))
    harness.save("averages", rows, args)


if __name__ == "__main__":
    main()
