"""Level, coverage and power with few clusters, and where a few of them have high leverage.

``misled`` is the share of true nulls rejected with no warning. ``covered`` is how often the slope's
interval holds the truth. The peer is least squares on the clusters' means.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm

import nnscit
from benchmarks import harness


def trial_of_clusters(rng, effect, count, stratum=0, traits=0, unequal=False, dose=False):
    """X is given to whole clusters, perhaps within strata. `traits` describe whole clusters."""
    sizes = np.ceil(15 * rng.lognormal(0, 1.2, count)).astype(int) if unequal else [15] * count
    cluster, size = np.repeat(np.arange(count), sizes), stratum or count
    given = np.concatenate([rng.permutation(size) % 2 for _ in range(count // size)])
    known = rng.normal(size=(count, traits))
    given = rng.normal(size=count) + known.sum(axis=1) / 2 if dose else given
    z = pd.DataFrame(known[cluster]).add_prefix("trait").assign(own=rng.normal(size=len(cluster)))
    y = z.sum(axis=1) / 2 + effect * given[cluster] + rng.normal(size=len(z))
    y += 0.5 * rng.normal(size=count)[cluster]
    if stratum:
        z["stratum"] = pd.Categorical(cluster // stratum)
        y += rng.normal(size=count)[cluster // stratum]
    return given[cluster], y, z, {"groups": cluster}


def strata_alone(rng, effect, count, stratum):
    x, y, z, design = trial_of_clusters(rng, effect, count, stratum)
    return x, y, z[["stratum"]], design


def absorbed_pairs(rng, effect, count):
    x, y, z, design = trial_of_clusters(rng, effect, count, 2)
    return x, y, z[["own"]], design | {"absorb": z.stratum}


MODELS = {
    "plain": trial_of_clusters,
    "pairs": partial(strata_alone, stratum=2),
    "pairs and a covariate": partial(trial_of_clusters, stratum=2),
    "absorbed pairs": absorbed_pairs,
    "strata of four": partial(strata_alone, stratum=4),
    "three traits": partial(trial_of_clusters, traits=3),
    "a dose and two traits": partial(trial_of_clusters, traits=2, dose=True),
    "unequal sizes": partial(trial_of_clusters, unequal=True),
}


def on_means(x, y, z, design):
    labels = z.assign(stratum=design["absorb"]) if "absorb" in design else z
    table = pd.get_dummies(
        labels.assign(x=x, y=y, own=1), drop_first=True
    )  # The 1 is the constant.
    means = table.groupby(design["groups"]).mean()
    return sm.OLS(means.y, means.drop(columns="y")).fit().pvalues["x"]


def trial(seed, model, count, method, dependent):
    """The p-value, whether there was a warning, whether the interval held, and the peer's p."""
    effect = dependent * (2.5 if "dose" in model else 5) / count**0.5 * 0.7
    x, y, z, design = MODELS[model](np.random.default_rng(seed), effect, count)
    with warnings.catch_warnings(record=True, action="always") as said:
        res = nnscit.ci_test(x, y, z, adjust=method, n_resamples=999, rng=seed + 1, **design)
        warned = bool(said)
        try:
            low, high = res.partial_effect().conf_int().iloc[0]
        except ValueError:  # A refusal counts as a miss.
            low = high = np.nan
    return res.pvalue, warned, low <= effect <= high, on_means(x, y, z, design)


def main():
    args = harness.parser(__doc__, repetitions=300).parse_args()
    cells, rows = harness.grid(model=MODELS, count=[12, 24], method=["flexible", "linear"]), []
    nulls, effects = (
        harness.run(name, trial, [cell | {"dependent": flag} for cell in cells], own)
        for name, flag, own in (
            ("clusters", False, args),
            ("clusters_power", True, harness.thinned(args, 4)),
        )
    )
    for cell, null, effect in zip(cells, nulls, effects, strict=True):
        (p, warned, _, _), (found, _, _, peer) = np.transpose(null), np.transpose(effect)
        shares = {
            "level": harness.rejected(p),
            "misled": np.mean((p <= harness.ALPHA) & (warned == 0)),
            "warned": warned.mean(),
            "covered": np.mean([run[2] for run in null + effect]),
            "power": harness.rejected(found),
            "peer_power": harness.rejected(peer),
        }
        rows.append(cell | {name: round(share, 3) for name, share in shares.items()})
    harness.save("clusters", rows, args, alpha=harness.ALPHA)


if __name__ == "__main__":
    main()
