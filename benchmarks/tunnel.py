"""Level and power on real measurements whose causal graph is known: the light tunnel.

    python -m benchmarks.tunnel FOLDER

FOLDER holds light_tunnel/{uniform_reference.csv,adjacency.csv}: the data set
lt_interventions_standard_v1 of Gamella, Peters and Bühlmann (2025), CC BY 4.0. Each pair of
variables is tested given the union of its parents, in each block of 1,000 rows. By the graph, an
edge is dependent, and a confounded pair, which shares a parent, or an unrelated one is not.

The graph is itself checked, by a partial correlation on all 10,000 rows that removes a cubic
polynomial in the parents. Pairs without an edge that fail it are also counted apart.
"""

from functools import cache, partial
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.stats import norm
from sklearn.preprocessing import PolynomialFeatures

from benchmarks import harness, peers
from benchmarks.discovery import light_tunnel
from benchmarks.scenarios import adaptive

BLOCK_ROWS = 1000
# Slow tests get the first few blocks.
BLOCKS = {"adaptive": 10, "Fisher-z": 10, "RCIT": 10, "GCM": 3, "KCI": 1}
# Two channels of one sensor. The graph has no edge between them, but every test finds one.
SAME_SENSOR = [{f"ir_{k}", f"vis_{k}"} for k in (1, 2, 3)]


@cache
def load(folder):
    """Return the data, and for each pair its kind and the parents to condition on."""
    data, edges = light_tunnel(Path(folder))
    parents = {name: {a for a, b in edges if b == name} for name in data}
    relations = {}
    for x, y in combinations(data, 2):
        given = sorted((parents[x] | parents[y]) - {x, y})
        if given and {x, y} not in SAME_SENSOR:
            kind = "confounded" if parents[x] & parents[y] else "unrelated"
            relations[x, y] = "edge" if x in parents[y] or y in parents[x] else kind, given
    return data, relations


def trial(seed, method, x, y, block, folder):
    data, relations = load(folder)
    rows = data[block * BLOCK_ROWS : (block + 1) * BLOCK_ROWS]
    arrays = [rows[names].to_numpy() for names in (x, y, relations[x, y][1])]
    return adaptive(*arrays, seed) if method == "adaptive" else peers.PEERS[method](*arrays)


def polynomial_check(data, x, y, given):
    """Return the partial correlation on all rows, and its score with a robust standard error."""
    z = data[given].to_numpy()
    design = PolynomialFeatures(3).fit_transform((z - z.mean(0)) / z.std(0))
    both = data[[x, y]].to_numpy()
    e, f = (both - design @ np.linalg.lstsq(design, both)[0]).T
    return np.corrcoef(e, f)[0, 1], e @ f / np.sqrt(e**2 @ f**2)


def contradictions(data, relations):
    """List the pairs without an edge that the check finds dependent, after Bonferroni."""
    nulls = {pair: given for pair, (kind, given) in relations.items() if kind != "edge"}
    critical = norm.isf(harness.ALPHA / 2 / len(nulls))
    checks = {pair: polynomial_check(data, *pair, given) for pair, given in nulls.items()}
    return [
        {"x": x, "y": y, "correlation": round(r, 3), "score": round(score, 1)}
        for (x, y), (r, score) in checks.items()
        if abs(score) > critical
    ]


def main():
    parser = harness.parser(__doc__, repetitions=1)
    parser.add_argument("folder")
    parser.add_argument("--methods", nargs="+", choices=list(BLOCKS), default=list(BLOCKS))
    args = parser.parse_args()
    data, relations = load(args.folder)
    with harness.one_thread():
        contradicted = contradictions(data, relations)
    groups = {
        name: {pair for pair, (kind, _) in relations.items() if kind == name}
        for name in ("confounded", "unrelated", "edge")
    }
    groups["confounded_uncontradicted"] = groups["confounded"] - {
        (row["x"], row["y"]) for row in contradicted
    }
    rows = []
    for method in args.methods:
        blocks = BLOCKS[method]
        cells = [
            {"method": method, "x": x, "y": y, "block": block}
            for x, y in relations
            for block in range(blocks)
        ]
        run = harness.run(f"tunnel-{method}", partial(trial, folder=args.folder), cells, args)
        shares = {
            name: harness.rejected(
                [p for c, p in zip(cells, run, strict=True) if (c["x"], c["y"]) in pairs]
            )
            for name, pairs in groups.items()
        }
        rows.append({"method": method, "blocks": blocks} | shares)
    sizes = {name: len(pairs) for name, pairs in groups.items()}
    rows = harness.with_others("tunnel", rows, BLOCKS, args)
    harness.save("tunnel", rows, args, pairs=sizes, contradicted=contradicted)


if __name__ == "__main__":
    main()
