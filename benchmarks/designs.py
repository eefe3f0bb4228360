"""Crossed groups, whole surveys, imputed tables and maps. See known_designs.py for the cases.

level, power  The shares of true and of false nulls that the test rejects.
covered       How often the slope's interval holds the truth, where that is known.
by_slope      The power of the linear slope's own p-value, whose errors use a survey's strata.
dropping      The level and the power if the incomplete rows are left out instead.
"""

import subprocess
import warnings
from functools import cache
from io import StringIO

import numpy as np
import pandas as pd

import nnscit
from benchmarks import harness, known_designs
from benchmarks.textbook import table

TABLES = 10
FORMULA = "y ~ x | z"
CASES = known_designs.CROSSED | known_designs.SURVEYS


def fit(data, seed, formula=FORMULA, adjust="flexible", **roles):
    model = nnscit.CITest.from_formula(formula, data, **roles)
    return model.fit(n_resamples=499, adjust=adjust, rng=seed, progress=False)


def declared(seed, case, dependent):
    """The p-value, whether it warned, whether the interval held, and the linear slope's p."""
    effect = dependent * (0.4 if "X of" in case or "Z" in case or "yes" in case else 0.22)
    data, roles = CASES[case](np.random.default_rng(seed), effect)
    with warnings.catch_warnings(record=True, action="always") as said:
        test = fit(data, seed, **roles)
        warned, (low, high) = bool(said), test.partial_effect().conf_int().iloc[0]
        linear = fit(data, seed, adjust="linear", **roles).partial_effect() if dependent else None
    peer = linear.summary_frame().pvalue.iloc[0] if dependent else 1
    return test.pvalue, warned, low <= effect <= high, peer


def impute(data, seed):
    """Tables in which z is drawn from its Bayesian linear regression on x and y."""
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    numbers, state = pd.get_dummies(data, dtype=float), np.random.RandomState(seed % 2**32)
    imputer = IterativeImputer(sample_posterior=True, max_iter=1, random_state=state)
    place = numbers.columns.get_loc("z")
    return [data.assign(z=imputer.fit_transform(numbers)[:, place]) for _ in range(TABLES)]


def imputed(seed, case, dependent):
    """The pooled p-value, that of the complete rows, and whether the first's interval held."""
    effect = 0.17 * dependent
    data = known_designs.INCOMPLETE[case](np.random.default_rng(seed), effect)[0]
    with warnings.catch_warnings(action="ignore"):
        pooled = nnscit.pool(fit(each, seed + k) for k, each in enumerate(impute(data, seed)))
        low, high = pooled.partial_effect().conf_int().iloc[0] if dependent else (0, 0)
        return pooled.pvalue, fit(data, seed, missing="drop").pvalue, low <= effect <= high


@cache
def houses():
    """800 sales in Ames, with their places in standard units."""
    sales = table("modeldata/ames").sample(800, random_state=0).reset_index(drop=True)
    places = sales[["Longitude", "Latitude"]]
    return sales.assign(**(places - places.mean()) / places.std())


def blocks(side):
    """Cut the map into so many strips, and each strip into so many blocks, of equal counts."""
    sales = houses()
    strip = pd.qcut(sales.Longitude, side, labels=False)
    return side * strip + sales.Latitude.groupby(strip).transform(pd.qcut, side, labels=False)


MAPS = {
    "no blocks": {},
    "9 as groups": {"groups": 3},
    "16 as groups": {"groups": 4},
    "100 as groups": {"groups": 10},
    "144 absorbed": {"absorb": 12},
    "16 as groups, 144 absorbed": {"groups": 4, "absorb": 12},
}


def on_a_map(seed, reach, method, dependent):
    """X is a random field, whose correlation fades within `reach`."""
    rng, sales = np.random.default_rng(seed), houses()
    angles = sales[["Longitude", "Latitude"]].to_numpy() @ rng.normal(size=(2, 200)) / reach
    x = np.cos(angles + rng.uniform(0, 2 * np.pi, 200)).sum(axis=1) / 10
    x += 0.3 * rng.normal(size=len(x))
    sales = sales.assign(x=x, y=np.log(sales.Sale_Price) + 0.04 * dependent * x)
    roles = {role: blocks(side) for role, side in MAPS[method].items()}
    formula = "y ~ x | np.log(Gr_Liv_Area) + Year_Built + Longitude + Latitude"
    with warnings.catch_warnings(action="ignore"):
        return fit(sales, seed, formula, **roles).pvalue


