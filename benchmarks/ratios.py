"""Odds, risk and rate ratios beside a generalised linear model with lines in Z.

intervals  How often the 95% interval holds the true log ratio, of those that were not refused.
           ``width`` is its median over the peer's, and ``time`` the effect's over the test's.
tests      The level and the power of the test. The peer has robust errors where it needs them.
bands      How often the band holds the whole of Y's true mean along X.
"""

import time
import warnings

import numpy as np
import statsmodels.api as sm
from scipy import optimize, special, stats

import nnscit
from benchmarks import harness

ACTS = {
    "lines": lambda z: 0.6 * z[:, 0] + 0.4 * z[:, 1],
    "curves": lambda z: np.abs(z[:, 0]) + z[:, 1] * z[:, 2] / 2 + np.sin(2 * z[:, 3]) / 2 - 0.8,
}
#: The scale of each kind of Y, and the peer's family.
KINDS = {
    "binary": ("odds", sm.families.Binomial),
    "shares": ("odds", sm.families.Binomial),
    "risk": ("ratio", sm.families.Poisson),
    "counts": ("ratio", sm.families.Poisson),
    "wide counts": ("ratio", sm.families.Poisson),
    "rates": ("ratio", sm.families.Poisson),
    "costs": ("ratio", sm.families.Poisson),
}


def outcome(rng, kind, predictor, mean):
    """Draw Y, and return it with its options and its mean as a function of the predictor.

    Shares and rates are overdispersed, and the means of wide counts differ a hundredfold.
    """
    n, link = len(predictor), special.expit if KINDS[kind][0] == "odds" else np.exp
    shift = optimize.brentq(lambda a: link(predictor + a).mean() - mean, -40, 40)
    expected, options = link(predictor + shift), {}
    if kind in ("binary", "risk"):
        y = 1.0 * (rng.random(n) < expected)
    elif kind == "shares":
        options["trials"] = np.ceil(rng.lognormal(2.5, 1, n)).astype(int)
        y = rng.binomial(options["trials"], rng.beta(20 * expected, 20 * (1 - expected)))
    elif kind == "rates":
        options["exposure"] = rng.lognormal(0, 1, n)
        y = rng.poisson(expected * options["exposure"] * rng.gamma(2, 1 / 2, n))
    else:
        y = expected * rng.gamma(1, 1, n) if kind == "costs" else rng.poisson(expected)
    return y, options, lambda other: link(other + shift)


def draw(rng, kind, acts, n, mean, effect):
    """X, which is a treatment or a dose at random, Z, and then what `outcome` gives."""
    z = rng.normal(size=(n, 4))
    score, treated = ACTS[acts](z), rng.random() < 0.5
    x = 2.0 * (rng.random(n) < special.expit(score)) if treated else score + rng.normal(size=n)
    predictor = effect * x + score * {"wide counts": 1.6, "risk": 0.5}.get(kind, 1)
    return x, z, *outcome(rng, kind, predictor, mean)


def glm(kind, x, y, z, options):
    """The estimate and its error."""
    y = np.column_stack([y, options["trials"] - y]) if "trials" in options else y
    columns = np.column_stack([x, z, np.ones(len(x))])
    model = sm.GLM(y, columns, KINDS[kind][1](), exposure=options.get("exposure"))
    if kind == "shares":  # statsmodels' sandwich does not weight by the trials.
        fit = model.fit()
        weights = np.linalg.pinv(columns * np.sqrt(model.weights)[:, None])[0]
        return fit.params[0], np.linalg.norm(weights * fit.resid_pearson)
    fit = model.fit(cov_type="nonrobust" if kind == "binary" or "counts" in kind else "HC0")
    return fit.params[0], fit.bse[0]


def interval_trial(seed, kind, acts, n, mean):
    effect = 0.15 if kind == "risk" else 0.35
    x, z, y, options, _ = draw(np.random.default_rng(seed), kind, acts, n, mean, effect)
    with warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        res = nnscit.ci_test(x, y, z, n_resamples=499, rng=seed + 1, progress=False, **options)
        middle = time.process_time()
        try:
            found = res.partial_effect(scale=KINDS[kind][0]).summary_frame().iloc[0]
        except ValueError:
            return None
        ratio = (time.process_time() - middle) / (middle - start)
        estimate, error = glm(kind, x, y, z, options)
    margin = stats.norm.ppf(0.975) * error
    covered = found.low <= effect <= found.high, abs(estimate - effect) <= margin
    return *covered, found.estimate / effect - 1, (found.high - found.low) / (2 * margin), ratio


