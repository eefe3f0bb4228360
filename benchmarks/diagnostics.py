"""How often the diagnostics raise an alarm, where they should and where they should not.

    python -m benchmarks.diagnostics

X is independent of Y given Z in every row of the table but the last two, and n = 1,000. The groups:

faulty     `.ok` should be false in at least 90% of runs.
sound      The null scenarios. `.ok` should be false in at most 10% of runs, `sensors` aside.
awkward    Nulls on which the default method can lose its level. What matters is how many of its
           false rejections are flagged, other than by a p-value that is close to alpha.
harmless   Sorted files, a sampler that is right, and true dependence: no alarm is wanted.

About 5 minutes on one core.
"""

import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import nnscit
from benchmarks import awkward, harness
from benchmarks.scenarios import NULL_SCENARIOS
from nnscit import simulate
from nnscit.diagnostics import CHECKS, cheap_problems

N_ROWS = 1000
WIDTHS = (5, 50)


def autoregressive(rng, d):
    """Two independent AR(1) series with coefficient 0.8, and an unrelated Z."""
    x, y = lfilter([1], [1, -0.8], rng.standard_normal((2, 2 * N_ROWS)))[:, N_ROWS:]
    return nnscit.ci_test(x, y, rng.standard_normal((N_ROWS, d)), rng=rng)


def tripled(rng, d):
    """Every row of `dense` three times, in a random order."""
    data = simulate.draw("dense", N_ROWS // 3, d, rng=rng)
    rows = rng.permutation(np.repeat(np.arange(N_ROWS // 3), 3))
    return nnscit.ci_test(*(part[rows] for part in data), rng=rng)


def original_on_dense(rng, d):
    """The paper's test. Its sampler is judged on one draw, so few resamples are enough."""
    data = simulate.draw("dense", N_ROWS, d, rng=rng)
    return nnscit.ci_test(*data, method="original", n_resamples=99, rng=rng)


def true_sampler(rng, d):
    """A randomisation test of `dense` that draws X from its true distribution."""

    def sampler(z, rng):
        return 2 * z.sum(axis=1) / d**0.5 + rng.standard_normal(len(z))

    data = simulate.draw("dense", N_ROWS, d, rng=rng)
    return nnscit.ci_test(
        *data, method="crt", sampler=sampler, statistic=lambda x, y, z: x @ y, rng=rng
    )


def sorted_by_z(rng, d):
    """`sparse`, sorted by the column that matters most."""
    x, y, z = simulate.draw("sparse", N_ROWS, d, rng=rng)
    rows = np.argsort(z[:, 0])
    return nnscit.ci_test(x[rows], y[rows], z[rows], rng=rng)


def sorted_by_x(rng, d):
    """`dense_strong`, sorted by X."""
    x, y, z = simulate.draw("dense_strong", N_ROWS, d, rng=rng)
    rows = np.argsort(x)
    return nnscit.ci_test(x[rows], y[rows], z[rows], rng=rng)


SPECIAL = {
    run.__name__: run
    for run in (autoregressive, tripled, original_on_dense, true_sampler, sorted_by_z, sorted_by_x)
}
CELLS = [
    *harness.grid(group=["faulty"], case=["autoregressive", "tripled"], d=[5]),
    *harness.grid(group=["faulty"], case=["original_on_dense"], d=[50]),
    *harness.grid(group=["sound"], case=NULL_SCENARIOS, d=WIDTHS),
    *harness.grid(group=["awkward"], case=["checkerboard", "faint_fold"], d=WIDTHS),
    *harness.grid(group=["harmless"], case=["true_sampler", "sorted_by_z"], d=[5]),
    *harness.grid(group=["harmless"], case=["sorted_by_x", "dense_strong"], d=[5]),
]


def trial(seed, group, case, d):
    """Return the p-value, the codes of the serious problems, and the cheap checks' seconds."""
    rng = np.random.default_rng(seed)
    if case in SPECIAL:
        res = SPECIAL[case](rng, d)
    elif group == "awkward":
        res = nnscit.ci_test(*awkward.NULLS[case](rng, N_ROWS, d), rng=rng)
    else:
        res = nnscit.ci_test(*simulate.draw(case, N_ROWS, d, rng=rng), rng=rng)
    start = time.process_time()
    cheap_problems(res._run.sample, res._run.outcome)
    seconds = time.process_time() - start
    return res.pvalue, [p.code for p in res.diagnose().problems if p.serious], seconds


def describe(cell, values):
    """Summarise a cell as shares of its runs."""
    pvalues, codes, seconds = zip(*values, strict=True)
    rejected = np.array(pvalues) <= harness.ALPHA
    explained = np.array([bool(set(each) - {"pvalue_borderline"}) for each in codes])
    return cell | {
        "rejected": harness.rejected(pvalues),
        "not_ok": round(np.mean(list(map(bool, codes))), 4),
        "rejected_and_flagged": round(np.mean(rejected & explained), 4),
        **{code: round(np.mean([code in each for each in codes]), 4) for code in CHECKS},
        "cheap_ms": round(1000 * np.median(seconds), 2),
    }


def main():
    args = harness.parser(__doc__, repetitions=35).parse_args()
    rows = list(map(describe, CELLS, harness.run("diagnostics", trial, CELLS, args)))
    sound = pd.DataFrame(rows).query("group == 'sound' and case != 'sensors'")
    pooled = sound[["not_ok", *CHECKS]].mean().round(4).to_dict()
    pooled["runs"] = len(sound) * args.repetitions
    harness.save("diagnostics", rows, args, n=N_ROWS, sound_without_sensors=pooled)
    print(f"\nThe null scenarios without sensors, pooled: {pooled}")


if __name__ == "__main__":
    main()
