"""What batches of tests cost, and what they find.

    python -m benchmarks.batches [reuse] [parallel] [holm] [screening]

reuse      200 candidates against one Y and one Z, over the time of 200 separate calls.
parallel   The time of a long batch on one worker, over its time on two. Needs two idle cores.
holm       One false hypothesis among 500, under Holm's correction at 0.05.
screening  50 correlated features, of which 10 act on Y, under Benjamini and Hochberg's at 0.1.

With no part named, all are run. Each writes its own result file. There are always 1,000 rows.
"""

import time
from argparse import Namespace

import numpy as np
import pandas as pd
from joblib import parallel_config
from joblib.externals.loky import get_reusable_executor
from statsmodels.stats.multitest import multipletests

import nnscit
from benchmarks import harness, peers

N_ROWS = 1000
N_FEATURES, CORRELATION, EFFECT, NOMINAL_FDR = 50, 0.5, 0.25, 0.1
# How the ten features act. The last four are uncorrelated with their own effect.
LINKS = (
    *[lambda v: v] * 4,
    lambda v: np.tanh(2 * v),
    lambda v: np.maximum(v, 0),
    np.square,
    np.abs,
    lambda v: np.cos(2 * v),
    lambda v: 1.0 * (np.abs(v) > 1),
)


def candidates(count, d, rng, signal=0.0):
    """Return data and hypotheses. Each X and Y depend on Z, and only the first X acts on Y."""
    z = rng.normal(size=(N_ROWS, d))
    weights = rng.normal(size=(d, count + 1)) / np.sqrt(d)
    values = np.tanh(z @ weights) + rng.normal(size=(N_ROWS, count + 1))
    values[:, -1] += signal * values[:, 0]
    x_names, z_names = [f"x{j}" for j in range(count)], [f"z{j}" for j in range(d)]
    data = pd.DataFrame(np.hstack([values, z]), columns=[*x_names, "y", *z_names])
    return data, [(x, "y", z_names) for x in x_names]


def timed(function, clock):
    start = clock()
    result = function()
    return clock() - start, result


def reuse(seed, d):
    data, hypotheses = candidates(200, d, np.random.default_rng(seed))
    arrays = [[data[names].to_numpy() for names in hypothesis] for hypothesis in hypotheses]

    def together(count):
        return nnscit.ci_test_many(data, hypotheses[:count], progress=False, rng=seed)

    def apart():
        return [nnscit.ci_test(*xyz, progress=False, rng=seed) for xyz in arrays]

    together(1)  # Imports are not timed.
    return timed(lambda: together(200), time.process_time)[0], timed(apart, time.process_time)[0]


def report_reuse(cell, trials):
    together, apart = np.transpose(trials)
    return cell | {
        "batch_seconds": round(np.median(together), 2),
        "separate_seconds": round(np.median(apart), 2),
        "ratio": round(np.median(together / apart), 3),
        "target": "ratio <= 0.6",
    }


def parallel(seed, hypotheses):
    data, family = candidates(hypotheses, 10, np.random.default_rng(seed))

    def batch(n_jobs, count=hypotheses):
        return nnscit.ci_test_many(data, family[:count], n_jobs=n_jobs, progress=False, rng=seed)

    batch(1, count=1)
    get_reusable_executor().shutdown()  # Starting the workers is part of their time.
    with parallel_config("loky"):
        (one, serial), (two, shared) = (
            timed(lambda n=n_jobs: batch(n), time.perf_counter) for n_jobs in (1, 2)
        )
    return one, two, serial.equals(shared)


def report_parallel(cell, trials):
    one, two, same = np.transpose(trials)
    return cell | {
        "one_worker_seconds": round(np.median(one), 2),
        "two_workers_seconds": round(np.median(two), 2),
        "speed_up": round(np.median(one / two), 2),
        "identical": bool(same.all()),
        "target": "speed_up >= 1.6",
    }


def holm(seed, hypotheses):
    data, family = candidates(hypotheses, 5, np.random.default_rng(seed), signal=0.3)
    table = nnscit.ci_test_many(data, family, progress=False, rng=seed)
    nulls = table[1:]
    return {
        "found": table["reject"][0],
        "any_false": nulls["reject"].any(),
        "null_level": harness.rejected(nulls["pvalue"]),
        "null_resamples": nulls["n_resamples"].mean(),
    }


def report_holm(cell, trials):
    return cell | pd.DataFrame(trials).mean().round(3).to_dict() | {"target": "found = 1"}


def screening(seed, method):
    rng = np.random.default_rng(seed)
    lags = np.abs(np.subtract.outer(range(N_FEATURES), range(N_FEATURES)))
    x = rng.normal(size=(N_ROWS, N_FEATURES)) @ np.linalg.cholesky(CORRELATION**lags).T
    active = rng.choice(N_FEATURES, len(LINKS), replace=False)
    effects = [link(x[:, j]) for link, j in zip(LINKS, active, strict=True)]
    y = sum(rng.choice([-EFFECT, EFFECT]) * e / e.std() for e in effects) + rng.normal(size=N_ROWS)
    if method == "nnscit":
        data = pd.DataFrame(x).assign(y=y)
        table = nnscit.screen_features(data, "y", alpha=NOMINAL_FDR, progress=False, rng=seed)
        reject = table["reject"].to_numpy()
    else:
        pvalues = [peers.PEERS[method](x[:, j], y, np.delete(x, j, 1)) for j in range(N_FEATURES)]
        reject = multipletests(pvalues, NOMINAL_FDR, "fdr_bh")[0]
    return {"found": reject[active], "false": reject.sum() - reject[active].sum()}


def report_screening(cell, trials):
    found, false = (np.array([trial[key] for trial in trials]) for key in ("found", "false"))
    share = pd.Series(false / np.maximum(false + found.sum(axis=1), 1))
    return cell | {
        "fdr": round(share.mean(), 3),
        "fdr_se": round(share.sem(), 3) if len(share) > 1 else None,
        "power": round(found.mean(), 3),
        "power_uncorrelated": round(found[:, -4:].mean(), 3),
        "target": "fdr <= 0.12, power >= 0.8" if cell["method"] == "nnscit" else "",
    }


# Each part's trial, report, cells and default repetitions.
PARTS = {
    "reuse": (reuse, report_reuse, harness.grid(d=[5, 20]), 5),
    "parallel": (parallel, report_parallel, harness.grid(hypotheses=[1500]), 1),
    "holm": (holm, report_holm, harness.grid(hypotheses=[500]), 10),
    "screening": (
        screening,
        report_screening,
        harness.grid(method=["nnscit", "Fisher-z", "RCIT"]),
        30,
    ),
}


def main():
    parser = harness.parser(__doc__, repetitions=None)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument("--long-batch", type=int, help="hypotheses in the parallel part (1500)")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no part is called {', '.join(sorted(unknown))}")
    for part in args.parts or PARTS:
        trial, report, cells, repetitions = PARTS[part]
        options = Namespace(**vars(args) | {"repetitions": args.repetitions or repetitions})
        if part == "parallel" and args.long_batch:
            cells = harness.grid(hypotheses=[args.long_batch])
        if part in ("reuse", "parallel"):
            options.jobs = 1  # Timings need the machine to themselves.
        results = harness.run(f"batches_{part}", trial, cells, options)
        harness.save(f"batches_{part}", list(map(report, cells, results)), options)


if __name__ == "__main__":
    main()
