"""The lagged links that tigramite's PCMCI finds with nnscit, ParCorr and GPDC.

Each system has 5 series of 500 steps. Each series remembers its last value, and 6 random links join
them at lags of 1 or 2. Only links between series are scored, at alpha = 0.01 and at 0.05.
GPDC is slow, so it gets only the first systems. It needs: pip install dcor.
"""

import time
import warnings
from itertools import permutations

import numpy as np
import pandas as pd
from tigramite.data_processing import DataFrame
from tigramite.pcmci import PCMCI

import nnscit
from benchmarks import harness

SERIES, STEPS, LINKS, LAGS, SETTLING = 5, 500, 6, 2, 100
SHAPES = (
    lambda v: 0.5 * v,
    lambda v: np.tanh(2 * v),
    lambda v: np.sin(2 * v),
    lambda v: 2 * np.exp(-v * v / 2),
    lambda v: 3 * np.tanh(np.abs(v) / 3),
)


def random_system(rng):
    """Return the series, and which of (cause, effect, lag) are links."""
    pairs = rng.choice(list(permutations(range(SERIES), 2)), LINKS, replace=False)
    links = [
        (
            i,
            j,
            rng.integers(1, LAGS + 1),
            rng.choice([-1, 1]) * rng.uniform(0.4, 0.8),
            rng.choice(SHAPES),
        )
        for i, j in pairs
    ]
    values, memory = rng.normal(size=(SETTLING + STEPS, SERIES)), rng.uniform(0.2, 0.6, SERIES)
    truth = np.zeros((SERIES, SERIES, LAGS + 1), bool)
    for t in range(LAGS, len(values)):
        values[t] += memory * values[t - 1]
        for i, j, lag, weight, shape in links:
            values[t, j] += weight * shape(values[t - lag, i])
            truth[i, j, lag] = True
    return values[SETTLING:], truth


def make_test(method, seed):
    if method == "nnscit":
        return nnscit.interop.tigramite.NNSCIT(rng=seed)
    if method == "GPDC":
        from tigramite.independence_tests.gpdc import GPDC

        return GPDC()
    from tigramite.independence_tests.parcorr import ParCorr

    return ParCorr()


def trial(seed, method):
    values, truth = random_system(np.random.default_rng(seed))
    search = PCMCI(DataFrame(values), make_test(method, seed))
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        pvalues = search.run_pcmci(tau_min=1, tau_max=LAGS, pc_alpha=0.05)["p_matrix"]
    seconds, between = time.process_time() - start, ~np.eye(SERIES, dtype=bool)
    pvalues, truth = pvalues[between][:, 1:], truth[between][:, 1:]
    scores = {"seconds": seconds}
    for alpha in (0.01, 0.05):
        found = pvalues <= alpha
        scores[f"f1_{alpha}"] = 2 * (found & truth).sum() / (found.sum() + truth.sum())
        scores[f"false_{alpha}"] = found[~truth].mean()
    return scores


def main():
    parser = harness.parser(__doc__, repetitions=40)
    parser.add_argument("--slow-systems", type=int, default=2, help="for GPDC (%(default)s)")
    args = parser.parse_args()
    few = harness.thinned(args, args.repetitions // args.slow_systems)
    runs = {
        method: harness.run(f"pcmci-{method}", trial, [{"method": method}], options)[0]
        for method, options in (("nnscit", args), ("ParCorr", args), ("GPDC", few))
    }
    rows = [
        {"method": method, "systems": count, **pd.DataFrame(trials[:count]).mean().round(3)}
        for count in (args.repetitions, few.repetitions)
        for method, trials in runs.items()
        if len(trials) >= count
    ]
    harness.save("pcmci", rows, args)


if __name__ == "__main__":
    main()
