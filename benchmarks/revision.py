"""The default method's processor time, as a ratio to that of an earlier commit in the same run.

The two take turns, each in a process of its own, and the fastest of --repetitions turns counts.
"""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import harness, tables
from nnscit import simulate

ROOT = Path(__file__).parent.parent
SCENARIOS = ["dense", "sparse", "steps", "post_nonlinear"]
TIMER = """
import pickle, sys, time, warnings
import nnscit, threadpoolctl

threadpoolctl.threadpool_limits(1)
warnings.simplefilter("ignore")
for sets in pickle.load(sys.stdin.buffer):
    nnscit.ci_test(*sets[0], rng=0, progress=False)
    start = time.process_time()
    for data in sets:
        nnscit.ci_test(*data, rng=0, progress=False)
    print((time.process_time() - start) / len(sets))
"""


def seconds(folder, work):
    """The mean time of a test on each list of data sets, with the package that is in a folder."""
    command = [sys.executable, "-c", TIMER]
    printed = subprocess.check_output(command, input=pickle.dumps(list(work)), cwd=folder)
    return np.array(printed.split(), dtype=float)


def main():
    parser = harness.parser(__doc__, repetitions=3)
    parser.add_argument("commit")
    args = parser.parse_args()
    questions = [
        tuple(tables.Question.about(table, number, args.seed))
        for table in tables.tables()
        for number in range(3)
    ]

    def draws(names, n):
        return [simulate.draw(name, n, 5, rng=[args.seed, i]) for i, name in enumerate(names)]

    work = {
        "real tables of up to 300 rows": [data for data in questions if len(data[0]) <= 300],
        "simulations of 1,000 rows": draws(SCENARIOS * 10, 1000),
        "sparse, 10,000 rows": draws(["sparse"] * 12, 10_000),
        "sparse, 100,000 rows": draws(["sparse"] * 3, 100_000),
    }
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", args.commit, "nnscit"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        turns = [
            [seconds(each, work.values()) for each in (ROOT, folder)]
            for _ in range(args.repetitions)
        ]
    rows = [
        {"work": name, "seconds": round(now, 4), "ratio": round(now / before, 2)}
        for name, now, before in zip(work, *np.min(turns, axis=0), strict=True)
    ]
    harness.save("revision", rows, args, commit=args.commit)


if __name__ == "__main__":
    main()
