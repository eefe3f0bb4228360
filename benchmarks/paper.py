"""Reproduce Li et al. (2023) with method="original", at n = 1,000, M = 500 and k = 3.

    python -m benchmarks.paper table    false rejections and power, beside the paper's figures
    python -m benchmarks.paper timing   one test at d = 50 beside causal-learn's KCI, on one core

With neither word, it does both.
"""

import argparse
import time

import numpy as np
from tqdm import trange

import nnscit
from benchmarks import harness, peers
from nnscit import simulate

N = 1000
SCENARIOS = ["paper_1", "paper_2", "paper_3", "paper_4"]
CELLS = [
    *harness.grid(scenario=["chain"], dependent=[False], d=[5, 10, 15, 20]),
    *harness.grid(scenario=["collider"], dependent=[True], d=[5, 10, 15, 20]),
    *harness.grid(scenario=SCENARIOS, dependent=[False, True], d=[5, 30, 120]),
]

# Table 1 of the paper. It gives Scenarios I to IV only as plots.
PAPER_CHAIN = {5: "0.01", 10: "0.05", 15: "0.05", 20: "0.07"}

MAX_FALSE_REJECTIONS = 0.10
MAX_TIME_RATIO = 0.5
TIMING_D, TIMING_REPETITIONS = 50, 7


def original(x, y, z, seed=0):
    return nnscit.ci_test(x, y, z, method="original", n_resamples=500, k=3, rng=seed).pvalue


def trial(seed, scenario, dependent, d):
    return original(*simulate.draw(scenario, N, d, dependent=dependent, rng=seed), seed + 1)


def published(scenario, dependent, d):
    if scenario in SCENARIOS:
        return "high" if dependent else "near 0.05"
    return "1" if dependent else PAPER_CHAIN[d]


def judge(share, scenario, dependent, d):
    """Return the cell's target and whether the share of rejections meets it."""
    if not dependent:
        return {"target": f"<= {MAX_FALSE_REJECTIONS}", "met": share <= MAX_FALSE_REJECTIONS}
    if scenario == "paper_4" and d > 5:
        return {"target": None, "met": None}
    least = {"collider": 0.95, "paper_4": 0.6}.get(scenario, 0.9)
    return {"target": f">= {least}", "met": share >= least}


def table(args):
    shares = map(harness.rejected, harness.run("paper", trial, CELLS, args))
    rows = [
        cell | {"rejected": share, "paper": published(**cell)} | judge(share, **cell)
        for cell, share in zip(CELLS, shares, strict=True)
    ]
    harness.save("paper", rows, args, n=N, alpha=harness.ALPHA)


def timing(args):
    """Time both tests by turns on the same data, after one round that pays for imports."""
    tests = {"original": original, "KCI": peers.kci}
    seconds = {name: [] for name in tests}
    with harness.one_thread():
        for repetition in trange(TIMING_REPETITIONS + 1, desc="timing"):
            data = simulate.draw("paper_2", N, TIMING_D, rng=[args.seed, repetition])
            for name, test in tests.items():
                start = time.perf_counter()
                test(*data)
                seconds[name].append(time.perf_counter() - start)
    ours, theirs = (float(np.median(seconds[name][1:])) for name in tests)
    row = {
        "original_seconds": round(ours, 3),
        "kci_seconds": round(theirs, 3),
        "ratio": round(ours / theirs, 3),
        "target": f"<= {MAX_TIME_RATIO}",
        "met": ours / theirs <= MAX_TIME_RATIO,
    }
    args = argparse.Namespace(**vars(args) | {"repetitions": TIMING_REPETITIONS})
    harness.save("paper_timing", [row], args, scenario="paper_2", n=N, d=TIMING_D)


def main():
    parts = {"table": table, "timing": timing}
    parser = harness.parser(__doc__, repetitions=100)
    parser.add_argument("part", nargs="?", choices=list(parts))
    args = parser.parse_args()
    for part in [args.part] if args.part else parts:
        parts[part](args)


if __name__ == "__main__":
    main()
