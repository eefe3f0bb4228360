"""check_graph's p-value for a whole graph, beside Fisher's C on partial correlations.

Each repetition draws a non-linear graph of 8 nodes and 10 edges, and 500 rows from it. It checks
the true graph, and that graph with one edge left out.
"""

import warnings

import numpy as np
from scipy import stats

import nnscit
from benchmarks import discovery, harness, peers

NODES, EDGES, ROWS = 8, 10, 500


def adaptive(data, arrows, seed):
    statements = "; ".join([*map(str, range(NODES)), *(f"{a} -> {b}" for a, b in arrows)])
    with warnings.catch_warnings(action="ignore"):
        table = nnscit.check_graph(data, statements, n_resamples=1999, rng=seed, progress=False)
    return table.attrs["pvalue"]


def fishers_c(data, arrows, seed):
    """Shipley's test: the same basis set, with its p-values taken to be independent."""
    pvalues = [
        peers.fisher_z(data[:, x], data[:, y], data[:, [*{a for a, b in arrows if b in (x, y)}]])
        for y in range(NODES)
        for x in range(y)
        if (x, y) not in arrows
    ]
    return stats.combine_pvalues(np.maximum(pvalues, 1e-300)).pvalue


METHODS = {"adaptive": adaptive, "Fisher's C": fishers_c}


def trial(seed, method):
    rng = np.random.default_rng(seed)
    data, arrows = discovery.random_system(rng, NODES, EDGES, ROWS)
    gone = rng.integers(EDGES)
    return [
        METHODS[method](data, kept, seed) for kept in (arrows, arrows[:gone] + arrows[gone + 1 :])
    ]


def main():
    args = harness.parser(__doc__, repetitions=300).parse_args()
    cells, rows = harness.grid(method=METHODS), []
    for cell, runs in zip(cells, harness.run("graphs", trial, cells, args), strict=True):
        true, false = map(harness.rejected, np.transpose(runs))
        rows.append(cell | {"true_rejected": true, "false_rejected": false})
    harness.save("graphs", rows, args, alpha=harness.ALPHA)


if __name__ == "__main__":
    main()