#: The table, our formula and groups, and lme4's model. Both are on the scale of a difference.
MIXED = {
    "VerbAgg": ("I(r2 == 'Y') ~ btype | situ + mode + Anger + Gender", ["id", "item"],
                "as.numeric(r2 == 'Y') ~ btype + situ + mode + Anger + Gender "
                "+ (1 | id) + (1 | item)"),
    "InstEval": ("y ~ service | C(studage) + C(lectage)", ["s", "d"],
                 "y ~ service + factor(studage) + factor(lectage) + (1 | s) + (1 | d)"),
}  # fmt: skip


def beside_lme4(name):
    """Each term's estimate and error: ours, ours with both groups absorbed, and lme4's."""
    formula, groups, mixed = MIXED[name]
    code = f"write.csv(coef(summary(lme4::lmer({mixed}, lme4::{name}))))"
    printed = subprocess.check_output(["Rscript", "-e", code], text=True)
    theirs = pd.read_csv(StringIO(printed), index_col=0).iloc[1:]
    absorbed = groups if name == "InstEval" else groups[:1]  # In VerbAgg, X is a trait of items.
    for absorb in ([], absorbed):
        test = fit(table(f"lme4/{name}"), 0, formula, groups=groups, absorb=absorb)
        ours = test.partial_effect().summary_frame()
        for (term, row), (_, peer) in zip(ours.iterrows(), theirs.iterrows(), strict=False):
            numbers = row.estimate, row.std_error, test.pvalue, *peer.iloc[:2]
            names = "estimate", "error", "pvalue", "lme4", "lme4_error"
            found = {key: round(value, 4) for key, value in zip(names, numbers, strict=True)}
            yield {"table": name, "term": term, "absorbed": bool(absorb)} | found


def both(name, trial, cells, args):
    """For each cell, the transposed results of true nulls, and of a third as many effects."""
    nulls = harness.run(name, trial, [c | {"dependent": False} for c in cells], args)
    fewer = harness.thinned(args, 3)
    effects = harness.run(f"{name}_power", trial, [c | {"dependent": True} for c in cells], fewer)
    return zip(cells, map(np.transpose, nulls), map(np.transpose, effects), strict=True)


def main():
    parser = harness.parser(__doc__, repetitions=300)
    parts = "crossed", "strata", "imputed", "maps", "lme4"
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    args, rejected = parser.parse_args(), harness.rejected
    for part, cases in (("crossed", known_designs.CROSSED), ("strata", known_designs.SURVEYS)):
        if part in args.parts:
            rows = [
                cell
                | {"level": rejected(null[0]), "warned": round(null[1].mean(), 3)}
                | {"covered": round(null[2].mean(), 3)}
                | {"power": rejected(real[0]), "by_slope": rejected(real[3])}
                for cell, null, real in both(part, declared, harness.grid(case=cases), args)
            ]
            harness.save(f"designs_{part}", rows, args)
    if "imputed" in args.parts:
        cells = harness.grid(case=known_designs.INCOMPLETE)
        rows = [
            cell
            | {"level": rejected(null[0]), "level_dropping": rejected(null[1])}
            | {"power": rejected(real[0]), "power_dropping": rejected(real[1])}
            | {"covered": round(real[2].mean(), 3)}
            for cell, null, real in both("imputed", imputed, cells, args)
        ]
        harness.save("designs_imputed", rows, args, tables=TABLES)
    if "maps" in args.parts:
        cells = harness.grid(reach=[0.15, 0.4], method=MAPS)
        rows = [
            {"reach": cell["reach"], "blocks": cell["method"]}
            | {"level": rejected(null), "power": rejected(real)}
            for cell, null, real in both("maps", on_a_map, cells, args)
        ]
        harness.save("designs_maps", rows, args)
    if "lme4" in args.parts:
        harness.save("designs_lme4", [row for name in MIXED for row in beside_lme4(name)], args)


if __name__ == "__main__":
    main()
