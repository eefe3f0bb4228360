"""The default method beside that of another commit, on the same data sets of every suite.

--repetitions is the number of data sets for each model; tables and slow models get a share of it.
The data and the other commit's answers are kept, so a second run tests only the working tree.

level   The share of true nulls rejected with no warning.
power   The share of effects found.
shift   The mean change in the normal score of p, in its own standard errors. A model that a change
        has broken shows here in a few runs.
"""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks import harness, suites

ROOT = Path(__file__).parent.parent
WORKER = Path(__file__).parent / "paired_worker.py"
KEYS = ["suite", "model", "truth"]
# A slope with a p-value under this is clear, and the test should agree.
CLEAR_SLOPE = 0.005
# The models whose shift is beyond this are printed.
MOVED = 3.0


def data_sets(args):
    """Write each data set that is not there yet, and list them all."""
    folder, rows = harness.CACHE / "paired", []
    folder.mkdir(parents=True, exist_ok=True)
    for model in suites.models():
        if args.suites and model.suite not in args.suites:
            continue
        for truth in model.truths:
            cell = dict(zip(KEYS, (model.suite, model.name, truth), strict=True))
            for repetition in range(max(round(args.repetitions * model.share), 1)):
                seed = harness.trial_seed(cell, repetition, args.seed)
                if not (path := folder / f"{seed}.pickle").exists():
                    path.write_bytes(pickle.dumps(suites.draw(model, truth, seed)))
                rows.append(cell | {"path": str(path)})
    return pd.DataFrame(rows)


def answers(package, paths, args):
    """Have the package in a folder test some data sets, in --jobs processes."""
    command, found = [sys.executable, WORKER, package, *["--slopes"] * args.slopes], {}
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / str(job) for job in range(args.jobs)]
        for job, file in enumerate(files):
            file.write_bytes(pickle.dumps(paths[job :: args.jobs]))
        workers = [subprocess.Popen([*command, file]) for file in files]
        if sum(abs(worker.wait()) for worker in workers):
            raise SystemExit(f"The package in {package} failed.")
        for file in files:
            found |= pickle.loads(file.read_bytes())
    return found


def answers_of_commit(paths, args):
    """The same for the other commit, whose answers are kept unless --fresh is given."""
    commit = subprocess.check_output(["git", "rev-parse", args.commit], cwd=ROOT, text=True).strip()
    kept = harness.CACHE / f"paired-{commit}{'-slopes' * args.slopes}.pickle"
    found = pickle.loads(kept.read_bytes()) if kept.exists() and not args.fresh else {}
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "nnscit"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        if missing := [path for path in paths if path not in found]:
            found |= answers(folder, missing, args)
    kept.write_bytes(pickle.dumps(found))
    return found


def measures(runs):
    """Of some data sets with one truth, the counts and times under both commits."""
    found = {"runs": len(runs)}
    for suffix in ("", "_before"):
        rejected, warned = runs["p" + suffix] <= harness.ALPHA, runs["warned" + suffix]
        clear = runs["slope" + suffix] < CLEAR_SLOPE
        counts = {"rejected": rejected, "warned": warned, "unwarned": rejected & ~warned}
        counts |= {"clear": clear, "missed": clear & ~rejected}
        found |= {name + suffix: int(v.sum()) for name, v in counts.items()}
        found["seconds" + suffix] = round(runs["seconds" + suffix].sum(), 2)
    change = ndtri(runs.p_before / 2) - ndtri(runs.p / 2)
    # Two sets of resamples alone move a score by about a tenth.
    error = np.hypot(change.std(ddof=0), 0.1) / len(change) ** 0.5
    return found | {"shift": round(change.mean() / error, 1)}


def overview(rows):
    """Level, power and time of each suite, now and before."""
    rows = pd.concat([rows, rows.assign(suite="all")])
    total = by_suite(rows)
    null, effect = (by_suite(rows[rows.truth == truth]) for truth in suites.BOTH)
    table = {"runs": total.runs}
    for name, sums, count in (("level", null, "unwarned"), ("power", effect, "rejected")):
        table |= {name + s: sums[count + s] / sums.runs for s in ("", "_before")}
    table |= {"warned" + s: total["warned" + s] / total.runs for s in ("", "_before")}
    table |= {"time": total.seconds / total.seconds_before}
    return pd.DataFrame(table | total[["clear", "missed"]].to_dict()).loc[total.index]


def by_suite(rows):
    return rows.groupby("suite", sort=False).sum(numeric_only=True)


def main():
    parser = harness.parser(__doc__, repetitions=8)
    parser.add_argument("commit")
    parser.add_argument("--suites", nargs="+", help="all by default")
    parser.add_argument("--slopes", action="store_true", help="set each test beside its own slope")
    args = parser.parse_args()
    runs = data_sets(args)
    paths = runs.path.tolist()
    before, now = answers_of_commit(paths, args), answers(ROOT, paths, args)
    for suffix, found in (("", now), ("_before", before)):
        runs = runs.join(pd.DataFrame([found[path] for path in paths]).add_suffix(suffix))
    runs.to_pickle(harness.CACHE / "paired-last.pickle")
    # Each real table has few data sets, so they are pooled.
    runs.loc[runs.suite == "real", "model"] = "tables"
    rows = [
        dict(zip(KEYS, key, strict=True)) | measures(own)
        for key, own in runs.groupby(KEYS, sort=False)
    ]
    harness.save("paired", rows, args, shown=False, commit=args.commit, alpha=harness.ALPHA)
    rows = pd.DataFrame(rows)
    counts = ["runs", "rejected", "rejected_before", "unwarned", "unwarned_before", "shift"]
    print(rows.loc[rows["shift"].abs() > MOVED, KEYS + counts].to_string(index=False))
    print(overview(rows).round(3).to_string(na_rep=""))


if __name__ == "__main__":
    main()
