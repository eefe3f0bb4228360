"""Run a grid of cells and repetitions, resumably, and record the results.

A benchmark is a module-level function ``trial(seed, **cell)`` whose result JSON can hold::

    def trial(seed, scenario, d):
        x, y, z = simulate.draw(scenario, d=d, rng=seed)
        return nnscit.ci_test(x, y, z, rng=seed + 1).pvalue

    args = harness.parser(__doc__, repetitions=100).parse_args()
    cells = harness.grid(scenario=["chain", "dense"], d=[5, 50])
    pvalues = harness.run("example", trial, cells, args)
    rows = [cell | {"rejected": harness.rejected(p)} for cell, p in zip(cells, pvalues)]
    harness.save("example", rows, args)
"""

import argparse
import hashlib
import itertools
import json
import os
import platform
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import torch
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from nnscit._support.memory import memory_limit

CACHE = Path(__file__).parent / ".cache"
RESULTS = Path(__file__).parent / "results"
PACKAGES = ("nnscit", "numpy", "scipy", "torch", "causal-learn", "lightgbm")
ALPHA = 0.05


def parser(description, *, repetitions):
    """Return a parser of the options that all benchmarks share."""
    shared = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = shared.add_argument
    add("--repetitions", type=_positive, default=repetitions, help="per cell (%(default)s)")
    add("--jobs", type=_positive, default=1, help="processes, each on one thread (1)")
    add("--seed", type=int, default=0, help="tune on one, and report on another (0)")
    add("--fresh", action="store_true", help="forget saved trials, as after a change of code")
    add("--output", type=Path, default=RESULTS, help="folder for the result file")
    return shared


def grid(**axes):
    """Return every combination of the axes, as a list of cells."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def trial_seed(cell, repetition, base=0):
    """Derive a seed from the cell and repetition alone.

    A key "method" is left out, so that methods are compared on the same data.
    """
    shared = {key: value for key, value in cell.items() if key != "method"}
    text = json.dumps([base, shared, repetition], sort_keys=True)
    return int(hashlib.sha256(text.encode()).hexdigest()[:15], 16)


def run(name, trial, cells, args):
    """Return, for each cell, the list of what ``trial(seed, **cell)`` gave in each repetition.

    Each trial is saved as it ends, and a later run does only those that are missing.
    """
    trial = _importable(trial)
    path = CACHE / f"{name}.jsonl"
    done = {} if args.fresh else _load(path)
    tasks = {
        _key(cell, repetition, args.seed): (trial_seed(cell, repetition, args.seed), cell)
        for repetition in range(args.repetitions)
        for cell in cells
    }
    missing = [key for key in tasks if key not in done]
    if reused := len(tasks) - len(missing):
        print(f"Reusing {reused} saved trials. Pass --fresh to redo them.", file=sys.stderr)
    CACHE.mkdir(exist_ok=True)
    with path.open("w" if args.fresh else "a") as log, one_thread():
        results = Parallel(args.jobs, return_as="generator")(
            delayed(trial)(tasks[key][0], **tasks[key][1]) for key in missing
        )
        progress = tqdm(results, desc=name, total=len(tasks), initial=reused, smoothing=0)
        for key, result in zip(missing, progress, strict=True):
            line = json.dumps([key, result], default=_builtin)
            # Starting with the newline seals off any half line that an interruption left.
            print(f"\n{line}", end="", file=log, flush=True)
            done[key] = json.loads(line)[1]
    return [[done[_key(cell, r, args.seed)] for r in range(args.repetitions)] for cell in cells]


def thinned(args, divisor):
    """Return the same options with a share of the repetitions."""
    return argparse.Namespace(**vars(args) | {"repetitions": max(args.repetitions // divisor, 1)})


def one_thread():
    """Hold this process to one thread from now on, and return a context that so holds workers."""
    torch.set_num_threads(1)
    threadpool_limits(1)
    return parallel_config("loky", inner_max_num_threads=1)


def rejected(pvalues, alpha=ALPHA):
    """Return the share of p-values that are at most alpha."""
    pvalues = np.asarray(pvalues, dtype=float)
    if np.isnan(pvalues).any():
        raise ValueError(f"{np.isnan(pvalues).sum()} of {len(pvalues)} p-values are NaN.")
    return round(float(np.mean(pvalues <= alpha)), 4)


def saved(name, args):
    """Return the result file of an earlier run, or an empty one."""
    path = args.output / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def with_others(name, rows, methods, args):
    """Add to the rows the saved ones of the methods that were not run, in the order given."""
    run = {row["method"] for row in rows}
    kept = [row for row in saved(name, args).get("rows", []) if row["method"] not in run]
    return sorted(rows + kept, key=lambda row: list(methods).index(row["method"]))


def save(name, rows, args, shown=True, **notes):
    """Print the rows, and write them to ``<output>/<name>.json`` with how they were obtained."""
    command = ["python -m", f"benchmarks.{Path(sys.argv[0]).stem}", *sys.argv[1:]]
    head = {"command": " ".join(command), "repetitions": args.repetitions, "seed": args.seed}
    head |= notes | environment()
    fields = [f' "{key}": {json.dumps(value, default=_builtin)}' for key, value in head.items()]
    table = ",\n".join(f"  {json.dumps(row, default=_builtin)}" for row in rows)
    args.output.mkdir(parents=True, exist_ok=True)
    text = ",\n".join([*fields, f' "rows": [\n{table}\n ]'])
    (args.output / f"{name}.json").write_text(f"{{\n{text}\n}}\n")
    if shown:
        print(pd.DataFrame(rows).to_string(index=False, na_rep=""))


def environment():
    """Describe the hardware and the versions in use."""
    return {
        "hardware": {
            "processor": _processor(),
            "cores": os.cpu_count(),
            "memory_gb": round(memory_limit() / 1e9),
            "system": f"{platform.system()} {platform.machine()}",
        },
        "versions": {"python": platform.python_version()} | {p: version(p) for p in PACKAGES},
    }


def _importable(trial):
    """Workers cannot unpickle a script's cached functions, so they import it by its name."""
    if isinstance(trial, partial):
        return partial(_importable(trial.func), *trial.args, **trial.keywords)
    if trial.__module__ != "__main__":
        return trial
    return resolve_name(f"{sys.modules['__main__'].__spec__.name}:{trial.__name__}")


def _processor():
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor()


def _key(cell, repetition, base):
    return json.dumps([base, cell, repetition], sort_keys=True)


def _load(path):
    done = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            key, result = json.loads(line)
        except json.JSONDecodeError:  # Cut short by an interruption: the trial runs again.
            continue
        done[key] = result
    return done


def _builtin(value):
    return value.tolist()


def _positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)
