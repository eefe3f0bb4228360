"""The approximate p-value beside that of 400,000 resamples.

For each data set an effect is raised until the resampled p-value lies between 5e-5 and 1e-3. The
table has the ratio of the approximation to it.
"""

import warnings

import numpy as np

import nnscit
from benchmarks import dependent, harness

RESAMPLES, LOW, HIGH = 400_000, 5e-5, 1e-3


def independent(rng, n, kind, d):
    """Return a function from the effect to X, Y, Z and the options."""
    z = (
        rng.normal(size=(n, 2))
        if d == "continuous"
        else rng.integers(3, size=(n, int(d == "discrete")))
    )
    base, (u, v) = 0.4 * z.sum(axis=1), rng.normal(size=(2, n))
    shape = {
        "normal": lambda w: w,
        "skewed": np.exp,
        "rare": lambda w: w > np.quantile(w, 1 - max(0.03, 6 / n)),
    }[kind]
    return lambda effect: (shape(base + u), shape(base + effect * u + v), z if z.size else None, {})


def trial(seed, kind, n, z):
    """The ratio, or None if no effect gives a p-value in the range, as where few values exist."""
    rng = np.random.default_rng(seed)
    if kind in dependent.MODELS:

        def draw(effect):
            return dependent.MODELS[kind][0](np.random.default_rng(seed), effect)
    else:
        draw = independent(rng, n, kind, z)

    def test(effect, count):
        *data, options = draw(effect)
        with warnings.catch_warnings(action="ignore"):
            return nnscit.ci_test(*data, n_resamples=count, rng=seed, progress=False, **options)

    goal, low, high = np.exp(rng.uniform(np.log(1.5 * LOW), np.log(HIGH))), 0, 4
    for _ in range(9):
        middle = (low + high) / 2
        low, high = (middle, high) if test(middle, 1).pvalue_approx > goal else (low, middle)
    for effect in (high, low):
        if LOW <= (pvalue := test(effect, RESAMPLES).pvalue) <= HIGH:
            # Beside so many resamples, the approximate p-value would be that one itself.
            return test(effect, 1).pvalue_approx / pvalue
    return None


def main():
    args = harness.parser(__doc__, repetitions=6).parse_args()
    cells = [
        *harness.grid(
            kind=["normal", "skewed", "rare"], n=[50, 200], z=["none", "discrete", "continuous"]
        ),
        *harness.grid(
            kind=["schools", "unequal", "pairs", "binary", "white", "ar_0.8"],
            n=[None],
            z=["continuous"],
        ),
    ]
    rows = []
    for cell, runs in zip(cells, harness.run("tail", trial, cells, args), strict=True):
        ratios = [ratio for ratio in runs if ratio]
        spread = np.quantile(ratios, [0, 0.5, 1]).round(2).tolist() if ratios else [None] * 3
        inside = sum(0.5 <= ratio <= 3 for ratio in ratios)
        rows.append(cell | dict(zip(("least", "median", "most"), spread, strict=True)))
        rows[-1] |= {"runs": len(ratios), "inside": inside}
    harness.save("tail", rows, args, resamples=RESAMPLES)


if __name__ == "__main__":
    main()
