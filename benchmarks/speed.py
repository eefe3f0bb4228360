"""The default method's time and memory on one core. Run it on an otherwise idle machine.

    python -m benchmarks.speed peers    every null scenario at n = 1,000, beside RCIT and KCI
    python -m benchmarks.speed scale    n from 10,000 to 1,000,000 at d = 20

With neither word, it does both.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np
from tqdm import tqdm

from benchmarks import harness, peers
from benchmarks.scenarios import NULL_SCENARIOS, adaptive
from nnscit import simulate

SCALE_SCENARIOS = ["dense", "sparse"]
SCALE_ROWS = {10_000: 3, 100_000: 1, 1_000_000: 1}  # Each n, and the runs whose median counts.

# A process of its own, so that its peak memory is that of one test, with its data and imports.
ONE_TEST = """
import json, sys, time, nnscit
scenario, n, runs = json.loads(sys.argv[1])
seconds = []
for seed in range(runs):
    data = nnscit.simulate.draw(scenario, n, 20, rng=seed)
    start = time.perf_counter()
    pvalue = nnscit.ci_test(*data, rng=seed).pvalue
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


def scale(args):
    rows = []
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    for cell in harness.grid(scenario=SCALE_SCENARIOS, n=SCALE_ROWS):
        task = json.dumps([*cell.values(), SCALE_ROWS[cell["n"]]])
        output = subprocess.check_output(
            [sys.executable, "-c", ONE_TEST, task], env=os.environ | threads
        )
        seconds, peak, pvalue, torch = json.loads(output)
        measured = {"seconds": round(np.median(seconds), 2), "peak_gb": round(peak / 1e9, 2)}
        rows.append(cell | measured | {"pvalue": pvalue, "imported_torch": torch})
    harness.save("scale", rows, args, d=20)


def main():
    parts = {"peers": beside_peers, "scale": scale}
    parser = harness.parser(__doc__, repetitions=9)
    parser.add_argument("part", nargs="?", choices=list(parts))
    args = parser.parse_args()
    with harness.one_thread():
        for part in [args.part] if args.part else parts:
            parts[part](args)


if __name__ == "__main__":
    main()