def test_trial(seed, kind, acts, n, mean, dependent):
    """An effect is worth about three of the peer's standard errors."""
    x, z, y, options, _ = draw(np.random.default_rng(seed), kind, acts, n, mean, 0)
    with warnings.catch_warnings(action="ignore"):
        if dependent:
            effect = 3 * glm(kind, x, y, z, options)[1]
            x, z, y, options, _ = draw(np.random.default_rng(seed), kind, acts, n, mean, effect)
        res = nnscit.ci_test(x, y, z, n_resamples=499, rng=seed + 1, progress=False, **options)
        estimate, error = glm(kind, x, y, z, options)
    return res.pvalue, 2 * stats.norm.sf(abs(estimate) / error)


SHAPES = {
    "line": lambda x: 0.8 * x,
    "hump": lambda x: 1.5 * np.exp(-x * x / 2),
    "step": lambda x: 1.5 * (x > 0.5),
}


def band_trial(seed, kind, shape, n, mean):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n, 4))
    score = 1.5 * ACTS["lines"](z)
    x = score / 2 + rng.normal(size=n)
    y, options, link = outcome(rng, kind, SHAPES[shape](x) + score, mean)
    with warnings.catch_warnings(action="ignore"):
        res = nnscit.ci_test(x, y, z, n_resamples=19, rng=seed + 1, progress=False, **options)
        curve = res.partial_effect().curve()
    weights = next(iter(options.values()), None)
    truth = np.average(link(SHAPES[shape](curve.x.to_numpy())[:, None] + score), 1, weights)
    return bool(((curve.low <= truth) & (truth <= curve.high)).all())


def cases(*rows):
    return [dict(zip(("kind", "n", "mean"), row, strict=True)) for row in rows]


BINARY = cases(*(("binary", n, mean) for n in (300, 1000, 5000) for mean in (0.02, 0.15, 0.5)))
OTHERS = cases(
    ("shares", 300, 0.2),
    ("risk", 1000, 0.15),
    ("counts", 1000, 0.05),
    ("wide counts", 300, 10),
    ("rates", 300, 2),
    ("costs", 1000, 100),
)


def intervals(args):
    cells = [case | {"acts": acts} for case in BINARY + OTHERS for acts in ACTS]
    for cell, runs in zip(cells, harness.run("ratios", interval_trial, cells, args), strict=True):
        covered, peer, bias, width, ratio = np.transpose([run for run in runs if run])
        means = {
            "refused": 1 - len(peer) / len(runs),
            "covered": covered.mean(),
            "peer": peer.mean(),
        }
        yield (
            cell,
            means | {"bias": np.median(bias), "width": np.median(width), "time": np.median(ratio)},
        )


def tests(args):
    chosen = [case for case in BINARY if case["n"] == 1000] + OTHERS[:1] + OTHERS[2:]
    settings = ("lines", False), ("curves", False), ("lines", True)
    cells = [case | {"acts": a, "dependent": flag} for case in chosen for a, flag in settings]
    for cell, runs in zip(cells, harness.run("ratio_tests", test_trial, cells, args), strict=True):
        ours, peer = map(harness.rejected, np.transpose(runs))
        yield cell, {"rejected": ours, "peer": peer}


def bands(args):
    chosen = cases(
        ("binary", 700, 0.5), ("binary", 1500, 0.04), ("counts", 500, 1), ("rates", 500, 2)
    )
    cells = [case | {"shape": shape} for case in chosen for shape in SHAPES]
    for cell, runs in zip(cells, harness.run("ratio_bands", band_trial, cells, args), strict=True):
        yield cell, {"covered": np.mean(runs)}


PARTS = {"intervals": intervals, "tests": tests, "bands": bands}


def main():
    parser = harness.parser(__doc__, repetitions=200)
    parser.add_argument("part", choices=PARTS)
    args = parser.parse_args()
    rows = [
        cell | {name: round(float(value), 3) for name, value in found.items()}
        for cell, found in PARTS[args.part](args)
    ]
    harness.save(f"ratio_{args.part}", rows, args, alpha=harness.ALPHA)


if __name__ == "__main__":
    main()
