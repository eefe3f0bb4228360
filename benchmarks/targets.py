"""Work that people wait for, each over a peer's in the same run. Run it on an idle machine.

Ours and the peer's run by turns, each in a process of its own on one thread. The ratio is that of
their total processor time, or peak memory, over --repetitions seeds. --commit names the version of
nnscit that the first four rows are set against.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from tqdm import tqdm

from benchmarks import harness, workloads

ROOT = Path(__file__).parent.parent
EARLIER = "the commit"
# The folder in which this starts comes first on the path, and so supplies the package.
WORKER = """
import sys, warnings
from benchmarks import workloads
warnings.simplefilter("ignore")
name, *arguments = eval(sys.argv[1])
print(getattr(workloads, name)(*arguments))
"""


def comparisons():
    """Yield the work, its peer, the target, and the call of `workloads` for each of the two."""
    for work, name, target in [
        ("Real tables of up to 300 rows", ("small_tables",), 0.6),
        ("Simulations of 1,000 rows, 5 columns", ("simulations", 5), 0.6),
        ("Simulations of 1,000 rows, 50 columns", ("simulations", 50), 0.6),
        ("500 genes in 189 rows, given the rest", ("screen_given_the_rest",), 0.3),
    ]:
        yield work, EARLIER, target, name, name
    yield "PC on 10 continuous nodes", "RCIT", 0.8, ("pc", "nnscit"), ("pc", "RCIT")
    for table in workloads.WIDE:
        for shuffled in (True, False):
            work = f"A screen of {table[1]} given five{', Y shuffled' * shuffled}"
            calls = ("screen_given_five", *table, shuffled), ("regressions_given_five", *table)
            yield work, "a regression for each", 15, *calls
    for work, shape in (("2 by 2 by 2", (2, 2, 2)), ("4 by 3 by 2, ordered", (4, 3, 2))):
        calls = (("counts", shape, total) for total in (10**6, 10**4))
        yield f"A million counted, {work}", "ten thousand", 1, *calls
    calls = ("peak_memory", True), ("peak_memory", False)
    yield "Memory of an effect, 500,000 rows", "its test", 1.5, *calls
    for role in ("survey_weights", "event"):
        calls = (("with_levels", role, as_labels) for as_labels in (True, False))
        yield f"1,000 levels in Z, with {role}", "numeric Z", 5, *calls


def measure(folder, call):
    settings = {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", WORKER, repr(call)]
    return float(subprocess.check_output(command, cwd=folder, env=os.environ | settings))


def main():
    parser = harness.parser(__doc__, repetitions=2)
    parser.add_argument("--commit", default="a95ef9e")
    args, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", args.commit, "nnscit"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=earlier, check=True)
        for work, peer, target, ours, theirs in tqdm(list(comparisons())):
            folder = earlier if peer == EARLIER else ROOT
            seeds = range(args.seed, args.seed + args.repetitions)
            pairs = [(measure(ROOT, (*ours, s)), measure(folder, (*theirs, s))) for s in seeds]
            own, other = np.mean(pairs, axis=0)
            row = {"work": work, "peer": peer, "ours": round(own, 3), "theirs": round(other, 3)}
            rows.append(row | {"ratio": round(own / other, 2), "target": target})
    harness.save("targets", rows, args, commit=args.commit)


if __name__ == "__main__":
    main()
