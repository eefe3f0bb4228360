"""The default method's time and memory on one core. Run it on an otherwise idle machine.

    python -m benchmarks.speed peers    every null scenario at n = 1,000, beside RCIT and KCI
    python -m benchmarks.speed waits    real tables and many rows beside RCIT; groups and time
    python -m benchmarks.speed scale    n from 10,000 to 1,000,000 at d = 20, and a wide Z

With no word, it does all three.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np
from tqdm import tqdm

import nnscit
from benchmarks import harness, peers, tables
from benchmarks.scenarios import NULL_SCENARIOS, adaptive
from nnscit import simulate

SCALE_ROWS = [10_000, 100_000, 1_000_000]
SCALE_CELLS = [
    *harness.grid(scenario=["dense", "sparse"], rows=["independent"], n=SCALE_ROWS, d=[20]),
    *harness.grid(scenario=["sparse"], rows=["groups", "time"], n=SCALE_ROWS[1:], d=[20]),
    *harness.grid(scenario=["sparse"], rows=["independent"], n=[400], d=[5_000, 50_000]),
]

# A process of its own, so that its peak memory is that of one test, with its data and imports.
ONE_TEST = """
import json, sys, time, numpy, nnscit
scenario, rows, n, d = json.loads(sys.argv[1])
roles = {} if rows == "independent" else {rows: numpy.arange(n) // (25 if rows == "groups" else 1)}
seconds = []
for seed in range(3 if n * d < 1e6 else 1):
    data = nnscit.simulate.draw(scenario, n, d, rng=seed)
    start = time.perf_counter()
    pvalue = nnscit.ci_test(*data, rng=seed, **roles).pvalue
    seconds.append(time.perf_counter() - start)
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([seconds, int(peak) * 1024, pvalue, "torch" in sys.modules]))
"""


def timed(test, data):
    start = time.perf_counter()
    test(*data)
    return time.perf_counter() - start


def beside_peers(args):
    """Time the tests by turns on the same data. KCI's time depends only on the size."""
    rows = []
    for d in (5, 50):
        first = simulate.draw("dense", 1000, d, rng=args.seed)
        adaptive(*first)  # Imports are not timed.
        kci = np.median([timed(peers.kci, first) for _ in range(3)])
        for scenario in tqdm(NULL_SCENARIOS, desc=f"d = {d}"):
            sets = [
                simulate.draw(scenario, 1000, d, rng=[args.seed, r])
                for r in range(args.repetitions)
            ]
            ours, rcit = np.median([[timed(t, s) for t in (adaptive, peers.rcit)] for s in sets], 0)
            times = {"seconds": ours, "rcit_seconds": rcit, "kci_seconds": kci}
            ratios = {"times_rcit": ours / rcit, "share_of_kci": ours / kci}
            rows.append(
                {"scenario": scenario, "d": d}
                | {k: round(v, 4) for k, v in (times | ratios).items()}
            )
    harness.save("speed", rows, args, n=1000)


def waits(args):
    """Time by turns where people wait. Each row has the medians, and the ratio of those."""
    rows = []

    def compare(work, peer, pairs):
        ours, theirs = np.median(list(tqdm(pairs, desc=work)), axis=0)
        times = {"seconds": ours, "peer_seconds": theirs, "ratio": ours / theirs}
        rows.append({"work": work, "peer": peer} | {k: round(v, 4) for k, v in times.items()})

    def by_turns(sets, tests=(adaptive, peers.rcit)):
        return ([timed(test, data) for test in tests] for data in sets)

    def draws(n, count):
        return [simulate.draw("sparse", n, 5, rng=[args.seed, r]) for r in range(count)]

    list(by_turns(draws(1000, 1)))  # Imports are not timed.
    questions = [tables.Question.about(t, args.seed + r) for t in tables.tables() for r in range(3)]
    compare("real tables", "RCIT", by_turns(questions))
    for n in SCALE_ROWS[:2]:
        compare(f"sparse, n = {n:,}", "RCIT", by_turns(draws(n, args.repetitions)))
    for n in (1000, 100_000):
        for role, labels in (("groups", np.arange(n) // 25), ("time", np.arange(n))):
            tests = partial(nnscit.ci_test, progress=False, **{role: labels}), adaptive
            compare(f"{role}, n = {n:,}", "plain test", by_turns(draws(n, args.repetitions), tests))
    harness.save("waits", rows, args)


def scale(args):
    rows = []
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    for cell in SCALE_CELLS:
        task = json.dumps([*cell.values()])
        output = subprocess.check_output(
            [sys.executable, "-c", ONE_TEST, task], env=os.environ | threads
        )
        seconds, peak, pvalue, torch = json.loads(output)
        measured = {"seconds": round(np.median(seconds), 2), "peak_gb": round(peak / 1e9, 2)}
        rows.append(cell | measured | {"pvalue": pvalue, "imported_torch": torch})
    harness.save("scale", rows, args)


def main():
    parts = {"peers": beside_peers, "waits": waits, "scale": scale}
    parser = harness.parser(__doc__, repetitions=9)
    parser.add_argument("part", nargs="?", choices=list(parts))
    args = parser.parse_args()
    with harness.one_thread(), warnings.catch_warnings(action="ignore"):
        for part in [args.part] if args.part else parts:
            parts[part](args)


if __name__ == "__main__":
    main()
