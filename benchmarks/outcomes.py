"""Censored times and survey samples, beside Cox's model and weighted least squares.

Cox's model has lines in X and Z. Weighted least squares is told how Z acts, and has design-based
errors. ``covered`` is how often the interval of the partial effect holds the true coefficient.
"""

import time
import warnings
from functools import partial

import numpy as np
from scipy import special, stats

import nnscit
from benchmarks import harness


def straight(z):
    return 0.6 * z[:, 0] + 0.4 * z[:, 1]


def bent(z):
    return np.abs(z[:, 0]) + z[:, 1] * z[:, 2] / 2 - 0.8


def wavy(z):
    return np.sin(2 * z[:, 0]) + z[:, 1] * z[:, 2]


def lifetimes(
    rng, effect, n=600, risk=straight, treated=False, stay=None, visits=0, turn=1, fade=1, wards=0
):
    """X, times, Z and the design. At the time 0.5 the effects of X and Z are scaled anew.

    `stay` gives the mean follow-up from X and Z, and `visits` the checks in a unit of time.
    """
    z, (noise, frailty) = rng.normal(size=(n, 4)), (rng.normal(size=n), 0)
    design = {"groups": rng.integers(wards, size=n)} if wards else {}
    if wards:
        shift, frailty = rng.normal(0, 0.5, (2, wards))[:, design["groups"]]
        noise += shift
    x = 1.0 * (rng.random(n) < special.expit(risk(z))) if treated else risk(z) + noise
    before = np.exp(frailty + risk(z) + effect * x)
    after = np.exp(frailty + fade * risk(z) + turn * effect * x)
    need = rng.exponential(size=n)
    life = np.minimum(need / before, 0.5) + np.maximum(need - before / 2, 0) / after
    end = rng.exponential(stay(x, z) if stay else 2, n)
    if visits:
        life, end = np.ceil(visits * np.array([life, end]))
    return x, np.minimum(life, end), z, design | {"event": life <= end}


def by_arm(x, _):
    return np.where(x > 0, 0.5, 5)


def by_dose(x, z):
    return np.exp(0.5 + (x - z[:, 3]) / 2)


#: Each model, the effect at which its power is measured, and whether that is one hazard ratio.
CENSORED = {
    "proportional": (lifetimes, 0.17, True),
    "follow_up_by_arm": (partial(lifetimes, treated=True, stay=by_arm), 0.4, True),
    "rare_events": (partial(lifetimes, n=2000, stay=lambda x, z: 0.05), 0.3, True),
    "eighty_rows": (partial(lifetimes, n=80, treated=True), 0.9, True),
    "visits": (partial(lifetimes, visits=2.5), 0.18, False),
    "wards": (partial(lifetimes, wards=40), 0.25, False),
    "bent": (partial(lifetimes, risk=bent), 0.19, True),
    "bent_follow_up_by_dose": (partial(lifetimes, risk=bent, stay=by_dose), 0.21, True),
    "wavy_follow_up_by_arm": (partial(lifetimes, risk=wavy, treated=True, stay=by_arm), 0.5, True),
    "fading_follow_up_by_dose": (partial(lifetimes, fade=-1, stay=by_dose), 0.2, False),
    "crossing": (partial(lifetimes, treated=True, turn=-1), 0.5, False),
}


