"""Level, power and time of nnscit and its peers, and the figure that shows them.

    python -m benchmarks.scenarios                 everything below
    python -m benchmarks.scenarios compare         all tests at n = 1,000, with d = 5 and 50
    python -m benchmarks.scenarios sizes           the default's level at other n, and with d > n
    python -m benchmarks.scenarios large           its level at n = 100,000
    python -m benchmarks.scenarios figure          the figure, from the saved results

--repetitions is for the default method at n = 1,000. Other cells get a fixed share of it.
Tests that --methods leaves out keep their saved rows.
"""

import time

import numpy as np

from benchmarks import hard, harness, paper, peers
from benchmarks.harness import thinned
from benchmarks.workloads import NULL_SCENARIOS
from nnscit import simulate

ALTERNATIVES = [
    "paper_1", "paper_4", "collider", "dense_strong", "dense", "sparse", "post_nonlinear", "cauchy",
    "treatment", "u_shape", "spread", "sign_flip", "wave", "steps", "censored",
]  # fmt: skip
CELLS = [
    *harness.grid(scenario=NULL_SCENARIOS, dependent=[False], n=[1000], d=[5, 50]),
    *harness.grid(scenario=ALTERNATIVES, dependent=[True], n=[1000], d=[5, 50]),
]
SIZE_CELLS = [
    {"n": n, "d": d, "scenario": scenario, "dependent": False}
    for shapes, names in [
        ([(50, 5), (100, 5), (100, 20), (300, 5), (10_000, 5)], NULL_SCENARIOS),
        ([(100, 70), (50, 120), (300, 1000)], ["sparse", "treatment", "dense"]),
    ]
    for n, d in shapes
    for scenario in names
]
# Each test's repetitions are --repetitions divided by this: slow tests get fewer.
THINNING = {"adaptive": 1, "original": 25, "Fisher-z": 3, "RCIT": 6, "GCM": 20, "KCI": 25}
LARGE_CELLS = harness.grid(
    n=[100_000],
    d=[5],
    scenario=["sparse", "interaction", "post_nonlinear", "steps", "folded", "censored"],
    dependent=[False],
)


def adaptive(x, y, z, seed=0, **options):
    return hard.watched(x, y, z, seed, **options)[0]


def trial(seed, method, scenario, dependent, n, d):
    """Return the p-value, the processor time, and whether the default method warned."""
    data = simulate.draw(scenario, n, d, dependent=dependent, rng=seed)
    start, warned = time.process_time(), False
    if method == "adaptive":
        p, warned = hard.watched(*data, seed + 1)
    else:
        p = paper.original(*data, seed + 1) if method == "original" else peers.PEERS[method](*data)
    return p, time.process_time() - start, warned


def measure(name, method, cells, args):
    cells = [{"method": method} | cell for cell in cells]
    rows = []
    for cell, results in zip(cells, harness.run(name, trial, cells, args), strict=True):
        p, seconds, warned = np.transpose(results)
        shares = {"rejected": harness.rejected(p), "rejected_01": harness.rejected(p, 0.01)}
        shares |= {"warned": round(warned.mean(), 4)} if method == "adaptive" else {}
        rows.append(cell | shares | {"runs": len(p), "seconds": round(np.median(seconds), 4)})
    return rows


def compare(args):
    rows = [
        row
        for method in args.methods
        for row in measure(f"scenarios-{method}", method, CELLS, thinned(args, THINNING[method]))
    ]
    rows = harness.with_others("scenarios", rows, THINNING, args)
    harness.save("scenarios", rows, args, alpha=harness.ALPHA)


def sizes(args):
    rows = measure("sizes", "adaptive", SIZE_CELLS, thinned(args, 3))
    harness.save("sizes", rows, args, alpha=harness.ALPHA)


def large(args):
    rows = measure("large", "adaptive", LARGE_CELLS, thinned(args, 6))
    harness.save("large", rows, args, alpha=harness.ALPHA)


def figure(args):
    from benchmarks.figure import draw

    draw(args.output / "scenarios.json").savefig(args.output / "scenarios.png", dpi=130)


def main():
    parts = {"compare": compare, "sizes": sizes, "large": large, "figure": figure}
    parser = harness.parser(__doc__, repetitions=300)
    parser.add_argument("part", nargs="?", choices=list(parts))
    parser.add_argument("--methods", nargs="+", choices=list(THINNING), default=list(THINNING))
    args = parser.parse_args()
    for part in [args.part] if args.part else parts:
        parts[part](args)


if __name__ == "__main__":
    main()
