"""The time of a default test called from R, as a ratio to the same call in Python.

The target is at most 1.5 at n = 1,000, after the first call, which starts Python. The two take
turns, on the same data and seeds and on one thread, and their p-values must be equal.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import nnscit
from benchmarks import harness

PACKAGE = Path(__file__).parents[1] / "r_wrapper"
N = 1000
TARGET = 1.5

# For each line of input, run one test, and print its seconds and its p-value.
R_SCRIPT = """
library(nnscit, lib.loc = ".")
input <- file("stdin", "r")
while (length(request <- scan(input, nlines = 1, quiet = TRUE)) > 0) {
  table <- matrix(readBin("data", "double", request[1] * request[2]), request[1], byrow = TRUE)
  data <- as.data.frame(table)
  start <- Sys.time()
  result <- ci_test(V2 ~ V1 | ., data, seed = request[3])
  cat(sprintf("%.17g", c(difftime(Sys.time(), start, units = "secs"), result$p.value)), "\\n")
  flush(stdout())
}
"""


def start_r(folder):
    subprocess.run(["R", "CMD", "INSTALL", "-l", folder, PACKAGE], check=True, capture_output=True)
    (folder / "serve.R").write_text(R_SCRIPT)
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    env = os.environ | threads | {"RETICULATE_PYTHON": sys.executable}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(["Rscript", "serve.R"], cwd=folder, env=env, **pipes)


def time_both(r, folder, d, seed):
    x, y, z = nnscit.simulate.draw("dense", n=N, d=d, rng=seed)
    np.column_stack([x, y, z]).tofile(folder / "data")
    start = time.perf_counter()
    pvalue = nnscit.ci_test(x, y, z, rng=seed + 1).pvalue
    python_seconds = time.perf_counter() - start
    print(N, d + 2, seed + 1, file=r.stdin, flush=True)
    r_seconds, r_pvalue = map(float, r.stdout.readline().split())
    if r_pvalue != pvalue:
        raise RuntimeError(f"R gave p = {r_pvalue}, and Python {pvalue}.")
    return python_seconds, r_seconds


def measure(r, folder, d, args):
    seeds = [harness.trial_seed({"d": d}, i, args.seed) % 2**31 for i in range(args.repetitions)]
    python, in_r = np.transpose([time_both(r, folder, d, seed) for seed in seeds])
    ratio = round(float(np.median(in_r / python)), 2)
    seconds = {"python_seconds": np.median(python).round(4), "r_seconds": np.median(in_r).round(4)}
    return {"n": N, "d": d, **seconds, "ratio": ratio, "target": TARGET, "met": ratio <= TARGET}


def main():
    args = harness.parser(__doc__, repetitions=100).parse_args()
    with tempfile.TemporaryDirectory() as name, harness.one_thread(), start_r(Path(name)) as r:
        _, first = time_both(r, Path(name), d=5, seed=0)
        rows = [measure(r, Path(name), d, args) for d in (5, 50)]
    harness.save("r_overhead", rows, args, first_r_call_seconds=round(first, 2))


if __name__ == "__main__":
    main()