def in_strata(rng, effect, n=400, size=2):
    """Each stratum has a baseline hazard of its own shape, and its own chance of treatment."""
    z, stratum = rng.normal(size=(n, 4)), np.arange(n) // size
    level, shape = rng.normal(size=(2, n // size + 1))[:, stratum]
    x = 1.0 * (rng.random(n) < special.expit(bent(z) + level / 2))
    life = (rng.exponential(size=n) / np.exp(level + bent(z) + effect * x)) ** np.exp(shape / 3)
    end = rng.exponential(3, n)
    return x, np.minimum(life, end), z, {"event": life <= end, "absorb": stratum}


def late_entry(rng, effect):
    """The treated enter later, and only those who are still followed then are seen."""
    x, y, z, design = lifetimes(rng, effect, 1200, bent, treated=True)
    entry = rng.exponential(0.1 + 0.5 * x)
    seen = entry < y
    return x[seen], y[seen], z[seen], {"event": design["event"][seen], "entry": entry[seen]}


def spells(rng, effect, people=400, visits=6):
    """X and Z are measured anew at each visit, and each person has a row for each spell."""
    z = (rng.normal(size=(people, 1, 4)) + rng.normal(size=(people, visits, 4))) / 2**0.5
    z, (person, start) = z.reshape(-1, 4), np.divmod(np.arange(people * visits), visits)
    x = bent(z) + (rng.normal(size=people)[person] + rng.normal(size=len(z))) / 2**0.5
    wait = rng.exponential(size=len(z)) / np.exp(bent(z) + effect * x - 2)
    ended = (wait < 1).reshape(people, visits)
    seen = (ended.cumsum(axis=1) - ended == 0).ravel()
    design = {"event": (wait < 1)[seen], "entry": start[seen], "groups": person[seen]}
    return x[seen], (start + np.minimum(wait, 1))[seen], z[seen], design


#: Further censored models, with the designs that came after the paired benchmark's.
SURVIVAL = CENSORED | {
    "bent_thirty_events": (
        partial(lifetimes, n=400, risk=bent, stay=lambda x, z: 0.05),
        0.55,
        True,
    ),
    "bent_ties": (partial(lifetimes, risk=bent, visits=10), 0.19, True),
    "bent_pairs": (in_strata, 0.9, True),
    "bent_centres": (partial(in_strata, size=40), 0.45, True),
    "bent_entry_by_arm": (late_entry, 0.35, True),
    "bent_spells": (spells, 0.2, True),
}


def survey(rng, effect, chance=None, units=0, binary=False):
    """About 800 of 20,000 people, drawn with a `chance` that is a function of Z and both noises."""
    z, (u, v) = rng.normal(size=(20_000, 3)), rng.normal(size=(2, 20_000))
    unit = rng.integers(units or 1, size=len(z))
    if units:
        u, v = 0.9 * np.array([u, v]) + rng.normal(0, 0.4, (2, units))[:, unit]
    x = 1.0 * (u < bent(z)) if binary else bent(z) + u
    share = chance(z, u, v + effect * u) if chance else np.ones(len(z))
    rows = rng.random(len(z)) < 800 * share / share.sum()
    design = {"survey_weights": 1 / share[rows]} | ({"groups": unit[rows]} if units else {})
    return x[rows], (bent(z) + effect * x + v)[rows], z[rows], design


def by_both(_, u, v):
    return 0.2 + special.expit(1.5 * (u + v) - 1)


SURVEYS = {
    "equal": (survey, 0.12, True),
    "by_z": (partial(survey, chance=lambda z, u, v: np.exp(0.6 * z[:, 0])), 0.14, True),
    "by_x_and_y": (partial(survey, chance=by_both), 0.15, True),
    "by_all_three": (
        partial(survey, chance=lambda z, u, v: by_both(z, z[:, 1] * u, v)),
        0.15,
        True,
    ),
    "one_cell": (partial(survey, chance=lambda z, u, v: 1 + 5 * (np.fmin(u, v) > 0.5)), 0.14, True),
    "binary_x": (partial(survey, chance=by_both, binary=True), 0.33, True),
    "fifty_units": (partial(survey, chance=by_both, units=50), 0.18, True),
}


COXPH = """function(entry, time, event, stratum, group, columns) {
  strata <- survival::strata
  columns <- matrix(columns, length(time))
  model <- survival::Surv(entry, time, event) ~ columns + strata(stratum)
  robust <- anyDuplicated(group) > 0
  fit <- suppressWarnings(survival::coxph(model, cluster = group, robust = robust, timefix = FALSE))
  2 * pnorm(-abs(coef(fit)[[1]]) / sqrt(vcov(fit)[1, 1]))
}"""


def cox(x, y, z, design):
    from rpy2 import robjects

    given = {"entry": 0 * y, "absorb": 0 * y, "groups": np.arange(len(y))} | design
    columns = [given["entry"], y, *(given[role] for role in ("event", "absorb", "groups"))]
    vectors = (robjects.FloatVector(1.0 * v) for v in [*columns, np.append(x, z.T)])
    return robjects.r(COXPH)(*vectors)[0]


def weighted_least_squares(x, y, z, design):
    from statsmodels.regression.linear_model import WLS

    columns = np.column_stack([x, bent(z), np.ones(len(x))])
    groups = design.get("groups", np.arange(len(x)))
    fit = WLS(y, columns, design["survey_weights"]).fit(
        cov_type="cluster", cov_kwds={"groups": groups}
    )
    return 2 * stats.t.sf(abs(fit.tvalues[0]), len(np.unique(groups)) - 1)


PARTS = {"times": (SURVIVAL, cox), "surveys": (SURVEYS, weighted_least_squares)}


def trial(seed, part, model, dependent):
    """Both p-values, whether the test warned, and the estimate with its interval."""
    (draw, effect, _), peer = PARTS[part][0][model], PARTS[part][1]
    x, y, z, design = draw(np.random.default_rng(seed), effect * dependent)
    with warnings.catch_warnings(record=True, action="always") as said:
        res = nnscit.ci_test(x, y, z, n_resamples=999, rng=seed + 1, progress=False, **design)
        found = res.partial_effect().summary_frame().iloc[0]
    warned = any(each.category is nnscit.NNSCITWarning for each in said)
    return res.pvalue, peer(x, y, z, design), warned, found.estimate, found.low, found.high


def timings(seed):
    """The median time of a test with events, over that of the same rows without.

    Then the time of the test and its effect in 1,000 strata.
    """
    harness.one_thread()
    rng, rows = np.random.default_rng(seed), []
    for n in (1000, 10_000, 100_000):
        seconds = []
        for _ in range(5):
            x, y, z, design = lifetimes(rng, 0, n, risk=bent)
            for options in (design, {}):
                start = time.process_time()
                nnscit.ci_test(x, y, z, rng=seed, progress=False, **options)
                seconds.append(time.process_time() - start)
        ours, plain = np.median(np.reshape(seconds, (-1, 2)), axis=0)
        x, y, z, design = in_strata(rng, 0, n, max(n // 1000, 2))
        start = time.process_time()
        nnscit.ci_test(x, y, z, rng=seed, progress=False, **design).partial_effect()
        found = {"ratio": round(ours / plain, 2), "strata": round(time.process_time() - start, 2)}
        rows.append({"rows": n, "seconds": round(ours, 3)} | found)
    return rows


def main():
    parser = harness.parser(__doc__, repetitions=200)
    parser.add_argument("part", choices=PARTS)
    args = parser.parse_args()
    models, rows = PARTS[args.part][0], []
    cells = harness.grid(part=[args.part], model=models, dependent=[False, True])
    for cell, runs in zip(cells, harness.run(args.part, trial, cells, args), strict=True):
        ours, peer, warned, estimate, low, high = np.array(runs, float).T
        _, effect, known = models[cell["model"]]
        truth = effect * cell["dependent"]
        found = {"rejected": harness.rejected(ours), "peer": harness.rejected(peer)}
        found["warned"] = round(warned.mean(), 4)
        if known or not truth:
            found["covered"] = round(np.mean((low <= truth) & (truth <= high)), 4)
            found["bias"] = round(estimate.mean() - truth, 4)
        rows.append({"model": cell["model"], "dependent": cell["dependent"]} | found)
    notes = {"timings": timings(args.seed)} if args.part == "times" else {}
    harness.save(args.part, rows, args, alpha=harness.ALPHA, **notes)


if __name__ == "__main__":
    main()
