"""Error, coverage and speed of the estimates of I(X;Y|Z), at n = 1,000.

    python -m benchmarks.effect_size

The targets for the adaptive estimate, in the cases marked as such: a mean absolute error of at most
0.02 + 15% of the truth, 95% intervals that cover in at least 88% of runs, and no more time than
KCI. The other cases show where it falls short. The other two estimators get an eighth of the
repetitions, as their errors are far larger than their noise. About 6 minutes on one core.
"""

import argparse
import time

import numpy as np
import pandas as pd

import nnscit
from benchmarks import harness, known_information, peers

N_ROWS = 1000
WIDTHS = (5, 50)
CONTINUOUS = (0, 0.05, 0.3, 1.2)
BINARY = (0, 0.05, 0.3, 0.5)  # These binary columns hold 0.6 nats in all, given Z.
TARGETS = {
    "gaussian": CONTINUOUS,
    "paper_1": CONTINUOUS,
    "curved_means": CONTINUOUS,
    "monotone": CONTINUOUS,
    "u_shape": CONTINUOUS,
    "binary": BINARY,
    "both_binary": BINARY,
}
OTHERS = dict.fromkeys(("sign_flip", "spread", "wave"), (0.3, 1.2))


def trial(seed, case, nats, d, method):
    """Return one estimate and its 95% interval."""
    data = known_information.draw(case, nats, N_ROWS, d, seed)
    info = nnscit.MutualInfo(*data).fit(method=method, rng=seed + 1)
    return [info.estimate, *info.conf_int()]


def timing_trial(seed, d):
    """Return the processor seconds of each estimator and of KCI, on the same data."""
    runs = {"KCI": peers.kci} | {
        method: lambda *data, method=method: nnscit.MutualInfo(*data).fit(method=method, rng=seed)
        for method in ("adaptive", "classifier", "knn")
    }
    data, seconds = known_information.draw("u_shape", 0.3, N_ROWS, d, seed), {}
    for name, run in runs.items():
        run(*(part[:100] for part in data))  # Loads what is imported on first use.
        start = time.process_time()
        run(*data)
        seconds[name] = time.process_time() - start
    return seconds


def describe(cell, values):
    """Summarise a cell's estimates and intervals."""
    estimate, low, high = np.array(values).T
    truth = cell["nats"]
    return cell | {
        "target": cell["case"] in TARGETS,
        "runs": len(values),
        "mean": round(estimate.mean(), 4),
        "error": round(np.abs(estimate - truth).mean(), 4),
        "allowed": round(0.02 + 0.15 * truth, 4),
        "coverage": round(np.mean((low <= truth) & (truth <= high)), 4),
        "width": round((high - low).mean(), 4),
    }


def overview(rows):
    """Pool the cells of each method, case and d: one cell has too few runs to judge coverage by."""
    table = pd.DataFrame(rows).assign(share=lambda t: t.error / t.allowed)
    pooled = table.groupby(["method", "target", "case", "d"], sort=False).agg(
        runs=("runs", "sum"),
        worst_error_over_allowed=("share", "max"),
        coverage=("coverage", "mean"),
    )
    return pooled.round(3).reset_index().to_dict("records")


def speeds(args):
    """Return the median seconds of each estimator, and their ratios to KCI's."""
    cells = harness.grid(d=WIDTHS)
    times = harness.run("effect_size_timing", timing_trial, cells, args)
    medians = [pd.DataFrame(each).median() for each in times]
    return [
        cell | {"method": name, "seconds": round(s, 3), "over_kci": round(s / median["KCI"], 3)}
        for cell, median in zip(cells, medians, strict=True)
        for name, s in median.items()
    ]


def main():
    args = harness.parser(__doc__, repetitions=25).parse_args()
    fewer = argparse.Namespace(**vars(args) | {"repetitions": max(args.repetitions // 8, 1)})
    rows = []
    for method, options in (("adaptive", args), ("classifier", fewer), ("knn", fewer)):
        cells = [
            cell
            for case, levels in (TARGETS | OTHERS).items()
            for cell in harness.grid(method=[method], case=[case], d=WIDTHS, nats=levels)
        ]
        values = harness.run(f"effect_size_{method}", trial, cells, options)
        rows += map(describe, cells, values)
    notes = {"overview": overview(rows), "timing": speeds(fewer)}
    harness.save("effect_size", rows, args, n=N_ROWS, **notes)
    for table in notes.values():
        print(f"\n{pd.DataFrame(table).to_string(index=False)}")


if __name__ == "__main__":
    main()
