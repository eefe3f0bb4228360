"""The skeleton that the PC algorithm finds with nnscit, Fisher-z, RCIT and KCI.

    python -m benchmarks.discovery [FOLDER]

The search is causal-learn's stable PC at alpha = 0.05, on 1,000 rows, with each test's defaults.
The data are random non-linear graphs and, if FOLDER is given, two real systems:

    FOLDER/light_tunnel/{uniform_reference.csv,adjacency.csv}
        Gamella, Peters and Bühlmann (2025), data set lt_interventions_standard_v1, CC BY 4.0.
    FOLDER/sachs/{sachs.2005.continuous.txt,graph.txt}
        Sachs et al. (2005), from cmu-phil/example-causal-datasets, CC0.

KCI takes minutes for each graph, so it gets only the first few, on which all four are compared
again. Times are processor seconds on one thread. --fresh redoes nnscit's trials alone.
"""

import re
import time
from argparse import Namespace
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from causallearn.utils.cit import CIT
from causallearn.utils.PCUtils.SkeletonDiscovery import skeleton_discovery

import nnscit
from benchmarks import harness

METHODS = {"nnscit": "nnscit", "Fisher-z": "fisherz", "RCIT": "rcit", "KCI": "kci"}
N_ROWS, N_NODES, N_EDGES = 1000, 10, 12
LINKS = (lambda v: v, lambda v: np.tanh(2 * v), np.square, np.abs, lambda v: np.sin(2 * v))


def standardise(values):
    return (values - values.mean()) / values.std()


def random_system(rng, n_nodes, n_edges, n_rows):
    """Return data and its arrows. A node is a sum of random links of its parents, plus noise."""
    pairs = list(combinations(range(n_nodes), 2))
    edges = [pairs[i] for i in rng.choice(len(pairs), n_edges, replace=False)]
    data = np.empty((n_rows, n_nodes))
    for child in range(n_nodes):
        noise = (rng.normal, rng.uniform, rng.laplace)[rng.integers(3)]
        total = standardise(noise(size=n_rows))
        for parent in (a for a, b in edges if b == child):
            link = LINKS[rng.integers(len(LINKS))]
            total += rng.choice([-1, 1]) * rng.uniform(0.5, 1) * standardise(link(data[:, parent]))
        data[:, child] = standardise(total)
    return data, edges


def random_graph(rng):
    """Return data with its columns in a random order, and its skeleton."""
    data, edges = random_system(rng, N_NODES, N_EDGES, N_ROWS)
    order = rng.permutation(N_NODES)
    return data[:, order], skeleton_of(edges, order.tolist())


def light_tunnel(folder):
    """Return the 20 variables that vary, and the edges among them."""
    adjacency = pd.read_csv(folder / "light_tunnel/adjacency.csv", index_col=0)
    data = pd.read_csv(folder / "light_tunnel/uniform_reference.csv")[adjacency.columns]
    data = data.loc[:, data.nunique() > 1]
    return data, [(a, b) for a in data for b in data if adjacency.loc[a, b]]


def sachs(folder):
    """Return the 11 proteins as measured, and the edges of the consensus graph."""
    data = pd.read_csv(folder / "sachs/sachs.2005.continuous.txt", sep="\t")
    return data, re.findall(r"(\w+) --> (\w+)", (folder / "sachs/graph.txt").read_text())


REAL = {"light tunnel": light_tunnel, "Sachs": sachs}


def skeleton_of(edges, columns):
    """Return the edges as unordered pairs of positions among the columns."""
    return {frozenset((columns.index(a), columns.index(b))) for a, b in edges}


def trial(seed, data, method, folder=None):
    """Search one data set, and count the right, wrong and missed edges."""
    rng = np.random.default_rng(seed)
    if data == "random":
        values, truth = random_graph(rng)
    else:
        frame, edges = REAL[data](folder)
        values = frame.sample(N_ROWS, random_state=rng).to_numpy(dtype=float)
        truth = skeleton_of(edges, frame.columns.tolist())
    nnscit.interop.causal_learn.register(rng=seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002 (RCIT draws from the global state.)
    start = time.process_time()
    test = CIT(values, METHODS[method])
    graph = skeleton_discovery(values, harness.ALPHA, test, show_progress=False).G.graph
    seconds = time.process_time() - start
    found = {frozenset(pair) for pair in np.argwhere(graph).tolist()}
    return {
        "right": len(found & truth),
        "wrong": len(found - truth),
        "missed": len(truth - found),
        "tests": sum(";" in key for key in test.pvalue_cache),
        "seconds": seconds,
    }


def search(data, method, repetitions, args):
    """Run or reuse one method's trials. Peers have their own file, which outlives --fresh."""
    ours = method == "nnscit"
    fresh = args.fresh if ours else args.fresh_peers
    options = Namespace(**vars(args) | {"repetitions": repetitions, "fresh": fresh})
    name = f"discovery_{data}_{METHODS[method]}".replace(" ", "_")
    cells = [{"data": data, "method": method}]
    return pd.DataFrame(harness.run(name, partial(trial, folder=args.folder), cells, options)[0])


def summarise(data, method, trials):
    """Return the means over data sets."""
    right, wrong, missed = trials["right"], trials["wrong"], trials["missed"]
    f1 = 2 * right / (2 * right + wrong + missed)
    return {
        "data": data,
        "method": method,
        "data_sets": len(trials),
        "f1": round(f1.mean(), 3),
        "f1_se": round(f1.sem(), 3) if len(trials) > 1 else None,
        "precision": round((right / (right + wrong).clip(lower=1)).mean(), 3),
        "recall": round((right / (right + missed)).mean(), 3),
        "tests": round(trials["tests"].mean()),
        "seconds": round(trials["seconds"].mean(), 2),
    }


def main():
    parser = harness.parser(__doc__, repetitions=10)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="the real data; left out if not given")
    add("--kci-graphs", type=int, default=2, help="how many graphs KCI gets (%(default)s)")
    add("--subsamples", type=int, default=1, help="of each real data set (%(default)s)")
    add("--fresh-peers", action="store_true", help="forget the other tests' saved trials")
    args = parser.parse_args()
    quick = [method for method in METHODS if method != "KCI"]
    if args.folder:
        for read in REAL.values():
            read(args.folder)  # Report a missing file now, and not after the long part.

    trials = {method: search("random", method, args.repetitions, args) for method in quick}
    rows = [summarise("random", method, trials[method]) for method in quick]
    notes = {}
    if few := min(args.kci_graphs, args.repetitions):
        trials["KCI"] = search("random", "KCI", few, args)
        rows += [summarise("random, with KCI", m, trials[m][:few]) for m in METHODS]
        ours, kci = (trials[method]["seconds"][:few].sum() for method in ("nnscit", "KCI"))
        notes["time_over_kci"] = round(ours / kci, 3)
    for data in REAL if args.folder else ():
        rows += [summarise(data, m, search(data, m, args.subsamples, args)) for m in quick]
    harness.save("discovery", rows, args, **notes)
    if notes:
        print(f"nnscit took {notes['time_over_kci']} of KCI's time; the target is at most 0.1.")


if __name__ == "__main__":
    main()
